"""How batches scale: time against --jobs, and peak memory against the number of files.

The inputs are crops of sample_images/. Times are of whole processes, so use a quiet machine.
Exits with 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from distributed import LocalCluster
from PIL import Image

from benchmarks.images import SAMPLES, image_paths, load
from benchmarks.process import measure

LEAST_SPEED_UP = 1.7
MOST_MEMORY_GROWTH = 1.2


def make_inputs(folder: Path, count: int, side: int) -> Path:
    folder.mkdir()
    rng = np.random.default_rng(0)
    photographs = [load(path) for path in image_paths(SAMPLES)]
    for number in range(count):
        pixels = photographs[number % len(photographs)]
        top, left = (rng.integers(length - side + 1) for length in pixels.shape[:2])
        crop = pixels[top : top + side, left : left + side]
        Image.fromarray(crop).save(folder / f"{number:05}.png")
    return folder


def command(inputs: Path, output: Path, preset: str, *options: str) -> list[str]:
    experiment = ["--missing-ratio", "0.8", "--preset", preset, "--quiet"]
    return [sys.executable, "-m", "spc_cli", str(inputs), "-o", str(output), *experiment, *options]


def contents(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@contextmanager
def loopback_scheduler(workers: int = 2) -> Iterator[str]:
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster.scheduler_address


def measure_speed(scratch: Path, count: int, preset: str) -> bool:
    inputs = make_inputs(scratch / "large", count, 256)
    one = measure(command(inputs, scratch / "one", preset, "--jobs", "1")).seconds
    two = measure(command(inputs, scratch / "two", preset, "--jobs", "2")).seconds
    with loopback_scheduler() as address:
        dask = measure(command(inputs, scratch / "dask", preset, "--scheduler", address)).seconds
    same = contents(scratch / "one") == contents(scratch / "two") == contents(scratch / "dask")
    print(f"{count} images of 256x256, 80% missing, preset {preset}")
    print(f"  one job           {one:7.1f} s")
    print(f"  two jobs          {two:7.1f} s  {one / two:.2f} x (target {LEAST_SPEED_UP})")
    print(f"  two Dask workers  {dask:7.1f} s  {one / dask:.2f} x")
    print(f"  the outputs {'are identical' if same else 'DIFFER'}")
    return same and one / two >= LEAST_SPEED_UP


def measure_memory(scratch: Path, count: int, preset: str) -> bool:
    print(f"Images of 32x32, 80% missing, preset {preset}, two jobs")
    peaks = []
    for files in (count // 10, count):
        inputs = make_inputs(scratch / f"small{files}", files, 32)
        options = ["--jobs", "2", "--csv", str(scratch / "scores.csv")]
        peaks.append(measure(command(inputs, scratch / f"out{files}", preset, *options)).megabytes)
        print(f"  {files:6} files  {peaks[-1]:7.1f} MB")
    print(f"  ratio {peaks[1] / peaks[0]:.2f} (target at most {MOST_MEMORY_GROWTH})")
    return peaks[1] / peaks[0] <= MOST_MEMORY_GROWTH


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.batch_scaling", description=__doc__)
    parser.add_argument("--images", type=int, default=40, help="size of the timed batch")
    parser.add_argument("--files", type=int, default=1000, help="compared with a tenth as many")
    parser.add_argument("--preset", default="balanced")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        fast_enough = measure_speed(Path(scratch), options.images, options.preset)
        small_enough = measure_memory(Path(scratch), options.files, options.preset)
    return 0 if fast_enough and small_enough else 1


if __name__ == "__main__":
    sys.exit(main())
