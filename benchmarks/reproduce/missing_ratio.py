"""Section IV-B3: TV against QV and the baselines, from 60 to 99% missing."""

from benchmarks.reproduce.experiment import Finding, Report, Setup, lead
from benchmarks.reproduce.figures import save_curves
from benchmarks.reproduce.image_methods import BASELINES, HEADER, compare_methods

_PERCENTS = (60, 70, 80, 90, 95, 99)


def run(setup: Setup) -> Report:
    masks = [f"entries{percent}" for percent in _PERCENTS]
    psnr, ssim, rows = compare_methods(setup, masks, setup.out / "ratios-pictures.png")
    panels = {
        quantity: {method: (_PERCENTS, values) for method, values in scores.items()}
        for quantity, scores in {"PSNR (dB)": psnr, "SSIM": ssim}.items()
    }
    save_curves(setup.out / "ratios.png", panels, "% missing")
    findings = [
        lead(f"SPC-QV beats {rival} in {measure}", scores["SPC-QV"], scores[rival], unit)
        for rival in ("SPC-TV", *BASELINES)
        for measure, scores, unit in (("PSNR", psnr, "dB"), ("SSIM", ssim, "SSIM"))
    ]
    findings.append(lead("LTVNN beats HaLRTC in SSIM", ssim["LTVNN"], ssim["HaLRTC"], "SSIM"))
    for rival in ("STDC", "FBCP-MP"):
        result = lead("", psnr[rival], psnr["SPC-TV"]).result
        mostly = (psnr[rival] > psnr["SPC-TV"]).mean() > 0.5
        findings.append(Finding(f"{rival} beats SPC-TV in PSNR in most cases", result, mostly))
    conditions = f"{setup.describe(setup.image)}, with the paper's rho: 1 for QV and 0.05 for TV."
    return Report("TV against QV from 60 to 99% missing", conditions, HEADER, rows, findings)
