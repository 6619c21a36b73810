"""Lists of pixels, --ignore, and folders with a mask for each frame."""

from pathlib import Path


def masks_of(outcome):
    return {Path(record["input"]).name: Path(record["mask"]).name for record in outcome.records}


def test_a_list_pairs_by_name_unless_a_picture_does(files, spc):
    for name in "ab":
        files.picture(f"in/{name}.png")
    files.mask("masks/b.png")
    for name in "ab":
        Path(f"masks/{name}.txt").write_text("1 2\n")
    outcome = spc("in -m masks --dry-run --json")
    assert masks_of(outcome) == {"a.png": "a.txt", "b.png": "b.png"}


def test_what_is_to_be_ignored_is_no_input(files, spc):
    files.picture("in/a.png")
    files.mask("in/land/a.png")
    outcome = spc("in -r --box 1,1,2,2 --ignore in/land --dry-run --json")
    assert [Path(record["input"]) for record in outcome.records] == [Path("in/a.png")]
    outcome = spc("in/a.png in/land/a.png --box 1,1,2,2 --ignore in/land/a.png --dry-run --json")
    assert len(outcome.records) == 1


def test_only_a_lone_animation_takes_a_whole_folder_of_masks(files, spc):
    files.mask("masks/0.png")
    for name in ("a.gif", "b.gif", "c.png"):
        files.picture(name)
    assert masks_of(spc("a.gif -m masks --dry-run --json")) == {"a.gif": "masks"}
    for inputs in ("a.gif b.gif", "c.png"):
        assert "no mask for it" in spc(f"{inputs} -m masks --dry-run").errors[0]
