import numpy as np
import pytest

from spc_cli.media import read, write


@pytest.fixture
def noise():
    """Seeded values over the whole range of an integer type."""
    rng = np.random.default_rng(0)

    def make(*shape, dtype=np.uint8):
        limits = np.iinfo(dtype)
        return rng.integers(limits.min, limits.max, shape, dtype, endpoint=True)

    return make


@pytest.fixture
def ramp():
    """A smooth, colourful picture with no symmetry, which lossy formats keep well."""

    def make(height=32, width=48):
        y, x = np.mgrid[:height, :width]
        planes = [
            40 + 180 * x / width,
            30 + 170 * y / height,
            200 - 80 * (x + y) / (width + height),
        ]
        return np.stack(planes, axis=-1).astype(np.uint8)

    return make


@pytest.fixture
def rewrite(tmp_path):
    """Read a file, put `value` at `where` as a fill would, and write it: the path and notes."""

    def run(source, name, where=None, value=None, *, variable=None, quality=None):
        media = read(source, variable=variable)
        data = media.data.copy()
        if where is not None:
            data[where] = value
        return tmp_path / name, write(media, data, tmp_path / name, quality=quality)

    return run
