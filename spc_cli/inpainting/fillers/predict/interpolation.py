"""The first guess: a thin-plate spline under tension (Smith and Wessel, 1990).

Values (*space, channels) are interpolated block by block, with the channels coupled.
"""

from collections.abc import Callable

import numpy as np

from spc_cli.core.boxes import equal_tiles, with_margin, within
from spc_cli.core.progress import Monitor
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import along
from spc_cli.imageops.resample import push_pull
from spc_cli.inpainting.canvas.canvas import Canvas, Proposal
from spc_cli.inpainting.canvas.channels import ChannelPrior
from spc_cli.inpainting.canvas.context import Run

# The side of a block, by the number of axes. Larger ones waste less on halos, and leave the cache.
_BLOCK = {1: 4096, 2: 128, 3: 64, 4: 20}
# Added to the depth of a block's holes. Less is quicker, and leaves seams between the blocks.
_HALO = 4
# The weight of slope against curvature. At 0 the plate overshoots beside edges; more makes a cone
# of each lone known pixel.
_TENSION = 0.25
# More tension makes the stiffer system of coupled channels converge sooner.
_COUPLED_TENSION = 1.5
# The power of the channel prior. It is estimated anew as the guess improves, so is trusted fully.
_CHANNEL_TRUST = 1.0
# Steps of conjugate gradients, each of which carries a value about one pixel further: for whole
# pixels, a base and more per pixel of depth; for coupled channels, per estimate of their prior.
_BASE_STEPS, _STEPS_PER_DEPTH, _COUPLED_STEPS = 12, 5, 25
# A squared residual below this is rounding.
_NEGLIGIBLE = 1e-12


def interpolate(canvas: Canvas, run: Run) -> None:
    """Fill every hole, block by block, holding the anchored values.

    Out of time, it still fills every block, with local means. So it does beside the wanted blocks,
    where later stages may look.
    """

    def solve(core: Box) -> Proposal:
        depth = int(canvas.channel_depth[core].max())
        box = with_margin(core, _HALO + depth)
        values, known = canvas.values[box], canvas.anchored[box]
        values = np.where(known, values, push_pull(values * known, known.astype(np.float32)))
        steps = _COUPLED_STEPS if known.shape[-1] > 1 else _BASE_STEPS + _STEPS_PER_DEPTH * depth
        if canvas.wanted[box].any():
            values = thin_plate(values, known, canvas.anisotropy, steps, run.monitor)
        holes = canvas.incomplete[core]
        slots = canvas.slots[core][holes]
        return Proposal(slots, values[within(core, box)][holes], np.ones(len(slots), np.float32))

    side = _BLOCK[len(canvas.space)]
    tasks = [
        core
        for core in equal_tiles(canvas.space, side)
        if canvas.incomplete[core].any() and canvas.wanted[with_margin(core, side // 2)].any()
    ]
    canvas.blend(run.map(solve, tasks, "interpolating"))


def thin_plate(
    values: Array, known: Array, anisotropy: Array, steps: int, monitor: Monitor
) -> Array:
    """Lower ||Laplacian z||^2 + tension ||gradient z||^2 over the missing values."""
    free = np.ascontiguousarray(np.broadcast_to(~known, values.shape), np.float32)
    coupled = known.shape[-1] > 1
    tension = _COUPLED_TENSION if coupled else _TENSION
    precision = np.eye(values.shape[-1], dtype=np.float32)

    def gradient(image: Array) -> Array:
        bend = laplacian(image, anisotropy)
        image = laplacian(bend, anisotropy)
        image += tension * bend
        if coupled:
            image = (image.reshape(-1, len(precision)) @ precision).reshape(image.shape)
        image *= free
        return image

    # Coupling has to be learned from a guess, so it is learned anew as the guess improves.
    for _ in range(1 + values.shape[-1].bit_length() if coupled else 1):
        if coupled:
            precision = ChannelPrior.of(values, range(len(anisotropy)), _CHANNEL_TRUST).precision
        conjugate_gradients(values, gradient, steps, monitor)
    return values


def conjugate_gradients(
    values: Array,
    gradient: Callable[[Array], Array],
    steps: int,
    monitor: Monitor,
    precondition: Callable[[Array], Array] = np.asarray,
    tolerance: float = 0.0,
) -> None:
    """Lower a quadratic form in place, given its `gradient`.

    It ends early when the residual falls to `tolerance` times the first, or to rounding.
    """
    residual = -gradient(values)
    direction = precondition(residual)
    energy = np.vdot(residual, direction)
    enough = max(tolerance**2 * energy, _NEGLIGIBLE)
    for _ in range(steps):
        if energy <= enough or monitor.should_stop():
            break
        image = gradient(direction)
        length = energy / np.vdot(direction, image)
        values += length * direction
        residual = residual - length * image
        step = precondition(residual)
        energy, earlier = np.vdot(residual, step), energy
        direction = step + energy / earlier * direction


def laplacian(image: Array, anisotropy: Array) -> Array:
    """Minus the weighted sum of second differences, with free ends."""
    total = image * (2 * float(anisotropy.sum(dtype=np.float64)))
    for axis, weight in enumerate(anisotropy):
        scaled = image if weight == 1 else image * weight
        behind, ahead = along(axis, slice(None, -1)), along(axis, slice(1, None))
        total[ahead] -= scaled[behind]
        total[behind] -= scaled[ahead]
        for end in (along(axis, slice(1)), along(axis, slice(-1, None))):
            total[end] -= scaled[end]
    return total
