"""Score our STDC and FBCP-MP beside their published means.

Those are over eight standard 256x256 images: airplane, baboon, barbara, facade, house, lena,
peppers and sailboat. The masks are those of `benchmarks.compare`.
"""

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.images import image_paths, load
from benchmarks.masks import make_mask
from benchmarks.peers import fill_with
from benchmarks.tables import Row, markdown
from spc_cli import psnr
from spc_cli.core.types import Array

_SOURCE = "Zhao, Zhang and Cichocki, IEEE TPAMI 2015, Table 2"
_MASKS = ("entries80", "entries90", "entries95")
_MEAN_PSNR = {"STDC": (25.40, 23.21, 21.18), "FBCP-MP": (25.36, 23.26, 21.34)}


def published_section() -> str:
    rows = [(f"{method} (published)", *figures) for method, figures in _MEAN_PSNR.items()]
    return (
        "## Published figures, not measured here\n\n"
        f"Mean PSNR over eight standard 256x256 images, from\n{_SOURCE}.\n"
        "They compare with the tables above only if those are of the same images, and their\n"
        "peak may be each image's maximum instead of 255.\n\n" + markdown(("Method", *_MASKS), rows)
    )


def mean_psnr(method: str, mask: str, images: Mapping[str, Array]) -> float:
    scores = []
    for seed, (name, truth) in enumerate(images.items()):
        missing = make_mask(mask, truth.shape, seed)
        scores.append(psnr(truth, fill_with(method.lower(), truth * ~missing, missing)))
        print(f"{mask} {name} {method}: {scores[-1]:.2f} dB", file=sys.stderr)
    return float(np.mean(scores))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.published", description=__doc__)
    parser.add_argument("folder", type=Path, help="of the eight images")
    parser.add_argument("--masks", nargs="+", default=_MASKS, choices=_MASKS)
    options = parser.parse_args()
    try:
        images = {path.name: load(path) for path in image_paths(options.folder)}
    except OSError as error:
        parser.error(str(error))
    if not images:
        parser.error(f"{options.folder} is not a folder with images in it")
    with threadpool_limits(1):
        rows: list[Row] = [
            (method, *(mean_psnr(method, mask, images) for mask in options.masks))
            for method in _MEAN_PSNR
        ]
    print(f"## Mean PSNR over {len(images)} images of {options.folder.resolve().name}/\n")
    print(markdown(("Method", *options.masks), rows), published_section(), sep="\n\n")


if __name__ == "__main__":
    main()
