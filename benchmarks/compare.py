"""Score every preset beside its peers: PSNR, SSIM, time and peak memory.

Each run is a whole process that sees only the damaged image, so use a quiet machine.
Exits with 1 if a run failed.
"""

import argparse
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import masks
from benchmarks.images import SAMPLES, centre, image_paths, load
from benchmarks.process import RunFailedError
from benchmarks.published import published_section
from benchmarks.tables import markdown, write_csv
from benchmarks.tradeoff_plot import plot_tradeoff
from benchmarks.trial import METHODS, Score, run_trial
from spc_cli.core.types import Array

DEFAULT_MASKS = ("entries90", "pixels80", "text", "scratches", "blocks")


class Run(NamedTuple):
    image: str
    mask: str
    method: str
    score: Score | None  # None if it failed


def run_all(
    images: Mapping[str, Array], mask_names: Sequence[str], methods: Sequence[str], seed: int
) -> Iterator[Run]:
    """The methods take turns, so that a drift in the machine's speed touches them all alike."""
    for mask, (number, (name, truth)) in product(mask_names, enumerate(images.items())):
        missing = masks.make_mask(mask, truth.shape, seed + number)
        for method in methods:
            try:
                score = run_trial(method, truth, missing)
                outcome = f"{score.psnr:.2f} dB, {score.seconds:.2f} s"
            except RunFailedError as error:
                score, outcome = None, f"failed: {error}"
            print(f"{mask} {name} {method}: {outcome}", file=sys.stderr)
            yield Run(name, mask, method, score)


def summarise(runs: Sequence[Run]) -> dict[str, dict[str, Score]]:
    """By mask and method: means, and the highest peak. A failure voids a method's mean."""
    groups: dict[tuple[str, str], list[Score | None]] = {}
    for run in runs:
        groups.setdefault((run.mask, run.method), []).append(run.score)
    means: dict[str, dict[str, Score]] = {}
    for (mask, method), scores in groups.items():
        if None not in scores:
            psnr, ssim, seconds, peaks = np.array(scores).T
            summary = Score(psnr.mean(), ssim.mean(), seconds.mean(), peaks.max())
            means.setdefault(mask, {})[method] = summary
    return means


def mask_section(mask: str, scores: Mapping[str, Score], against: str) -> str:
    unit = against if against in scores else list(scores)[-1]
    header = ("Method", "PSNR (dB)", "SSIM", "Seconds", f"Time / {unit}", "Peak MB")
    rows = [
        (method, psnr, f"{ssim:.3f}", seconds, seconds / scores[unit].seconds, round(megabytes))
        for method, (psnr, ssim, seconds, megabytes) in scores.items()
    ]
    return f"## {mask}: {100 * masks.parse(mask)[1]:g}% missing\n\n{markdown(header, rows)}"


def report(runs: Sequence[Run], introduction: str, against: str, out: Path) -> str:
    means = summarise(runs)
    sections = [introduction, *(mask_section(*each, against) for each in means.items())]
    if failed := [run[:3] for run in runs if run.score is None]:
        sections.append(f"## Failed runs\n\n{markdown(('Image', 'Mask', 'Method'), failed, 3)}")
    text = "\n\n".join([*sections, published_section()]) + "\n"
    (out / "results.md").write_text(text, encoding="utf-8")
    unit = {(r.image, r.mask): r.score.seconds for r in runs if r.method == against and r.score}
    rows = [
        (
            image,
            mask,
            method,
            *(f"{x:.4f}" for x in (*s, s.seconds / unit.get((image, mask), np.nan))),
        )
        for image, mask, method, s in runs
        if s
    ]
    header = (*Run._fields[:3], *Score._fields, f"time_over_{against}")
    write_csv(out / "results.csv", header, rows)
    if means:
        plot_tradeoff(out / "quality-against-time.png", means)
    return text


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    add = parser.add_argument
    add("folder", nargs="?", type=Path, default=SAMPLES, help="of intact images")
    add("--out", type=Path, default=Path("out/bench"))
    add("--masks", nargs="+", default=DEFAULT_MASKS, help="kinds, with any percentage: pixels95")
    add("--methods", nargs="+", default=METHODS, choices=METHODS)
    add("--against", default="fsr", choices=METHODS, help="the unit of the time ratios")
    add("--side", type=int, default=160, help="of the central crop (160); 0 keeps whole images")
    add("--seed", type=int, default=0, help="of the masks")
    options = parser.parse_args()
    if min(options.side, options.seed) < 0:
        parser.error("--side and --seed cannot be negative")
    try:
        for name in options.masks:
            masks.parse(name)
        images = {path.name: load(path) for path in image_paths(options.folder)}
    except (OSError, ValueError) as error:
        parser.error(str(error))
    if not images:
        parser.error(f"{options.folder} is not a folder with images in it")
    if side := options.side:
        images = {name: centre(image, side, side) for name, image in images.items()}

    options.out.mkdir(parents=True, exist_ok=True)
    runs = list(run_all(images, options.masks, options.methods, options.seed))
    introduction = (
        f"Means over {len(images)} images of {options.folder.resolve().name}/, "
        f"{f'cropped to at most {side}x{side}' if side else 'whole'}. "
        "Times are of whole processes, and memory is the highest peak."
    )
    print(report(runs, introduction, options.against, options.out))
    return int(any(run.score is None for run in runs))


if __name__ == "__main__":
    sys.exit(main())
