"""Seeded masks for an image of any size. True is missing."""

import re
from collections.abc import Callable
from math import prod
from string import ascii_letters

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from spc_cli.core.types import Array

DEFAULT_PERCENT = {"entries": 90, "pixels": 80, "text": 15, "scratches": 8, "blocks": 10}
_FONT_SIZE = 18
_BLOCK_SIDE = 20

Mark = Callable[[int, np.random.Generator], Array]
"""Draws one mark for an image whose shorter side is given."""


def parse(name: str) -> tuple[str, float]:
    """The kind and the share that a name such as `pixels95` or `text` stands for."""
    match = re.fullmatch(rf"({'|'.join(DEFAULT_PERCENT)})(\d+\.?\d*)?", name)
    if not match or not 0 < (percent := float(match[2] or DEFAULT_PERCENT[match[1]])) < 100:
        raise ValueError(
            f"no mask is called {name!r}; give one of {', '.join(DEFAULT_PERCENT)}, "
            "with or without a percentage, as in pixels95"
        )
    return match[1], percent / 100


def make_mask(name: str, shape: tuple[int, ...], seed: int = 0) -> Array:
    """A mask of `shape`. Only `entries` differs along the axes after the first two.

    Random masks have exactly their share, and drawn ones pass it by less than one mark.
    """
    kind, share = parse(name)
    rng = np.random.default_rng(seed)
    if kind == "entries":
        return _scatter(shape, share, rng)
    if kind == "pixels":
        plane = _scatter(shape[:2], share, rng)
    else:
        mark = {"text": _word, "scratches": _scratch, "blocks": _block}[kind]
        plane = _stamp(mark, shape[:2], share, rng)
    return np.broadcast_to(plane.reshape(plane.shape + (1,) * (len(shape) - 2)), shape)


def _scatter(shape: tuple[int, ...], share: float, rng: np.random.Generator) -> Array:
    missing = np.zeros(prod(shape), bool)
    missing[: round(share * missing.size)] = True
    rng.shuffle(missing)
    return missing.reshape(shape)


def _stamp(mark: Mark, shape: tuple[int, ...], share: float, rng: np.random.Generator) -> Array:
    """Add marks at random places until they cover the share."""
    missing, count = np.zeros(shape, bool), 0
    while count < share * missing.size:
        ink = mark(min(shape), rng)[: shape[0], : shape[1]]
        top, left = rng.integers(np.subtract(shape, ink.shape) + 1)
        under = missing[top : top + ink.shape[0], left : left + ink.shape[1]]
        count += int(np.count_nonzero(ink & ~under))
        under |= ink
    return missing


def _word(_side: int, rng: np.random.Generator) -> Array:
    word = "".join(rng.choice(list(ascii_letters), rng.integers(2, 7)))
    font = ImageFont.load_default(_FONT_SIZE)
    left, top, right, bottom = map(int, font.getbbox(word))
    canvas = Image.new("L", (right - left, bottom - top))
    ImageDraw.Draw(canvas).text((-left, -top), word, 255, font)
    return np.array(canvas) > 64


def _scratch(side: int, rng: np.random.Generator) -> Array:
    """A wandering line, 2 to 4 pixels wide and about as long as the image is high."""
    segments, width = 16, int(rng.integers(2, 5))
    angles = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.15, segments).cumsum()
    path = (side * rng.uniform(0.5, 1) / segments * np.exp(1j * angles)).cumsum()
    points = np.column_stack([path.real, path.imag])
    points += width / 2 - points.min(0)
    canvas = Image.new("1", [int(length) + width for length in points.max(0)])
    ImageDraw.Draw(canvas).line(points.ravel().tolist(), 1, width, joint="curve")
    return np.array(canvas)


def _block(side: int, _rng: np.random.Generator) -> Array:
    return np.ones((max(1, min(_BLOCK_SIDE, side // 6)),) * 2, bool)
