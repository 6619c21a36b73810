"""`--detect` beside a median filter, a switching median and a run that is given the true mask.

With --large, its time and peak memory on a large photograph instead. Use a quiet machine.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import median_filter

from benchmarks.images import SAMPLES, centre, image_paths, load, mosaic
from benchmarks.process import RunFailedError, measure
from benchmarks.tables import Row, markdown
from benchmarks.trial import PRESETS
from spc_cli import detect, inpaint, psnr
from spc_cli.core.types import Array
from spc_cli.detection.api import find_damage
from spc_cli.inpainting.api import Preset

_DAMAGE = (
    ("random", 0.002),
    ("random", 0.2),
    ("random", 0.7),
    ("salt and pepper", 0.5),
    ("dead columns", 0.02),
)
_WINDOWS = (3, 5, 7)
_THRESHOLDS = (10, 20, 30, 45, 60, 90)
_LARGE, _HOT_PIXELS = (3000, 4000), 200


def damage(truth: Array, kind: str, rate: float, seed: int) -> tuple[Array, Array]:
    """A damaged copy of a (height, width, channels) picture, and the pixels that were struck."""
    rng = np.random.default_rng(seed)
    height, width, channels = truth.shape
    if kind == "dead columns":
        struck = np.tile(rng.permutation(width) < max(rate * width, 1), (height, 1))
        return truth * ~struck[..., None], struck
    struck = rng.random((height, width)) < rate
    values = rng.integers(0, 256, (height, width, channels if kind == "random" else 1), np.uint8)
    values = values if kind == "random" else values // 128 * 255
    return np.where(struck[..., None], values, truth), struck


def switched(damaged: Array, medians: list[Array]) -> Iterator[Array]:
    """The median only where the pixel is far from it, for each window and threshold."""
    for median in medians:
        distance = abs(damaged.astype(int) - median).max(2, keepdims=True)
        yield from (np.where(distance > threshold, median, damaged) for threshold in _THRESHOLDS)


def scores(truth: Array, kind: str, rate: float, seed: int, preset: Preset) -> list[float]:
    """Both medians get the settings that suit this picture best, which a user could not know."""
    damaged, struck = damage(truth, kind, rate, seed)
    medians = [median_filter(damaged, (side, side, 1)) for side in _WINDOWS]
    found = find_damage(damaged, "yxc", np.zeros((), bool), bayer=False)
    blind, told = (inpaint(damaged, mask, preset=preset).data for mask in (found.mask, struck))
    found.observations.mix_into(blind, found.mask)
    methods = medians, switched(damaged, medians), [blind], [told]
    return [max(psnr(truth, result) for result in results) for results in methods]


def compare(images: list[Array], preset: Preset) -> str:
    colour = [image for image in images if image.ndim == 3]
    grey = [np.array(Image.fromarray(image).convert("L"))[..., None] for image in images]
    rows: list[Row] = []
    for name, pictures in (("colour", colour), ("grey", grey)):
        for kind, rate in _DAMAGE if pictures else ():
            each = [scores(x, kind, rate, seed, preset) for seed, x in enumerate(pictures)]
            rows.append((name, f"{100 * rate:g}% {kind}", *np.mean(each, axis=0).tolist()))
    header = ("Picture", "Damage", "Median", "Switching median", "--detect", "True mask")
    marked = np.concatenate([detect(picture).any(2).ravel() for picture in colour + grey])
    return (
        f"Mean PSNR in dB, with preset {preset}:\n\n{markdown(header, rows, text_columns=2)}\n\n"
        f"In the intact pictures, --detect marks {marked.sum()} of {marked.size:,} pixels."
    )


def time_large(photograph: Array, preset: Preset) -> str:
    hot = np.zeros(photograph.shape[:2], bool)
    hot.flat[np.random.default_rng(0).choice(hot.size, _HOT_PIXELS, replace=False)] = True
    photograph[hot] = 255
    with tempfile.TemporaryDirectory() as scratch:
        source, mask = Path(scratch, "in.png"), Path(scratch, "mask.png")
        Image.fromarray(photograph).save(source, compress_level=1)
        Image.fromarray(hot).save(mask)
        command: list[str | Path] = [sys.executable, "-m", "spc_cli", source, "--preset", preset]
        told = measure([*command, "--mask", mask, "-o", Path(scratch, "told.png")])
        found = measure([*command, "--detect", "-o", Path(scratch, "found.png")])
    marked = np.asarray(np.atleast_3d(detect(photograph)).any(2))
    rows = [
        (name, cost.seconds, round(cost.megabytes))
        for name, cost in (("--mask", told), ("--detect", found))
    ]
    return (
        f"{markdown(('Run', 'Seconds', 'Peak MB'), rows)}\n\n"
        f"--detect takes {found.seconds / told.seconds:.2f} times as long. It finds "
        f"{marked[hot].sum()} of {_HOT_PIXELS} hot pixels, and marks {marked[~hot].sum()} others."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.detection", description=__doc__)
    add = parser.add_argument
    add("path", nargs="?", type=Path, help="an intact image or a folder (sample_images/)")
    add("--side", type=int, default=128, help="of the central crops that are compared (128)")
    add("--preset", default="balanced", choices=PRESETS)
    add("--large", action="store_true", help="time 200 hot pixels in the image, or a 12 MP mosaic")
    options = parser.parse_args()
    if options.side < 16:
        parser.error("--side must be at least 16")
    try:
        if options.large:
            photograph = load(options.path) if options.path else mosaic(*_LARGE)
            print(time_large(photograph, options.preset))
            return
        path = options.path or SAMPLES
        if not (paths := image_paths(path) if path.is_dir() else [path]):
            parser.error("give a folder with images in it")
        print(compare([centre(load(p), options.side, options.side) for p in paths], options.preset))
    except OSError as error:
        parser.error(str(error))
    except RunFailedError as error:
        sys.exit(f"the run failed: {error}")


if __name__ == "__main__":
    main()
