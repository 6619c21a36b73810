"""A copy of the picture that someone has drawn on, as a mask: it marks where the two differ."""

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate
from spc_cli.media import Media

_ALIKE = 16  # levels of 255, within which saving again leaves the brightness of most pixels
_LUMA = np.array([0.3, 0.59, 0.11], np.float32)
_SAMPLED_ROWS = 128
_PEN_SHARE = 0.02  # of the marks, that have a colour if it is a pen's
_GAP = 50  # gaps in the marks are closed from both sides, by the picture's side over this


def scribbles(mask: Media, picture: Media) -> Array | None:
    """As (rows, columns). None if the mask is an ordinary one."""
    if mask.layout not in ("yx", "yxc") or mask.measured or mask.data.dtype.kind != "u":
        return None
    rows = slice(None, None, len(mask.data) // _SAMPLED_ROWS + 1)
    if mask.has_alpha and not picture.has_alpha and not mask.data[..., -1].all():
        return None  # parts of it are erased, and its alpha channel says which
    copy = _levels(mask, rows)
    is_shade, is_colour = (abs(copy - 128) < 128 - 2 * _ALIKE).any(0), np.ptp(copy, axis=0) > 0
    steps = abs(np.diff(_luma(copy), append=_luma(copy[..., -1:])))
    fits = picture.layout in ("yx", "yxc") and picture.data.shape[:2] == mask.data.shape[:2]
    if fits and (is_shade | is_colour).any():
        change, edges = copy - _levels(picture, rows), steps > _ALIKE
        same = abs(_luma(change)) <= _ALIKE
        shared = edges & same & np.roll(same, -1, 1)
        # Black and white alone may agree by chance, as a mask does with a night sky.
        shares_detail = 2 * shared.sum() > edges.sum() or (same & is_shade).mean() > 0.25
        if same.mean() > 0.5 and shares_detail:
            noise = np.median(abs(change).max(0)[shared if shared.any() else same])
            return _differences(mask, picture, _ALIKE + noise / 3 if noise or mask.lossy else 0)
    if (is_shade & is_colour & (steps > 0)).mean() > 0.5:
        raise InpaintError(
            f"{mask.name}: it is a photograph, and no copy of the still picture to fill; "
            "paint the marks white on black, or give --mask-threshold 0.5 to fill its bright parts"
        )
    return None


def _levels(media: Media, rows: slice = slice(None)) -> Array:
    """The planes of colour, from 0 to 255."""
    planes = np.moveaxis(np.atleast_3d(media.data[rows]), -1, 0)[: 3 if media.channels > 2 else 1]
    levels: Array = np.rint(planes * np.float32(255 / (media.data_range or 255)))
    return levels.astype(np.int16, order="C")


def _luma(planes: Array) -> Array:
    return np.tensordot(_LUMA, planes, 1) if len(planes) > 1 else planes[0]


def _differences(mask: Media, picture: Media, least: float) -> Array:
    """A change counts if it is over `least`, which is 0 for a copy without loss."""
    copy = _levels(mask)
    change = copy - _levels(picture)
    marks = abs(change).max(0) > least
    if least:
        from scipy.ndimage import gaussian_filter

        # The errors of compression cancel among neighbours, and those of colour among more.
        brightness, colour = gaussian_filter(_luma(change), 1), gaussian_filter(change, (0, 2, 2))
        marks &= dilate((abs(brightness) > least) | (abs(colour).max(0) > 2 * least))
    if not marks.any():
        raise InpaintError(f"{mask.name}: it is an unmarked copy; draw on it in a bold colour")
    # Where the picture had the pen's colour, nothing has changed.
    colours = np.ravel_multi_index(tuple(copy.clip(0, 255) // 32), (8,) * len(copy))
    is_pen = np.bincount(colours[marks], minlength=8**3) > _PEN_SHARE * marks.sum()
    reach = max(marks.shape) // _GAP + 1
    closed = ~dilate(~dilate(np.pad(marks, reach), reach), reach)[reach:-reach, reach:-reach]
    return marks | (closed & is_pen[colours])
