"""Leave-one-out kriging (Dubrule, 1983) of brightness, from the covariance of nearby patches.

With P the inverse covariance of a window y, noise included, the error of predicting y_i from all
the rest is (P y)_i / P_ii, and its variance is 1 / P_ii. So one inverse serves every pixel.
An image (height, width) gives predictions and error scales of that shape.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spc_cli.core.types import Array
from spc_cli.detection.covariance import RIDGE, ROUNDING, symmetrised

# A window predicts the cell at its centre. Wider ones learn finer patterns, at a cubic cost.
_CELL, _HALO = 3, 2
_SIDE = _CELL + 2 * _HALO
# The cells of a block share one covariance, from the patches within this reach of the block.
# More of either steadies the estimate, and mixes in other textures.
_BLOCK, _REACH = 4 * _CELL, 5
# The covariance's own scale counts as this many pixels, against what the window shows. More is
# steadier, and follows a change of contrast less.
_PRIOR_PIXELS = 2
# The scale of the errors, per predicted deviation. Less finds more damage, and rejects more detail.
_GAIN = 0.82
# A patch weighs its variance to minus this power. At 0, one strong edge sets a block's covariance.
_CONTRAST_POWER = 0.3


def krige(image: Array, noise: Array, wanted: Array, step: float, phase: int = 0) -> Array:
    """Each pixel from the others, and the scale of its error. NaN in cells that are not `wanted`.

    All are (height, width). `noise` is the variance of each pixel's value. Each `phase` lays the
    cells and blocks differently, so that the errors of several phases average out.
    """
    height, width = image.shape
    offset = phase * (_CELL + 1) % _BLOCK
    padding = [(offset, -(length + offset) % _BLOCK) for length in image.shape]
    wanted = np.pad(wanted, padding)
    cells = np.asarray(wanted.reshape(-1, _CELL, wanted.shape[1] // _CELL, _CELL).any((1, 3)))
    image = np.pad(image, np.add(padding, _HALO + _REACH), "symmetric")
    noise = np.pad(noise, np.add(padding, _HALO), constant_values=1)
    patches = sliding_window_view(image, (_SIDE, _SIDE))
    noises = sliding_window_view(noise, (_SIDE, _SIDE))

    results = np.full((2, *cells.shape, _CELL, _CELL), np.nan, np.float32)
    per_block = _BLOCK // _CELL
    for top in range(0, len(cells), per_block):
        row, column = np.nonzero(cells[top : top + per_block])
        if not len(row):
            continue
        blocks, block_of = np.unique(column // per_block, return_inverse=True)
        band = patches[top * _CELL :][: _BLOCK - _CELL + 2 * _REACH + 1]
        covariances = _covariances(band, blocks * _BLOCK, step)
        y, x = (top + row) * _CELL, column * _CELL
        windows = patches[y + _REACH, x + _REACH]
        results[:, top + row, column] = _leave_one_out(windows, noises[y, x], covariances[block_of])
    return results.swapaxes(2, 3).reshape(2, *wanted.shape)[:, offset:, offset:][:, :height, :width]


def _covariances(band: Array, lefts: Array, step: float) -> Array:
    """Of the patches in squares as wide as `band` is high."""
    samples = np.stack([band[:, left : left + len(band)] for left in lefts])
    samples = samples.reshape(len(lefts), -1, _SIDE**2)
    samples -= samples.mean(2, keepdims=True)
    energies = np.einsum("bnp,bnp->bn", samples, samples)[..., None] / _SIDE**2 + step**2
    weights = energies**-_CONTRAST_POWER
    covariances = samples.mT @ (samples * (weights / weights.sum(1, keepdims=True)))
    covariances, variances = symmetrised(covariances)
    ridge = (RIDGE * variances + ROUNDING * step**2) * np.eye(_SIDE**2, dtype=np.float32)
    return covariances + ridge + variances  # the last leaves a window's mean free


def _leave_one_out(windows: Array, noises: Array, covariances: Array) -> Array:
    """(2, windows, cell, cell): the predictions and the scales of their errors."""
    means = windows.mean((1, 2), keepdims=True)
    centred = (windows - means).reshape(len(windows), -1)
    covariances = covariances.astype(float)
    np.einsum("bii->bi", covariances)[...] += noises.reshape(centred.shape)
    cell = np.arange(_SIDE**2).reshape(_SIDE, _SIDE)[_HALO:-_HALO, _HALO:-_HALO]
    # Only the cell's rows of the inverse are needed, and the window's Mahalanobis distance.
    units = np.broadcast_to(np.eye(_SIDE**2)[:, cell.ravel()], (*centred.shape, cell.size))
    solved = np.linalg.solve(covariances, np.concatenate([units, centred[..., None]], axis=2))
    precisions = solved[:, cell, np.arange(cell.size).reshape(cell.shape)]
    gradients = solved[:, cell, -1]
    errors = gradients / precisions
    distances = np.einsum("bp,bp->b", centred, solved[..., -1])[:, None, None] - gradients * errors
    own = noises[:, _HALO:-_HALO, _HALO:-_HALO]
    variances = np.maximum(1 / precisions - own, 1e-12)
    seen = (noises < variances.mean((1, 2), keepdims=True)).sum((1, 2), keepdims=True)
    variances *= (abs(distances) + _PRIOR_PIXELS) / (seen + _PRIOR_PIXELS)
    return np.array([windows[:, _HALO:-_HALO, _HALO:-_HALO] - errors, _GAIN * np.sqrt(variances)])
