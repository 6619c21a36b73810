"""Rough masks: pieces of the sample images are pasted on each other, saved as JPEG and removed.

An ample mask covers the object and five pixels more. A tight one is one to four pixels short, a
shifted one misses one side, and the last covers the object but not its shadow.
"""

import argparse
import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import distance_transform_edt, gaussian_filter

from benchmarks.images import SAMPLES, centre, image_paths
from benchmarks.tables import markdown
from spc_cli import grow_mask, inpaint, psnr
from spc_cli.core.types import Array

_SIDE = 256
_KINDS = ("Ample", "Tight", "Shifted", "Shadow left")


def scenes(folder: Path, each: int, seed: int) -> Iterator[tuple[str, Array, Array, Array, Array]]:
    """The kind of mask, the truth, the picture, the mask, and an ample one that has the shadow."""
    rng, (y, x) = np.random.default_rng(seed), np.indices((_SIDE, _SIDE))
    images = (np.array(Image.open(path).convert("RGB")) for path in image_paths(folder))
    photographs = [centre(image, _SIDE, _SIDE) for image in images]
    for number, truth in enumerate(photographs * each):
        (row, column), (tall, wide) = rng.integers(90, 166, 2), rng.integers(22, 42, 2)
        power = rng.choice([2, 6])  # an ellipse or a rounded rectangle
        shape = abs((y - row) / tall) ** power + abs((x - column) / wide) ** power < 1
        colours = np.rot90(photographs[(number + 1) % len(photographs)]) * rng.uniform(0.5, 1, 3)
        distance = distance_transform_edt(~shape) - distance_transform_edt(shape)
        fall = rng.integers(5, 11), rng.integers(-8, 9)
        shadow = gaussian_filter(np.roll(shape, fall, (0, 1)) * 0.5, 3)
        shifted = np.roll(distance <= 3, rng.choice([-7, 7]), rng.integers(2))
        masks = distance <= 5, distance < -rng.integers(1, 5), shifted, distance <= 2
        cover = gaussian_filter(shape * 1.0, 0.7)[..., None]
        for kind, mask in zip(_KINDS, masks, strict=True):
            dark = shadow * (kind == _KINDS[-1])
            picture = truth * (1 - dark[..., None]) * (1 - cover) + colours * cover
            yield kind, truth, _as_jpeg(picture), mask, masks[0] | (dark > 0.02)


def _as_jpeg(picture: Array) -> Array:
    Image.fromarray(np.rint(picture).astype(np.uint8)).save(
        file := io.BytesIO(), "JPEG", quality=90
    )
    return np.array(Image.open(file))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rough", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=SAMPLES, help="of photographs")
    parser.add_argument("--each", type=int, default=4, help="objects on each photograph (4)")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    figures: dict[str, list[list[float]]] = {kind: [] for kind in _KINDS}
    for kind, truth, picture, mask, ample in scenes(options.folder, options.each, options.seed):
        grown = grow_mask(picture, mask)
        fills = (inpaint(picture, holes).data for holes in (mask, grown, ample))
        scores = [psnr(truth[ample], filled[ample]) for filled in fills]
        figures[kind].append([(grown != mask).any(), *scores])
    rows = [
        (kind, f"{sum(row[0] for row in found)} of {len(found)}", *np.mean(found, 0)[1:])
        for kind, found in figures.items()
    ]
    print("Mean PSNR in dB where the object and its shadow were.\n")
    print(markdown(("Mask", "Noted", "As drawn", "`--grow auto`", "An ample mask"), rows))


if __name__ == "__main__":
    main()
