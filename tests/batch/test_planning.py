import errno
import json
import os
from pathlib import Path

import pytest


@pytest.fixture
def planned(spc, files):
    """Make the named pictures, then give the records of a dry run by input, with / in paths."""

    def run(names, options):
        for name in names.split():
            files.mask(name) if name.startswith("m/") else files.picture(name)
        before = sorted(Path().rglob("*"))
        outcome = spc(f"{options} --dry-run --json")
        assert sorted(Path().rglob("*")) == before
        records = [json.loads(line.replace("\\\\", "/")) for line in outcome.out.splitlines()]
        return {record["input"]: record for record in records}

    return run


def column(records, key):
    return {name: record[key] for name, record in records.items()}


def test_an_input_without_a_mask_fails_alone(spc, files):
    for name in "abc":
        files.picture(f"in/{name}.jpg")
    files.mask("masks/a.png", side=2), files.mask("masks/b_mask.png", side=6)
    files.mask("masks/cc.png"), files.mask("masks/c_mask_old.png")
    outcome = spc("in --mask masks -o out --rank 1 --json")
    assert outcome.status == 1
    assert [record["missing_fraction"] for record in outcome.records] == [4 / 768, 36 / 768, None]
    assert list(files.under("out")) == ["a.jpg", "b.jpg"]
    [error] = outcome.errors
    assert all(word in error for word in (f"in{os.sep}c.jpg", "c.png or c_mask.png"))
    assert "3 inputs" in outcome.err
    assert "2 done, 1 failed; change, not quality" in outcome.err
    assert "mean PSNR" in outcome.err


def test_references_pair_by_name(planned):
    records = planned("in/a.png in/b.png true/a.bmp", "in --missing-ratio 0.5 --reference true")
    assert column(records, "reference") == {"in/a.png": "true/a.bmp", "in/b.png": None}
    assert "no reference" in records["in/b.png"]["error"]


def test_two_possible_masks_are_not_guessed_between(planned):
    records = planned("a.jpg m/a.png m/a.bmp", "a.jpg -m m")
    assert "a.bmp and a.png" in records["a.jpg"]["error"]


def test_no_input_is_the_mask_of_another(planned):
    records = planned("a.jpg a.png", "a.jpg a.png -m .")
    assert column(records, "status") == {"a.jpg": "failed", "a.png": "failed"}


def test_subfolders_are_mirrored(planned):
    names = "in/a.png in/x/a.png in/y/a.png m/a.png m/x/a.png"
    assert list(planned(names, "in -m m -o out")) == ["in/a.png"]
    records = planned(names, "in -r -m m -o out")
    assert column(records, "mask") == {
        "in/a.png": "m/a.png",
        "in/x/a.png": "m/x/a.png",
        "in/y/a.png": None,
    }
    assert records["in/x/a.png"]["output"] == "out/x/a.png"


def test_masks_beside_the_images_are_not_inputs(planned):
    records = planned("a.png a_mask.png b.jpg b.png lone_mask.png", ". -m .")
    assert column(records, "mask") == {"a.png": "a_mask.png", "b.jpg": "b.png"}


def test_a_pattern_that_brings_in_masks_still_pairs(planned):
    assert list(planned("a.png m.png", "a.png m.png -m m.png")) == ["a.png"]
    records = planned("a_mask.png", "a.png a_mask.png -m .")
    assert column(records, "mask") == {"a.png": "a_mask.png"}


def test_saved_damage_pairs_with_its_original(planned):
    records = planned("a.png a.damaged.png a_mask.png", "a.damaged.png -m . --reference .")
    assert column(records, "reference") == {"a.damaged.png": "a.png"}


