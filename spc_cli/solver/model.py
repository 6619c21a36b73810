"""The PARAFAC model, and the products that build and contract it."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from spc_cli.core.types import Array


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
    shape = [factor.shape[1] for factor in factors]
    cut = balanced_cut(shape)
    rows = khatri_rao([factors[0] * weights[:, None], *factors[1:cut]])
    return (rows @ khatri_rao(factors[cut:]).mT).reshape(len(weights), *shape)


def balanced_cut(shape: Sequence[int]) -> int:
    """Where to part the axes so that the tensor, seen as a matrix, is closest to square."""
    return min(range(1, len(shape)), key=lambda cut: prod(shape[:cut]) + prod(shape[cut:]))


def contract_others(partial: Array, factors: Sequence[Array], keep: int) -> Array:
    """Contract (B, I_1 * ... * I_k, R) column by column with every factor but `keep`."""
    batch, _, rank = partial.shape
    if before := factors[:keep]:
        product = khatri_rao(before)
        partial = partial.reshape(batch, product.shape[1], -1, rank)
        partial = np.einsum("bijr,bir->bjr", partial, product)
    if after := factors[keep + 1 :]:
        product = khatri_rao(after)
        partial = partial.reshape(batch, -1, product.shape[1], rank)
        partial = np.einsum("bijr,bjr->bir", partial, product)
    return partial


def column_dots(first: Array, second: Array) -> Array:
    """The inner products of matching columns: (B, I, R) twice -> (B, R)."""
    return np.einsum("bir,bir->br", first, second)
