"""Runs the recipes, and the other examples in the docs, as they are printed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageChops, ImageDraw, ImageFont

from spc_cli.media import Media, write

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def fenced(text):
    return re.findall(r"```\w+\n(.*?)```", text, re.DOTALL)


def blocks(heading, page="docs/recipes.md"):
    section = (ROOT / page).read_text("utf-8").split(f"\n## {heading}\n")[1]
    return fenced(section.split("\n## ")[0])


def shell(script):
    if sys.platform == "win32":
        pytest.skip("Windows lacks bash")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script],
        env=environment | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def scans(files):
    for seed, name in enumerate("ab"):
        files.picture(f"scans/{name}.png", seed), files.mask(f"masks/{name}.png", side=4 + seed)
    files.picture("photo.png"), files.mask("mask.png")


def test_a_folder(scans, files):
    shell(blocks("A folder")[0])
    assert list(files.under("restored")) == ["a.png", "b.png"]
    assert len(Path("scores.csv").read_text("utf-8").splitlines()) == 3


def test_the_makefile_rule_builds_in_parallel_and_only_once(scans, files):
    makefile, command = blocks("A Makefile rule")
    Path("Makefile").write_text(makefile)
    assert shell(command).count("PSNR") == 2
    assert list(files.under("restored")) == ["a.png", "b.png"]
    assert "PSNR" not in shell(command)


@pytest.fixture
def page(files):
    """Words under a see-through stamp. Gives the page without the stamp."""
    plain, stamp = Image.new("RGB", (400, 120), (245,) * 3), Image.new("RGB", (400, 120), "white")
    font = ImageFont.load_default(26)
    ImageDraw.Draw(plain).text((24, 14), "Secret", "black", ImageFont.load_default(14))
    for top in (46, 76):
        ImageDraw.Draw(plain).text((24, top), "the words that should stay", "black", font)
    ImageDraw.Draw(stamp).text((70, 38), "PAID", (230, 90, 90), ImageFont.load_default(64))
    ImageChops.multiply(plain, stamp).save("page.png")
    return np.array(plain, int)


def test_a_scanned_page(page, files):
    shell(blocks("A scanned page")[0])
    assert files.load("erased.png")[:40].min() > 235
    unstamped, ink = files.load("unstamped.png").astype(int), page[..., 1] < 128
    assert (unstamped[..., 0] - unstamped[..., 1] > 60).sum() < 20
    assert (unstamped[..., 1][ink] < 160).mean() > 0.9


@pytest.mark.skipif(shutil.which("jq") is None, reason="needs jq")
def test_a_mask_that_leaves_its_object_is_listed(files):
    distance = np.hypot(*(np.indices((96, 96)) - 48))
    scan = np.random.default_rng(0).integers(180, 190, (96, 96, 3), "u1")
    scan[distance < 12] = 30
    for name, radius in ("ample", 16), ("tight", 10):
        files.save(f"scans/{name}.png", scan), files.save(f"masks/{name}.png", distance < radius)
    assert shell(blocks("Finding the bad fills of a batch")[0]).split() == ["scans/tight.png"]
    assert list(files.under("review")) == ["ample.compare.png", "tight.compare.png"]


@pytest.mark.skipif(shutil.which("jq") is None, reason="needs jq")
def test_the_sweep(scans, files):
    printed = shell(blocks("A sweep that ends in a table of means")[0])
    _, *rows = (line.split("\t") for line in printed.splitlines())
    assert [row[:2] for row in rows] == [["50", "4"], ["70", "4"], ["90", "4"]]
    scores = re.findall(r'"psnr": ([\d.]+)', Path("sweep.jsonl").read_text("utf-8"))
    assert float(rows[0][2]) == pytest.approx(np.mean([float(score) for score in scores[:4]]))


def test_the_pipe(scans, files):
    shell(f"gzip -k photo.png\n{blocks('A pipe')[0]}")
    known = ~files.load("mask.png")
    np.testing.assert_array_equal(files.load("repaired.tif")[known], files.load("photo.png")[known])


@pytest.mark.skipif(shutil.which("ffmpeg") is None, reason="needs ffmpeg")
def test_the_canvas_recipes_leave_no_corner_black_or_transparent(files):
    Image.fromarray(np.random.default_rng(0).integers(120, 160, (48, 64, 3), "u1")).save(
        "photo.png"
    )
    shell("".join(blocks("A wider canvas")))
    assert files.load("wide.png").shape == (48, 144, 4)
    assert files.load("rotated.png")[0, 0, 3] == 0
    for picture in map(files.load, ("wide.png", "level.png")):
        assert picture[..., :3].min() >= 120
        assert picture[..., 3].min() == 255


@pytest.mark.posix("bash")
def test_the_tutorial(files):
    """But for the page, which has its own tests, and with the quickest preset."""
    Path("sample_images").symlink_to(ROOT / "sample_images")
    paint, *steps = fenced((ROOT / "docs" / "tutorial.md").read_text("utf-8"))
    quick = 'spc-inpaint() { command spc-inpaint --preset fast "$@"; }\n'
    assert "--paint" in paint
    assert '"psnr"' in shell(quick + "".join(steps))
    assert {"badge.png", "check.png", "cat.damaged.png", "balanced.png"} <= set(files.under("out"))
    assert (
        len(files.under("out/all"))
        == len(Path("out/scores.csv").read_text("utf-8").splitlines()) - 1
    )


def test_completion_installs_in_bash(files):
    script = f"{blocks('Shell completion')[0]}\ncomplete -p spc-inpaint"
    assert "-F _spc_inpaint_completion spc-inpaint" in shell(script)


def test_the_readme_commands(scans, page, files):
    frames = np.stack([files.load("photo.png")] * 3)
    write(Media(frames, "tyxc", 255), frames, "clip.mp4")
    ground = np.where(files.load("mask.png"), -9999, 500 + np.indices((24, 32))[0]).astype("i2")
    tifffile.imwrite("dem.tif", ground, extratags=[(42113, "s", 0, "-9999")], metadata=None)
    paint, rest = fenced((ROOT / "README.md").read_text("utf-8"))[0].split("\n", 1)
    assert "--paint" in paint  # which has its own tests
    assert "against the original; paper" in shell(rest)
    made = {"photo.inpainted.png", "page.inpainted.png", "clip.inpainted.mp4", "restored/b.png"}
    assert made <= set(files.under())
    assert tifffile.imread("filled.tif").min() == 500


def test_the_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", ROOT / "benchmarks/README.md", *ROOT.glob("docs/*.md")]:
        for target, heading in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name} links to {target}"
            if heading:
                titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert heading in anchors, f"{page.name} links to {target}#{heading}"


def test_the_python_examples(scans):
    examples = fenced((ROOT / "docs" / "python.md").read_text("utf-8"))
    names = {}
    exec("\n".join(examples), names)
    assert names["tensor"].shape == names["image"].shape


def test_every_sample_image_has_a_mask_and_a_credit(spc, files):
    samples = ROOT / "sample_images"
    records = spc("--dry-run --json --mask", str(samples / "masks"), str(samples)).records
    assert len(records) == 5
    for record in records:
        assert files.load(record["mask"]).shape == files.load(record["input"]).shape[:2]
        assert f"`{Path(record['input']).name}`" in (samples / "README.md").read_text("utf-8")
