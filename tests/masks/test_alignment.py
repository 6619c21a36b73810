from itertools import permutations, product

import numpy as np
import pytest

from spc_cli.core.errors import InpaintError
from spc_cli.masks import lies_alike, turned
from spc_cli.media import Media, read
from spc_cli.media.model import Placement

nibabel = pytest.importorskip("nibabel")

OBLIQUE = np.array([[0.9, 0.1, 0, -80], [-0.1, 0.9, 0, 12], [0, 0, 2.5, 33], [0, 0, 0, 1]])
VOLUME = np.arange(120, dtype=np.float32).reshape(4, 5, 6)


def test_all_48_orientations_of_a_volume_are_undone():
    image = nibabel.Nifti1Image(VOLUME, OBLIQUE)
    media = read(image.to_bytes())
    for order, signs in product(permutations(range(3)), product((1, -1), repeat=3)):
        other = read(image.as_reoriented(np.column_stack([order, signs])).to_bytes())
        notes = []
        assert np.array_equal(turned(other, media, notes).data, VOLUME)
        assert lies_alike(other, media) == (not notes) == np.array_equal(other.data, VOLUME)


def raster(rows, shape=(4, 5), system="EPSG:32633"):
    placement = Placement((0, 1), np.array([*rows, [0, 0, 1]], float), system)
    return Media(np.arange(np.prod(shape)).reshape(shape), "yx", placement=placement)


NORTH_UP = [[0, 30, 500_000], [-30, 0, 4_000_090]]


def test_a_south_up_raster_is_flipped():
    other = raster([[0, 30, 500_000], [30, 0, 4_000_000]])
    assert np.array_equal(turned(other, raster(NORTH_UP), []).data, other.data[::-1])


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (raster([[0, 30, 500_015], [-30, 0, 4_000_090]]), "shifted by 0.5 cells"),
        (raster([[0, 20, 500_000], [-20, 0, 4_000_090]]), "another size or direction"),
        (raster([[5, 30, 500_000], [-30, 5, 4_000_090]]), "another size or direction"),
        (raster(NORTH_UP, (4, 6)), "4x6 cells, not 4x5"),
        (raster(NORTH_UP, system="EPSG:32634"), "in EPSG:32634, not EPSG:32633"),
    ],
)
def test_another_grid_is_refused(other, cause):
    with pytest.raises(InpaintError, match=cause):
        turned(other, raster(NORTH_UP), [])


def test_the_command_turns_mask_ignore_and_reference(spc, files):
    hole, left_out = VOLUME == 37, VOLUME < 6
    nibabel.Nifti1Image(np.where(hole | left_out, 999, VOLUME), OBLIQUE).to_filename("a.nii")
    for name, values in {"m": hole, "i": left_out, "r": VOLUME}.items():
        image = nibabel.Nifti1Image(values.astype(np.float32), OBLIQUE)
        image.as_reoriented([[0, -1], [2, 1], [1, 1]]).to_filename(f"{name}.nii")
    command = "a.nii -m m.nii --ignore i.nii --reference r.nii --preset fast -o o.nii --json"
    [record] = spc(command).records
    filled = nibabel.load("o.nii").get_fdata()
    assert np.array_equal(filled == 999, left_out)
    error = np.mean((filled - VOLUME)[~left_out] ** 2)
    assert record["psnr"] == pytest.approx(10 * np.log10((119 - 6) ** 2 / error))
