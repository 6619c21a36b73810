"""Retouching: holes are cut in pictures, filled, and compared with what was there.

PSNR in the holes rewards a blur, and LPIPS around them a sharp fill in the wrong place, so both
are given. Look at the sheet too. The peer is PyPatchMatch, or Telea at a camera's size.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import everyday, holes
from benchmarks.images import SAMPLES, image_paths, load, mosaic
from benchmarks.lpips import lpips
from benchmarks.process import Cost, RunFailedError, measure
from benchmarks.stages import STAGES, left_out
from benchmarks.tables import markdown
from benchmarks.trial import PRESETS
from spc_cli import inpaint
from spc_cli.core.boxes import bounds, with_margin
from spc_cli.core.types import Array, Box

_PATCHMATCH = (
    "import sys; from PIL import Image; from patchmatch import patch_match as peer; "
    "damaged, mask, output = sys.argv[1:]; "
    "filled = peer.inpaint(Image.open(damaged), Image.open(mask), patch_size=3); "
    "Image.fromarray(filled).save(output)"
)
_SMALL = {"objects": holes.person, "strokes": holes.stroke, "buildings": holes.person}
_CAMERA = {
    "dust": holes.dust,
    "wires": holes.wires,
    "cable": partial(holes.wires, count=1, width=140),
    "person": holes.person,
}
# LPIPS is taken this far around a hole. In a large picture it is taken in windows of this side.
_MARGIN, _WINDOWS, _WINDOW_SIDE = 16, 12, 128
_HIGHEST_PSNR = 50


def cases(kind: str, folder: Path | None, seeds: range) -> Iterator[tuple[Array, Array]]:
    for rng in map(np.random.default_rng, seeds):
        if kind in everyday.KINDS:
            yield everyday.KINDS[kind](rng)
            continue
        paths = image_paths(folder or SAMPLES)
        pictures = (np.array(Image.fromarray(load(path)).convert("RGB")) for path in paths)
        if not folder and kind in ("buildings", *_CAMERA):
            pictures = holes.facades() if kind == "buildings" else iter([mosaic(3000, 4000)])
        for picture in pictures:
            yield picture, (_SMALL | _CAMERA)[kind](picture.shape[:2], rng)


def judged_windows(kind: str, hole: Array) -> list[Box]:
    if kind not in _CAMERA:
        return [with_margin(bounds(hole), _MARGIN)]
    centres = np.random.default_rng(0).choice(np.argwhere(hole), _WINDOWS)
    corners = (centres - _WINDOW_SIDE // 2).clip(0, np.subtract(hole.shape, _WINDOW_SIDE))
    return [np.s_[y : y + _WINDOW_SIDE, x : x + _WINDOW_SIDE] for y, x in corners]


def run_command(method: str, damaged: Array, hole: Array, jobs: int = 2) -> tuple[Array, Cost]:
    """On uncompressed files, so that the time is the fill's."""
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch, name) for name in ("in.bmp", "mask.png", "out.bmp")]
        Image.fromarray(damaged).save(files[0])
        Image.fromarray(hole * np.uint8(255)).save(files[1])
        own = ["-m", "spc_cli", files[0], "-m", files[1], "-o", files[2], "--jobs", str(jobs)]
        words = {
            "patchmatch": ["-c", _PATCHMATCH, *files],
            "telea": ["-m", "benchmarks.peers", "telea", *files],
        }.get(method, [*own, "--preset", method])
        cost = measure([sys.executable, *words])
        return load(files[2]), cost


def run_without(stage: str, preset: str, damaged: Array, hole: Array) -> tuple[Array, Cost]:
    with left_out(stage) if stage in STAGES else nullcontext():
        return inpaint(damaged, hole, preset=preset).data, Cost(0, 0)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.removal", description=__doc__)
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="default: sample_images/, or pictures that it makes")
    add("--kind", default="objects", choices=[*_SMALL, *_CAMERA, *everyday.KINDS])
    add("--presets", nargs="+", default=["balanced", "fast"], choices=PRESETS)
    add("--without", nargs="+", choices=STAGES, help="leave each out in turn, in the first preset")
    add("--jobs", action="store_true", help="compare two jobs with one, in the first preset")
    add("--seeds", type=int, default=2, help="how many holes to draw in each picture (2)")
    add("--seed", type=int, default=0, help="the first of those")
    add("--sheet", type=Path, help="the truth and the fills (out/bench/KIND.png)")
    options = parser.parse_args()
    kind, sheet = options.kind, options.sheet or Path("out/bench", f"{options.kind}.png")
    names = [*options.presets, "telea" if kind in _CAMERA else "patchmatch"]
    methods = {name: partial(run_command, name) for name in names}
    if options.jobs:
        methods = {f"--jobs {n}": partial(run_command, names[0], jobs=n) for n in (2, 1)}
    if options.without:
        stages = ["nothing", *options.without]
        methods = {f"without {each}": partial(run_without, each, names[0]) for each in stages}
    figures, strips = {name: [] for name in methods}, []
    for truth, hole in cases(
        kind, options.folder, range(options.seed, options.seed + options.seeds)
    ):
        pictures, windows = [truth], judged_windows(kind, hole)
        for name, fill in methods.items():
            try:
                filled, cost = fill(truth * ~hole[..., None], hole)
            except RunFailedError as error:
                sys.exit(f"{name} failed: {error}")
            distance = np.mean([lpips(truth[box], filled[box]) for box in windows])
            error = np.square(truth[hole] - filled[hole].astype(float)).mean() + 1e-9
            figures[name].append(
                (distance, min(10 * np.log10(255**2 / error), _HIGHEST_PSNR), *cost)
            )
            pictures.append(filled)
        strips += [np.hstack([each[box] for each in pictures]) for box in windows[:4]]
    if not strips:
        parser.error(f"{options.folder} has no picture")
    width = max(each.shape[1] for each in strips)
    padded = [np.pad(each, ((0, 4), (0, width - each.shape[1]), (0, 0))) for each in strips]
    sheet.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.vstack(padded)).save(sheet)
    print(f"Means over the {kind}. The fills are in {sheet}.\n\n{_table(figures)}")


def _table(figures: dict[str, list[tuple[float, ...]]]) -> str:
    """The last method is the peer, if there are times."""
    means = {name: np.mean(rows, 0) for name, rows in figures.items()}
    rows = [[name, f"{each[0]:.4f}", each[1]] for name, each in means.items()]
    if peer_seconds := [*means.values()][-1][2]:
        for row, (name, each) in zip(rows, means.items(), strict=True):
            row += [each[2] / peer_seconds, round(np.max(figures[name], 0)[3])]
    return markdown(("Method", "LPIPS", "PSNR", "Time ratio", "Peak MB")[: len(rows[0])], rows)


if __name__ == "__main__":
    main()
