"""Run the paper's experiments, and print each claim beside our result.

A disagreement is a result, not a failure: the exit status is 0 either way.
"""

import argparse
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.images import SAMPLES, load, shrink
from benchmarks.reproduce import (
    convergence,
    four_way,
    missing_ratio,
    mri,
    overlays,
    rank_growth,
    rho_sweep,
)
from benchmarks.reproduce.experiment import Experiment, Setup
from benchmarks.reproduce.synthetic import phantom
from spc_cli import InpaintError
from spc_cli.core.types import Array
from spc_cli.media import read

EXPERIMENTS: dict[str, Experiment] = {
    "convergence": convergence.run,
    "rank-growth": rank_growth.run,
    "rho": rho_sweep.run,
    "ratios": missing_ratio.run,
    "overlays": overlays.run,
    "mri": mri.run,
    "four-way": four_way.run,
}
_PHANTOM_SIDE = 40
_SMALLEST_SIDE = 32


def load_volume(path: Path | None) -> Array:
    if path is None:
        return phantom(_PHANTOM_SIDE)
    volume = read(path).data.squeeze().astype(np.float64)
    if volume.ndim != 3 or not np.isfinite(volume).all():
        raise InpaintError(f"{path}: give a volume of three axes with no missing values")
    return volume


def parse_arguments() -> tuple[list[str], Setup]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reproduce", description=__doc__)
    add = parser.add_argument
    add("experiments", nargs="*", metavar="EXPERIMENT", help=f"{', '.join(EXPERIMENTS)} (all)")
    add("--out", type=Path, default=Path("out/reproduce"))
    add("--image", type=Path, default=SAMPLES / "cat.png", help="the paper used Lena")
    add("--side", type=int, default=256, help="to scale the image down to (256)")
    add("--mri", type=Path, help="a volume in any format that spc-inpaint reads")
    add("--mri-rank", type=int, default=1000, help="the most components for it (1000)")
    add("--runs", type=int, default=3, help="random starts in rank-growth (3); the paper made 10")
    options = parser.parse_args()
    if unknown := [name for name in options.experiments if name not in EXPERIMENTS]:
        parser.error(
            f"no experiment is called {unknown[0]!r}; choose from {', '.join(EXPERIMENTS)}"
        )
    if min(options.mri_rank, options.runs) < 1 or options.side < _SMALLEST_SIDE:
        parser.error(f"--mri-rank and --runs must be at least 1, and --side {_SMALLEST_SIDE}")
    try:
        image = shrink(load(options.image), options.side)
        volume = load_volume(options.mri)
        options.out.mkdir(parents=True, exist_ok=True)
    except (InpaintError, OSError) as error:
        parser.error(str(error))
    setup = Setup(
        image, options.image.name, volume, options.mri, options.mri_rank, options.runs, options.out
    )
    return options.experiments or list(EXPERIMENTS), setup


def main() -> None:
    names, setup = parse_arguments()
    for name in names:
        with threadpool_limits(1):
            text = EXPERIMENTS[name](setup).to_markdown()
        (setup.out / f"{name}.md").write_text(text, encoding="utf-8")
        print(text, flush=True)
    print(f"The tables and the figures are in {setup.out}")


if __name__ == "__main__":
    main()
