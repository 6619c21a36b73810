import os
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from spc_cli.cli.command import command
from spc_cli.cli.mistakes import _CURES

OPTIONS = {word for option in command.params for word in (*option.opts, *option.secondary_opts)}
OPTIONS.add("--help")


@pytest.fixture(autouse=True)
def _inputs(files):
    files.picture("a.png"), files.mask("m.png")


def test_the_short_help_fits_a_screen_and_names_only_real_options(spc):
    outcome = spc("-h")
    lines = outcome.out.splitlines()
    assert (outcome.status, len(lines) <= 40, max(map(len, lines)) < 80) == (0, True, True)
    assert set(re.findall(r"(?<= )--?[a-z][a-z-]*", outcome.out + " ".join(_CURES))) <= OPTIONS


def test_the_manual_gives_the_command_only_real_options():
    root = Path(__file__).parents[2]
    for page in [root / "README.md", *root.glob("docs/*.md")]:
        for words in re.findall(r"spc-inpaint ([^`#|\n]*)", page.read_text("utf-8")):
            assert set(re.findall(r"(?<!\S)--?[a-z][a-z-]*", words)) <= OPTIONS, page.name


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ("", "--paint"),
        ("a.png", "--paint"),
        ("a.png m.png -j 1", "if m.png is the mask, put --mask before it"),
        ("a.png --dilate=3", "--grow"),
        ("run --model lama --image a.png", "no trained model"),
        ("-i a.png", "without an option"),
        ("a.png --output_dir out", "use -o"),
        ("a.png --zzzzzz", "see -h"),
        ("m.png a.png -o out.png", "put --mask before it"),
        (
            "a.png out.png -m m.png --rank 1",
            "if it is the output, put -o before it",
        ),
    ],
)
def test_a_first_mistake_names_its_cure(spc, words, cure):
    outcome = spc(words)
    assert outcome.status
    assert cure in outcome.errors[0]


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ("--method tv", "not the paper's SPC-TV"),
        ("--rho 2 --preset fast", "not the paper's SPC-QV"),
        ("--method tv --preset paper", ""),
        ("--missing-ratio 0.1 --missing-ratio 20% --preset fast", "last --missing-ratio, 20%,"),
        ("--box 1,1,2,2 --box 4,4,2,2 --seed 1 --seed 1", ""),
        ("--missing-ratio 0.3 --preset fast --plot p.svg", "meant for --preset paper"),
    ],
)
def test_what_could_mislead_gets_a_note(spc, options, note):
    said = spc(f"a.png -m m.png {options}").err
    assert note in said if note else not said


def test_detect_says_that_it_does_not_look_for_dust(spc):
    assert "not dust or scratches: mark those with --paint" in spc("a.png --detect").err


def test_a_batch_says_each_note_once_and_records_it_for_all(spc, files):
    for name in "abcdefg":
        files.picture(f"in/{name}.png")
    outcome = spc("in -m m.png --preset fast --variable v --json -j 1")
    [note] = [line for line in outcome.err.splitlines() if "note:" in line]
    assert "e.png and 2 more: --variable does not apply" in note
    assert [len(record["notes"]) for record in outcome.records] == [1] * 7


@pytest.mark.parametrize(
    "words",
    [
        "a.png",
        "a.png -m small.png",
        "a.png -m m.png --reference small.png",
        "a.png --detect --reference small.png",
        "a.png --box 500,500,2,2",
        "a.png --mask-from-alpha",
        "a.png -m m.png -o a.png/out.png",
        "a.png -m m.png --compare a.png/c.png",
        "a.png -m m.png --save-mask a.png/m.png",
        "a.png -m m.png --axes yx",
        "text.png -m m.png",
        "frames --sequence",
        "frames --sequence -m small.png",
    ],
)
def test_a_dry_run_refuses_what_a_run_would(spc, files, words):
    files.mask("small.png", shape=(15, 15)), files.picture("frames/0.png")
    files.picture("frames/1.png"), Path("text.png").write_text("no picture")
    dry, real = spc(f"{words} --dry-run"), spc(words)
    assert (dry.status, dry.errors) == (real.status, real.errors)
    assert dry.status


@pytest.mark.parametrize(
    "words",
    ["a.png --detect", "a.png --paint", "a.png --reference a.png", "frames --sequence -m m.png"],
)
def test_a_dry_run_writes_nothing(spc, files, words):
    files.picture("frames/0.png"), files.picture("frames/1.png")
    before = sorted(Path().rglob("*"))
    [record] = spc(f"{words} --save-mask new/ --compare new/ --dry-run --json").records
    assert (record["status"], sorted(Path().rglob("*"))) == ("planned", before)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_dry_run_leaves_a_pipe_unread(spc):
    os.mkfifo("pipe.png")
    assert spc("pipe.png -m m.png --dry-run").status == 0


def test_a_small_repair_in_a_large_picture_gets_close_ups(spc, files):
    picture = np.full((1500, 2048), 90, np.uint8)
    picture[700:720, 900:920] = picture[:6, :6] = 255
    Image.fromarray(picture).save("large.png")
    spc("large.png --missing-value 255 --preset fast --compare c.png")
    row = files.load("c.png")[24 + 750 + 8 + 24 : -8]
    cells = [row[:, left : left + 508] for left in range(8, row.shape[1], 516)]
    white = [int((cell == 255).all(axis=-1).sum()) for cell in cells]
    assert (len(row), white[0], white[1], white[3]) == (508, (4 * 20) ** 2, 0, 0)
    assert white[2] > 0
