"""Section IV-B1: growing the rank (SPC) against fixing it (FR-SPC)."""

import numpy as np

from benchmarks.masks import make_mask
from benchmarks.reproduce.experiment import Report, Setup, lead
from benchmarks.reproduce.figures import save_curves
from spc_cli import Result, complete, psnr, ssim

_RHO = 0.5


def run(setup: Setup) -> Report:
    truth = setup.small_image
    missing = make_mask("entries95", truth.shape)
    damaged, seeds = truth * ~missing, range(setup.runs)
    grown = [complete(damaged, missing, rho=_RHO, seed=s) for s in seeds]
    fixed = [complete(damaged, missing, rho=_RHO, rank=grown[s].rank, seed=s) for s in seeds]

    def figures(result: Result) -> tuple[float, ...]:
        return psnr(truth, result.data), ssim(truth, result.data), *result.history[-1]

    runs = {"growing": grown, "fixed": fixed}
    scores = {name: np.array([figures(each) for each in results]) for name, results in runs.items()}
    means = {name: table.mean(0) for name, table in scores.items()}
    curves = {
        name: (np.arange(first.iterations) + 1, [step.error for step in first.history])
        for name, (first, *_) in runs.items()
    }
    save_curves(setup.out / "rank-growth.png", {"MSE on known values": curves}, "sweep", marker="")
    growing, held = scores["growing"].T, scores["fixed"].T
    return Report(
        "Growing against fixed rank",
        f"{setup.describe(truth)}, 95% of entries missing, QV with rho {_RHO}. Means of "
        f"{setup.runs} random starts, each fixed at the rank that growing reached.",
        ("Rank is", "PSNR (dB)", "SSIM", "MSE on known values", "Rank"),
        [(name, p, f"{s:.3f}", error, round(rank)) for name, (p, s, error, rank) in means.items()],
        [
            lead("Growing gives a higher PSNR", growing[0], held[0]),
            lead("Growing gives a higher SSIM", growing[1], held[1], "SSIM"),
            lead("Growing ends at a lower error", *(-10 * np.log10([growing[2], held[2]]))),
        ],
    )
