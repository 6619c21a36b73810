"""Square patches: the ways in which they are turned, and reading many at once."""

import numpy as np
from scipy import ndimage

from spc_cli.core.types import Array
from spc_cli.inpainting.fillers.exemplar.appearance import DIAGONALS
from spc_cli.inpainting.fillers.exemplar.efforts import PatchTransform
from spc_cli.inpainting.fillers.exemplar.level import Level


def _rotation(degrees: float, zoom: float = 1) -> Array:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return zoom * np.array([[cos, -sin], [sin, cos]])


_STEPS = {
    PatchTransform.PLAIN: np.eye(2),
    PatchTransform.MIRRORED: np.diag([1, -1]),
    PatchTransform.UPSIDE_DOWN: np.diag([-1, 1]),
    PatchTransform.SMALLER: _rotation(0, zoom=1.2),
    PatchTransform.LARGER: _rotation(0, zoom=1 / 1.2),
    PatchTransform.LEFT: _rotation(20),
    PatchTransform.RIGHT: _rotation(-20),
}
TRANSFORMS = np.array([_STEPS[transform] for transform in PatchTransform])
"""From a step in a patch to the step in its source."""
_MIRRORS = np.linalg.det(TRANSFORMS) < 0

_VALUES_AT_ONCE = 1 << 20


class Stencil:
    """The pixels of a patch on one level, or every `step`-th of them."""

    def __init__(self, level: Level, radius: int, step: int = 1) -> None:
        self.level, self.radius = level, radius
        line = np.arange(-(radius // step), radius // step + 1) * step
        self._steps = np.stack(np.meshgrid(line, line, indexing="ij"), -1).reshape(-1, 2)
        self._source_strides = np.array([level.usable.shape[1], 1])
        self._target_strides = np.array([level.hole.shape[1], 1])
        turned = np.rint(self._steps @ TRANSFORMS.mT).astype(np.intp)
        self._source_steps = turned @ self._source_strides
        self.size = len(self._steps)

    def taper(self, power: float, reach: float = 1) -> Array:
        """A weight for each pixel, which would fall to zero at `reach` times the radius."""
        angles = np.pi / 2 * self._steps / (reach * self.radius + 1)
        return (np.cos(angles).prod(1) ** power).astype(np.float32)

    def targets(self, centres: Array) -> Array:
        """Flat indices into a fill. Centres are always coordinates in the level's pixels."""
        flat = (centres - self.level.corner) @ self._target_strides
        return flat[..., None] + self._steps @ self._target_strides

    def sources(self, centres: Array, transforms: Array | int) -> Array:
        """Flat indices into the level's pixels."""
        return (centres @ self._source_strides)[..., None] + self._source_steps[transforms]

    def batches(self, count: int, each: int = 1) -> list[slice]:
        """Of `count` patches, when `each` source is read for every one."""
        step = max(1, _VALUES_AT_ONCE // (each * self.size * self.level.pixels.shape[-1]))
        return [slice(start, start + step) for start in range(0, count, step)]


def gather(picture: Array, indices: Array) -> Array:
    return picture.reshape(-1, picture.shape[-1]).take(indices, 0)


def mirror(patches: Array, transforms: Array, level: Level) -> None:
    """Swap the diagonals in the textures of the mirrored patches."""
    if level.has_textures and len((mirrored := np.nonzero(_MIRRORS[transforms]))[0]):
        for channel in DIAGONALS:
            patches[..., channel][mirrored] *= -1


def lattice(level: Level, radius: int, stride: int, shift: Array | int = 0) -> tuple[Array, Array]:
    """Which cells of a lattice have a patch that lies well in the hole, and its first centre."""
    first = np.broadcast_to(shift, 2)
    near = ndimage.maximum_filter(level.hole, 2 * max(radius * 2 // 3, stride // 2) + 1)
    return near[first[0] :: stride, first[1] :: stride], level.corner + first
