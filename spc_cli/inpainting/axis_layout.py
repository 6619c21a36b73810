"""From an array with axes of any kind and order to pictures and canvases, and back."""

from dataclasses import replace
from functools import partial, reduce
from math import prod

import numpy as np

from spc_cli.core.axes import CHANNEL, SMOOTH
from spc_cli.core.marks import count, stored
from spc_cli.core.progress import Step, Stop
from spc_cli.core.types import Array
from spc_cli.inpainting.canvas.canvas import Canvas, measure_anisotropy
from spc_cli.inpainting.canvas.context import Choice, Context, Run
from spc_cli.inpainting.canvas.units import Units, in_units
from spc_cli.inpainting.fillers.predict.prediction import predict
from spc_cli.inpainting.finish.grain import add_grain
from spc_cli.inpainting.options import IMAGE_RHO, FillOptions, rho_per_axis
from spc_cli.inpainting.plan.route import fill_picture
from spc_cli.inpainting.problem import Problem
from spc_cli.inpainting.validation.holdout import Trial
from spc_cli.solver.result import Result

# Of the window on which an unlabelled cube is tried as bands and as a volume. A wider one holds
# more evidence, and both trial fills take time in proportion to its area.
_TRIAL_SIDE = 48


def fill_any_axes(options: FillOptions, run: Run, problem: Problem) -> Result:
    filled, box = problem.values.copy(), problem.extent()
    output, problem = filled[box], problem.part(box)
    rho = IMAGE_RHO[options.method] if options.rho is None else options.rho
    rho = rho_per_axis(rho, [letter in SMOOTH for letter in problem.axes])
    if CHANNEL not in problem.axes:
        problem, output, rho = problem.with_channels(), output[..., None], [*rho, 0]
    # Unordered axes first, then space, then channels. An axis of one entry is not space.
    axes = problem.axes
    space = [n for n, letter in enumerate(axes) if letter in SMOOTH and output.shape[n] > 1]
    stacked = [n for n, letter in enumerate(axes) if letter != CHANNEL and n not in space]
    if {axes[n] for n in space} == set("tyx") and not options.measures(output):
        space.sort(key=lambda n: axes[n] != "t")  # footage is filled frame by frame
    order = [*stacked, *space, axes.index(CHANNEL)]
    problem = problem.map(lambda each: each.transpose(order), "".join(axes[n] for n in order))
    output = output.transpose(order)
    context = Context(options, problem.axes, [rho[axis] for axis in order], run)

    local = partial(_fill_items, len(stacked))
    if len(space) in (1, 2) and prod(output.shape[: len(stacked)]) == 1:
        history = local(context, output, problem)  # a picture, a single grid or a series
    else:
        from spc_cli.inpainting.fillers.global_model.combination import Combination

        history = Combination(local, len(stacked), context).fill(output, problem)
    return Result(filled, run.monitor.interrupted or Stop.DONE, tuple(history))


def last_axis_is_channels(problem: Problem, run: Run) -> bool:
    """Whether an unlabelled 3-D array is better filled as spectral bands than as a volume."""
    shape = problem.values.shape
    if 2 * shape[2] > min(shape[:2]) or problem.unknown.all((0, 1)).any():
        return False
    problem = problem.with_channels()
    units = Units(problem.values, problem.unknown)
    if not len(units.varying):
        return False
    trial = Trial(_canvas(problem, units), [_TRIAL_SIDE, _TRIAL_SIDE, shape[2]], run.rng)
    if not trial.decisive or not trial.known.any((0, 1)).all():
        return False
    quick = partial(fill_any_axes, FillOptions("fast", "qv", None, texture=True), run.on_trial())
    window = Problem(trial.values[..., 0], ~trial.known[..., 0], None, "zyx")
    with run.monitor.part(0, 0):
        as_bands, as_volume = (
            trial.errors(quick(replace(window, axes=axes)).data[..., None])
            for axes in ("yxc", "zyx")
        )
    return bool(as_bands @ as_bands < as_volume @ as_volume)


def _fill_items(stacked: int, context: Context, output: Array, problem: Problem) -> list[Step]:
    """Each item of the first `stacked` axes by itself. Returns the history in the data's units."""
    context, items, history = context.past(stacked), np.ndindex(output.shape[:stacked]), []
    for item in context.run.each([each for each in items if stored(problem.missing[each]).any()]):
        history += _fill_item(context, output[item], problem.part(item, context.axes))
    return history


def _fill_item(context: Context, output: Array, problem: Problem) -> list[Step]:
    if output.ndim != 3:
        return _predict(context, output, problem)
    preset = context.options.preset if context.options.texture else None
    history, repairs = fill_picture(output, problem, partial(_predict, context), preset, context)
    for plan, filler, *_ in repairs:
        filled = problem.missing[plan.piece.box][plan.piece.kept]
        context.run.filled[Choice(filler, plan.reason)] += count(filled)
    return history


def _predict(context: Context, output: Array, problem: Problem) -> list[Step]:
    options, measured = context.options, context.options.measures(problem.values)
    units = Units(problem.values, problem.unknown, open_ended=measured)
    scores, history = np.empty((*output.shape[:-1], 0), np.float32), []
    choices = [Choice("prediction", "the known values are all alike")]
    if len(units.varying):
        why = "the damage is thin or scattered" if options.texture else "no texture is wanted"
        choices.append(Choice("prediction", why))
        canvas = _canvas(problem, units)
        if canvas.wanted.any():
            history = _fill_canvas(canvas, replace(context, choices=choices), measured=measured)
        scores = canvas.values
    units.restore(scores, problem.missing, output)
    context.run.filled[choices[-1]] += count(problem.missing)
    return in_units(history, units.scale)


def _fill_canvas(canvas: Canvas, context: Context, *, measured: bool) -> list[Step]:
    if measured:
        from spc_cli.inpainting.fillers.surfaces.choice import fill_measurements

        return fill_measurements(canvas, context)
    if context.axes in ("tyxc", "txyc"):
        from spc_cli.inpainting.fillers.motion.stage import fill_footage

        return fill_footage(canvas, context)
    history = predict(context.options.preset, canvas, context)
    if len(canvas.space) == 2 and context.options.texture:
        add_grain(canvas, context.run)
    return history


def _canvas(problem: Problem, units: Units) -> Canvas:
    """Of the varying channels, which are last."""
    scores = units.standardise(problem.values, problem.unknown)
    known, wanted = _known_pixels(problem.unknown, units.varying), None
    if problem.ignored is not None:
        wanted = reduce(np.logical_or, (problem.missing[..., n] for n in units.varying))
    return Canvas(scores, known, measure_anisotropy(scores, known), wanted)


def _known_pixels(missing: Array, channels: Array) -> Array:
    """`known` for these channels, as a single channel where they all agree."""
    planes = [~missing[..., channel] for channel in channels]
    alike = all(np.array_equal(planes[0], plane) for plane in planes[1:])
    return np.stack(planes[:1] if alike else planes, -1)
