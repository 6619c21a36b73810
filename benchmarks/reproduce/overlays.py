"""Section IV-B3: text and scratches, beside dead pixels."""

import numpy as np

from benchmarks.reproduce.experiment import Finding, Report, Setup, lead
from benchmarks.reproduce.image_methods import HEADER, compare_methods

_MASKS = ("text", "scratches", "pixels95")


def run(setup: Setup) -> Report:
    psnr, _, rows = compare_methods(setup, _MASKS, setup.out / "overlays.png")
    text, scratches, pixels = np.ptp(list(psnr.values()), axis=0)
    findings = [
        Finding(
            "The methods differ less under text and scratches than with 95% missing",
            f"best less worst: {text:.2f} and {scratches:.2f} dB, against {pixels:.2f} dB",
            max(text, scratches) < pixels,
        ),
        lead(
            "SPC-QV is the best of them with 95% missing",
            [psnr.pop("SPC-QV")[-1]],
            [max(scores[-1] for scores in psnr.values())],
        ),
    ]
    return Report("Text and scratches", f"{setup.describe(setup.image)}.", HEADER, rows, findings)
