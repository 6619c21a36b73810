"""Scatter-add: weighted sums of many pixels into few, by a pattern that is used repeatedly."""

import numpy as np

from spc_cli.core.axes import MOST_COLOUR_CHANNELS
from spc_cli.core.types import Array


class Scatter:
    """Adds pixel n, times `weights[n]`, to total `targets[n]`, unless that is negative.

    A few channels are added one by one. For more, a sparse product repays the import of SciPy,
    which would take a fifth of the time of a small picture.
    """

    def __init__(self, targets: Array, weights: Array, channels: int) -> None:
        sources = np.flatnonzero(targets >= 0)
        self._targets, self._weights = _pick(targets, sources), _pick(weights, sources)
        self._starts, self._matrix = sources * channels, None
        if channels > MOST_COLOUR_CHANNELS and len(sources):
            from scipy.sparse import csc_array

            first, last = self._targets.min(), self._targets.max()
            self._span = slice(first, last + 1)
            columns = np.concatenate([[0], np.cumsum(targets >= 0)])
            self._matrix = csc_array(
                (self._weights, self._targets - first, columns), (last + 1 - first, len(targets))
            )

    def add_weights(self, totals: Array) -> None:
        np.add.at(totals, self._targets, self._weights)

    def add(self, pixels: Array, totals: Array) -> None:
        """Both have their channels last."""
        if self._matrix is not None:
            totals[self._span] += self._matrix @ pixels.reshape(-1, totals.shape[1])
            return
        for channel, total in enumerate(totals.T):
            amounts = _pick(pixels.ravel()[channel:], self._starts)
            amounts *= self._weights
            np.add.at(total, self._targets, amounts)


def _pick(values: Array, indices: Array) -> Array:
    """None of the indices wraps, but this mode is twice as quick as the one that checks them."""
    return values.take(indices, mode="wrap")
