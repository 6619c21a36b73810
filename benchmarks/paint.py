"""From the pointer to the screen, on a large photograph and on a 640x480 crop of it.

It runs --paint in Chromium, so use a quiet machine. --screenshot redraws the manual's picture.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from math import sqrt
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image
from playwright.sync_api import Browser

from benchmarks.browser import CHROMIUM, Painter, chromium, painting
from benchmarks.images import SAMPLES, centre, load, mosaic
from benchmarks.tables import markdown
from spc_cli.core.types import Array

_CROP = (480, 640)
_LAPTOP = {"width": 1366, "height": 768}
# By name: the tool, the brush size, and the path from the picture's centre.
_STROKES = {
    "healed spot": ("Heal", 30, [(0, 0)]),
    "wire": ("Brush", 16, [(-150, -30), (0, 0), (150, 20)]),
    "object": ("Brush", 60, [(-60, -20), (0, 10), (60, -10)]),
    "large object": ("Brush", 120, [(-40, 0), (40, 0)]),
}
_PREVIEW = "one move of Patch, offline"
_REPEATS = 7
# Timed in the page, which the driver's own delays cannot reach: from the next event of a type
# until the picture is no longer busy.
_START_CLOCK = """(picture, type) => {
    window.seconds = new Promise((resolve) => addEventListener(type, () => {
        const start = performance.now();
        new MutationObserver(() => {
            if (picture.ariaBusy === "false") resolve((performance.now() - start) / 1000);
        }).observe(picture, { attributes: true });
    }, { once: true, capture: true }));
}"""


def timed(painter: Painter, event: str, act: Callable[[], None]) -> float:
    painter.picture.evaluate(_START_CLOCK, event)
    act()
    return painter.page.evaluate("window.seconds")


def time_stroke(painter: Painter, tool: str, brush: int, points: Array) -> float:
    painter.press(tool)
    if tool == "Heal":
        event, act = "pointerup", partial(painter.stroke, points, brush)
    else:
        painter.stroke(points, brush)
        event, act = "click", painter.button("Fill").click
    trials = []
    for _ in range(_REPEATS):
        trials.append(timed(painter, event, act))
        painter.press("Undo")
    if tool != "Heal":
        painter.press("Undo")
    return median(trials)


def time_preview(painter: Painter, middle: Array) -> float:
    """The network is cut, so nothing can come from the server."""
    mouse, (x, y) = painter.page.mouse, painter.on_screen(middle)
    painter.stroke([middle], 120)
    painter.press("Patch")
    painter.page.context.set_offline(True)
    mouse.move(x, y)
    mouse.down()
    moves = (partial(mouse.move, x + 10 * step, y) for step in range(1, 3 * _REPEATS))
    return median(timed(painter, "pointermove", move) for move in moves)


def time_strokes(browser: Browser, picture: Array, folder: Path) -> dict[str, float]:
    Image.fromarray(picture).save(path := folder / "photograph.jpg", quality=95)
    middle = np.divide(size := picture.shape[1::-1], 2)
    with painting(path) as address, browser.new_page(viewport=_LAPTOP) as page:
        painter = Painter(page, address, size)
        seconds = {
            name: time_stroke(painter, tool, brush, middle + points)
            for name, (tool, brush, points) in _STROKES.items()
        }
        return seconds | {_PREVIEW: time_preview(painter, middle)}


def compare(browser: Browser, photograph: Array, folder: Path) -> str:
    whole = time_strokes(browser, photograph, folder)
    crop = time_strokes(browser, centre(photograph, *_CROP), folder)
    brushes = {name: brush for name, (_, brush, _) in _STROKES.items()} | {_PREVIEW: 120}
    rows = [(n, brush, whole[n], crop[n], whole[n] / crop[n]) for n, brush in brushes.items()]
    size = f"{photograph.shape[1]}x{len(photograph)}"
    return markdown(("Stroke", "Brush (px)", f"{size} (s)", "640x480 (s)", "Ratio"), rows)


def screenshot(browser: Browser, folder: Path, destination: Path) -> None:
    """A badge in a sample, brushed over, and beside it the same page after Fill."""
    arguments = (SAMPLES / "astronaut.png", "-o", folder / "astronaut.png")
    window = {"width": 800, "height": 545}
    with painting(*arguments) as address, browser.new_page(viewport=window) as page:
        painter = Painter(page, address, (384, 384))
        turns = np.linspace(0, 2 * np.pi, 13)
        painter.stroke((128, 290) + 17 * np.stack([np.cos(turns), np.sin(turns)], axis=1), 38)
        page.screenshot(path=folder / "before.png")
        painter.press("Fill")
        page.mouse.move(0, 0)
        page.screenshot(path=folder / "after.png")
    before, after = (load(folder / f"{name}.png") for name in ("before", "after"))
    pair = np.hstack([before, np.full_like(before[:, :12], 255), after])
    Image.fromarray(pair).quantize(method=Image.Quantize.MEDIANCUT, kmeans=2).save(destination)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paint", description=__doc__)
    add = parser.add_argument
    add("photograph", nargs="?", type=Path, help="default: a mosaic of sample_images/")
    add("--megapixels", type=float, default=12, help="of the mosaic (12)")
    add("--screenshot", type=Path, metavar="PATH", help="only draw the page, as PNG")
    options = parser.parse_args()
    if CHROMIUM is None:
        sys.exit("chromium is not on the PATH; install it")
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        if options.screenshot:
            screenshot(browser, Path(folder), options.screenshot)
            return
        height = round(sqrt(options.megapixels * 1e6 * 3 / 4))
        picture = (
            load(options.photograph) if options.photograph else mosaic(height, height * 4 // 3)
        )
        print(compare(browser, picture, Path(folder)))


if __name__ == "__main__":
    main()
