"""Section IV-C: Table I, on an MRI volume."""

from collections import Counter

import numpy as np

from benchmarks.baselines.halrtc import halrtc
from benchmarks.baselines.stdc import stdc
from benchmarks.masks import make_mask
from benchmarks.reproduce.experiment import Finding, Report, Setup, lead
from benchmarks.reproduce.figures import save_gallery
from spc_cli import Stop, complete, sdr

_PERCENTS = (60, 70, 80, 90, 95)
_TABLE_I = {
    "HaLRTC": (14.59, 12.40, 9.95, 6.93, 4.99),
    "STDC": (14.97, 13.78, 13.28, 12.81, 11.46),
    "SPC-TV": (18.13, 16.23, 14.16, 11.20, 8.36),
    "SPC-QV": (20.65, 19.09, 17.29, 14.73, 12.79),
}
# The paper's volume is another one, so its figures can only be met roughly.
_CLOSE_DB = 1.5


def run(setup: Setup) -> Report:
    truth, middle = setup.volume, len(setup.volume) // 2
    ours: dict[str, list[float]] = {}
    gallery, capped = [], Counter[str]()
    for percent in _PERCENTS:
        missing = make_mask(f"entries{percent}", truth.shape)
        damaged = truth * ~missing
        fills = {"HaLRTC": halrtc(damaged, missing), "STDC": stdc(damaged, missing, (0, 1, 2))}
        for method in ("tv", "qv"):
            result = complete(damaged, missing, method=method, max_rank=setup.volume_rank)
            fills[f"SPC-{method.upper()}"] = result.data
            capped[method] += result.stop is Stop.MAX_RANK
        slices = {"original": truth[middle], f"{percent}% missing": damaged[middle]}
        for name, fill in fills.items():
            ours.setdefault(name, []).append(sdr(truth, fill))
            slices[f"{name}, {ours[name][-1]:.2f} dB"] = fill[middle]
        gallery.append(slices)
    save_gallery(setup.out / "mri.png", gallery, white=truth.max())

    findings = [
        lead("SPC-QV beats SPC-TV", ours["SPC-QV"], ours["SPC-TV"]),
        lead("SPC-QV beats HaLRTC", ours["SPC-QV"], ours["HaLRTC"]),
        lead("SPC-TV beats HaLRTC", ours["SPC-TV"], ours["HaLRTC"]),
        lead("SPC-QV beats STDC", ours["SPC-QV"], ours["STDC"]),
        lead("STDC beats HaLRTC", ours["STDC"], ours["HaLRTC"]),
    ]
    # A phantom's figures say nothing about Table I.
    for name, figures in ours.items() if setup.volume_path else ():
        gaps = np.subtract(figures, _TABLE_I[name])
        claim = f"Table I for {name}, within {_CLOSE_DB} dB"
        spread = f"{gaps.min():+.2f} to {gaps.max():+.2f} dB"
        findings.append(Finding(claim, spread, abs(gaps).max() <= _CLOSE_DB))
    source = setup.volume_path.name if setup.volume_path else "A rendered phantom (no --mri given)"
    return Report(
        "MRI",
        f"{source}, {'x'.join(map(str, truth.shape))}, "
        f"rank at most {setup.volume_rank}. Runs stopped by that cap: {capped['qv']} of QV, "
        f"{capped['tv']} of TV. The published figures are of another volume.",
        ("SDR (dB), missing", *(f"{percent}%" for percent in _PERCENTS)),
        [(name, *figures) for name, figures in ours.items()]
        + [(f"{name} (published)", *figures) for name, figures in _TABLE_I.items()],
        findings,
    )
