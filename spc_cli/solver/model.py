"""The PARAFAC model, and the products that build and contract it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Model(NamedTuple):
    """A sum of weighted outer products, as `tensorly.cp_to_tensor` takes it.

    `weights` has shape (rank,). `factors[n]` has shape (length of axis n, rank) and unit columns.
    """

    weights: Array
    factors: list[Array]

    @property
    def rank(self) -> int:
        return len(self.weights)

    def to_tensor(self) -> Array:
        """The tensor that the model describes."""
        return expand(self.weights[None], [factor[None] for factor in self.factors])[0]


def khatri_rao(factors: Sequence[Array]) -> Array:
    """Column-wise Kronecker products of a batch: (B, I, R), (B, J, R) -> (B, I * J, R)."""
    product = factors[0]
    for factor in factors[1:]:
        product = (product[:, :, None] * factor[:, None]).reshape(len(factor), -1, factor.shape[2])
    return product


def expand(weights: Array, factors: Sequence[Array]) -> Array:
    """The tensors of a batch of models: (B, R) and (B, I_n, R) -> (B, I_1, ..., I_N)."""
    rows = khatri_rao([factors[0] * weights[:, None], *factors[1:-1]])
    shape = [factor.shape[1] for factor in factors]
    return (rows @ factors[-1].mT).reshape(len(weights), *shape)
