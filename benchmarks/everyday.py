"""Seeded pictures that are no sharp photograph, each as the truth and a hole in it."""

import io
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from benchmarks.images import SAMPLES
from spc_cli.core.types import Array

Case = tuple[Array, Array]
_SHAPE = 256, 384
_WORDS = "ledger gauge harbour light quarry joint supply type beyond margin of it grey".split()  # noqa: SIM905


def page(rng: np.random.Generator) -> Case:
    """Words are erased from a scan. Their boxes clip the descenders of the line above."""
    ink, hole = _text(rng)
    return _scanned(ink, rng), hole


def skewed_form(rng: np.random.Generator) -> Case:
    """Boxes cross the rules of a form that lay askew in the scanner."""
    ink, hole = _text(rng, pitch=40)
    ink[14::40], ink[:, 30::110] = 1, 1
    turned = Image.fromarray(np.uint8(255 * ink)).rotate(
        rng.uniform(0.5, 2), Image.Resampling.BICUBIC
    )
    ink = np.array(turned) / 255
    return _scanned(ink, rng), hole | np.roll(hole, 12, 0)


def illustrated_page(rng: np.random.Generator) -> Case:
    """One hole crosses from the text into a photograph."""
    ink, _ = _text(rng)
    top, hole = rng.integers(60, 130), np.zeros(_SHAPE, bool)
    hole[top : top + 50, 130:290] = True
    ink[top - 4 : top + 54, 126:] = 0
    picture = _scanned(ink, rng)
    picture[:, 220:] = _photograph(rng)[:, 220:]
    return picture, hole


def table(rng: np.random.Generator) -> Case:
    """A tooltip hides the faint rules and shaded rows of a screenshot."""
    (y, x), pitch = np.indices(_SHAPE), rng.integers(22, 34)
    shade = np.where(y // pitch % 2, 255, 244)
    shade[(y % pitch == 0) | (x % 96 == 0)] = 205
    ink, _ = _text(rng, pitch, size=13)
    hole = _box(rng, 80, 110)
    ink[:, hole.any(0)] = 0
    return _rgb(shade * (1 - 0.9 * ink)), hole


def gradient(rng: np.random.Generator) -> Case:
    """A line of a banner is erased."""
    (y, x), (ink, hole) = np.indices((*_SHAPE, 1))[:2], _text(rng, pitch=36, size=24)
    ground = rng.uniform(20, 120, 3) + (x * rng.uniform(0, 0.25, 3) + y * rng.uniform(0, 0.15, 3))
    return _rgb(ground + ink[..., None] * (255 - ground)), hole


def blur(rng: np.random.Generator) -> Case:
    """A background out of focus."""
    soft = gaussian_filter(_photograph(rng).astype(float), (7, 7, 0))
    return _rgb(soft + rng.normal(0, 1, (*_SHAPE, 1))), _box(rng, 80, 70)


def halftone(rng: np.random.Generator) -> Case:
    """A smooth tone, printed with three screens."""
    y, x = np.indices((*_SHAPE, 1))[:2]
    angles, tone = np.radians([15, 75, 0]), rng.uniform(0.3, 0.5, 3) + (x + y) / 2500
    along, across = x * np.cos(angles) + y * np.sin(angles), y * np.cos(angles) - x * np.sin(angles)
    screen = 0.5 + (np.cos(along) + np.cos(across)) / 4
    return _rgb(gaussian_filter(240.0 * (screen < tone), (0.6, 0.6, 0))), _box(rng, 64, 72)


KINDS: dict[str, Callable[[np.random.Generator], Case]] = {
    each.__name__.replace("_", "-"): each
    for each in (page, skewed_form, illustrated_page, table, gradient, blur, halftone)
}


def _text(rng: np.random.Generator, pitch: int = 26, size: int = 19) -> Case:
    """The share of ink, and the boxes of a few words that were left out."""
    sheet, hole = Image.new("L", _SHAPE[::-1]), np.zeros(_SHAPE, bool)
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(size)
    for line, y in enumerate(range(pitch // 2, _SHAPE[0] - pitch, pitch)):
        x = 12
        for place, word in enumerate(rng.choice(_WORDS, 9)):
            end = x + int(pen.textlength(word, font))
            if line % 3 == 1 and place in (1, 2):
                hole[y - 5 : y + size + 6, x - 4 : end + 4] = True
            else:
                pen.text((x, y), word, 255, font)
            x = end + 8
    return np.array(sheet) / 255, hole


def _scanned(ink: Array, rng: np.random.Generator) -> Array:
    light = np.linspace(1, rng.uniform(0.85, 1), _SHAPE[1]) * (1 - 0.9 * gaussian_filter(ink, 0.5))
    scan, stored = light[..., None] * [242, 236, 222] + rng.normal(0, 3, (*_SHAPE, 1)), io.BytesIO()
    Image.fromarray(_rgb(scan)).save(stored, "JPEG", quality=88)
    return np.array(Image.open(stored))


def _photograph(rng: np.random.Generator) -> Array:
    with Image.open(SAMPLES / f"{rng.choice(['astronaut', 'cat', 'coffee'])}.png") as image:
        return np.array(image.convert("RGB").resize(_SHAPE[::-1], Image.Resampling.LANCZOS))


def _box(rng: np.random.Generator, height: int, width: int) -> Array:
    hole = np.zeros(_SHAPE, bool)
    top, left = rng.integers(50, np.subtract(_SHAPE, (height + 50, width + 50)))
    hole[top : top + height, left : left + width] = True
    return hole


def _rgb(values: Array) -> Array:
    return np.broadcast_to(np.atleast_3d(values), (*_SHAPE, 3)).round().clip(0, 255).astype("u1")
