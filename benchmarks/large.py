"""Time and peak memory on a large photograph: under a few scratches, and with 80% missing.

Times are of whole processes, so use a quiet machine. Exits with 1 if a run failed.
"""

import argparse
import sys
from math import sqrt
from pathlib import Path

from benchmarks.images import centre, load, mosaic
from benchmarks.masks import make_mask
from benchmarks.process import RunFailedError
from benchmarks.tables import markdown
from benchmarks.trial import PRESETS, run_trial
from spc_cli.core.types import Array

# About eight scratches on 12 megapixels.
_SCRATCHES = "scratches0.4"
_SCATTERED = "pixels80"
_AREA_RATIO = 10


def compare_sizes(photograph: Array, preset: str) -> str:
    height, width = (round(length / sqrt(_AREA_RATIO)) for length in photograph.shape[:2])
    cases = [
        (photograph, _SCRATCHES, preset),
        (photograph, _SCRATCHES, "biharmonic"),
        (photograph, _SCATTERED, preset),
        (centre(photograph, height, width), _SCATTERED, preset),
    ]
    rows, scores = [], []
    for truth, mask, method in cases:
        size, missing = f"{truth.shape[1]}x{len(truth)}", make_mask(mask, truth.shape)
        print(f"{size} {mask} {method}", file=sys.stderr)
        scores.append(score := run_trial(method, truth, missing))
        figures = (f"{missing.mean():.1%}", score.psnr, score.seconds, round(score.megabytes))
        rows.append((size, mask, method, *figures))
    ours, biharmonic, whole, part = scores
    header = ("Size", "Mask", "Method", "Missing", "PSNR (dB)", "Seconds", "Peak MB")
    return (
        f"{markdown(header, rows, text_columns=3)}\n\n"
        f"Under scratches, {preset} takes {ours.seconds / biharmonic.seconds:.2f} times the time "
        f"of biharmonic and {ours.megabytes / biharmonic.megabytes:.2f} times its memory.\n"
        f"With 80% missing, {_AREA_RATIO} times the area takes "
        f"{whole.seconds / part.seconds:.1f} times as long."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.large", description=__doc__)
    add = parser.add_argument
    add("photograph", nargs="?", type=Path, help="default: a mosaic of sample_images/")
    add("--megapixels", type=float, default=12, help="of the mosaic, or the most to keep (12)")
    add("--preset", default="balanced", choices=PRESETS)
    options = parser.parse_args()
    if not options.megapixels >= 0.001:
        parser.error("--megapixels must be at least 0.001")
    try:
        source = load(options.photograph) if options.photograph else None
    except OSError as error:
        parser.error(str(error))
    aspect = 4 / 3 if source is None else source.shape[1] / len(source)
    height = round(sqrt(options.megapixels * 1e6 / aspect))
    size = height, round(height * aspect)
    photograph = mosaic(*size) if source is None else centre(source, *size)
    try:
        print(compare_sizes(photograph, options.preset))
    except RunFailedError as error:
        sys.exit(f"the run failed: {error}")


if __name__ == "__main__":
    main()
