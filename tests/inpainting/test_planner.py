"""Which filler a hole gets, and how it is cut into pieces."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from spc_cli import inpaint
from spc_cli.core.progress import Monitor
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.plan.picture import Picture
from spc_cli.inpainting.plan.planner import plan
from spc_cli.inpainting.plan.solid import solid_holes
from spc_cli.inpainting.plan.stacks import stacked

RUN = Run(np.random.default_rng(0), Monitor(), threads=0)
SHAPE = (200, 240)
Y, X = np.indices(SHAPE)
NOISE = np.random.default_rng(0).standard_normal(SHAPE)
GRAVEL = 120 + 20 * gaussian_filter(NOISE, 1) / gaussian_filter(NOISE, 1).std()
SCENES = {
    "gravel": GRAVEL,
    "paper": np.where(Y < 10, 20, 230) + 2 * NOISE,
    "gradient": 30 + 0.4 * X + 0.3 * Y,
    "table": np.where((Y % 23 == 0) | (X % 37 == 0), 180, 250),
    "plaid": np.outer(100 + 50 * np.sign(NOISE[:, 0]), 1 + 0.4 * np.sign(NOISE[0])),
    "paper and gravel": np.where(X < 125, 230 + NOISE, GRAVEL),
}


def disc(radius):
    return np.hypot(Y - 100, X - 120) < radius


def box(height, width):
    return (abs(Y - 99.5) < height / 2) & (abs(X - 119.5) < width / 2)


def plans_for(scene, missing, preset="balanced"):
    picture = Picture(scene.astype(np.uint8)[..., None], ~missing)
    return plan(picture, solid_holes(~missing, missing, RUN), preset, RUN)


ROUTES = [
    ("gravel", box(4, 150), None),
    ("gravel", NOISE < 1.6, None),
    ("gravel", (NOISE < 2.3) | box(44, 44), None),
    ("gravel", box(6, 40), ("patches", "a stroke among detail")),
    ("gravel", disc(26), ("patches", "a stroke among detail")),
    ("gravel", disc(30), ("patches", "an object among detail")),
    ("paper", box(24, 90), ("surface", "the boundary is plain")),
    ("gradient", disc(40), ("surface", "the boundary is plain")),
    ("table", box(50, 70), ("rows-and-columns", "rows and columns explain the boundary")),
    ("plaid", box(48, 48), ("rows-and-columns", "rows and columns explain the boundary")),
    ("paper and gravel", box(30, 100), ("patches", "a stroke whose boundary is partly plain")),
]


@pytest.mark.parametrize(("scene", "missing", "route"), ROUTES)
@pytest.mark.parametrize("preset", ["fast", "balanced"])
def test_the_route(scene, missing, route, preset):
    found = {(each.filler, each.reason) for each in plans_for(SCENES[scene], missing, preset)}
    assert found == ({route} if route else set())


@pytest.mark.parametrize(("scene", "missing"), [row[:2] for row in ROUTES if row[2]])
def test_moving_a_hole_a_little_does_not_change_its_plan(scene, missing):
    def described(step):
        plans = plans_for(SCENES[scene], np.roll(missing, (step, 2 * step), (0, 1)))
        return [
            (each.reason, each.effort, each.piece.depth, each.piece.hole.shape) for each in plans
        ]

    assert all(described(step) == described(0) for step in range(1, 5))


def test_the_crossing_of_two_wires_is_no_object():
    y, x = np.indices((300, 1500))
    wires = (abs(y - 150) < 12) | (abs(y - 150 - (x - 750) / 6) < 12)
    plans = plans_for(np.zeros(wires.shape), wires)
    assert max(each.piece.depth for each in plans) > 20
    assert not any(each.piece.is_object for each in plans)


@pytest.mark.parametrize("seed", range(4))
def test_the_pieces_settle_every_pixel_once(seed):
    field = gaussian_filter(np.random.default_rng(seed).standard_normal((300, 900)), 25)
    y, x = np.indices(field.shape)
    missing = (field > -0.3 * seed * field.std()) | (abs(y - 20 - 0.3 * x) < 5)
    holes, (solid, settled) = solid_holes(~missing, missing, RUN), np.zeros((2, *field.shape), int)
    for place, hole in holes:
        solid[place] += hole
    for each in plans_for(np.zeros(field.shape), missing):
        assert not (each.piece.kept & ~each.piece.hole).any()
        settled[each.piece.box] += each.piece.kept
    assert solid.sum() > 0.99 * missing.sum()
    np.testing.assert_array_equal(settled, solid)


def test_spots_of_like_size_are_one_stack_and_any_threads_give_the_same_bytes():
    spots = np.hypot(Y % 50 - 25, X % 60 - 30) < np.where(Y < 100, 6, 11)
    assert sorted(map(len, stacked(plans_for(GRAVEL, spots)))) == [8, 8]
    one, two = (inpaint(GRAVEL.astype("u1"), spots, threads=count).data for count in (1, 2))
    np.testing.assert_array_equal(one, two)


def test_a_stack_is_split_into_equal_work_and_not_equal_numbers():
    places = [(12 + 22 * (number // 4), 4 + 60 * (number % 4)) for number in range(20)]
    missing = np.zeros(SHAPE, bool)
    for number, (top, left) in enumerate(places):
        missing[top : top + 10, left : left + (50 if number < 6 else 14)] = True
    stacks = stacked(plans_for(GRAVEL, missing))
    widths = [max(each.piece.hole.shape[1] for each in stack) for stack in stacks]
    counts = dict(zip(widths, map(len, stacks), strict=True))
    assert sum(map(len, stacks)) == 20 and counts[50] < counts[14]


def test_the_result_counts_what_each_filler_filled():
    scratch, spot, word = Y == 20, np.hypot(Y - 100, X - 190) < 9, box(20, 240) & (abs(X - 50) < 30)
    result = inpaint(SCENES["paper and gravel"].astype("u1"), scratch | spot | word)
    counts = {"prediction": scratch.sum(), "patches": spot.sum(), "surface": word.sum()}
    assert result.fillers == counts
    assert "surface: the boundary is plain" in result.reasons


def test_the_history_of_a_solid_hole_is_in_the_units_of_the_picture():
    small, large = (inpaint(GRAVEL * n, disc(12), texture=True).history[-1] for n in (1, 8))
    assert large.error == pytest.approx(64 * small.error, rel=0.01)


def test_what_the_holes_held_has_no_effect():
    missing = box(30, 100) | (Y == 20)
    scene = SCENES["paper and gravel"]
    one, other = (inpaint(np.where(missing, n, scene).astype("u1"), missing).data for n in (0, 255))
    np.testing.assert_array_equal(one, other)


def random_case(seed):
    """Any type, channels and kind of scene, with holes that may reach or span the picture."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.choice([7, 16, 40, 90, 130], 2) + rng.integers(0, 9, 2) + (0, 70))
    shape = shape[:: rng.choice([1, -1])]
    scene = np.tile(SCENES[rng.choice(list(SCENES))], (2, 2))[: shape[0], : shape[1], None] / 255
    dtype, scale = [
        ("u1", 255),
        (">u2", 4095),
        ("f2", 1),
        ("f4", 1e-20),
        ("f8", 1e200),
        ("i4", -1e6),
    ][rng.integers(6)]
    values = (scene * rng.choice([0, 0.5, 1, 1], rng.choice([1, 2, 3, 5])) * scale).astype(dtype)
    missing, ignored = np.zeros((2, *shape), bool)
    for mask in [missing] * rng.integers(1, 4) + [ignored] * rng.integers(2):
        (y, x), (down, across) = rng.integers(0, shape), rng.integers(3, 45, 2)
        mask[max(y - down, 0) : y + down, max(x - across, 0) : x + across] = True
    missing |= rng.random(shape) < rng.choice([0, 0, 0.3])
    missing[0, 0] = ignored[0, 0] = False
    return values, missing, ignored


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.filterwarnings("error")
def test_any_picture_is_filled_within_its_range(seed):
    values, missing, ignored = random_case(seed)
    options = {"axes": "yxc", "texture": True, "preset": ["fast", "balanced"][seed % 2]}
    result = inpaint(values * ~missing[..., None], missing, ignore=ignored, **options)
    known, filled = values[~missing & ~ignored], result.data[missing & ~ignored]
    np.testing.assert_array_equal(result.data[~missing], values[~missing])
    assert ((known.min(0) <= filled) & (filled <= known.max(0))).all()
    assert sum(result.fillers.values()) == filled.size
