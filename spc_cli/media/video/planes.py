"""A decoded frame: parts of it as RGB, and RGB painted into its planes, all else untouched."""

import re
from typing import Any

import av
import numpy as np
from av.video.reformatter import Interpolation

from spc_cli.core.types import Array, Box
from spc_cli.media.pictures.orientation import upright
from spc_cli.media.video.clips import WHOLE

# Without the last two, each pass through RGB darkens the picture a little.
ACCURATE = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
LIMITED_RANGE, FULL_RANGE = 1, 2
# Channels -> the pixel format of 8-bit and of 16-bit arrays.
_ARRAY_FORMATS = {1: ("gray", "gray16le"), 3: ("rgb24", "rgb48le"), 4: ("rgba", "rgba64le")}
_PLANAR = re.compile(r"(yuv[aj]?4\d\dp|gbra?p|gray)(\d+le)?")
_SUBSAMPLINGS = {(1, 1): "444", (1, 2): "422", (2, 2): "420", (1, 4): "411", (2, 1): "440"}
# The tag of a YUV matrix -> the weights of red and blue in luma. Any other is taken as BT.601.
_LUMA_WEIGHTS = {1: (0.2126, 0.0722), 4: (0.3, 0.11), 7: (0.212, 0.087), 9: (0.2627, 0.0593)}
_BT601 = (0.299, 0.114)
_BLACK, _LUMA_SPAN, _CHROMA_SPAN = 16, 219, 224  # limited range, in 8 bits


def channels(format: Any) -> int:
    return 3 if format.has_palette else {2: 4}.get(len(format.components), len(format.components))


def depth(format: Any) -> int:
    return max(int(part.bits) for part in format.components)


def is_yuv(format: Any) -> bool:
    return len(format.components) > 2 and not format.is_rgb and not format.name.startswith("xyz")


def block(format: Any) -> tuple[int, int]:
    """The stored rows and columns that share a colour sample."""
    return 4 // format.chroma_height(4), 4 // format.chroma_width(4)


def planar(format: Any) -> str:
    """The format with a plane for each channel that holds the same values."""
    if _PLANAR.fullmatch(format.name):
        return str(format.name)
    count, bits = channels(format), depth(format)
    deep = "" if bits <= 8 else f"{bits if bits in (10, 12) else 16}le"
    if is_yuv(format):
        return f"{'yuva' if count == 4 else 'yuv'}{_SUBSAMPLINGS.get(block(format), '444')}p{deep}"
    return {1: "gray", 3: "gbrp", 4: "gbrap"}[count] + deep


def frame_from(pixels: Array) -> Any:
    """A frame of rows, columns and channels of 8 or 16 bits."""
    pixels = pixels[..., [0, 0, 0, 1]] if pixels.shape[2] == 2 else pixels
    format = _ARRAY_FORMATS[pixels.shape[2]][pixels.itemsize == 2]
    pixels = np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)
    return av.VideoFrame.from_ndarray(pixels, format=format)


