"""Detail for holes so wide that the most accurate fill is a blur.

Nothing known predicts the fine detail there, so it is borrowed from the surroundings. That costs
a little PSNR, and spares the picture a smooth patch. The coarse shape stays as it was solved.
"""

from dataclasses import dataclass

import numpy as np

from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.canvas.holes import MAX_DEPTH, dilate
from spc_cli.inpainting.canvas.resample import double, halve, spread
from spc_cli.inpainting.stages.pyramid import has_wide_holes
from spc_cli.inpainting.stages.sequence import Context
from spc_cli.inpainting.stages.synthesis import SIDE, Collage, usable_sources

# Borrowed detail fades in between these depths of a hole's middle.
_DEPTHS = (24, 44)
# Filled pixels up to this depth are sharp enough to keep, and to copy from.
_RIM = 2
# Whatever is coarser than this many halvings stays as it was solved.
_KEPT_SCALE = 4
_BUSYNESS_WEIGHT = 4.0
_LEAST_SOURCES = 200


@dataclass(frozen=True)
class Texture:
    def cost(self, canvas: Canvas) -> float:
        return 3 * has_wide_holes(canvas)

    def apply(self, canvas: Canvas, context: Context) -> list[Step]:
        add_texture(canvas, context.run)
        return []


def add_texture(canvas: Canvas, run: Run) -> None:
    """For a picture whose holes are already filled."""
    from scipy import ndimage

    cores = canvas.depth >= MAX_DEPTH
    # Holes that nearly touch count as one, so that an object's smaller parts get detail too.
    labels, count = ndimage.label(dilate(cores, 2 * MAX_DEPTH))
    for label, bounds in enumerate(ndimage.find_objects(labels), 1):
        core = cores[bounds] & (labels[bounds] == label)
        depth = MAX_DEPTH + int(ndimage.distance_transform_cdt(np.pad(core, 1)).max())
        strength = float(np.interp(depth, _DEPTHS, (0, 1)))
        if strength == 0:
            continue
        box = tuple(slice(max(part.start - 3 * depth, 0), part.stop + 3 * depth) for part in bounds)
        values, blurred = canvas.values[box], canvas.depth[box] > _RIM
        region = (labels[box] == label) & (canvas.depth[box] > 0)
        with run.monitor.part((label - 1) / count, label / count):
            rebuilt = _rebuild(values, region, blurred | region, depth, run)
        if rebuilt is not None:
            ramp = np.minimum(canvas.depth[box][region] / (3 * _RIM), 1)[:, None]
            values[region] += strength * ramp * (rebuilt[region] - values[region])


def _rebuild(values: Array, region: Array, excluded: Array, depth: int, run: Run) -> Array | None:
    """The picture with `region` made of outside patches. None without sources, or out of time."""
    levels = [(np.concatenate([values, _busyness(values, ~excluded)], -1), region, excluded)]
    while depth >> len(levels) >= SIDE // 2:
        image, *masks = levels[-1]
        wider, barred = (halve(mask[..., None])[..., 0] > 0 for mask in masks)
        if usable_sources(barred).sum() < _LEAST_SOURCES:
            break
        levels.append((_halved(image), wider, barred))
    if usable_sources(excluded).sum() < _LEAST_SOURCES:
        return None

    collage, detail = None, np.empty(0)
    for level, (solved, region, excluded) in reversed(list(enumerate(levels))):
        image = solved.copy()
        offsets = None if collage is None else collage.doubled_offsets(region.shape)
        collage = Collage(region, usable_sources(excluded), offsets, run.rng)
        if offsets is not None:
            image[region] += double(detail, region.shape)[region]
            collage.paste(image, sharpness=2)
        for _ in range(12 if offsets is None else 1 + 2 * level):
            if run.monitor.should_stop():
                return None
            collage.search(image, reach=max(region.shape) if level else 2)
            collage.paste(image, sharpness=2 if level else 6)
            image[region] += _blurred(solved - image, max(_KEPT_SCALE - level, 1))[region]
        detail = image - solved
        run.monitor.report(4.0**-level, "adding texture")
    return image[..., :-1]


def _busyness(values: Array, trusted: Array) -> Array:
    """How much detail there is nearby. Matching on it keeps smooth patches from taking over."""
    detail = np.abs(values - _blurred(values, 1)).mean(-1, keepdims=True)
    weights = trusted[..., None].astype(np.float32)
    return _BUSYNESS_WEIGHT * _blurred(spread(detail * weights, weights), 2)


def _halved(image: Array) -> Array:
    return halve(image) / halve(np.ones_like(image[..., :1]))


def _blurred(image: Array, halvings: int) -> Array:
    return double(_blurred(_halved(image), halvings - 1), image.shape[:2]) if halvings else image
