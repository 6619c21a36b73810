import numpy as np
import pytest

from spc_cli import Model


@pytest.fixture
def planted():
    """A tensor of rank three with smooth factors, and a mask that hides a share of it."""

    def plant(shape=(20, 18, 16), share=0.7):
        rng = np.random.default_rng(1)
        factors = [
            np.cos(np.outer(np.linspace(0, 1, length), [1, 3, 5]) + rng.uniform(0, 6, 3))
            for length in shape
        ]
        return Model(np.array([3.0, 2, 1]), factors).to_tensor(), rng.random(shape) < share

    return plant


@pytest.fixture
def difference_matrix():
    """The paper's L, built densely: for a line, or stacked for the two directions of a grid."""

    def build(grid):
        eye = np.eye(np.prod(grid)).reshape(*grid, -1)
        steps = [np.diff(eye, axis=axis).reshape(-1, eye.shape[-1]) for axis in range(len(grid))]
        return np.concatenate(steps)

    return build
