"""Draw the README's gallery: four kinds of damage to the samples, above the command's repairs."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import binary_dilation

from benchmarks.images import SAMPLES, centre, load
from spc_cli.core.types import Array

_SIDE, _GAP, _CAPTION = 256, 6, 28
_OUTPUT = SAMPLES.parent / "docs" / "gallery.png"
# The photographer and his tripod in camera.png.
# fmt: off
_PHOTOGRAPHER = (
    (0, 122), (10, 112), (34, 76), (72, 50), (82, 33), (108, 29), (132, 42), (135, 66),
    (165, 66), (170, 92),
    (166, 116), (155, 120), (155, 145), (173, 144), (173, 158), (163, 163), (212, 252), (200, 255),
    (156, 181), (153, 256), (112, 256), (137, 158), (116, 160), (102, 155), (76, 188), (85, 256),
    (0, 256),
)
# fmt: on
_MARGIN = 4
_LOGO = (150, 24, 84, 36)
_FRAMES, _PAN = 40, 3


def _repaired(source: Path, *words: str | Path) -> Path:
    output = source.with_stem("out")
    command = [sys.executable, "-m", "spc_cli", source, "-o", output, "-q", *words]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return output


def _still(folder: Path, shown: Array, missing: Array) -> tuple[Array, Array]:
    Image.fromarray(shown).save(folder / "in.png")
    Image.fromarray(missing).save(folder / "mask.png")
    return shown, load(_repaired(folder / "in.png", "--mask", folder / "mask.png"))


def _sample(name: str) -> Array:
    return centre(load(SAMPLES / f"{name}.png"), _SIDE, _SIDE).copy()


def scattered_loss(folder: Path) -> tuple[Array, Array]:
    missing = np.random.default_rng(0).random((_SIDE, _SIDE)) < 0.8
    return _still(
        folder, load(SAMPLES / "astronaut.png")[:_SIDE, 48:304] * ~missing[..., None], missing
    )


def scratches(folder: Path) -> tuple[Array, Array]:
    picture, missing = _sample("cat"), _sample("masks/cat") > 0
    picture[missing] = 255
    return _still(folder, picture, missing)


def an_object(folder: Path) -> tuple[Array, Array]:
    mask = Image.new("1", (_SIDE, _SIDE))
    ImageDraw.Draw(mask).polygon(_PHOTOGRAPHER, 1)
    return _still(folder, _sample("camera"), binary_dilation(mask, iterations=_MARGIN))


def a_logo_in_video(folder: Path) -> tuple[Array, Array]:
    scene, (x, y, width, height) = load(SAMPLES / "coffee.png"), _LOGO
    frames = [Image.fromarray(scene[:, n * _PAN : n * _PAN + _SIDE]) for n in range(_FRAMES)]
    for frame in frames:
        pen = ImageDraw.Draw(frame)
        pen.rectangle((x, y, x + width - 1, y + height - 1), "navy")
        pen.text((x + width / 2, y + height / 2), "LOGO", "white", ImageFont.load_default(24), "mm")
    frames[0].save(folder / "in.png", save_all=True, append_images=frames[1:], duration=40)
    with Image.open(_repaired(folder / "in.png", "--box", ",".join(map(str, _LOGO)))) as film:
        film.seek(_FRAMES // 2)
        return np.array(frames[_FRAMES // 2]), np.array(film.convert("RGB"))


def main() -> None:
    panels = {
        "80% of the pixels lost": scattered_loss,
        "Scratches": scratches,
        "A person": an_object,
        "A logo in a panning video": a_logo_in_video,
    }
    step = _SIDE + _GAP
    sheet = Image.new("RGB", (len(panels) * step - _GAP, _CAPTION + 2 * step - _GAP), "white")
    for column, (caption, make) in enumerate(panels.items()):
        with tempfile.TemporaryDirectory() as scratch:
            for row, picture in enumerate(make(Path(scratch))):
                sheet.paste(Image.fromarray(picture), (column * step, _CAPTION + row * step))
        place = column * step + _SIDE / 2, _CAPTION / 2
        ImageDraw.Draw(sheet).text(place, caption, "black", ImageFont.load_default(17), "mm")
    sheet.save(_OUTPUT, optimize=True)


if __name__ == "__main__":
    main()
