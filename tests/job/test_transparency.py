import io

import numpy as np
import pytest

from spc_cli import inpaint
from spc_cli.core.progress import Stop
from spc_cli.job.solving import solve_with_alpha
from spc_cli.masks import MaskOptions
from spc_cli.media import Media
from spc_cli.solver.result import Result
from tests.masks.whole import find_missing

HOLE = np.zeros((20, 200), bool)
HOLE[8:12, 16:20] = True


def fill_with_mean(data, missing, ignored):
    """Every known value counts, so anything that should not would show."""
    means = np.ma.array(data, mask=missing if ignored is None else missing | ignored).mean(
        axis=(0, 1)
    )
    return Result(np.where(missing, np.rint(means), data).astype(data.dtype), next(iter(Stop)))


def run(data, solve=fill_with_mean, **options):
    if not options:
        buffer = io.BytesIO()
        np.save(buffer, HOLE)
        options = {"mask": buffer.getvalue()}
    media = Media(data, "yxc", 255.0, alpha=data.shape[-1] == 4)
    return solve_with_alpha(solve, media, find_missing(media, MaskOptions(**options))).data


@pytest.fixture
def sticker():
    """Green on the left, and hidden red from the edge of the hole on."""
    data = np.full((20, 200, 4), (255, 0, 0, 0), np.uint8)
    data[:, :20] = (0, 200, 0, 255)
    data[HOLE] = 77
    return data


def test_hidden_colour_is_kept_and_does_not_bleed(sticker):
    filled = run(sticker)
    assert np.array_equal(filled[~HOLE], sticker[~HOLE])
    assert (filled[HOLE] == (0, 200, 0, round(sticker[~HOLE, 3].mean()))).all()


def test_a_cut_out_keeps_its_outline_and_stays_opaque_inside():
    y, x = np.indices((120, 120))
    distance, label = np.hypot(y - 60, x - 20) - 60, (abs(y - 60) < 12) & (abs(x - 80) < 30)
    colours = np.random.default_rng(0).integers(60, 200, (120, 120, 3))
    data = np.dstack([colours, 255 * (0.5 - distance / 2).clip(0, 1)]).astype(np.uint8)
    data[label] = 0
    media = Media(data, "yxc", 255.0, alpha=True)
    buffer = io.BytesIO()
    np.save(buffer, label)
    mask = find_missing(media, MaskOptions(mask=buffer.getvalue()))
    filled = solve_with_alpha(lambda *given: inpaint(*given[:2], ignore=given[2]), media, mask).data
    assert filled[label & (distance < -5), 3].min() > 245
    assert filled[label & (distance > 5), 3].max() < 10
    assert filled[label & (distance < -5), :3].min() >= 60


def test_opaque_picture_is_filled_like_one_without_alpha():
    colours = np.random.default_rng(0).integers(0, 256, (20, 200, 3), np.uint8)
    filled = run(np.dstack([colours, np.where(HOLE, 3, 255).astype(np.uint8)]))
    assert np.array_equal(filled[..., :3], run(colours))
    assert (filled[..., 3] == 255).all()


def test_transparent_pixels_come_out_opaque():
    data = np.full((20, 200, 4), (10, 20, 30, 200), np.uint8)
    data[0, 0, 3], data[HOLE] = 255, 0
    filled = run(data, from_alpha=True)
    assert (filled[HOLE] == (10, 20, 30, 255)).all()
    assert np.array_equal(filled[~HOLE], data[~HOLE])
