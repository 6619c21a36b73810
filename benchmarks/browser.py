"""Driving the page of --paint in Chromium, by its accessible names. The tests use it too."""

import io
import os
import re
import shutil
import subprocess
import sys
from base64 import b64decode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Browser, Locator, Page, expect, sync_playwright

from benchmarks.process import RunFailedError
from spc_cli.core.types import Array

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
ADDRESS = re.compile(r"http://\S+")
_OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
_PATIENCE_MS = 120_000  # only ends a hang

Point = tuple[float, float]


@contextmanager
def chromium() -> Iterator[Browser]:
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        arguments = [*_OFFLINE, "--disable-sync", "--disable-gpu", "--force-color-profile=srgb"]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=arguments) as browser:
            yield browser


@contextmanager
def painting(*arguments: str | Path) -> Iterator[str]:
    """Run the command with --paint, and give its address."""
    command = [sys.executable, "-m", "spc_cli", "--paint", "--quiet", *arguments]
    environment = os.environ | {"BROWSER": "true"}  # a program that opens nothing
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        try:
            if not (match := ADDRESS.search(line := process.stderr.readline())):
                raise RunFailedError(line)
            yield match[0]
        finally:
            process.kill()


class Painter:
    """Points are (x, y) in pixels of a picture that lies fitted and centred."""

    def __init__(self, page: Page, address: str, size: Point) -> None:
        self.page, self.size = page, size
        self.picture = page.get_by_label("Picture")
        page.set_default_timeout(_PATIENCE_MS)
        page.goto(address)
        self.settle()

    def button(self, name: str) -> Locator:
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name: str) -> None:
        self.button(name).click()
        self.settle()

    def settle(self) -> None:
        """Wait until the screen shows the effect of all that was done."""
        self.picture.and_(self.page.locator("[aria-busy=false]")).wait_for()

    def on_screen(self, point: Point) -> Point:
        box = self.picture.bounding_box()
        corner, room = np.array([[box["x"], box["y"]], [box["width"], box["height"]]])
        offset = (np.array(point) - np.divide(self.size, 2)) * (room / self.size).min()
        return tuple((corner + room / 2 + offset).tolist())

    def stroke(self, points: Sequence[Point], size: int | None = None) -> None:
        if size is not None:
            self.page.get_by_label("Brush size").fill(str(size))
        self.drag([self.on_screen(point) for point in points])

    def drag(self, screen_points: Sequence[Point]) -> None:
        self.page.mouse.move(*screen_points[0])
        self.page.mouse.down()
        for point in screen_points[1:]:
            self.page.mouse.move(*point)
        self.page.mouse.up()
        self.settle()

    def colours(self, points: Sequence[Point]) -> Array:
        """What the screen shows there, marks included."""
        screen = np.asarray(Image.open(io.BytesIO(self.page.screenshot(scale="css"))))
        return np.array([screen[int(y), int(x), :3] for x, y in map(self.on_screen, points)], int)

    def pixels(self) -> Array:
        """The whole picture on its canvas, without marks. It is exact from a zoom of 400% up."""
        address = self.picture.evaluate("(canvas) => canvas.toDataURL()")
        canvas = np.asarray(Image.open(io.BytesIO(b64decode(address.partition(",")[2]))))
        scale = min(np.divide(canvas.shape[1::-1], self.size))
        x, y = (
            (room / 2 + (np.arange(length) + 0.5 - length / 2) * scale).astype(int)
            for room, length in zip(canvas.shape[1::-1], self.size, strict=True)
        )
        return canvas[y[:, None], x, :3]
