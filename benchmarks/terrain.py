"""Elevation models of any size, and voids to cut into them."""

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio.windows import Window

from spc_cli.core.types import Array

_PERIOD = 2048  # the ground repeats after this, far beyond what any fill looks at
_ROUGHNESS = 1.8  # amplitudes fall as this power of the frequency, as on real ground
_NODATA = -32768
_RADII = (6, 48)


class Void(NamedTuple):
    window: Window
    cells: Array


def write_terrain(path: Path, side: int) -> Path:
    """A tiled, compressed int16 GeoTIFF, written a row of tiles at a time."""
    frequency = np.hypot(np.fft.fftfreq(_PERIOD)[:, None], np.fft.rfftfreq(_PERIOD))
    noise = np.fft.rfft2(np.random.default_rng(0).normal(size=(_PERIOD, _PERIOD)))
    ground = np.fft.irfft2(noise / np.maximum(frequency, 2 / _PERIOD) ** _ROUGHNESS)
    ground = np.rint(1500 + 400 * (ground - ground.mean()) / ground.std()).astype(np.int16)
    layout = {"tiled": True, "blockxsize": 512, "blockysize": 512}
    layout |= {"compress": "deflate", "zlevel": 1, "predictor": 2}  # type: ignore[dict-item]
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 4e5, 0, -10, 5e6)}
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, dtype="int16", nodata=_NODATA, **layout, **place
    ) as file:
        for top in range(0, side, 512):
            rows = ground.take(range(top, min(top + 512, side)), 0, mode="wrap")
            band = rows.take(range(side), 1, mode="wrap")
            file.write(band, 1, window=Window(0, top, side, len(band)))
    return path


def cut_voids(truth: Path, path: Path, count: int) -> list[Void]:
    """Copy a GeoTIFF, with nodata in lobed patches of ground that had values."""
    shutil.copyfile(truth, path)
    rng, voids = np.random.default_rng(1), []
    with rasterio.open(path, "r+", IGNORE_COG_LAYOUT_BREAK="YES") as file:
        if file.nodata is None:
            file.nodata = np.nan if file.dtypes[0].startswith("f") else np.iinfo(file.dtypes[0]).max
        for _ in range(count):
            radius = int(rng.integers(*_RADII))
            left, top = (int(rng.integers(n - 2 * radius)) for n in (file.width, file.height))
            window = Window(left, top, 2 * radius, 2 * radius)
            y, x = np.mgrid[-radius:radius, -radius:radius]
            rim = radius * (0.75 + 0.2 * np.sin(3 * np.arctan2(y, x) + rng.uniform(0, 6)))
            cells = (np.hypot(y, x) < rim) & (file.read_masks(window=window) > 0)
            values = file.read(window=window)
            values[cells] = file.nodata
            file.write(values, window=window)
            voids.append(Void(window, cells))
    return voids


def rms_error(truth: Path, filled: Path, voids: list[Void]) -> float:
    with rasterio.open(truth) as true, rasterio.open(filled) as guess:
        errors = [
            (guess.read(window=window).astype(float) - true.read(window=window))[cells]
            for window, cells in voids
        ]
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))
