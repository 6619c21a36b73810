"""Thin straight lines, such as the rules of a skewed form, that enter a hole and leave it again.

Two places on the boundary are joined if the line between them goes on outside the hole at both
ends. A clipped letter does not.
"""

import numpy as np

from spc_cli.core.boxes import origin
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate
from spc_cli.imageops.regions import components
from spc_cli.imageops.resample import sample

RUN = 28
"""A line must go on to this many pixels from the hole, which is further than a letter's stem."""
# It is first sought this far out, beyond any line that runs along the boundary.
_START = 5
# It must have ink along this fraction of that run.
_UNBROKEN = 0.9
# Its profile is read this many pixels to each side, which bounds its width.
_HALF_WIDTH = 7
# Along this fraction of the run, the middle of the profile must keep to half its contrast.
_STEADY, _CORE = 0.75, slice(11, -11)
# More ends than this are texture.
_MOST_ENDS = 80


def crossing_rules(picture: Array, ink: Array, known: Array, hole: Array) -> Array:
    """The lines' contrast in the hole. `picture` is (channels, height, width), less its ground."""
    rules, around = np.zeros_like(picture), dilate(hole, _START)
    found = components(ink & known & dilate(around, 2) & ~around)
    if not 2 <= len(found) <= _MOST_ENDS:
        return rules
    strength = np.square(picture).sum(0)
    ends = np.array([np.average(np.argwhere(m), 0, strength[b][m]) + origin(b) for b, m in found])
    starts, stops = ends[pairs := np.array(np.triu_indices(len(ends), 1))]
    ways = (stops - starts) / np.hypot(*(stops - starts).T)[:, None]
    steps = np.arange(RUN - _START - 2)[:, None] * ways[:, None]
    runs = np.hstack([starts[:, None] - steps, stops[:, None] + steps])
    at = np.rint(runs).astype(int).clip(0, np.subtract(hole.shape, 1)).T
    chosen = ((ink & known)[*at].mean(0) >= _UNBROKEN) & hole[*((starts + stops) / 2).astype(int).T]
    offsets, pixels = np.arange(-_HALF_WIDTH, _HALF_WIDTH + 0.25, 0.5), np.argwhere(hole)
    lines, joined = [], set[int]()
    for pair, way, run in zip(pairs.T[chosen].tolist(), ways[chosen], runs[chosen], strict=True):
        across = way[::-1] * (1, -1)
        strips = sample(picture.transpose(1, 2, 0), (run[:, None] + np.outer(offsets, across)).T).T
        profile = np.median(strips, 1)
        peak, misses = abs(profile[:, len(offsets) // 2]).max(), abs(strips - profile[:, None])
        is_steady = np.mean(misses.max(0)[:, _CORE].max(1) < peak / 2) >= _STEADY
        if is_steady and abs(profile[:, [0, -1]]).max() < peak / 4:
            lines.append((np.var(np.split(strips / peak, 2, 1), 2).mean(), pair, across, profile))
    # An end may fit a parallel line too. Its own is the one whose profile drifts least on each run.
    for _, pair, across, profile in sorted(lines):
        if joined.isdisjoint(pair):
            joined.update(pair)
            aside, drawn = (pixels - ends[pair[0]]) @ across, rules[:, hole]
            line = np.array([np.interp(aside, offsets, each, 0, 0) for each in profile])
            rules[:, hole] = np.where(abs(line) > abs(drawn), line, drawn)
    return rules
