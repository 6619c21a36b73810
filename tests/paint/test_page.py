"""The page in a real browser, found by its accessible names."""

import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from playwright.sync_api import expect

from spc_cli.job.editing import editor
from tests.paint.pictures import GREEN, SIZE, SPOT, WHITE, shows, spotted


def centre_of(mask):
    return np.argwhere(mask).mean(axis=0)[::-1] + 0.5


def test_from_the_first_stroke_to_done_with_undo_and_a_reload(paint, visit, files):
    original = files.save("a.png", spotted())
    painter = visit(served := paint("a.png --save-mask m.png"))
    expect(painter.button("Brush")).to_have_attribute("aria-pressed", "true")
    painter.stroke([SPOT], size=10)
    painter.page.reload()
    painter.settle()
    expect(painter.button("Try again")).to_be_disabled()
    painter.press("Fill")
    assert shows(painter, SPOT, GREEN)

    painter.button("Compare").hover()
    painter.page.mouse.down()
    painter.settle()
    assert shows(painter, SPOT, WHITE)
    painter.page.mouse.up()

    painter.page.reload()
    expect(painter.button("Try again")).to_be_enabled()
    painter.press("Undo")
    painter.page.keyboard.press("Control+z")
    painter.settle()
    assert shows(painter, SPOT, WHITE)
    expect(painter.button("Undo")).to_be_disabled()
    for name in ("Redo", "Redo", "Try again"):
        painter.press(name)
    painter.button("Done").click()
    expect(painter.page.get_by_role("status")).to_contain_text("You can close this tab")

    assert served.status() == 0
    mask, filled = files.load("m.png") > 0, files.load("a.inpainted.png")
    np.testing.assert_allclose(centre_of(mask), SPOT, atol=0.3)
    np.testing.assert_array_equal(filled[~mask], original[~mask])
    assert np.abs(filled[mask] - np.array(GREEN)).max() <= 2


def test_painting_at_a_zoom_by_wheel_keys_and_fingers(paint, visit, files):
    size, spot = (2400, 1500), (1540, 1020)  # where four tiles meet
    files.save("a.png", spotted(size, spot))
    painter = visit(served := paint("a.png --save-mask m.png"), size)
    page, (x, y) = painter.page, np.round(painter.on_screen(spot)).tolist()
    scale = painter.picture.bounding_box()["height"] / size[1]
    target = np.add(spot, np.subtract((x, y), painter.on_screen(spot)) / scale)
    page.get_by_label("Brush size").fill("14")
    page.mouse.move(x, y)
    page.mouse.wheel(0, -600)
    expect(painter.button("Fit")).to_have_text(f"{4 * scale:.0%}")

    touch = page.context.new_cdp_session(page)
    for kind, gap in (("touchStart", 20), ("touchMove", 40), ("touchEnd", None)):
        fingers = [{"x": x + side * gap, "y": y} for side in (-1, 1)] if gap else []
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    expect(painter.button("Fit")).to_have_text(f"{8 * scale:.0%}")
    expect(painter.button("Undo")).to_be_disabled()  # the pinch painted nothing

    painter.picture.press("ArrowRight")
    page.touchscreen.tap(x - 80, y)
    painter.press("Fill")
    painter.press("Fit")
    assert shows(painter, spot, GREEN)
    painter.button("Done").click()
    assert served.status() == 0
    mask = files.load("m.png") > 0
    np.testing.assert_allclose(centre_of(mask), target, atol=0.6)
    assert mask.sum() == pytest.approx(np.pi * 7**2, rel=0.1)