def test_a_folder_that_cannot_be_listed_fails_alone(planned, monkeypatch):
    def scandir(folder, real=os.scandir):
        if Path(folder) == Path("in/locked"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(folder)

    monkeypatch.setattr(os, "scandir", scandir)
    records = planned("in/locked/a.png in/open/b.png", "in -r --missing-ratio 0.5")
    assert column(records, "error") == {
        "in/locked": "in/locked: cannot list it: Permission denied",
        "in/open/b.png": None,
    }


def test_litter_and_the_runs_own_files_are_not_inputs(planned, files):
    for litter in (".DS_Store", "._a.png", "Thumbs.db", "notes.txt"):
        Path(litter).write_bytes(b"\0\5\26\7")
    names = "a.png a.inpainted.png a.compare.png a_mask.png m.png out/a.png .cache/b.png true/a.png"
    records = planned(f"{names} face_mask.JPG", ". -r -m m.png -o out --reference true")
    assert list(records) == ["a.png", "face_mask.JPG"]


def test_a_second_run_adds_nothing(spc, files):
    files.picture("in/a.png")
    options = "in --missing-ratio 0.5 --rank 1 --save-mask in --save-damaged in --save-model in"
    spc(options)
    first = list(files.under())
    assert (spc(options).status, list(files.under()), len(first)) == (0, first, 5)


def test_no_input_states_the_rule(spc, files):
    files.picture("in/deeper/a.png")
    outcome = spc("in --missing-ratio 0.5")
    assert outcome.status == 1
    assert all(word in outcome.err for word in ("no input", "extension", "NAME_mask", "-r"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("a.jpg a.png -o out --format png", "both a.jpg and a.png"),
        ("a.png x/a.png -o out", "both a.png and x/a.png"),
        ("a.png a.jpg -o out.png", "name a folder"),
        ("a.png a.jpg --compare c.png", "name a folder"),
        ("a.png -o out.png --compare out.png", "both"),
        ("a.png -o x/../a.png", "replace the input"),
        ("a.png -o link.png", "replace the input"),
        ("x -o x", "replace the input"),
        ("a.png --csv a.png", "replace the input"),
        ("a.png --save-mask m.png", "replace the mask"),
        ("a.png --reference x -o x", "replace the reference"),
    ],
)
def test_destructive_outputs_are_refused_before_any_work(spc, files, options, cause):
    files.picture("a.png"), files.picture("a.jpg"), files.picture("x/a.png"), files.mask("m.png")
    link = Path("link.png")  # on Windows a symbolic one needs a privilege
    link.hardlink_to("a.png") if os.name == "nt" else link.symlink_to("a.png")
    before = files.under()
    outcome = spc(f"{options} -m m.png")
    assert outcome.status == 2
    assert cause in outcome.errors[0]
    assert files.under() == before


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("b.PNG", "b.inpainted.PNG"),
        ("b", "b.inpainted.png"),
        ("b.jpg", "b.inpainted.png"),
        ("my scan.v2.png", "my scan.v2.inpainted.png"),
    ],
)
def test_the_default_output_follows_the_content(spc, files, name, output):
    files.picture("a.png")
    Path("a.png").rename(name)
    assert spc("--missing-ratio 0.5 --rank 1", name).status == 0
    assert Path(output).read_bytes().startswith(b"\x89PNG")


def test_skip_existing_does_only_what_is_left(spc, files):
    files.picture("in/a.png"), files.picture("in/b.png")
    older = files.picture("out/a.png", seed=1)
    options = "in --missing-ratio 0.5 -o out --rank 1 --skip-existing --json"
    assert [record["status"] for record in spc(options).records] == ["skipped", "done"]
    assert (files.load("out/a.png") == older).all()
    with_more = spc(f"{options} --save-mask masks")
    assert [record["status"] for record in with_more.records] == ["done", "done"]


def test_a_dry_run_shows_the_pairing(spc, files):
    files.picture("in/a.png"), files.mask("m/a_mask.png")
    lines = spc("in -m m -o out --dry-run").out.splitlines()
    assert lines[0].replace(os.sep, "/") == "in/a.png -> out/a.png: mask m/a_mask.png"
