"""The labelled side-by-side picture: damaged, completed, reference and error."""

from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from spc_cli.core.types import Array
from spc_cli.media import Media, check_output, write
from spc_cli.reports.metrics import extremes, full_scale

_SHORTEST, _LONGEST = 256, 1024  # bounds on the longer side of a panel
_GAP = 8
_LABEL_HEIGHT = 24

Index = tuple[int | slice, ...]


def check_comparison(path: str) -> None:
    """Raise now if `write_comparison` would, so that no solving is wasted."""
    check_output(Media(np.zeros((1, 1, 3), np.uint8), "yxc", 255.0), path)


def write_comparison(
    path: str, media: Media, missing: Array, filled: Array, truth: Array | None, caption: str
) -> None:
    """One row of panels for each view. The arrays have the layout of `media`, without alpha."""
    scale = media.data_range or full_scale(filled)
    if scale is None or (media.axes is None and filled.dtype != np.uint8):
        levels = extremes(filled)  # measurements seldom span their type
    else:
        levels = (0.0, scale)

    rows = []
    for where, index in _views(filled.shape, media.layout):
        hole, done = (_plane(array, index, media.layout) for array in (missing, filled))
        completed = _colours(done, levels, media.cmyk)
        panels = {
            f"damaged{where}": np.where(
                hole.any(2, keepdims=True) if media.cmyk else hole, 0, completed
            ),
            f"completed{caption}": completed,
        }
        if truth is not None:
            true = _plane(truth, index, media.layout)
            error = np.abs(np.subtract(true, done, dtype=_working_type(done))).max(2, keepdims=True)
            worst = extremes(error)[1]
            panels["reference"] = _colours(true, levels, media.cmyk)
            panels[f"error (white is {worst:.3g})"] = _colours(error, (0.0, worst), cmyk=False)
        rows.append({label: _panel(pixels) for label, pixels in panels.items()})
    sheet = np.asarray(_sheet(rows))
    write(Media(sheet, "yxc", 255.0), sheet, path)


def _views(shape: tuple[int, ...], axes: str) -> Iterator[tuple[str, Index]]:
    """The middle frame, and for a volume the middle slice across each axis, with their labels."""
    spatial = [axis for axis, letter in enumerate(axes) if letter in "zyx"]
    if len(spatial) == 3:
        planes = [[axis for axis in spatial if axis != across] for across in spatial]
    elif len(spatial) == 2:
        planes = [spatial]
    else:
        planes = [[axis for axis, letter in enumerate(axes) if letter != "c"][-2:]]
    colour = [axis for axis, letter in enumerate(axes) if letter == "c" and shape[axis] <= 4]
    for plane in planes:
        cuts = {axis: n // 2 for axis, n in enumerate(shape) if axis not in plane + colour}
        label = "".join(f", {axes[axis]} = {at}" for axis, at in cuts.items())
        yield label, tuple(cuts.get(axis, slice(None)) for axis in range(len(shape)))


def _plane(array: Array, index: Index, axes: str) -> Array:
    """That view as rows, columns and channels."""
    left = "".join(letter for letter, cut in zip(axes, index, strict=True) if cut == slice(None))
    view = (
        np.moveaxis(array[index], left.index("c"), -1) if "c" in left else array[index][..., None]
    )
    view = view.reshape((1,) * (3 - view.ndim) + view.shape)
    return view[..., :1] if view.shape[2] == 2 else view


def _working_type(values: Array) -> np.dtype[np.floating]:
    return np.result_type(values, np.float32)


def _colours(values: Array, levels: tuple[float, float], cmyk: bool) -> Array:
    low, high = levels
    shades = values.astype(_working_type(values))
    shades -= low
    shades /= (high - low) or 1
    np.nan_to_num(shades, copy=False).clip(0, 1, out=shades)
    if cmyk:
        shades = (1 - shades[..., :3]) * (1 - shades[..., 3:4])
    shades *= 255
    return np.rint(shades, out=shades).astype(np.uint8)


def _panel(pixels: Array) -> Image.Image:
    image = Image.fromarray(np.broadcast_to(pixels[..., :3], (*pixels.shape[:2], 3)))
    zoom = -(-_SHORTEST // max(image.size))
    image = image.resize((image.width * zoom, image.height * zoom), Image.Resampling.NEAREST)
    image.thumbnail((_LONGEST, _LONGEST))
    return image


def _sheet(rows: list[dict[str, Image.Image]]) -> Image.Image:
    font = ImageFont.load_default(15)
    panels = [item for row in rows for item in row.items()]
    width = _GAP + max(max(image.width, round(font.getlength(text))) for text, image in panels)
    heights = [_LABEL_HEIGHT + next(iter(row.values())).height + _GAP for row in rows]
    sheet = Image.new("RGB", (_GAP + width * len(rows[0]), sum(heights)), "white")
    draw = ImageDraw.Draw(sheet)
    for number, row in enumerate(rows):
        top = sum(heights[:number])
        for column, (label, image) in enumerate(row.items()):
            draw.text((_GAP + column * width, top + 3), label, fill="black", font=font)
            sheet.paste(image, (_GAP + column * width, top + _LABEL_HEIGHT))
    return sheet