def test_a_folder_with_a_rotated_jpeg_a_deep_tiff_and_markup_in_a_name(paint, visit, files):
    Path("in").mkdir()
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = 6, "A maker"
    Image.fromarray(np.rot90(spotted())).save("in/1.jpg", exif=exif, quality=95, subsampling=0)
    deep = spotted().astype(np.uint16) * 256 + 77
    tifffile.imwrite("in/2.tif", deep, photometric="rgb", description="A caption")
    # No name on Windows holds an angle bracket.
    markup = "3&lt;img&gt;.png" if sys.platform == "win32" else "3<img src=x onerror=alert(1)>.png"
    files.save(f"in/{markup}", spotted())

    painter = visit(served := paint("in -o out/"))
    for number, name in enumerate(("1.jpg", "2.tif", markup), 1):
        expect(painter.page.get_by_role("heading")).to_have_text(f"{name} {number} of 3")
        painter.settle()
        assert np.abs(painter.colours([SPOT, (70, 50)]) - [WHITE, GREEN]).max() <= 12
        painter.stroke([SPOT], size=12)
        painter.press("Fill")
        painter.button("Done").click()
    expect(painter.page.get_by_role("status")).to_contain_text(f"Saved {Path('out', markup)}")
    expect(painter.page.locator("img")).to_have_count(0)

    assert served.status() == 0
    with Image.open("out/1.jpg") as image:
        assert (image.size, image.getexif()[0x0112]) == (SIZE[::-1], 6)
        assert image.getexif()[0x010F] == "A maker"
        assert np.abs(np.array(image) - np.array(GREEN)).max() <= 12
    with tifffile.TiffFile("out/2.tif") as tiff:
        assert tiff.pages[0].description == "A caption"
        assert np.abs(tiff.asarray() - deep[0, 0].astype(int)).max() <= 2


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_done_fills_the_chosen_frames_of_a_video(paint, visit, files):
    for number in range(4):
        files.save(f"{number}.png", spotted(spot=SPOT if number else (70, 40)))
    ffmpeg = ["ffmpeg", "-loglevel", "error"]
    making = "-i %d.png -c:v ffv1 -pix_fmt bgr0 v.mkv"
    subprocess.run([*ffmpeg, *making.split()], check=True, timeout=120)
    painter = visit(served := paint("v.mkv --frames 1-3 --save-mask m.npy"))
    assert shows(painter, SPOT, WHITE)
    assert [name for name in files.under() if not name.endswith(".png")] == ["v.mkv"]
    painter.press("Lasso")
    painter.stroke([(24, 14), (36, 14), (36, 26), (24, 26)])
    painter.button("Done").click()
    assert served.status() == 0
    reading = "-i v.inpainted.mkv -f rawvideo -pix_fmt rgb24 -"
    raw = subprocess.check_output([*ffmpeg, *reading.split()], timeout=120)
    spots = np.frombuffer(raw, np.uint8).reshape(4, *SIZE[::-1], 3)[:, SPOT[1], SPOT[0]]
    np.testing.assert_allclose(spots, [GREEN] * 4, atol=3)
    assert [frame.any() for frame in np.load("m.npy")] == [False, True, True, True]


def test_a_fault_is_a_line_on_the_page_and_loses_nothing(paint, visit, files):
    files.save("a.png", spotted())
    painter = visit(served := paint("a.png --box 26,16,8,8 -o out/b.png"))
    painter.press("Fill")
    Path("out/b.png").mkdir(parents=True)
    painter.press("Done")
    expect(painter.page.get_by_role("alert")).to_contain_text("out/b.png")
    expect(painter.page.get_by_role("status")).to_contain_text("a.2.inpainted.png instead")
    Path("out/b.png").rmdir()

    painter.page.context.set_offline(True)
    painter.button("Done").click()
    expect(painter.page.get_by_role("alert")).to_contain_text("does not answer")
    painter.page.context.set_offline(False)
    assert served.status() == 0
    assert np.abs(files.load("out/b.png") - np.array(GREEN)).max() <= 2


