"""Grain for solid holes. The most accurate fill has none, and shows as a smooth spot.

It is the high-pass residual of the flattest known tiles nearby, overlap-added to a picture (rows,
columns, channels), so its strength, size and colour are theirs.
"""

from functools import cache
from itertools import product
from math import ceil, sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.boxes import shape_of
from spc_cli.core.types import Array, Box
from spc_cli.imageops.morphology import corners, window_sums
from spc_cli.inpainting.canvas.canvas import Canvas
from spc_cli.inpainting.canvas.chunks import taper
from spc_cli.inpainting.canvas.context import Run

# Grain is what a tile holds beyond a polynomial of this degree. Larger tiles carry coarser grain,
# and are less often free of detail.
_SIDE, _DEGREE = 12, 2
# Donors are sought this many tiles away. Further finds flatter ones, under another light.
_REACH = 3
# They are drawn from between these quantiles of energy. Higher ones would bring in detail.
_FLAT = (0.05, 0.35)
# Where all is busy, grain is limited to this many times the energy of the picture's flattest.
# More suits noisy shadows, and takes texture for grain.
_MOST = 1.6
# Detail hides a lack of grain. None is added if the usual tile is this much busier.
_BUSY = (1.3, 2.2)
_TILES_SAMPLED = 1000  # more finds the flattest more surely, and takes longer
# Grain fades in between these depths of a hole. In a thinner one its lack cannot be seen.
_DEPTHS = (1.5, 2)
# The added variance is the donors' less this many times the fill's own, so that a well-predicted
# texture is left alone.
_CREDIT = 1.7
# A variance under this is rounding.
_NO_NOISE = 1e-8
# Grain for a plain surface comes from this fraction of the tiles. One counts as unlike the boundary
# if its energy is over so many times that within its cells, for it then holds a shape.
_DONORS, _COARSEST = 0.15, 2.0
_TILES_AT_ONCE = 1024  # bounds the memory


