"""Masks, references, further outputs and folders of frames, on a stream."""

import io
import sys
from pathlib import Path

import av
import numpy as np
import pytest

from spc_cli.reports import metrics

BOX = "--box 20,10,6,6"
HOLE = np.s_[:, 10:16, 20:26]


@pytest.fixture
def clean(films):
    frames = films.pan(12)
    films.write("clean.mkv", frames)
    return frames


@pytest.fixture
def masks(films, files, clean):
    """A square that moves, as in.mkv, frames/ and masks/. By name, 10 sorts before 2."""
    missing = np.zeros(clean.shape[:3], bool)
    for number, frame in enumerate(missing):
        frame[12:17, 3 * number : 3 * number + 5] = True
    damaged = np.where(missing[..., None], np.uint8([255, 0, 255]), clean)
    films.write("in.mkv", damaged)
    films.folder(files, "frames", damaged, "f{}.png")
    films.folder(files, "masks", missing)
    return missing


@pytest.mark.parametrize(
    "source", ["-m masks", "-m masks.mkv", "-m masks.npy", "--missing-value magenta"]
)
def test_a_mask_for_each_frame(films, fill, clean, masks, source):
    films.write("masks.mkv", masks[..., None] * np.uint8([255] * 3))
    np.save("masks.npy", masks)
    record = fill(f"in.mkv {source} -o out.mkv")
    out = films.read("out.mkv")
    assert np.array_equal(out[~masks], clean[~masks])
    assert films.error(out[masks], clean[masks]) < 8
    assert record["missing_fraction"] == pytest.approx(masks.mean())
    assert record["shape"] == list(clean.shape)


def test_scores_equal_those_of_the_whole_arrays(films, fill, clean, masks):
    for option, truth in (("--reference clean.mkv", clean), ("", films.read("in.mkv"))):
        record = fill(f"in.mkv -m masks {option} -o out.mkv")
        out = films.read("out.mkv")
        assert record["psnr"] == pytest.approx(metrics.psnr(truth, out))
        assert record["psnr_missing"] == pytest.approx(metrics.psnr(truth[masks], out[masks]))
        assert record["ssim"] == pytest.approx(metrics.ssim(truth, out, axes="tyxc"), abs=1e-5)
        assert record["sdr"] == pytest.approx(metrics.sdr(truth, out))


@pytest.mark.parametrize("span", ["3-5", "0.12s-0.2s"])
def test_frames_limits_the_sources(films, fill, clean, span):
    damaged = clean.copy()
    damaged[HOLE] = 255
    films.write("in.mkv", damaged)
    fill(f"in.mkv {BOX} --frames {span} -o out.mkv")
    changed = (films.read("out.mkv") != damaged).any(axis=(1, 2, 3))
    assert np.flatnonzero(changed).tolist() == [3, 4, 5]


def test_detect_reports_once_for_all_frames(films, fill):
    clean = films.pan(3)
    damaged = clean.copy()
    damaged[0, 5, 7] = damaged[2, 20, 30] = damaged[2, 9, 40] = 255
    films.write("in.mkv", damaged)
    assert fill("in.mkv --detect -o out.mkv")["notes"] == ["--detect found damage in 2 of 3 frames"]
    assert np.abs(films.read("out.mkv") - clean.astype(int)).max() < 12


def test_transparent_parts_are_filled_and_come_out_opaque(films, fill):
    frames = np.pad(films.pan(2), [(0, 0)] * 3 + [(0, 1)], constant_values=255)
    frames[HOLE] = 0
    films.write("in.mkv", [av.VideoFrame.from_ndarray(each, "rgba") for each in frames], "bgra")
    fill("in.mkv --mask-from-alpha -o out.mkv")
    with av.open("out.mkv") as film:
        out = np.stack([frame.to_ndarray(format="rgba") for frame in film.decode(video=0)])
    assert out[..., 3].min() == 255
    assert films.error(out[HOLE][..., :3], films.pan(2)[HOLE]) < 12


def test_what_is_ignored_stays(films, files, fill, masks):
    ignored = files.save("keep.png", np.broadcast_to(np.arange(48) < 20, (32, 48)))
    fill("in.mkv -m masks --ignore keep.png -o out.mkv")
    changed = (films.read("out.mkv") != films.read("in.mkv")).any(axis=-1)
    assert np.array_equal(changed, masks & ~ignored)


@pytest.mark.parametrize("extension", ["png", "mkv", "npy"])
def test_a_saved_mask_and_damage_repeat_the_run(films, fill, clean, extension):
    saving = f"--save-mask m.{extension} --save-damaged d.{extension}"
    first = fill(f"clean.mkv --missing-ratio 0.3 {saving} -o a.mkv")
    again = fill(f"d.{extension} -m m.{extension} --reference clean.mkv -o b.mkv")
    assert np.array_equal(films.read("a.mkv"), films.read("b.mkv"))
    assert again["psnr"] == pytest.approx(first["psnr"])


def test_the_comparison_shows_a_frame_with_holes_before_and_after(films, files, fill):
    frames = np.full((5, 32, 48, 3), 100, np.uint8)
    frames[1, 10:16, 20:26] = 250
    films.write("in.mkv", frames)
    fill(f"in.mkv {BOX} --frames 1-1 --compare c.png")
    before, after = (half[-120:-20, 20:-20] for half in np.hsplit(files.load("c.png"), 2))
    assert (before == 250).all(axis=-1).sum() > 400
    assert np.abs(after.astype(int) - 100).max() <= 1


