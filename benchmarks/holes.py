"""Seeded solid holes in photographs: objects, brush strokes, and a person before a building."""

from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

from spc_cli.core.types import Array

# An upright ellipse, as a person makes, in fractions of the picture's shorter side.
_RADII = np.array([0.19, 0.11])
_WIDTHS, _STROKE_LENGTH = (10, 20, 36), 150
_FACADES, _FACADE_SIDE, _WALL_SIDE = 4, 384, 1536


def person(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    radii = min(shape) * _RADII
    offsets = np.moveaxis(np.indices(shape), 0, -1) - rng.uniform(radii, shape - radii)
    return np.square(offsets / radii).sum(-1) < 1


def stroke(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """A gentle arc of any direction, by a round brush."""
    angles = rng.uniform(0, np.pi) + np.linspace(0, rng.uniform(-1, 1), _STROKE_LENGTH)
    path = np.exp(1j * angles).cumsum()
    path += complex(*rng.uniform(0.3, 0.7, 2) * shape[::-1]) - path.mean()
    mask, radius = Image.new("1", (shape[1], shape[0])), rng.choice(_WIDTHS) / 2
    for point in path:
        ImageDraw.Draw(mask).circle((point.real, point.imag), radius, 1)
    return np.array(mask)


def dust(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Sixty spots, 20 to 50 pixels across."""
    mask = Image.new("1", (shape[1], shape[0]))
    for centre in rng.uniform(0.03, 0.97, (60, 2)) * shape[::-1]:
        ImageDraw.Draw(mask).circle(centre.tolist(), rng.uniform(10, 25), 1)
    return np.array(mask)


def wires(
    shape: tuple[int, ...], rng: np.random.Generator, count: int = 2, width: int = 24
) -> Array:
    """They sag from one side of the picture to the other."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    ends = rng.uniform(0.1, 0.7, (count, 2))
    paths = [np.polyval([-0.4, 0.4 + right - left, left], x / shape[1]) for left, right in ends]
    return np.any([abs(y - shape[0] * path) < width / 2 for path in paths], 0)


def facades() -> Iterator[Array]:
    """Rendered, since no sample shows one: courses of stone and unlike windows, in perspective."""
    rng = np.random.default_rng(0)
    y, x = np.indices((_WALL_SIDE, _WALL_SIDE))
    for _ in range(_FACADES):
        storey, bay, course = rng.integers((130, 90, 14), (200, 150, 24))
        stone = rng.uniform(150, 210) * np.array([1, 0.9, 0.75]) ** rng.uniform(0, 2)
        wall = stone * np.where(y % course < 3, 0.7, 1)[..., None]
        window = (y % storey > 0.4 * storey) & (x % bay > 0.45 * bay)
        panes = rng.uniform(30, 90, (_WALL_SIDE // storey + 1, _WALL_SIDE // bay + 1, 1))
        wall[window] = (panes[y // storey, x // bay] * [0.8, 1, 1.3])[window]
        wall[window & (abs(x % bay - 0.73 * bay) < 3)] = 230
        wall += sum(gaussian_filter(rng.normal(0, 20 * n, y.shape), n) for n in (2, 30))[..., None]
        # The corners of the wall that the picture's corners see.
        near, skew = rng.uniform(0.2, 0.3), rng.uniform(0, 0.1)
        corners = np.array([0.05, near, skew, 1 - near, 0.95, 1, 1 - skew, 0]) * _WALL_SIDE
        seen = Image.fromarray(wall.clip(0, 255).astype(np.uint8)).transform(
            (_WALL_SIDE, _WALL_SIDE), Image.Transform.PERSPECTIVE, _homography(corners)
        )
        yield np.array(seen.resize((_FACADE_SIDE, _FACADE_SIDE), Image.Resampling.LANCZOS))


def _homography(corners: Array) -> list[float]:
    """Pillow's eight coefficients, from the square's corners to these, anticlockwise."""
    square = _WALL_SIDE * np.array([(0, 0), (0, 1), (1, 1), (1, 0)])
    rows = [
        row
        for (x, y), (u, v) in zip(square, corners.reshape(4, 2), strict=True)
        for row in ([x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y])
    ]
    return np.linalg.solve(rows, corners).tolist()