class Planes:
    """A `Frame` of a film, cropped to its clean aperture.

    In a box, a colour sample is repeated over its pixels, and painting averages them again. The
    two steps are inverse, so colour cannot shift, wherever the samples are sited.
    """

    def __init__(
        self, frame: Any, orientation: int, aperture: Box | None, time: float, duration: float
    ) -> None:
        self.frame, self.time, self.duration = frame, time, duration
        self.stamp = frame.pts * frame.time_base
        """On the film's own clock, which may not start at zero."""
        self.look: dict[str, object] = {}
        """How it is to be shown, under the names that a note has for those settings."""
        self._orientation, self._aperture = orientation, aperture or WHOLE
        self._dtype: np.dtype[Any] = np.dtype(np.uint16 if depth(frame.format) > 8 else np.uint8)

    def pixels(self, box: Box = WHOLE, *, headroom: bool = False) -> Array:
        if box == WHOLE and not headroom:
            format = _ARRAY_FORMATS[channels(self.frame.format)][self._dtype.itemsize == 2]
            frame = self.frame.reformat(format=format, interpolation=ACCURATE, threads=1)
            pixels = frame.to_ndarray().copy() if frame is self.frame else frame.to_ndarray()
            return upright(np.atleast_3d(pixels)[self._aperture], self._orientation)
        samples = [plane[index].astype(np.float32) for plane, index, _ in self._planes(box)]
        pixels = np.empty((*samples[0].shape, len(samples)), self._dtype)
        # Plane by plane is several times as fast as one product with so small a matrix.
        for channel, (weights, offset) in enumerate(zip(*self._to_pixels(headroom), strict=True)):
            terms = (
                weight * plane for weight, plane in zip(weights, samples, strict=True) if weight
            )
            values = sum(terms, offset + 0.5)
            pixels[..., channel] = values.clip(0, np.iinfo(self._dtype).max)
        return pixels

    def paint(self, box: Box, pixels: Array, where: Array, *, headroom: bool = False) -> None:
        self.frame.make_writable()  # the decoder may still predict from it
        planes = self._planes(box)
        matrix, offset = self._to_pixels(headroom)
        top, inverse = 2 ** depth(self.frame.format) - 1, np.linalg.inv(matrix)
        for (plane, index, is_full), weights in zip(planes, inverse, strict=True):
            marked = where[..., 0] if where.shape[2] == 1 else where[..., weights != 0].any(axis=2)
            terms = (weight * pixels[..., index][marked] for index, weight in enumerate(weights))
            samples = sum(terms, -offset @ weights)
            if is_full:
                plane[box][marked] = np.rint(samples).clip(0, top)
            elif samples.size:
                places = index[0][marked] * plane.shape[1] + index[1][marked]
                first = places.min()
                sums, counts = np.bincount(places - first, samples), np.bincount(places - first)
                hit = np.flatnonzero(counts)
                means = np.rint(sums[hit] / counts[hit]).clip(0, top)
                plane[np.divmod(first + hit, plane.shape[1])] = means

    def preview(self) -> Array:
        return self._planes(WHOLE)[0][0]

    def _planes(self, box: Box) -> list[tuple[Array, Any, bool]]:
        """A view of each, the index of the box's samples in it, and whether each has one pixel."""
        if (name := planar(self.frame.format)) != self.frame.format.name:
            self.frame = self.frame.reformat(format=name, interpolation=ACCURATE, threads=1)
        size, found = self._dtype.itemsize, list[tuple[Array, Any, bool]]()
        for part in self.frame.format.components:
            plane = self.frame.planes[part.plane]
            first_row = np.frombuffer(plane, self._dtype, plane.width)
            shape, strides = (plane.height, plane.width), (plane.line_size, size)
            view = np.lib.stride_tricks.as_strided(first_row, shape, strides)
            if shape == (self.frame.height, self.frame.width):
                found.append((self._shown(view), box, True))
            else:
                found.append((view, self._colour_samples(box, plane.height), False))
        return found

    def _colour_samples(self, box: Box, height: int) -> tuple[Array, ...]:
        """For each pixel, the stored row and column of its sample in a plane of that height."""
        down, across = block(self.frame.format)
        y, x = np.ogrid[: self.frame.height, : self.frame.width]
        # The colour rows of an interlaced frame alternate between the fields, as its rows do.
        rows = y // (2 * down) * 2 + y % 2 if self.frame.interlaced_frame else y // down
        places = np.broadcast_arrays(rows.clip(max=height - 1), x // across)
        return tuple(self._shown(each)[box] for each in places)

    def _shown(self, stored: Array) -> Array:
        return upright(stored[self._aperture][..., None], self._orientation)[..., 0]

    def _to_pixels(self, headroom: bool) -> tuple[Array, Array]:
        """The affine map from one sample of each plane to a pixel."""
        format, white = self.frame.format, np.iinfo(self._dtype).max
        top, step = 2 ** depth(format) - 1, 2 ** (depth(format) - 8)
        matrix, offset = np.eye(channels(format)) * white / top, np.zeros(channels(format))
        if is_yuv(format):
            red, blue = _LUMA_WEIGHTS.get(self.frame.colorspace, _BT601)
            luma = np.array([red, 1 - red - blue, blue])
            to_yuv = np.array(
                [luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)]
            )
            spans, zeros = np.full(3, top), np.array([0, 128, 128]) * step
            gain, lift = float(white), 0.0
            if self.frame.color_range != FULL_RANGE and not format.name.startswith("yuvj"):
                spans = np.array([_LUMA_SPAN, _CHROMA_SPAN, _CHROMA_SPAN]) * step
                zeros[0] = _BLACK * step
                if headroom:
                    gain, lift = white * _LUMA_SPAN / 255, white * _BLACK / 255
            matrix[:3, :3] = gain * np.linalg.inv(to_yuv) / spans
            offset[:3] = lift - matrix[:3, :3] @ zeros
        return matrix.astype(np.float32), offset.astype(np.float32)
