"""Values of any type and colour space, as 8-bit sRGB for a screen."""

import imagecodecs
import numpy as np

from spc_cli.core.types import Array
from spc_cli.media import Media
from spc_cli.media.pictures.radiance import tone_mapped

# Black and white are judged from about this many pixels along the longer side.
_SAMPLE_SIDE = 512
# Measurements are stretched between these percentiles, so that a hot pixel does not set white.
_PERCENTILES = (0.1, 99.9)
# Values look like a picture if the upper percentile lies between these multiples of full scale.
_DIMMEST, _BRIGHTEST = 1 / 8, 1.25
# This percentile stands for the bright parts without their highlights. Of linear light it is white.
_BRIGHT_PERCENTILE = 98
# Values of over 8 bits are stretched if their bright parts lie under this much of full scale, as
# with 14 bits stored in 16, or reflectance. White then lies at most this many times as high.
_DIM, _HEADROOM = 0.4, 1.5
_SPACES = {b"RGB ": ("rgb", 3), b"GRAY": ("gray", 1), b"CMYK": ("cmyk", 4)}
_SPACE_FIELD = slice(16, 20)  # of an ICC profile's header


class Colours:
    """The levels are set once, from the whole picture, so that all tiles agree."""

    def __init__(self, media: Media, unknown: Array) -> None:
        """`media` has the axes "yx" or "yxc". Where `unknown` is True, a value sets no level."""
        self._media, self.notes = media, list[str]()
        count = media.channels - media.has_alpha
        self._channels = 4 if media.cmyk else 3 if count >= 3 else 1
        if count > self._channels:
            self.notes.append(f"{self._channels} of {count} channels are shown, and all are filled")
        is_float = media.data.dtype.kind == "f"
        self._scale = media.data_range or (1 if is_float else _largest(media.data.dtype))
        self._profile = self._usable(media.metadata.icc_profile)

        every = (slice(None, None, 1 + max(media.data.shape[:2]) // _SAMPLE_SIDE),) * 2
        sample = np.atleast_3d(media.data[every])[..., : self._channels]
        sample = sample[np.isfinite(sample) & ~unknown[every][..., None]].astype(float)
        sample = sample[~np.isin(sample, media.nodata)]
        low, high = np.percentile(sample, _PERCENTILES) if sample.size else (0, self._scale)
        bright = np.percentile(sample, _BRIGHT_PERCENTILE) if sample.size else high
        is_colour = self._channels > 1 and high > 0 and low > -_DIMMEST * high
        is_light = is_float and is_colour and _BRIGHTEST * self._scale < high and low < high / 2
        self._white, self._levels = None, (0.0, float(self._scale))
        if is_light and high <= 255 and (sample == sample.round()).all():
            self._levels = (0.0, 255.0)  # an 8-bit picture, stored as floats
        elif media.linear or is_light:
            self._white = float(bright) if high > 0 else 1.0
            if _DIMMEST <= high <= _BRIGHTEST:  # it is exposed for a screen already
                self._white = 1.0
        elif media.palette is None and low < high and self._needs_stretching(low, bright, high):
            white = min(high, low + _HEADROOM * (bright - low)) if low < bright else high
            self._levels = (float(low), float(white))
            self.notes.append(f"values are shown from black at {low:.6g} to white at {white:.6g}")

    def _needs_stretching(self, low: float, bright: float, high: float) -> bool:
        media, scale = self._media, self._scale
        # HDR is dim by its encoding, and so is linear light under a profile.
        is_deep = media.data.itemsize > 1 and not (media.metadata.cicp or media.lossy)
        if is_deep and bright < scale * (_DIM if self._profile is None else _DIMMEST / 2):
            return True
        dimmest = scale * (1 / 255 if self._channels > 1 else _DIMMEST)
        is_odd = low < -_DIMMEST * high or not dimmest <= high <= _BRIGHTEST * scale
        return media.measured and self._profile is None and is_odd

    def __call__(self, values: Array) -> Array:
        """From a box of the picture to rows, columns and RGB, or RGBA if it has alpha."""
        media, values = self._media, np.atleast_3d(values)
        if media.palette is not None:
            table = _quantised(media.palette, 0, _largest(media.palette.dtype), np.uint8)
            return table.take(values[..., 0].astype(np.intp), axis=0, mode="clip")[..., :3]
        colours, alpha = values[..., : self._channels], values[..., -1:]
        if media.has_alpha and media.premultiplied:
            colours = colours / np.where(alpha > 0, alpha / self._scale, 1)
        shown = np.broadcast_to(self._srgb(colours), (*values.shape[:2], 3))
        opacity = [_quantised(alpha, 0, self._scale, np.uint8)] if media.has_alpha else []
        return np.concatenate([shown, *opacity], axis=-1)

    def _srgb(self, colours: Array) -> Array:
        if self._white is not None:
            return tone_mapped(colours, self._white or 1.0)
        if self._profile is not None:
            # Eight bits would band the shadows of a profile for linear light.
            dtype = np.uint8 if colours.dtype == np.uint8 else np.uint16
            return _transformed(_quantised(colours, *self._levels, dtype), self._profile)
        shades = _quantised(colours, *self._levels, np.uint8)
        if self._media.cmyk:
            paper = 255 - shades.astype(np.uint16)
            return (paper[..., :3] * paper[..., 3:] // 255).astype(np.uint8)
        return shades

    def _usable(self, profile: bytes | None) -> bytes | None:
        if not profile:
            return None
        try:
            _transformed(np.zeros((2, 2, self._channels), np.uint8), profile)
        except (imagecodecs.CmsError, ValueError):
            self.notes.append("its colour profile cannot be applied here, so colours may look off")
            return None
        return profile


def _transformed(colours: Array, profile: bytes) -> Array:
    space, channels = _SPACES.get(profile[_SPACE_FIELD], ("", 0))
    if channels != colours.shape[-1]:
        raise ValueError("the profile is for other channels")
    flags = imagecodecs.CMS.FLAGS
    return imagecodecs.cms_transform(
        np.ascontiguousarray(colours if channels > 1 else colours[..., 0]),
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace=space,
        outcolorspace="rgb",
        outdtype=np.uint8,
        # Without them, the coarse table that speeds the transform up darkens linear shadows.
        flags=flags.CLUT_PRE_LINEARIZATION | flags.CLUT_POST_LINEARIZATION,
    )


def _quantised(values: Array, black: float, white: float, dtype: type[np.integer]) -> Array:
    top = np.iinfo(dtype).max
    if values.dtype == dtype and (black, white) == (0, top):
        return values
    # Clipping comes first, or a marker such as -3.4e38 would overflow.
    shades = values.astype(np.result_type(values, np.float32)).clip(black, white)
    return np.rint(np.nan_to_num((shades - black) / (white - black)) * top).astype(dtype)


def _largest(dtype: np.dtype[np.generic]) -> int:
    return int(np.iinfo(dtype.str).max) if dtype.kind in "iu" else 1
