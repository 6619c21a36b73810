"""Section IV-B2: quality and rank against rho = tau / (1 - tau)."""

import numpy as np

from benchmarks.masks import make_mask
from benchmarks.reproduce.experiment import Finding, Report, Setup, lead, listed
from benchmarks.reproduce.figures import save_curves
from spc_cli import complete, psnr, ssim
from spc_cli.solver.smoothness import Method

_TAUS = np.array([0.05, 0.2, 0.5, 0.8, 0.95])
_RHOS = _TAUS / (1 - _TAUS)
_MAX_RANK = 3000
# What counts as the paper's "considerable" or "substantial" change.
_CONSIDERABLE_DB = 1.0


def run(setup: Setup) -> Report:
    truth = setup.small_image
    missing = make_mask("entries80", truth.shape)

    def figures(method: Method, rho: float) -> tuple[float, float, int | None]:
        result = complete(truth * ~missing, missing, method=method, rho=rho, max_rank=_MAX_RANK)
        return psnr(truth, result.data), ssim(truth, result.data), result.rank

    qv, tv = (np.array([figures(method, rho) for rho in _RHOS]).T for method in ("qv", "tv"))
    panels = {
        quantity: {"QV": (_RHOS, qv[row]), "TV": (_RHOS, tv[row])}
        for row, quantity in enumerate(("PSNR (dB)", "SSIM", "rank"))
    }
    save_curves(setup.out / "rho.png", panels, "rho", log_x=True)
    rows = [
        (rho, q[0], f"{q[1]:.3f}", round(q[2]), t[0], f"{t[1]:.3f}", round(t[2]))
        for rho, q, t in zip(_RHOS, qv.T, tv.T, strict=True)
    ]
    findings = []
    for name, (psnrs, _, ranks) in {"QV": qv, "TV": tv}.items():
        gain = psnrs.max() - psnrs[0]
        findings += [
            Finding(
                f"{name}: a larger rho raises the PSNR considerably",
                f"{gain:+.2f} dB from rho {_RHOS[0]:.2f} to {_RHOS[psnrs.argmax()]:.2f}",
                gain >= _CONSIDERABLE_DB,
            ),
            Finding(
                f"{name}: a larger rho needs more components",
                listed(map(round, ranks)),
                bool((np.diff(ranks) >= 0).all()) and ranks[-1] > ranks[0],
            ),
        ]
    loss = tv[0].max() - tv[0, -1]
    comparable = np.minimum(qv[2], tv[2]) < _MAX_RANK
    findings += [
        Finding(
            "TV: too large a rho lowers it substantially",
            f"{-loss:+.2f} dB at rho {_RHOS[-1]:.0f}",
            loss >= _CONSIDERABLE_DB,
        ),
        Finding(
            "TV needs more components than QV",
            f"in {(tv[2] > qv[2]).sum()} of the {comparable.sum()} not both at the cap",
            comparable.any() and bool((tv[2] > qv[2])[comparable].all()),
        ),
        lead("QV beats TV, each at its best rho", [qv[0].max()], [tv[0].max()]),
    ]
    return Report(
        "The sweep over rho",
        f"{setup.describe(truth)}, 80% of entries missing, rank at most {_MAX_RANK}.",
        ("rho", "QV PSNR", "QV SSIM", "QV rank", "TV PSNR", "TV SSIM", "TV rank"),
        rows,
        findings,
    )
