"""From the samples that a page stores to the values that are filled, and back."""

from typing import Any, NamedTuple

import numpy as np
from tifffile import PHOTOMETRIC

from spc_cli.core.types import Array
from spc_cli.media.pictures import common as pictures
from spc_cli.media.pictures import orientation
from spc_cli.media.tags.exif import ORIENTATION
from spc_cli.media.tiff import geo

# Neighbouring entries of a colour table for intensities differ by less than this fraction of white.
_RAMP_STEP = 1 / 8


class Photometric(NamedTuple):
    """Arrays here end in rows, columns and samples. The default changes nothing."""

    top: int | None = None
    """The largest stored value, for unsigned samples of up to 16 bits."""
    is_stretched: bool = False
    """Whether samples of under 8 bits are shown as 0 to 255."""
    is_inverted: bool = False
    orientation: int = 1

    def show(self, stored: Array) -> Array:
        values = stored.view(np.uint8) if self.top and stored.dtype == bool else stored
        if self.is_inverted:
            values = self.top - values if self.top else ~values
        if self.is_stretched and self.top:
            values = pictures.rescale(values, self.top, 255)
        return orientation.upright(values, self.orientation)

    def store(self, shown: Array) -> Array:
        values = orientation.stored(shown, self.orientation)
        if self.is_stretched and self.top:
            values = pictures.rescale(values, 255, self.top)
        elif self.top and self.top < np.iinfo(values.dtype).max:
            values = np.minimum(values, self.top)
        if self.is_inverted:
            values = self.top - values if self.top else ~values
        return values.view(bool) if self.top == 1 else values


def of_page(page: Any, *, is_picture: bool, is_bare: bool) -> Photometric:
    """`is_picture`: the array ends in rows and columns. `is_bare`: it was saved as an array."""
    dtype, bits = page.dtype, page.bitspersample
    top = None
    if (dtype.kind == "u" and dtype.itemsize <= 2) or (dtype.kind == "b" and not is_bare):
        top = 2**bits - 1 if isinstance(bits, int) else np.iinfo(dtype).max
    if geo.is_raster(page):
        return Photometric(top)
    return Photometric(
        top,
        is_stretched=top is not None and top < 255 and page.photometric != PHOTOMETRIC.PALETTE,
        is_inverted=page.photometric == PHOTOMETRIC.MINISWHITE and dtype.kind in "ub",
        orientation=orientation.valid(page.tags.valueof(ORIENTATION)) if is_picture else 1,
    )


def palette_of(page: Any) -> Array | None:
    """A colour per row, in 8 bits unless the entries use more."""
    # GDAL leaves a raster marked as grey if the palette is added after the pixels.
    if page.colormap is None or not (
        page.photometric == PHOTOMETRIC.PALETTE or geo.is_raster(page)
    ):
        return None
    colours = page.colormap.T
    if ((colours % 257 == 0) | (colours % 256 == 0)).all() or colours.max() < 256:
        return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)
    return colours


def is_ramp(palette: Array) -> bool:
    """Whether the colours merely tint a measured intensity, as ImageJ's tables do."""
    steps = np.abs(np.diff(palette.astype(int), axis=0))
    return steps.max(initial=0) < _RAMP_STEP * np.iinfo(palette.dtype).max
