"""From an array with axes of any kind and order to pictures and canvases, and back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from math import prod

import numpy as np

from spc_cli.core.axes import CHANNEL, SMOOTH, UNORDERED
from spc_cli.core.marks import count, stored
from spc_cli.core.progress import Step, Stop
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.anisotropy import measure_anisotropy
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import Choice, Run
from spc_cli.inpainting.canvas.units import Units
from spc_cli.inpainting.fillers.predict.sequence import Context, in_units, run_stages
from spc_cli.inpainting.options import IMAGE_RHO, FillOptions, rho_per_axis
from spc_cli.inpainting.plan.route import fill_picture
from spc_cli.inpainting.presets import stages_for
from spc_cli.inpainting.problem import Problem
from spc_cli.inpainting.validation.trial import Trial
from spc_cli.solver.result import Result

# Of the window on which an unlabelled cube is tried as bands and as a volume. A wider one holds
# more evidence, and both trial fills take time in proportion to its area.
_TRIAL_SIDE = 48


@dataclass(frozen=True)
class AxisLayout:
    fill_options: FillOptions
    run: Run

    def fill(self, problem: Problem) -> Result:
        output, box = problem.values.copy(), problem.extent()
        history = self._fill_into(output[box], problem.part(box))
        return Result(output, self.run.monitor.interrupted or Stop.DONE, tuple(history))

    def last_axis_is_channels(self, problem: Problem) -> bool:
        """Whether an unlabelled 3-D array is better filled as spectral bands than as a volume."""
        shape = problem.values.shape
        if 2 * shape[2] > min(shape[:2]) or problem.unknown.all((0, 1)).any():
            return False
        problem = problem.with_channels()
        units = Units(problem.values, problem.unknown)
        if not len(units.varying):
            return False
        trial = Trial(_canvas(problem, units), [_TRIAL_SIDE, _TRIAL_SIDE, shape[2]], self.run.rng)
        if not trial.decisive or not trial.known.any((0, 1)).all():
            return False
        quick = AxisLayout(FillOptions("fast", "qv", None, texture=True), self.run.on_trial())
        window = Problem(trial.values[..., 0], ~trial.known[..., 0], None, "zyx")
        with self.run.monitor.part(0, 0):
            as_bands, as_volume = (
                trial.errors(quick.fill(replace(window, axes=axes)).data[..., None])
                for axes in ("yxc", "zyx")
            )
        return bool(as_bands @ as_bands < as_volume @ as_volume)

    def _fill_into(self, output: Array, problem: Problem) -> list[Step]:
        """Returns the history in the data's units."""
        rho = rho_per_axis(
            IMAGE_RHO[self.fill_options.method]
            if self.fill_options.rho is None
            else self.fill_options.rho,
            [letter in SMOOTH for letter in problem.axes],
        )
        if CHANNEL not in problem.axes:
            problem = problem.with_channels()
            output, rho = output[..., None], [*rho, 0]
        # Unordered axes first, then space, then channels. An axis of one entry is not space.
        axes = problem.axes
        stacked = [n for n, a in enumerate(axes) if a == UNORDERED or _is_flat(a, output, n)]
        space = [n for n, a in enumerate(axes) if a in SMOOTH and n not in stacked]
        order = [*stacked, *space, axes.index(CHANNEL)]
        problem = problem.map(lambda each: each.transpose(order), "".join(axes[n] for n in order))
        output, rho = output.transpose(order), [rho[axis] for axis in order]

        local = partial(self._fill_items, len(stacked), rho)
        if len(space) in (1, 2) and prod(output.shape[: len(stacked)]) == 1:
            return local(self.run, output, problem)  # a picture, a single grid or a series
        from spc_cli.inpainting.fillers.global_model.combination import Combination

        return Combination(local, len(stacked), rho, self.fill_options, self.run).fill(
            output, problem
        )

    def _fill_items(
        self, stacked: int, rho: Sequence[float], run: Run, output: Array, problem: Problem
    ) -> list[Step]:
        """Each item of the first `stacked` axes by itself."""
        items, history = np.ndindex(output.shape[:stacked]), []
        damaged = [item for item in items if stored(problem.missing[item]).any()]
        for number, item in enumerate(damaged):
            part = problem.part(item, problem.axes[stacked:])
            with run.monitor.part(number / len(damaged), (number + 1) / len(damaged)):
                history += self._fill_item(run, output[item], part, rho[stacked:])
        return history

    def _fill_item(
        self, run: Run, output: Array, problem: Problem, rho: Sequence[float]
    ) -> list[Step]:
        options, predict = self.fill_options, partial(self._run_stages, run, rho)
        if output.ndim != 3:
            return predict(output, problem)
        context = Context(options.method, [rho[-1], *rho[:-1]], problem.axes[:-1], run)
        preset = options.preset if options.texture else None
        history, repairs = fill_picture(output, problem, predict, preset, context)
        for plan, filler, *_ in repairs:
            filled = problem.missing[plan.piece.box][plan.piece.kept]
            run.filled[Choice(filler, plan.reason)] += count(filled)
        return history

    def _run_stages(
        self, run: Run, rho: Sequence[float], output: Array, problem: Problem
    ) -> list[Step]:
        fill_options, measured = self.fill_options, self.fill_options.measures(problem.values)
        units = Units(problem.values, problem.unknown, open_ended=measured)
        scores, history = np.empty((*output.shape[:-1], 0), np.float32), []
        choice = Choice("prediction", "the known values are all alike")
        if len(units.varying):
            canvas = _canvas(problem, units)
            # One value of rho follows the data from axis to axis; several are taken as given.
            single = fill_options.rho is None or np.size(fill_options.rho) == 1
            weights = canvas.anisotropy.tolist() if single else [1] * len(canvas.space)
            spatial = [each * weight for each, weight in zip(rho[:-1], weights, strict=True)]
            context = Context(
                fill_options.method,
                [rho[-1], *spatial],
                problem.axes[:-1],
                run,
                fill_options.one_shot,
            )
            why = (
                "the damage is thin or scattered"
                if fill_options.texture
                else "no texture is wanted"
            )
            context.choices.append(Choice("prediction", why))
            if canvas.wanted.any():
                stages = stages_for(
                    fill_options.preset, canvas, texture=fill_options.texture, measured=measured
                )
                history = run_stages(stages, canvas, context)
            scores, choice = canvas.values, context.choices[-1]
        units.restore(scores, problem.missing, output)
        run.filled[choice] += count(problem.missing)
        return in_units(history, units.scale)


def _canvas(problem: Problem, units: Units) -> Canvas:
    """Of the varying channels, which are last."""
    scores = units.standardise(problem.values, problem.unknown)
    known, wanted = _known_pixels(problem.unknown, units.varying), None
    if problem.ignored is not None:
        wanted = reduce(np.logical_or, (problem.missing[..., n] for n in units.varying))
    return Canvas(scores, known, measure_anisotropy(scores, known), wanted)


def _is_flat(letter: str, array: Array, axis: int) -> bool:
    return letter in SMOOTH and array.shape[axis] == 1


def _known_pixels(missing: Array, channels: Array) -> Array:
    """`known` for these channels, as a single channel where they all agree."""
    planes = [~missing[..., channel] for channel in channels]
    alike = all(np.array_equal(planes[0], plane) for plane in planes[1:])
    return np.stack(planes[:1] if alike else planes, -1)
