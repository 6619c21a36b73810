"""The presets that work on tiles: from an array of any layout to canvases, and back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spc_cli.core.axes import CHANNEL, SMOOTH, UNORDERED
from spc_cli.core.progress import Step
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import Run
from spc_cli.inpainting.canvas.stiffness import measure_stiffness
from spc_cli.inpainting.canvas.units import Units
from spc_cli.inpainting.options import IMAGE_RHO, Rho, rho_per_axis
from spc_cli.inpainting.presets import stages_for
from spc_cli.inpainting.stages.sequence import Context, run_stages
from spc_cli.inpainting.validation.trial import Trial
from spc_cli.solver.completion import Settings, fit
from spc_cli.solver.smoothness import Method

_TRIAL_SIDE = 48
_SINGLE_MODEL_RHO = 0.1
_SINGLE_MODEL_SDR = 25.0


@dataclass(frozen=True)
class TiledPreset:
    name: str
    method: Method
    rho: Rho | None
    texture: bool
    run: Run

    def fill(self, values: Array, missing: Array, axes: str) -> tuple[Array, list[Step]]:
        """The filled array, and the history in the data's units."""
        rho = rho_per_axis(
            IMAGE_RHO[self.method] if self.rho is None else self.rho,
            [letter in SMOOTH for letter in axes],
        )
        output = values.copy()
        arrays = [values, missing, output]
        if CHANNEL not in axes:
            arrays, axes, rho = [each[..., None] for each in arrays], axes + CHANNEL, [*rho, 0]
        # Unordered axes first, then space, then channels. An axis of one entry is not space.
        stacked = [n for n, a in enumerate(axes) if a == UNORDERED or _is_flat(a, arrays[0], n)]
        space = [n for n, a in enumerate(axes) if a in SMOOTH and n not in stacked]
        order = [*stacked, *space, axes.index(CHANNEL)]
        values, missing, view = (each.transpose(order) for each in arrays)
        rho = [rho[axis] for axis in order]

        items = list(np.ndindex(values.shape[: len(stacked)]))
        inner = tuple(range(len(stacked), values.ndim - 1))
        if not space or (len(items) > 1 and missing.all(inner).any()):
            return output, self._fill_with_one_model(values, missing, view, rho)
        letters = "".join(axes[axis] for axis in space)
        damaged, history = [item for item in items if missing[item].any()], []
        for number, item in enumerate(damaged):
            with self.run.monitor.part(number / len(damaged), (number + 1) / len(damaged)):
                history += self._fill_item(
                    values[item], missing[item], view[item], rho[len(stacked) :], letters
                )
        return output, history

    def last_axis_is_channels(self, values: Array, missing: Array) -> bool:
        """Whether an unlabelled 3-D array is better filled as spectral bands than as a volume."""
        if 2 * values.shape[2] > min(values.shape[:2]) or missing.all((0, 1)).any():
            return False
        units = Units(values[..., None], missing[..., None])
        if not len(units.varying):
            return False
        scores = units.standardise(values[..., None], missing[..., None])
        volume = Canvas(scores, ~missing[..., None], np.ones(3, np.float32))
        trial = Trial(volume, [_TRIAL_SIDE, _TRIAL_SIDE, values.shape[2]], self.run.rng)
        if not trial.decisive or not trial.known.any((0, 1)).all():
            return False
        quick = replace(self, name="fast", method="qv", rho=None)
        with self.run.monitor.part(0, 0):
            as_bands, as_volume = (
                trial.errors(
                    quick.fill(trial.values[..., 0], ~trial.known[..., 0], axes)[0][..., None]
                )
                for axes in ("yxc", "zyx")
            )
        return bool(as_bands @ as_bands < as_volume @ as_volume)

    def _fill_item(
        self, values: Array, missing: Array, output: Array, rho: Sequence[float], axes: str
    ) -> list[Step]:
        units, history = Units(values, missing), []
        scores = units.standardise(values, missing)
        known = _known_pixels(missing, units.varying)
        if not known.all():
            stiffness = measure_stiffness(scores, known)
            # One value of rho follows the data from axis to axis; several are taken as given.
            single = self.rho is None or np.size(self.rho) == 1
            weights = stiffness.tolist() if single else [1] * len(stiffness)
            spatial = [each * weight for each, weight in zip(rho[:-1], weights, strict=True)]
            canvas = Canvas(scores, known, stiffness)
            context = Context(self.method, [rho[-1], *spatial], axes, self.run)
            stages = stages_for(self.name, canvas, texture=self.texture)
            history = run_stages(stages, canvas, context)
        units.restore(scores, missing, output)
        return _in_units(history, units)

    def _fill_with_one_model(
        self, values: Array, missing: Array, output: Array, rho: Sequence[float]
    ) -> list[Step]:
        """Only a model of the whole tensor can predict items that have nothing known."""
        units, history = Units(values, missing), list[Step]()
        scores = units.standardise(values, missing)
        if scores.size:
            grids = [(length,) for length in scores.shape]
            weights = [each * _SINGLE_MODEL_RHO for each in rho]
            settings = Settings(self.method, weights, grids, _SINGLE_MODEL_SDR)
            known = ~missing[..., units.varying]
            model, _, history = fit(scores, known, settings, self.run.rng, self.run.monitor)
            scores = model.to_tensor()
        units.restore(scores, missing, output)
        return _in_units(history, units)


def _is_flat(letter: str, array: Array, axis: int) -> bool:
    return letter in SMOOTH and array.shape[axis] == 1


def _known_pixels(missing: Array, channels: Array) -> Array:
    """`known` for these channels, as a single channel where they all agree."""
    planes = [~missing[..., channel] for channel in channels]
    if not planes:
        return np.ones(1, bool)
    alike = all(np.array_equal(planes[0], plane) for plane in planes[1:])
    return np.stack(planes[:1] if alike else planes, -1)


def _in_units(history: list[Step], units: Units) -> list[Step]:
    scale = float(units.scale.mean()) if history else 1.0
    return [Step(step.error * scale * scale, step.rank) for step in history]
