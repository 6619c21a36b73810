from pathlib import Path

import numpy as np
import pytest
from PIL import Image

SAMPLES = Path(__file__).parents[2] / "sample_images"


@pytest.fixture
def photograph():
    """The middle of a sample photograph."""

    def crop(name="cat", side=64):
        with Image.open(SAMPLES / f"{name}.png") as image:
            top, left = (image.height - side) // 2, (image.width - side) // 2
            return np.array(image)[top : top + side, left : left + side]

    return crop


@pytest.fixture
def scattered():
    return lambda shape, share=0.7: np.random.default_rng(7).random(shape) < share


@pytest.fixture
def hole_psnr():
    """Of 8-bit data, on the missing values alone."""

    def score(truth, filled, missing):
        error = filled[missing].astype(float) - truth[missing]
        return 10 * np.log10(255**2 / np.mean(error**2))

    return score
