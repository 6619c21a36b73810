"""Section IV-D: a four-way tensor of faces, with whole images missing."""

import numpy as np

from benchmarks.baselines.halrtc import halrtc
from benchmarks.baselines.stdc import stdc
from benchmarks.masks import make_mask
from benchmarks.reproduce.experiment import Finding, Report, Setup, lead
from benchmarks.reproduce.figures import save_gallery
from benchmarks.reproduce.synthetic import faces
from spc_cli import complete, inpaint, sdr
from spc_cli.core.types import Array
from spc_cli.solver.smoothness import Method

_COUNTS = (12, 9, 11)
_SIDE = 20
_RHO: dict[Method, float] = {"tv": 0.01, "qv": 0.1}  # within each image only
_MEAN = "mean known image"
# The best of six weightings on this tensor. A missing image is a whole column of the last
# unfolding, whose nuclear norm can only pull it to zero.
_HALRTC_ALPHA, _HALRTC_ITERATIONS = (1.0, 0.3, 0.3, 0.0), 200
# STDC runs with no order among the images, as SPC does, and with its priors on the order of the
# poses and the lightings. Each omega is the best of 0.1, 1.5 and 15 on this tensor.
_STDC_OMEGA, _ORDERED_STDC_OMEGA, _STDC_ITERATIONS = 15.0, 0.1, 40
_ORDERED_STDC = "STDC, ordered"
# A method has failed if it does not halve the squared error of the mean image.
_FAILURE_DB = 3.0


def run(setup: Setup) -> Report:
    truth = faces(*_COUNTS, _SIDE)
    lost = make_mask("entries80", _COUNTS)
    missing = np.broadcast_to(lost[..., None, None], truth.shape)
    damaged = truth * ~missing
    flat = damaged.reshape(*_COUNTS, -1), missing.reshape(*_COUNTS, -1)
    fills = {
        _MEAN: np.where(missing, damaged[~lost].mean(0), damaged),
        "HaLRTC": halrtc(*flat, _HALRTC_ALPHA, _HALRTC_ITERATIONS),
        "STDC": stdc(*flat, (), (0, 1, 2), _STDC_OMEGA, _STDC_ITERATIONS),
        _ORDERED_STDC: stdc(*flat, (1, 2), (0,), _ORDERED_STDC_OMEGA, _STDC_ITERATIONS),
    }
    for method, rho in _RHO.items():
        result = complete(*flat, method=method, rho=(0, 0, 0, rho), grid={3: (_SIDE, _SIDE)})
        fills[f"SPC-{method.upper()}"] = result.data
    fills["balanced, nnnyx"] = inpaint(damaged, missing, axes="nnnyx").data
    fills = {name: fill.reshape(truth.shape) for name, fill in fills.items()}
    scores = {name: sdr(truth[lost], fill[lost]) for name, fill in fills.items()}

    shown = {"original": truth, "80% missing": damaged}
    shown |= {f"{name}, {scores[name]:.2f} dB": fill for name, fill in fills.items()}
    gallery = [{name: _sheet(images[shape]) for name, images in shown.items()} for shape in (0, 1)]
    save_gallery(setup.out / "four-way.png", gallery, white=1)
    gain = scores["HaLRTC"] - scores[_MEAN]
    return Report(
        "A four-way tensor with whole images missing",
        f"Rendered faces of {_SIDE}x{_SIDE}: {_COUNTS[0]} shapes, {_COUNTS[1]} poses and "
        f"{_COUNTS[2]} lightings, with 80% of the images missing. "
        f"Only '{_ORDERED_STDC}' is told the order of the poses and the lightings.",
        ("Method", "SDR of the missing images (dB)"),
        list(scores.items()),
        [
            Finding("HaLRTC fails", f"{gain:+.2f} dB over the {_MEAN}", gain < _FAILURE_DB),
            *(
                lead(
                    f"{name} beats HaLRTC and the mean",
                    [scores[name]],
                    [max(scores["HaLRTC"], scores[_MEAN])],
                )
                for name in ("SPC-TV", "SPC-QV")
            ),
            *(
                lead(
                    f"SPC-TV and SPC-QV beat {name}",
                    [scores["SPC-TV"], scores["SPC-QV"]],
                    [scores[name]] * 2,
                )
                for name in ("STDC", _ORDERED_STDC)
            ),
        ],
    )


def _sheet(images: Array) -> Array:
    """Poses down, and lightings across. Every other one is left out, to keep them legible."""
    return np.block([list(row) for row in images[::2, ::2]])
