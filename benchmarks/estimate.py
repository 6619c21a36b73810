"""How close `--estimate` comes to the true PSNR in the holes."""

import argparse
from math import log10
from pathlib import Path

import numpy as np

from benchmarks.images import SAMPLES, centre, image_paths, load
from benchmarks.masks import make_mask
from benchmarks.tables import Row, markdown
from spc_cli import inpaint
from spc_cli.core.types import Array

_MASKS = ("pixels50", "pixels80", "pixels95", "entries90", "text", "scratches", "blocks")
_SIDE = 256


def optimism(truth: Array, missing: Array) -> float:
    """The predicted PSNR less the true one, in dB. NaN if there is no prediction."""
    result = inpaint(truth * ~missing, missing, estimate=True)
    error = np.mean((result.data[missing].astype(float) - truth[missing]) ** 2)
    return 10 * log10(error / result.estimated_rmse**2) if result.estimated_rmse else np.nan


def mask_row(mask: str, images: list[Array]) -> Row:
    gaps = np.array([optimism(x, make_mask(mask, x.shape, seed)) for seed, x in enumerate(images)])
    close = f"{np.count_nonzero(abs(gaps) <= 1)} of {len(gaps)}"
    return mask, close, float(gaps.mean()), float(np.median(abs(gaps))), float(abs(gaps).max())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.estimate", description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, default=[SAMPLES], help="of intact images")
    paths = [path for folder in parser.parse_args().folders for path in image_paths(folder)]
    if not paths:
        parser.error("give a folder with images in it")
    images = [centre(load(path), _SIDE, _SIDE) for path in paths]
    header = ("Mask", "Within 1 dB", "Mean gap (dB)", "Median size", "Largest size")
    print(markdown(header, [mask_row(mask, images) for mask in _MASKS]))


if __name__ == "__main__":
    main()
