"""Rays that cross the outline of each hole at right angles, and the colours along them.

Lengths are in steps. A step is a pixel for a small hole or picture, and grows with both.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spc_cli.core.types import Array
from spc_cli.imageops.outlines import Loops, trace

GROUND = 12
"""Steps from the outline at which remains end, and a ray shows the ground."""

_SPACING = 2  # steps between rays
_CHORD = 4  # steps to either side, over which the outline's direction is taken
_SHORTEST_OUTLINE = 24  # pixels; the edge of a smaller speck cannot be told from texture
# A step is the lesser of these parts: of the geometric mean of the hole's depth and the picture's
# side, since masks are drawn on a picture that is fitted to the screen, and of the depth alone.
_PART_OF_BOTH, _PART_OF_DEPTH = 130, 16


@dataclass(frozen=True)
class Rays:
    """Each array has an entry for each ray, in order along the outlines."""

    origin: Array
    normal: Array
    """Outwards, in rows and columns."""
    step: Array
    """In pixels."""
    hole: Array
    loops: Loops

    @classmethod
    def of(cls, holes: Array, least_depth: float) -> "Rays":
        points, loops, hole, depth = trace(holes)
        step = np.sqrt(depth * np.sqrt(holes.size)) / _PART_OF_BOTH
        step = np.minimum(step, depth / _PART_OF_DEPTH).clip(1)
        span = np.rint(_CHORD * step).astype(int)
        chord = points[loops.ahead(span)] - points[loops.ahead(-span)]
        kept = loops.position % np.rint(_SPACING * step).astype(int) == 0
        kept &= (loops.length >= _SHORTEST_OUTLINE) & (depth >= least_depth) & chord.any(1)
        normal = chord[kept, ::-1] * (-1, 1) / np.hypot(*chord[kept].T)[:, None]
        hole = np.unique(hole[kept], return_inverse=True)[1]
        return cls(points[kept], normal, step[kept], hole, Loops.of(loops.start[kept]))

    @cached_property
    def neighbours(self) -> tuple[Array, Array]:
        return self.loops.ahead(-1), self.loops.ahead(1)

    def colours(self, picture: Array, allowed: Array, steps: int) -> tuple[Array, Array]:
        """As (channels, steps, rays), inwards if `steps` is negative; and each ray's length.

        A ray ends where it leaves what is `allowed`, and its last colour is repeated.
        """
        numbers = np.arange(abs(steps))[:, None]
        distances = (numbers + 0.5) * np.sign(steps) * self.step
        y, x = (np.floor(self.origin[:, a] + distances * self.normal[:, a]) for a in (0, 1))
        seen = (y >= 0) & (y < allowed.shape[0]) & (x >= 0) & (x < allowed.shape[1])
        y, x = (y * seen).astype(int), (x * seen).astype(int)
        length = np.logical_and.accumulate(seen & allowed[y, x]).sum(0)
        last = np.minimum(numbers, length - 1), np.arange(len(length))
        planes = np.moveaxis(picture, -1, 0)
        y, x = y[last], x[last]
        with np.errstate(over="ignore"):  # such values are no light, and count as zero
            colours = np.array([plane[y, x] for plane in planes], np.float32)
        colours[..., length == 0] = 0
        return np.nan_to_num(colours, copy=False, posinf=0, neginf=0), length

    def nearby(self, values: Array, rays: int) -> Array:
        """The values of so many rays to either side and of each ray itself, on a new first axis."""
        found = [values]
        for index in self.neighbours:
            shifted = values
            found += [shifted := shifted.take(index, -1) for _ in range(rays)]
        return np.array(found)

    def total(self, values: Array) -> Array:
        """For each ray, the sum over its hole."""
        return np.bincount(self.hole, values)[self.hole]

    def mean(self, values: Array, weights: Array) -> Array:
        """For each ray, the weighted mean over its hole, or 0."""
        return self.total(values * weights) / self.total(weights).clip(1e-9)

    def chance(self, count: Array) -> Array:
        """How far a mean over so many rays may stray. Among many holes, one strays further."""
        return np.sqrt((1 + np.log(self.hole.max() + 1) / 2) / count.clip(1))

    def swept(self, reach: Array, shape: tuple[int, ...]) -> Array:
        """The pixels within each ray's `reach` of its origin."""
        swept, radii = np.zeros(shape, bool), np.rint(reach * self.step).astype(int)
        for radius in set(radii[radii > 0].tolist()):
            offsets = np.arange(-radius, radius) + 0.5
            disc = offsets[np.argwhere(np.hypot(offsets, offsets[:, None]) <= radius)]
            for origin in self.origin[radii == radius]:
                y, x = (origin + disc).astype(int).clip(0, np.subtract(shape, 1)).T
                swept[y, x] = True
        return swept