def test_no_blend_gives_only_colours_of_the_video(films, fill):
    frames = np.where(films.pan(4) > 128, 200, 40).astype(np.uint8)
    films.write("in.mkv", frames)
    fill("in.mkv --box 4,10,40,4 --no-blend -o out.mkv")
    assert set(np.unique(films.read("out.mkv"))) == {40, 200}
    assert (films.read("out.mkv") == frames)[:, 10:14, 4:44].mean() > 0.9


def test_wrap_fills_a_hole_at_the_edge_from_the_other_side(films, fill):
    wave = 128 + 100 * np.sin(np.arange(48) * np.pi / 12)
    frames = np.broadcast_to(wave[:, None], (3, 32, 48, 3)).astype(np.uint8)
    films.write("in.mkv", frames)
    flat, wrapped = (
        fill(f"in.mkv --box 0,0,4,100% --no-texture {wrap} -o out.mkv")["psnr_missing"]
        for wrap in ("", "--wrap x")
    )
    assert wrapped > flat + 6


def test_the_papers_model_spans_all_frames(spc, clean):
    outcome = spc(f"clean.mkv {BOX} --rank 4 --save-model m.npz -o out.mkv --json")
    assert outcome.records[0]["rank"] == 4
    assert (12, 4) in {np.shape(factor) for factor in np.load("m.npz").values()}


def test_estimate_and_time_limit(films, fill):
    noise = np.random.default_rng(0).normal(0, 8, (2, 32, 48, 3))
    films.write("clean.mkv", (films.pan(2) + noise).astype(np.uint8))
    record = fill(f"clean.mkv {BOX} --estimate --no-texture -o out.mkv")
    assert record["estimated_psnr_missing"] == pytest.approx(record["psnr_missing"], abs=2)
    assert fill(f"clean.mkv {BOX} --time-limit 1e-6 -o out.mkv")["stop"] == "time_limit"


def test_pipes(fill, clean, monkeypatch):
    from spc_cli.cli import main

    fill(f"clean.mkv {BOX} -o out.mkv")
    piped = io.TextIOWrapper(io.BytesIO())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("clean.mkv").read_bytes())))
    monkeypatch.setattr(sys, "stdout", piped)
    assert main(f"- {BOX} --preset fast".split()) == 0
    assert piped.buffer.getvalue() == Path("out.mkv").read_bytes()


def test_lossy_video_with_nothing_missing_is_copied(films, files, fill, clean, monkeypatch):
    monkeypatch.setattr("spc_cli.job.video.route.sink", lambda *_: pytest.fail("it is encoded"))
    films.write("in.mp4", clean, "yuv420p", codec="libx264")
    files.mask("none.png", side=0, shape=(32, 48))
    fill("in.mp4 -m none.png -o out.mp4")
    assert Path("out.mp4").read_bytes() == Path("in.mp4").read_bytes()


def test_a_sequence_is_filled_as_its_video_is(films, files, fill, masks):
    fill("in.mkv -m masks -o out.mkv")
    assert Path(fill("frames -m masks --sequence")["output"]) == Path("frames.inpainted")
    assert files.under("frames.inpainted").keys() == files.under("frames").keys()
    frames = [files.load(f"frames.inpainted/f{number}.png") for number in range(12)]
    assert np.array_equal(frames, films.read("out.mkv"))
    assert "25 a second" in " ".join(fill("frames -m masks --sequence -o joined.mkv")["notes"])
    assert np.array_equal(frames, films.read("joined.mkv"))
    assert fill("frames -m masks --sequence --skip-existing")["status"] == "skipped"


def test_frames_without_holes_are_copied_and_a_mask_among_them_is_no_frame(films, files, fill):
    films.folder(files, "frames", films.pan(3), "{}.jpg")
    logo, frame = files.mask("frames/logo.png", shape=(32, 48)), files.load("frames/1.jpg")
    files.save("frames/1.jpg", frame * ~logo[..., None])
    fill("frames -m frames/logo.png --frames 1 --sequence -o out/")
    assert np.abs(files.load("out/1.jpg") - frame.astype(int))[logo].mean() < 20
    before, after = files.under("frames"), files.under("out")
    assert {name: after[name] == before[name] for name in after} == {
        "0.jpg": True, "1.jpg": False, "2.jpg": True,
    }  # fmt: skip


def test_several_sequences_pair_with_subfolders(films, files, spc):
    for name in ("a", "b"):
        films.folder(files, f"clips/{name}", films.pan(2))
        for number in range(2):
            files.mask(f"masks/{name}/{number}.png", shape=(32, 48))
    assert spc("clips -r --sequence -m masks -o out --preset fast --jobs 1").status == 0
    assert list(files.under("out")) == ["a/0.png", "a/1.png", "b/0.png", "b/1.png"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("in.mkv -m few -o out.mkv", "the mask has 2 frames but in.mkv has 12"),
        ("in.mkv -m masks --reference few -o out.mkv", "the reference has 2 frames"),
        ("in.mkv --box 0,0,100%,100% -o out.mkv", "everything is missing"),
        (f"in.mkv {BOX} --frames 20-30 -o out.mkv", "past the end"),
        ("in.mkv -o out.mkv", "nothing says what is missing"),
        (f"in.mkv {BOX} --sequence", "needs a folder"),
        (f"few {BOX} --sequence -o out/deep/", "must be alike"),
        (f"frames {BOX} --sequence -o frames/", "would replace the input"),
        (f"frames {BOX} --sequence -o out/ --compare frames/f3.png", "among the frames"),
    ],
)
def test_a_fault_is_one_line_and_leaves_nothing(files, spc, masks, words, said):
    files.picture("few/0.png", shape=(32, 48))
    files.picture("few/1.png", shape=(32, 40))
    before = sorted(Path().rglob("*"))
    outcome = spc(f"{words} --preset fast")
    [line] = outcome.errors
    assert said in line
    assert sorted(Path().rglob("*")) == before
