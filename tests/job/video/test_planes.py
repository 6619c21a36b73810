"""Outside the holes, the planes reach the encoder as they were decoded."""

import av
import numpy as np
import pytest

HOLE = np.s_[:, 11:17, 21:29]  # odd, so that it splits colour samples
BOX = "--box 21,11,8,6"


def damaged(frames):
    frames = frames.copy()
    frames[HOLE] = (255, 0, 255)
    return frames


@pytest.mark.parametrize(
    "format", ["yuv420p", "yuv422p10le", "yuv411p", "gbrp12le", "gray", "yuva420p"]
)
def test_only_the_samples_of_the_hole_change(films, fill, format):
    clean = films.pan(3, 31, 47)
    films.write("clean.mkv", clean, format)
    films.write("in.mkv", damaged(clean), format)
    record = fill(f"in.mkv {BOX} -o out.mkv")
    (_, true), (_, before), (kept, after) = map(films.planes, ("clean.mkv", "in.mkv", "out.mkv"))
    assert kept == format
    for old, new in zip(before, after, strict=True):
        down, across = round(31 / old.shape[1]), round(47 / old.shape[2])
        outside = np.ones(old.shape, bool)
        outside[:, 11 // down : -(-17 // down), 21 // across : -(-29 // across)] = False
        assert np.array_equal(old[outside], new[outside])
    assert films.error(after[0][HOLE], true[0][HOLE]) < 0.03 * true[0].max()
    assert record["psnr_missing"] < 25  # against the input, which shows that the hole changed


def test_the_colour_of_a_hole_does_not_leak_through_shared_samples(films, fill):
    planes = np.full((48, 48), 128, np.uint8)
    planes[32:].reshape(2, 16, 24)[:, 5:9, 10:15] = 200
    films.write("in.mkv", [av.VideoFrame.from_ndarray(planes, "yuv420p")], "yuv420p")
    fill(f"in.mkv {BOX} -o out.mkv")
    assert all((plane == 128).all() for plane in films.planes("out.mkv")[1])


def test_a_fill_may_be_brighter_than_white(films, fill):
    planes = np.full((48, 48), 128, np.uint8)
    planes[:32] = 248
    planes[11:17, 21:29] = 16
    films.write("in.mkv", [av.VideoFrame.from_ndarray(planes, "yuv420p")], "yuv420p")
    fill(f"in.mkv {BOX} -o out.mkv")
    assert (films.planes("out.mkv")[1][0] == 248).all()


@pytest.mark.parametrize(("turns", "extension"), [(1, "mp4"), (1, "mkv"), (2, "mkv"), (3, "mkv")])
def test_a_box_in_phone_video_lies_as_displayed(films, fill, turns, extension):
    clean = films.pan(2)
    stored = np.ascontiguousarray(np.rot90(damaged(clean), -turns, (1, 2)))
    films.write(
        "in.mp4", stored, "yuv420p", codec="libx264", options={"qp": "0"}, rotation=90 * turns
    )
    fill(f"in.mp4 {BOX} --grow 2 -o out.{extension}")
    with av.open(f"out.{extension}") as film:
        left = round(next(film.decode(video=0)).rotation / 90) % 4
    assert left == (turns if extension == "mp4" else 0)
    shown = np.rot90(films.read(f"out.{extension}"), left, (1, 2))
    assert films.error(shown[HOLE], clean[HOLE]) < 0.15 * films.error(
        damaged(clean)[HOLE], clean[HOLE]
    )


def test_each_field_of_interlaced_video_is_filled_from_itself(films, fill):
    combed = np.full((2, 32, 48, 3), 60, np.uint8)
    combed[:, 1::2] = 190
    options = {"qp": "0", "x264-params": "tff=1"}
    films.write("in.mkv", damaged(combed), "yuv444p", codec="libx264", options=options)
    fill(f"in.mkv {BOX} -o out.mkv")
    assert films.error(films.read("out.mkv"), combed) < 1
    with av.open("out.mkv") as film:
        assert next(film.decode(video=0)).interlaced_frame


def test_an_array_output_keeps_known_values_as_they_are_read(films, fill):
    from spc_cli.media import read

    films.write("in.mkv", damaged(films.pan(3)), "yuv420p")
    fill(f"in.mkv {BOX} -o out.npy")
    changed = (np.load("out.npy") != read("in.mkv").data).any(axis=-1)
    assert changed[HOLE].all()
    assert changed.sum() == changed[HOLE].size
