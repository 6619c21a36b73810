"""Progress, cancelling, the time limit and the estimate."""

import numpy as np
import pytest

from spc_cli import Stop, inpaint
from spc_cli.core.progress import Monitor
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.problem import Problem
from spc_cli.inpainting.validation.estimate import predict_rmse
from spc_cli.solver.result import Result

STAGES = [
    "planning",
    "interpolating",
    "fitting tiles",
    "finding stripes",
    "refining",
    "laying out",
    "rebuilding",
]


@pytest.fixture
def mixed(photograph, scattered):
    """A picture, and a mask of specks and a wide hole, which needs every stage."""
    missing = scattered((128, 128), 0.02)
    missing[30:94, 30:94] = True
    return photograph("astronaut", 128), missing


@pytest.mark.parametrize(("preset", "stages"), [("paper", ["fitting"]), ("balanced", STAGES)])
def test_progress_rises_to_one_through_every_stage(preset, stages, mixed, capsys):
    reports = []
    inpaint(*mixed, preset=preset, callback=reports.append)
    fractions = [report.fraction for report in reports]
    assert fractions == sorted(fractions)
    assert fractions[0] < 0.3 and fractions[-1] == 1
    assert {report.stage for report in reports} == {*stages, "done"}
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("stage", STAGES)
def test_cancelling_in_any_stage_leaves_a_filled_picture(stage, mixed, hole_psnr):
    image, missing = mixed
    result = inpaint(image, missing, callback=lambda progress: progress.stage == stage)
    assert result.stop is Stop.CANCELLED
    flat = np.broadcast_to(image[~missing].mean(0), image.shape)
    assert hole_psnr(image, result.data, missing) > hole_psnr(image, flat, missing)


def test_out_of_time_gives_a_rough_fill_and_no_estimate(photograph, scattered, hole_psnr):
    image, missing = photograph(), scattered((64, 64))
    result = inpaint(image, missing, time_limit=1e-9, estimate=True)
    assert (result.stop, result.iterations, result.estimated_rmse) == (Stop.TIME_LIMIT, 0, None)
    assert hole_psnr(image, result.data, missing) > 20


def test_an_error_in_the_callback_reaches_the_caller(mixed):
    with pytest.raises(ZeroDivisionError):
        inpaint(*mixed, callback=lambda progress: 1 / 0)


@pytest.mark.parametrize("scale", [1, 1e200, 1e-200])
def test_the_estimate_is_near_the_true_error(scale, photograph, scattered):
    image, missing = photograph(side=128) * float(scale), scattered((128, 128), 0.6)
    result = inpaint(image, missing, preset="fast", estimate=True)
    true_rmse = np.sqrt(np.mean(((result.data - image)[missing] / scale) ** 2))
    assert abs(20 * np.log10(result.estimated_rmse / scale / true_rmse)) < 1
    assert np.array_equal(result.data, inpaint(image, missing, preset="fast").data)


def test_the_estimate_allows_for_the_values_that_it_hides(scattered):
    def fill(mask):
        """Its squared error is inversely proportional to the number of known values."""
        return np.full(mask.shape, (~mask).mean() ** -0.5)

    missing, run = scattered((200, 200)), Run(np.random.default_rng(0), Monitor(), 1)
    problem = Problem(np.zeros(missing.shape), missing, None, "yx")
    predicted = predict_rmse(problem, lambda each: Result(fill(each.missing), Stop.DONE), run)
    assert predicted == pytest.approx(fill(missing)[0, 0], rel=0.015)  # 4% too high if it does not