def add_grain(canvas: Canvas, run: Run) -> None:
    solid = canvas.wanted & (canvas.depth > _DEPTHS[0])
    if not solid.any() or min(canvas.space) < _SIDE or run.monitor.should_stop():
        return
    size, rng = (_SIDE, _SIDE), run.rng
    grid = [np.arange(0, length - _SIDE + 1, _SIDE) for length in canvas.space]
    intact = window_sums(canvas.incomplete, grid, size) == 0
    if not intact.any():
        return
    donors = _Donors(canvas.values, intact, rng)
    # Tiles overlap by half, and hang over the borders, under windows whose squares sum to one.
    starts = [np.arange(-_SIDE // 2, length, _SIDE // 2) for length in canvas.space]
    inside = [np.clip(s, 0, n - _SIDE) for s, n in zip(starts, canvas.space, strict=True)]
    places = corners(starts, window_sums(solid, inside, size) > 0)
    grain = np.zeros((len(canvas.holes), canvas.channels), np.float32)
    for start in range(0, len(places), _TILES_AT_ONCE):
        _add(grain, canvas, places[start : start + _TILES_AT_ONCE], donors)
    canvas.fill += grain


def matching_grain(
    picture: Array, known: Array, box: Box, noise: float, rng: np.random.Generator
) -> Array:
    """Grain for a `box` of (channels, height, width), from the tiles with this much `noise`.

    That is the variance within cells of three pixels. Without an intact tile the grain is white.
    """
    shape, values = (len(picture), *shape_of(box)), np.moveaxis(picture, 0, -1)
    if noise < _NO_NOISE:
        return np.zeros(shape, np.float32)
    stride = max(_SIDE // 2, ceil(sqrt(known.size / _TILES_SAMPLED)))
    grid = [np.arange(0, length - _SIDE + 1, stride) for length in known.shape]
    places = corners(grid, window_sums(~known, grid, (_SIDE, _SIDE)) == 0)
    if not len(places):
        return rng.standard_normal(shape[1:], np.float32) * np.full((shape[0], 1, 1), sqrt(noise))
    tiles = _detail(values, places)
    cells = _cell_means()
    energies = np.square(tiles).mean((1, 2))
    fine = (energies - np.square(tiles @ cells).mean((1, 2))) * 9 / 8 + _NO_NOISE
    unlike = abs(np.log(fine / noise)) + np.log(np.maximum(energies / fine / _COARSEST, 1))
    best = np.argsort(unlike, kind="stable")[: max(round(_DONORS * len(places)), 4)]
    donors = tiles[best] * np.minimum(np.sqrt(noise / fine[best]), 1)[:, None, None]
    donors = (donors * taper((_SIDE, _SIDE), 1).ravel()).reshape(len(best), -1, _SIDE, _SIDE)
    donors = np.concatenate([donors, -donors[..., ::-1, ::-1], -donors]).astype(np.float32)
    grain, lattice = np.zeros(shape, np.float32), [length // _SIDE + 2 for length in shape[1:]]
    for y, x in product((0, _SIDE // 2), repeat=2):
        drawn = donors[rng.integers(len(donors), size=lattice)].transpose(2, 0, 3, 1, 4)
        drawn = drawn.reshape(shape[0], lattice[0] * _SIDE, -1)
        grain += drawn[:, y : y + shape[1], x : x + shape[2]]
    return grain


@cache
def _cell_means() -> Array:
    means = np.eye(_SIDE // 3, dtype=np.float32).repeat(3, 0) / 3
    return np.kron(means, means)


class _Donors:
    """The intact tiles of a grid. Each is measured when it is first needed."""

    def __init__(self, values: Array, intact: Array, rng: np.random.Generator) -> None:
        self._values, self._rng = values, rng
        self._energies = np.where(intact, np.nan, np.inf)
        energies = self._energy(rng.permutation(np.argwhere(intact))[:_TILES_SAMPLED])
        # Clipped highlights and borders have no grain, and say nothing about the rest.
        grainy = np.sort(energies[energies > _NO_NOISE])
        self._most = _MOST * grainy[int(len(grainy) * _FLAT[0])] if len(grainy) else 0.0

    def draw(self, places: Array) -> tuple[Array, Array]:
        """For tiles at these corners, grain of unit energy, and the energy that it should have."""
        steps = np.indices((2 * _REACH + 1,) * 2).reshape(2, -1).T - _REACH
        cells = np.clip(places[:, None] // _SIDE + steps, 0, np.array(self._energies.shape) - 1)
        energies, rows = self._energy(cells), np.arange(len(places))
        counts = np.isfinite(energies).sum(1)
        ranks = counts * self._rng.uniform(*_FLAT, len(places))
        chosen = energies.argsort(1, kind="stable")[rows, ranks.astype(int)]
        energy = np.nan_to_num(energies[rows, chosen], posinf=0)
        grain = _detail(self._values, cells[rows, chosen] * _SIDE)
        # A half turn and a change of sign keep the grain's spectrum, and hide repeats.
        turned, inverted = self._rng.random((2, len(places))) < 0.5
        grain[turned] = grain[turned, :, ::-1]
        scales = np.where(inverted, -1, 1) / np.sqrt(energy + 1e-12)
        usual = np.nan_to_num(np.sort(energies, 1)[rows, counts // 2], posinf=0)
        energy = np.minimum(energy, self._most)
        energy *= np.interp(usual / (energy + 1e-12), _BUSY, (1, 0))
        return grain * scales[:, None, None], energy

    def _energy(self, cells: Array) -> Array:
        index = cells[..., 0], cells[..., 1]
        wanted = np.zeros(self._energies.shape, bool)
        wanted[index] = True
        new = np.argwhere(wanted & np.isnan(self._energies))
        self._energies[tuple(new.T)] = np.square(_detail(self._values, new * _SIDE)).mean((1, 2))
        return self._energies[index]


def _add(grain: Array, canvas: Canvas, places: Array, donors: _Donors) -> None:
    """Add to each hole pixel's `grain` what the fill lacks in the tiles at these corners."""
    inside = np.clip(places, 0, np.array(canvas.space) - _SIDE)
    depth = _tiles(canvas.depth, inside)
    deep = depth > _DEPTHS[0]
    present = (np.square(_detail(canvas.values, inside)).mean(1) * deep).sum(1) / deep.sum(1)
    drawn, energy = donors.draw(inside)
    strength = np.sqrt(np.maximum(energy - _CREDIT * present, 0)) * np.interp(
        depth.max(1), _DEPTHS, (0, 1)
    )
    drawn *= strength[:, None, None] * taper((_SIDE, _SIDE), 1).ravel()
    pixels = places[:, None] + np.indices((_SIDE, _SIDE)).reshape(2, -1).T
    index = tuple(np.moveaxis(np.clip(pixels, 0, np.array(canvas.space) - 1), -1, 0))
    used = ((pixels >= 0) & (pixels < canvas.space)).all(-1) & (canvas.depth[index] > 0)
    np.add.at(grain, canvas.slots[index][used], drawn.mT[used])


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
