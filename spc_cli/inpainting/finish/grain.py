"""Grain for holes. The most accurate fill has none, and shows as a smooth spot.

It is the high-pass residual of flat known tiles, overlap-added at random, so its strength, size and
colour are theirs.
"""

from functools import cache
from itertools import product
from math import ceil, sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.boxes import shape_of
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import corners, dilate, window_sums
from spc_cli.imageops.planes import known_blur
from spc_cli.imageops.resample import block_sums
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import taper
from spc_cli.inpainting.canvas.context import Run

# Grain is what a tile holds beyond a polynomial of this degree. Larger tiles carry coarser grain,
# and are less often free of detail.
_SIDE, _DEGREE = 12, 2
_TILES_SAMPLED = 1000  # more finds the flattest more surely, and takes longer
# This fraction of them are donors. More would bring in detail.
_DONORS = 0.15
# A prediction's grain has at most this many times the energy of its donors, the picture's flattest
# tiles. More suits noisy shadows, and takes texture for grain.
_MOST = 1.4
# Detail hides a lack of grain. None is added if the usual tile nearby is this much busier.
_BUSY = (1.3, 2.2)
# The added variance is the grain's less this many times the fill's own, so that a well-predicted
# texture is left alone.
_CREDIT = 1.7
# The Gaussian sigma, in tiles, over which those are judged.
_NEARBY = 1.5
# A variance under this is rounding.
_NO_NOISE = 1e-8
# A tile holds a shape if its energy is over so many times that within its cells.
_COARSEST = 2.0


def add_grain(canvas: Canvas, run: Run) -> None:
    """Add what a prediction lacks, except in hairlines, where that cannot be seen."""
    deep = canvas.wanted & (canvas.depth > 1)
    if not deep.any() or min(canvas.space) < _SIDE or run.monitor.should_stop():
        return
    tiles = _intact_tiles(canvas.values, canvas.incomplete)
    energies = np.square(tiles).mean((1, 2))
    # Clipped highlights and borders have no grain, and say nothing about the rest.
    if not (grainy := energies > _NO_NOISE).any():
        return
    tiles, energies = tiles[grainy], energies[grainy]
    flattest = _least(energies)
    around, present = _usual_energies(canvas, deep)
    wanted = np.minimum(around, _MOST * energies[flattest].mean())
    wanted *= np.interp(around / wanted, _BUSY, (1, 0))
    strengths = np.sqrt(np.maximum(wanted - _CREDIT * present, 0))
    y, x = np.nonzero(dilate(deep) & canvas.wanted & (canvas.depth > 0))
    grain = _scattered(tiles[flattest] / np.sqrt(energies[flattest, None, None]), y, x, run.rng)
    canvas.values[y, x] += grain * strengths[y // _SIDE, x // _SIDE, None]


def matching_grain(
    picture: Array, known: Array, box: Box, noise: float, rng: np.random.Generator
) -> Array:
    """Grain for a `box` of (channels, height, width), from the tiles with this much `noise`.

    That is the variance within cells of three pixels. Without an intact tile the grain is white.
    """
    shape = len(picture), *shape_of(box)
    if noise < _NO_NOISE:
        return np.zeros(shape, np.float32)
    if not len(tiles := _intact_tiles(np.moveaxis(picture, 0, -1), ~known)):
        return rng.standard_normal(shape[1:], np.float32) * np.full((shape[0], 1, 1), sqrt(noise))
    means = np.eye(_SIDE // 3, dtype=np.float32).repeat(3, 0) / 3
    energies = np.square(tiles).mean((1, 2))
    fine = (energies - np.square(tiles @ np.kron(means, means)).mean((1, 2))) * 9 / 8 + _NO_NOISE
    best = _least(abs(np.log(fine / noise)) + np.log(np.maximum(energies / fine / _COARSEST, 1)))
    donors = tiles[best] * np.minimum(np.sqrt(noise / fine[best]), 1)[:, None, None]
    y, x = np.ogrid[: shape[1], : shape[2]]
    return np.moveaxis(_scattered(donors, y, x, rng), -1, 0)


def _intact_tiles(values: Array, unknown: Array) -> Array:
    """The detail of a sample of the tiles that are wholly known."""
    stride = max(_SIDE // 2, ceil(sqrt(unknown.size / _TILES_SAMPLED)))
    grid = [np.arange(0, length - _SIDE + 1, stride) for length in unknown.shape]
    places = corners(grid, window_sums(unknown, grid, (_SIDE, _SIDE)) == 0)
    return _detail(values, places) if len(places) else np.empty((0, 1, 1))


def _least(costs: Array) -> Array:
    """The numbers of the donors."""
    return np.argsort(costs, kind="stable")[: max(round(_DONORS * len(costs)), 4)]


def _scattered(donors: Array, y: Array, x: Array, rng: np.random.Generator) -> Array:
    """(..., channels) at these pixels. Tiles overlap by half; their tapers keep the variance."""
    donors = (donors * taper((_SIDE, _SIDE), 1).ravel()).astype(np.float32).mT
    # A half turn and a change of sign keep the grain's spectrum, and hide repeats.
    pixels = np.concatenate([donors, -donors[:, ::-1], -donors]).reshape(-1, donors.shape[-1])
    grain = np.zeros((*np.broadcast(y, x).shape, pixels.shape[1]), np.float32)
    for down, across in product((0, _SIDE // 2), repeat=2):
        drawn = rng.integers(3 * len(donors), size=[each.max() // _SIDE + 2 for each in (y, x)])
        (row, top), (column, left) = np.divmod(y + down, _SIDE), np.divmod(x + across, _SIDE)
        grain += pixels.take((drawn[row, column] * _SIDE + top) * _SIDE + left, 0)
    return grain


def _usual_energies(canvas: Canvas, deep: Array) -> Array:
    """Of the known pixels near each tile, and of the fill. A geometric mean ignores an edge."""
    cells = np.argwhere(touched := block_sums(deep, _SIDE) > 0)
    places = np.minimum(cells * _SIDE, np.subtract(canvas.space, _SIDE))
    squares, depth = np.square(_detail(canvas.values, places)).mean(1), _tiles(canvas.depth, places)
    sums, counts = np.zeros((2, 2, *touched.shape), np.float32)
    for number, own in enumerate([depth == 0, depth > 1]):
        sums[number, touched], counts[number, touched] = (squares * own).sum(1), own.sum(1)
    return np.exp(known_blur(np.log(sums / counts.clip(1) + _NO_NOISE), counts, _NEARBY))


def _tiles(picture: Array, places: Array) -> Array:
    """(tiles, channels, pixels), or (tiles, pixels) of a picture without channels."""
    tiles = sliding_window_view(picture, (_SIDE, _SIDE), (0, 1))[tuple(places.T)]
    return tiles.reshape(*tiles.shape[:-2], _SIDE * _SIDE)


def _detail(values: Array, places: Array) -> Array:
    tiles = _tiles(values, places)
    return tiles - tiles @ _polynomials() @ _polynomials().T


@cache
def _polynomials() -> Array:
    """Orthonormal columns."""
    y, x = np.indices((_SIDE, _SIDE)).reshape(2, -1) - _SIDE / 2
    powers = [y**i * x**j for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)]
    return np.linalg.qr(np.stack(powers, 1))[0].astype(np.float32)
