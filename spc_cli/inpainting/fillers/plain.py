"""Fills that have as much detail as the boundary shows: a surface, or rows plus columns, and grain.

Where only part of a boundary is plain, patches have filled the hole first. They stay behind its
other parts, and in the curves and corners that join those. Pictures are (channels, height, width).
"""

import numpy as np

from spc_cli.core.boxes import bounds, box_of, common, origin, shifted, with_margin
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.planes import blur, known_blur, membrane
from spc_cli.imageops.regions import components
from spc_cli.inpainting.boundary.rules import RUN, crossing_rules
from spc_cli.inpainting.boundary.surface import DENOISING, INK, RING, Boundary
from spc_cli.inpainting.boundary.table import Table
from spc_cli.inpainting.finish.grain import matching_grain

# The patches take over between these shares of ink in the surroundings. Print has less, and the
# edge of a photograph has a half. The share is taken over a Gaussian sigma of this many depths.
_INKED, _NEARBY = (0.4, 0.55), 0.5
# A mark that joins two places on the boundary stays, if it has at most this many times the ink
# that a membrane would draw in from them. A straight line has about as much. The second is for
# long lines, which may run the length of the hole.
_MOST_INK = (2.0, 4.0)
# A mark with many ends, such as the mortar of a wall, needs this share of them on long lines.
_MOSTLY = 0.6
# A mark is broad where a square of this radius fits in it: in depths, and at least in pixels.
_BROAD, _LEAST_BROAD = 0.125, 2
# A mark has at least this fraction of the strong ink's contrast. Less is the blur around letters.
_FAINT = 0.25
# A screentone has little ink, but no gap wider than twice this many pixels. Print has, between its
# lines. So with such gaps closed, the share of ink over several lines counts too, less this.
_TONE_GAP, _TONE_DISCOUNT = 3, 0.3
# A surface that misses the boundary would leave a seam, so it fades out between these gaps, in
# tolerances. A gap is a mean over this Gaussian sigma, of what is this many pixels from any mark.
_GAPS, _GAP_SCALE, _CLEARANCE = (0.25, 0.5), 2.0, 3
# The Gaussian sigma in pixels of the fade from copy to surface.
_FEATHER = 1.0


def continue_boundary(
    scores: Array,
    known: Array,
    hole: Array,
    box: Box,
    model: Boundary | Table,
    rng: np.random.Generator,
    *,
    is_copied: bool,
) -> None:
    """Fill the `hole` of `scores`, which cover that `box` of the picture, by the model."""
    is_mixed = is_copied and isinstance(model, Boundary)
    inner = common(with_margin(bounds(hole), RUN * is_mixed), box_of(hole.shape))
    fill, seen, own, weights = scores[:, *inner], known[inner], hole[inner], np.float32(1)
    smooth = model.over(shifted(inner, origin(box)))
    if is_copied and isinstance(model, Boundary):
        departure = (fill - smooth) / np.float32(model.tolerance)
        ink = abs(known_blur(departure, own | seen, DENOISING)).max(0)
        ink *= (own | seen) & (ink > INK)
        marks = ink > _FAINT * (np.quantile(ink[ink > 0], 0.9) if ink.any() else 0)
        rules = crossing_rules(departure, marks, seen, own)
        smooth += rules * model.tolerance
        on_rules = np.minimum(abs(rules).max(0) / INK, 1)
        ring = seen & dilate(own, RING)
        bare = ring & ~dilate(marks, _CLEARANCE)
        gaps = bare * abs(known_blur(departure, bare, _GAP_SCALE)).max(0)
        fits = np.interp(known_blur(gaps, ring, _NEARBY * model.depth), _GAPS, (1, 0))
        weights = np.maximum(fits * _surface_weights(ink, marks, seen, own, model.depth), on_rules)
    smooth += matching_grain(scores, known, inner, model.noise, rng)
    fill += weights * own * (smooth - fill)


def _surface_weights(ink: Array, marks: Array, known: Array, hole: Array, depth: float) -> Array:
    """Of the surface, against a copy whose `ink` is its departure from that."""
    radius = max(round(_BROAD * depth), _LEAST_BROAD)
    ring, band = (known & dilate(hole, width) for width in (RING, 4 * radius))
    drawn_in = membrane(ink * ring, ring.astype(np.float32))[hole].sum() / (ink[ring].sum() + 1e-9)
    broad, explained = dilate(~dilate(~marks, radius), radius), np.zeros_like(hole)
    far = ~dilate(hole, RUN - RING)
    lines = np.zeros_like(hole)  # they run far beyond the hole, as no letter does
    for box, mark in components(marks & known):
        lines[box] |= mark & (mark & far[box]).any()
    lines &= ~dilate(~dilate(~marks, 2 * radius), 2 * radius)
    # Scraps cling to a broad region, so that is judged without its thin parts.
    for found in (broad, marks):
        for box, mark in components(found & (hole | ring)):
            if not (ends := mark & ring[box]).any():
                continue
            span = np.hypot(*np.ptp(np.nonzero(ends), axis=1))
            is_long = bool(lines[box][ends].mean() > _MOSTLY)
            is_line = is_long or ends.sum() < RING * depth
            if span >= depth / 2 if found is broad else is_line and span >= depth:
                inside, entering = (ink[box][part].sum() for part in (mark & hole[box], ends))
                explained[box] |= mark & (inside <= _MOST_INK[is_long] * drawn_in * entering)
    closed = ~dilate(~dilate(marks & known, _TONE_GAP) & known, _TONE_GAP)
    inked = np.minimum(*(known_blur(marks, each, _NEARBY * depth) for each in (ring, band)))
    toned = np.minimum(*(known_blur(closed, each, max(depth, RUN / 2)) for each in (ring, known)))
    weights = np.interp(np.maximum(inked, toned - _TONE_DISCOUNT), _INKED, (1, 0))
    weights *= np.clip(3 * blur(~dilate(explained, 2), _FEATHER) - 1, 0, 1)
    return weights.astype(np.float32)