def test_keys_queue_behind_a_fill_and_work_in_any_layout(paint, visit, files, monkeypatch):
    files.save("a.png", spotted())
    released, solve = threading.Event(), editor.solve
    monkeypatch.setattr(editor, "solve", lambda *given: released.wait(120) and solve(*given))
    painter = visit(paint("a.png -o o.png --save-mask m.png"))
    page = painter.page
    painter.stroke([(10, 50)], size=10), painter.stroke([(80, 10)])
    painter.press("Undo")
    page.keyboard.down("Shift"), painter.stroke([(40, 50)]), page.keyboard.up("Shift")
    page.keyboard.press("Enter")  # not Undo, which was the last to be clicked
    expect(page.get_by_label("Progress")).to_be_visible()
    page.mouse.click(*painter.on_screen(SPOT))
    painter.picture.dispatch_event("keydown", {"key": "\u0430", "code": "KeyF"})
    page.keyboard.press("Control+s")
    released.set()
    painter.settle()
    assert [bool(files.load("m.png")[y, x]) for x, y in (SPOT, (25, 50), (60, 30))] == [1, 1, 0]

    for key in ("c", "Control"):
        page.keyboard.down(key)
    page.keyboard.up("c"), page.keyboard.up("Control")
    expect(page.get_by_text("Original", exact=True)).to_be_hidden()
    for _ in range(6):
        painter.button("Zoom out").click()
    expect(painter.button("Fit")).to_have_text("100%")


def test_done_twice_is_one_step_and_another_file_is_asked_about(paint, visit, files):
    for name in "abc":
        files.save(f"in/{name}.png", spotted())
    other = files.picture("out/b.png")
    painter = visit(paint("in -o out/"))
    # The second click comes as soon as the next picture is named.
    painter.button("Done").evaluate("""(done) => {
        new MutationObserver(() => done.click())
            .observe(document.querySelector("h1"), { subtree: true, childList: true });
        done.click();
    }""")
    expect(painter.page.get_by_role("heading")).to_have_text("b.png 2 of 3")
    painter.settle()
    expect(painter.page.get_by_role("dialog")).to_be_hidden()
    painter.press("Done")
    expect(painter.page.get_by_role("dialog")).to_contain_text("another size or kind")
    painter.press("Keep both")
    expect(painter.page.get_by_role("heading")).to_have_text("c.png 3 of 3")
    assert sorted(files.under("out")) == ["a.png", "b.2.inpainted.png", "b.png"]
    np.testing.assert_array_equal(files.load("out/b.png"), other)


def test_patch_and_restore_show_their_effect_without_the_server(paint, visit, files):
    source = (70, 40)
    files.save("a.png", spotted(spot=source))
    painter = visit(paint("a.png --box 24,14,12,12"))
    page = painter.page
    for tool, start, end, before, after in [
        ("Patch", SPOT, source, GREEN, WHITE),
        ("Patch", source, (70, 20), WHITE, GREEN),  # from the source, it moves the source
        ("Patch", SPOT, source, GREEN, WHITE),
        ("Restore", SPOT, SPOT, WHITE, GREEN),
    ]:
        painter.press(tool)
        page.context.set_offline(True)
        assert painter.pixels()[SPOT[::-1]].tolist() == list(before)
        page.mouse.move(*painter.on_screen(start)), page.mouse.down()
        page.mouse.move(*painter.on_screen(end)), painter.settle()
        assert painter.pixels()[SPOT[::-1]].tolist() == list(after)
        page.context.set_offline(False)
        page.mouse.up(), painter.settle()
        assert painter.pixels()[SPOT[::-1]].tolist() == list(after)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_the_slider_finds_a_later_frame_of_an_anamorphic_video(paint, visit, files):
    for number in range(4):
        files.save(f"{number}.png", spotted() * np.uint8(number == 3))
    making = "ffmpeg -loglevel error -i %d.png -vf setsar=2 -c:v ffv1 -pix_fmt bgr0 v.mkv"
    subprocess.run(making.split(), check=True, timeout=120)
    painter = visit(served := paint("v.mkv --save-mask m.png"), (2 * SIZE[0], SIZE[1]))
    painter.page.get_by_label("Frame").fill("3")
    painter.settle()
    stretched = 2 * SPOT[0], SPOT[1]
    assert shows(painter, stretched, WHITE)
    painter.stroke([stretched], size=8)
    assert served.finish() == 0
    np.testing.assert_allclose(centre_of(files.load("m.png") > 0), SPOT, atol=0.4)
