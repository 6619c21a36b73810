"""The labelled side-by-side picture: input, completed, reference and error."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from spc_cli.core.types import Array
from spc_cli.media import Media, check_output, write
from spc_cli.reports.close_ups import FILLED, close_ups, hatch, outline, to_panel
from spc_cli.reports.metrics import extremes, full_scale
from spc_cli.reports.scoring import Block, Truth, colours

_SHORTEST, _LONGEST = 256, 1024  # bounds on the longer side of a panel
_SHORTEST_CLOSE_UP = 200
_GAP = 8
_LABEL_HEIGHT = 24

Index = tuple[int | slice, ...]
Row = list[tuple[str, Image.Image]]


def check_comparison(path: str) -> None:
    """Raise now if `write_comparison` would, so that no solving is wasted."""
    check_output(Media(np.zeros((1, 1, 3), np.uint8), "yxc", 255.0), path)


def write_comparison(
    path: str, block: Block, filled: Array, truth: Truth | None, psnr: float | None, intact: bool
) -> None:
    """One row of panels for each view, and its close-ups.

    An `intact` input is shown with its holes in black, since it has no damage of its own.
    """
    media, mask = block.given, block.mask
    missing, filled = colours(mask.missing, media), colours(filled, media)
    ignored = None if mask.ignored is None else colours(mask.ignored, media)
    caption = "" if truth is None or psnr is None else f", PSNR {psnr:.2f} dB"
    shade = _shading(media, filled if ignored is None else filled[~ignored])
    rows: list[Row] = []
    for where, index in _views(missing, media.layout):
        view = partial(_plane, index=index, axes=media.layout)
        hole, done = view(missing), view(filled)
        before = shade(view(colours(media.data, media)))
        if intact:
            before = np.where(hole.any(2, keepdims=True) if media.cmyk else hole, 0, before)
        left_out = np.broadcast_to(False, hole.shape) if ignored is None else view(ignored)
        others = {f"completed{caption}": shade(done)}
        if truth is not None:
            true, unscored = truth
            error = _error(view(true), done, None if unscored is None else view(unscored))
            worst = extremes(error)[1]
            others["reference"] = shade(view(true))
            others[f"error (white is {worst:.3g})"] = _colours(error, (0.0, worst), False)
        legend, first = _marked(before, hole, left_out, intact, _panel)
        title = f"{'damaged' if intact else 'input'}{where}{legend}"
        rows.append([(title, first), *((label, _panel(each)) for label, each in others.items())])
        # Two close-ups fit under each panel.
        side, near = max((first.width - _GAP) // 2, _SHORTEST_CLOSE_UP), Row()
        scale = partial(_panel, side=side)
        for box in close_ups(hole.max(2), side):
            marked = _marked(before[box], hole[box], left_out[box], intact, scale)[1]
            near.append((f"close-up at x {box[1].start}, y {box[0].start}", marked))
            near += ((label.split()[0].rstrip(","), scale(x[box])) for label, x in others.items())
        count = 2 * len(rows[-1])
        rows += (near[start : start + count] for start in range(0, len(near), count))
    sheet = np.asarray(_sheet(rows))
    write(Media(sheet, "yxc", 255.0), sheet, path)


def _shading(media: Media, values: Array) -> Callable[[Array], Array]:
    """From values like these to 8 bits. Measurements seldom span their type."""
    if media.linear:
        from spc_cli.media.pictures.radiance import display_white, tone_mapped

        return partial(tone_mapped, white=display_white(values))
    scale = media.data_range or full_scale(values)
    if scale is None or ((media.measured or media.axes is None) and values.dtype != np.uint8):
        return partial(_colours, levels=extremes(values), cmyk=media.cmyk)
    return partial(_colours, levels=(0.0, scale), cmyk=media.cmyk)


def _marked(
    pixels: Array, hole: Array, ignored: Array, intact: bool, scale: Callable[[Array], Image.Image]
) -> tuple[str, Image.Image]:
    """The first panel, and what its marks mean."""
    panel, legend = np.array(scale(pixels)), ""
    height, width = panel.shape[:2]
    if ignored.any():
        hatch(panel, to_panel(ignored.max(2), height, width))
        legend = ", ignored in blue"
    holes = hole.max(2)
    if outline(panel, to_panel(holes, height, width)):
        legend = f", holes outlined{legend}" if holes.any() else legend
    elif not intact:
        # Scaled as the picture is, so that the strength of the colour is the density.
        cover = np.asarray(scale(holes[..., None] * np.uint8(255))) / 255
        panel = np.rint(panel + cover * (np.array(FILLED) - panel)).astype(np.uint8)
        legend = ", holes in magenta" + legend
    return legend, Image.fromarray(panel)


def _error(true: Array, done: Array, unscored: Array | None) -> Array:
    """Of the worst channel."""
    gap = np.zeros(done.shape, np.result_type(true, done, np.float32))
    scored = np.isfinite(true) if unscored is None else np.isfinite(true) & ~unscored
    np.subtract(true, done, out=gap, where=scored, dtype=gap.dtype)
    return np.abs(gap).max(2, keepdims=True)


def _views(missing: Array, axes: str) -> Iterator[tuple[str, Index]]:
    """A frame, and for a volume a slice across each axis, with their labels."""
    shape = missing.shape
    spatial = [axis for axis, letter in enumerate(axes) if letter in "zyx"]
    if len(spatial) == 3:
        planes = [[axis for axis in spatial if axis != across] for across in spatial]
    elif len(spatial) == 2:
        planes = [spatial]
    else:
        planes = [[axis for axis, letter in enumerate(axes) if letter != "c"][-2:]]
    colour = [axis for axis, letter in enumerate(axes) if letter == "c" and shape[axis] <= 4]
    for plane in planes:
        others = [axis for axis in range(len(shape)) if axis not in plane + colour]
        cuts = dict(zip(others, _middle(missing.max(axis=(*plane, *colour))), strict=True))
        label = "".join(f", {axes[axis]} = {at}" for axis, at in cuts.items())
        yield label, tuple(cuts.get(axis, slice(None)) for axis in range(len(shape)))


def _middle(has_holes: Array) -> tuple[int, ...]:
    """The middle view if it has holes, or else the middle one of those that have."""
    middle = tuple(length // 2 for length in has_holes.shape)
    if has_holes[middle] or not has_holes.any():
        return middle
    places = np.argwhere(has_holes)
    return tuple(places[len(places) // 2].tolist())


def _plane(array: Array, index: Index, axes: str) -> Array:
    """That view as rows, columns and channels."""
    left = "".join(letter for letter, cut in zip(axes, index, strict=True) if cut == slice(None))
    view = array[index]
    view = np.moveaxis(view, left.index("c"), -1) if "c" in left else view[..., None]
    view = view.reshape((1,) * (3 - view.ndim) + view.shape)
    return view[..., :1] if view.shape[2] == 2 else view


def _colours(values: Array, levels: tuple[float, float], cmyk: bool) -> Array:
    low, high = levels
    shades = values.astype(np.result_type(values, np.float32))
    shades.clip(low, high, out=shades)  # first, or a marker would overflow
    shades -= low
    shades /= (high - low) or 1
    np.nan_to_num(shades, copy=False)
    if cmyk:
        shades = (1 - shades[..., :3]) * (1 - shades[..., 3:4])
    shades *= 255
    return np.rint(shades, out=shades).astype(np.uint8)


def _panel(pixels: Array, side: int | None = None) -> Image.Image:
    """With `side`, its longer side is exactly that."""
    image = Image.fromarray(np.broadcast_to(pixels[..., :3], (*pixels.shape[:2], 3)))
    zoom = -(-(side or _SHORTEST) // max(image.size))
    image = image.resize((image.width * zoom, image.height * zoom), Image.Resampling.NEAREST)
    image.thumbnail((side or _LONGEST,) * 2)
    return image


def _sheet(rows: list[Row]) -> Image.Image:
    font = ImageFont.load_default(15)
    pitches = [
        _GAP + max(max(image.width, round(font.getlength(text))) for text, image in row)
        for row in rows
    ]
    width = max(pitch * len(row) for pitch, row in zip(pitches, rows, strict=True))
    heights = [_LABEL_HEIGHT + row[0][1].height + _GAP for row in rows]
    sheet = Image.new("RGB", (_GAP + width, sum(heights)), "white")
    draw = ImageDraw.Draw(sheet)
    for number, row in enumerate(rows):
        top = sum(heights[:number])
        for column, (label, image) in enumerate(row):
            left = _GAP + column * pitches[number]
            draw.text((left, top + 3), label, fill="black", font=font)
            sheet.paste(image, (left, top + _LABEL_HEIGHT))
    return sheet
