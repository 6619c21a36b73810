"""Section IV-A: convergence for several nu, on four Gaussians."""

from itertools import pairwise

import numpy as np

from benchmarks.masks import make_mask
from benchmarks.reproduce.experiment import Finding, Report, Setup, listed
from benchmarks.reproduce.figures import Curves, save_curves
from benchmarks.reproduce.synthetic import four_gaussians
from spc_cli import Result, complete, sdr
from spc_cli.solver.smoothness import Method

_SIDE = 30
_NUS = (0.1, 0.01, 0.001, 0.0001)
_RHO: dict[Method, float] = {"tv": 0.01, "qv": 1.0}


def run(setup: Setup) -> Report:
    truth = four_gaussians(_SIDE)
    missing = make_mask("entries80", truth.shape)
    damaged = truth * ~missing
    rows, findings = [], []
    panels: dict[str, Curves] = {}
    for method, rho in _RHO.items():
        name = method.upper()
        results = {
            nu: complete(damaged, missing, method=method, rho=rho, sdr=30, nu=nu, solver="hals")
            for nu in _NUS
        }
        rows += [
            (name, str(nu), r.iterations, r.rank, sdr(truth, r.data)) for nu, r in results.items()
        ]
        findings += _findings(name, list(results.values()))
        for column, quantity in enumerate(("MSE on known values", "rank")):
            panels[f"{name}: {quantity}"] = {
                f"nu = {nu}": (np.arange(r.iterations) + 1, np.array(r.history)[:, column])
                for nu, r in results.items()
            }
    save_curves(setup.out / "convergence.png", panels, "sweep", log_x=True, marker="")
    return Report(
        "Convergence for several nu",
        f"Four Gaussians on {_SIDE}x{_SIDE}x{_SIDE}, 80% missing, a target of 30 dB, solver hals.",
        ("Method", "nu", "Sweeps", "Rank", "SDR (dB)"),
        rows,
        findings,
    )


def _findings(name: str, results: list[Result]) -> list[Finding]:
    """`results` is in the order of `_NUS`."""
    changes = [b.error / a.error - 1 for r in results for a, b in pairwise(r.history)]
    rises = sum(change > 0 for change in changes)
    sweeps, ranks = [r.iterations for r in results], [r.rank for r in results]
    large = [rank for nu, rank in zip(_NUS, ranks, strict=True) if nu >= 0.01]
    return [
        Finding(
            f"{name}: the error falls monotonically",
            f"it rises in {rises} of {len(changes)} sweeps"
            + (f", by at most {max(changes):.2%}" if rises else ""),
            not rises,
        ),
        Finding(
            f"{name}: a smaller nu takes more sweeps",
            listed(sweeps),
            all(fewer < more for fewer, more in pairwise(sweeps)),
        ),
        Finding(
            f"{name}: the final rank is the same for nu >= 0.01",
            listed(large),
            len(set(large)) == 1,
        ),
    ]
