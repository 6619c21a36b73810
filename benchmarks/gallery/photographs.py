"""Figures made from the sample images."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import binary_dilation, binary_erosion, gaussian_filter

from benchmarks.gallery.drawing import SIDE, Panels, polygon, repaired, run, stroke, tinted
from benchmarks.images import SAMPLES, centre, load
from spc_cli.core.types import Array

# The photographer and his tripod in camera.png.
# fmt: off
_PHOTOGRAPHER = (
    (0, 122), (10, 112), (34, 76), (72, 50), (82, 33), (108, 29), (132, 42), (135, 66),
    (165, 66), (170, 92), (166, 116), (155, 120), (155, 145), (173, 144), (173, 158), (163, 163),
    (212, 252), (200, 255), (156, 181), (153, 256), (112, 256), (137, 158), (116, 160), (102, 155),
    (76, 188), (85, 256), (0, 256),
)
# fmt: on
_WIRE = ((0, 14), (70, 40), (150, 48), (256, 30))
_FRAMES = 24


def _sample(name: str) -> Array:
    return centre(load(SAMPLES / f"{name}.png"), SIDE, SIDE).copy()


def _portrait() -> Array:
    return load(SAMPLES / "astronaut.png")[:SIDE, 48 : 48 + SIDE]


def _scattered() -> tuple[Array, Array]:
    missing = np.random.default_rng(0).random((SIDE, SIDE)) < 0.8
    return _portrait() * ~missing[..., None], missing


def _wire() -> tuple[Array, Array]:
    picture = _sample("cat")
    picture[stroke(_WIRE, 5)] = 30
    return picture, stroke(_WIRE, 20)


def _photographer() -> tuple[Array, Array]:
    return _sample("camera"), binary_dilation(polygon(_PHOTOGRAPHER), iterations=4)


def _logo(pan: int) -> tuple[Array, Array]:
    """The middle frame, before and after."""
    scene = load(SAMPLES / "coffee.png")
    starts = [64 + (number - _FRAMES // 2) * pan for number in range(_FRAMES)]
    frames = [Image.fromarray(scene[:, start : start + SIDE]) for start in starts]
    for number, frame in enumerate(frames):
        pen = ImageDraw.Draw(frame)
        pen.rectangle((130, 150, 213, 185), "navy")
        pen.text((172, 168), "LOGO", "white", ImageFont.load_default(24), "mm")
        frame.putpixel((0, 0), (number, 0, 0))  # Pillow would merge equal frames
    frames[0].save("in.png", save_all=True, append_images=frames[1:], duration=40)
    run("in.png", "--box", "130,150,84,36", "-o", "out.png")
    with Image.open("out.png") as film:
        film.seek(_FRAMES // 2)
        return np.array(frames[_FRAMES // 2]), np.array(film.convert("RGB"))


def overview() -> Panels:
    cases = {"A wire": _wire(), "A person": _photographer(), "80% lost": _scattered()}
    before, after = _logo(pan=5)
    panels = {name: picture for name, (picture, _) in cases.items()}
    panels["A logo in a panning video"] = before
    captions = ("Brushed over", "Outlined", "Completed")
    panels |= {name: repaired(*case) for name, case in zip(captions, cases.values(), strict=True)}
    return panels | {"Boxed": after}


def tutorial() -> Panels:
    badge = repaired(load(SAMPLES / "astronaut.png"), options="--box 96,258,66,66")
    scratched, scratches = _sample("cat"), _sample("masks/cat") > 0
    scratched[scratches] = 255
    return {
        "A badge": load(SAMPLES / "astronaut.png")[-SIDE:, :SIDE],
        "--box": badge[-SIDE:, :SIDE],
        "Scratches": scratched,
        "--mask": repaired(scratched, scratches),
    }


def presets() -> Panels:
    names = ("paper", "fast", "balanced", "best")
    return {name: repaired(*_scattered(), f"--preset {name}") for name in names}


def objects() -> Panels:
    wire, paving = _wire(), _sample("brick")
    person = polygon([(100, 70), (140, 60), (160, 110), (150, 210), (105, 215), (90, 120)])
    eye = polygon([(50, 65), (120, 65), (120, 135), (50, 135)])
    return {
        "A brush stroke": tinted(*wire),
        "Filled": repaired(*wire),
        "With --no-texture": repaired(*wire, "--no-texture"),
        "Failure: an eye is not guessed": repaired(_sample("cat"), eye),
        "A hole in perspective": tinted(paving, person),
        "Its lines continued": repaired(paving, person),
        "A person": tinted(*_photographer()),
        "Removed": repaired(*_photographer()),
    }


def rough() -> Panels:
    label = Image.new("RGBA", (SIDE, SIDE), (250, 210, 40, 0))
    pen = ImageDraw.Draw(label)
    pen.rounded_rectangle((80, 100, 176, 152), 10, (250, 210, 40, 255))
    pen.text((128, 126), "4.99", "black", ImageFont.load_default(32), "mm")
    label = label.rotate(15, Image.Resampling.BICUBIC)
    shape, picture = np.array(label)[..., 3] > 127, Image.fromarray(_sample("brick")).convert("RGB")
    shadow = gaussian_filter(np.roll(shape, 9, 0) * np.uint8(150), 3)
    picture.paste("black", mask=Image.fromarray(shadow))
    picture.paste(label, mask=label)
    labelled, mask = np.array(picture), binary_erosion(shape, iterations=2)
    widened = repaired(labelled, mask, "--grow auto --save-mask used.png")
    return {
        "A tight mask": tinted(labelled, mask),
        "Its rim and the shadow stay": repaired(labelled, mask),
        "Widened by --grow auto": tinted(labelled, load("used.png") > 0),
        "Filled": widened,
    }


def masks() -> Panels:
    picture = Image.fromarray(_sample("cat"))
    font = ImageFont.load_default(30)
    ImageDraw.Draw(picture).text((250, 250), "24.08.1998", (255, 200, 0), font, "rd")
    stamped, colour = np.array(picture), "--missing-value 255,200,0 --tolerance 20"
    return {
        "A date stamp": stamped,
        "By its colour, with --grow 2": repaired(stamped, options=f"{colour} --grow 2"),
        "Failure: without --grow": repaired(stamped, options=colour),
    }


def detection() -> Panels:
    rng, noisy, scratched = np.random.default_rng(0), _portrait().copy(), _sample("cat")
    damage = rng.random((SIDE, SIDE)) < 0.2
    noisy[damage] = rng.integers(0, 256, noisy[damage].shape)
    scratched[stroke(_WIRE, 4)] = 230
    return {
        "20% random pixels": noisy,
        "--detect": repaired(noisy, options="--detect"),
        "Failure: a scratch is not found": repaired(scratched, options="--detect"),
    }


def video() -> Panels:
    before, after = _logo(pan=5)
    return {
        "A logo": before,
        "The camera pans": after,
        "Failure: the camera is still": _logo(pan=0)[1],
    }


def canvas() -> Panels:
    tilted = Image.fromarray(_sample("camera")).convert("RGBA").rotate(6, Image.Resampling.BICUBIC)
    narrow = np.array(Image.fromarray(_sample("brick")).convert("RGBA"))
    narrow[:, :40] = narrow[:, -40:] = 0
    cropped = np.array(Image.fromarray(_sample("coffee")).convert("RGBA"))
    cropped[:70] = 0
    return {
        "Rotated": np.array(tilted),
        "Its corners filled": repaired(np.array(tilted), options="--mask-from-alpha --grow 2"),
        "Widened by 40 pixels a side": repaired(narrow, options="--mask-from-alpha"),
        "Failure: a cup is not finished": repaired(cropped, options="--mask-from-alpha"),
    }


FIGURES = (overview, tutorial, presets, objects, rough, masks, detection, video, canvas)
