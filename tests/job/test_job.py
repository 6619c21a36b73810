import errno
import os
import platform
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import spc_cli


@pytest.fixture
def unsolved(monkeypatch):
    """Fails the test if the solver is reached."""
    monkeypatch.setattr(
        "spc_cli.job.solving.inpaint", lambda *_, **__: pytest.fail("solving started")
    )


def test_the_default_fills_the_hole_and_keeps_the_rest(spc, files):
    truth, missing = files.picture("truth.png"), files.mask("m.png")
    files.save("a.png", truth * ~missing[..., None])
    assert spc("a.png --mask m.png").status == 0
    filled = files.load("a.inpainted.png")
    np.testing.assert_array_equal(filled[~missing], truth[~missing])
    assert spc_cli.psnr(truth, filled, where=missing) > 22


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("", {}),
        ("--preset fast --method tv --seed 3", {"preset": "fast", "method": "tv", "seed": 3}),
        ("--sdr 30 --nu 0.1 --max-rank 5", {"sdr": 30, "nu": 0.1, "max_rank": 5}),
        ("--rank 2 --solver hals --rho 0.1,2,0", {"rank": 2, "solver": "hals", "rho": (0.1, 2, 0)}),
        ("--rank 2 --axes nxc --grid 0=4x6", {"rank": 2, "axes": "nxc", "grid": {0: (4, 6)}}),
    ],
)
def test_the_command_does_what_the_library_does(spc, files, options, keywords):
    truth, missing = files.picture("a.png"), files.mask("m.png")
    assert spc(f"a.png -m m.png {options}").status == 0
    expected = spc_cli.inpaint(
        truth, missing, **({"preset": "paper"} if keywords else {}) | keywords
    )
    np.testing.assert_array_equal(files.load("a.inpainted.png"), expected.data)


def test_the_truth_never_reaches_the_solver(spc, files, monkeypatch):
    files.picture("a.png")
    seen = []

    def spy(data, missing, **keywords):
        seen.append(data[missing])
        return spc_cli.inpaint(data, missing, **keywords)

    monkeypatch.setattr("spc_cli.job.solving.inpaint", spy)
    assert spc("a.png --missing-ratio 25% --rank 1").status == 0
    np.testing.assert_array_equal(seen[0], np.zeros(24 * 32 * 3 // 4))


@pytest.mark.parametrize("per_channel", ["", "--per-channel"])
def test_the_saved_mask_and_damage_repeat_the_experiment(spc, files, per_channel):
    truth = files.picture("a.png")
    spc(f"a.png --missing-ratio 0.5 --rank 2 --save-mask m/ --save-damaged d/ {per_channel}")
    missing = np.atleast_3d(files.load("m/a_mask.png") > 0)
    assert (missing.mean(), missing.shape[2]) == (0.5, 3 if per_channel else 1)
    np.testing.assert_array_equal(files.load("d/a.damaged.png"), truth * ~missing)
    assert spc(f"d -m m --rank 2 -o again {per_channel}").status == 0
    np.testing.assert_array_equal(files.load("again/a.damaged.png"), files.load("a.inpainted.png"))


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("absent.png -m m.png", 1, ["absent.png", "check the path"]),
        ("a.png -m absent.png", 1, ["absent.png", "mask of a.png"]),
        ("empty.png -m m.png", 1, ["empty.png", "empty"]),
        ("cut.png -m m.png", 1, ["cut.png"]),
        ("a.png -m turned.png", 1, ["24x32", "32x24", "swapped"]),
        ("a.png -m white.png", 1, ["a.png", "everything is missing"]),
        ("a.png -m m.png --reference turned.png", 1, ["turned.png", "(32, 24)", "(24, 32, 3)"]),
        ("a.png -m m.png -o m.png/out.png", 1, ["m.png/out.png", "not a folder"]),
        ("a.png -m m.png --compare m.png/c.png", 1, ["m.png/c.png"]),
        ("a.png -m m.png --csv m.png/t.csv", 1, ["m.png/t.csv"]),
        ("a.png -m m.png --plot p.gif", 2, ["p.gif", ".svg"]),
        ("a.png -m m.png --axes yx", 2, ["a.png", "(24, 32, 3)"]),
        ("a.png", 2, ["a.png", "--mask", "--missing-ratio", "--missing-value"]),
    ],
)
def test_a_fault_is_one_line_before_any_solving(spc, files, unsolved, options, status, words):
    files.picture("a.png"), files.mask("m.png"), files.mask("turned.png", shape=(32, 24))
    files.save("white.png", np.ones((24, 32), bool))
    Path("empty.png").touch()
    Path("cut.png").write_bytes(Path("a.png").read_bytes()[:200])
    before = files.under()
    outcome = spc(options)
    [line] = outcome.err.splitlines()
    assert (outcome.status, outcome.out) == (status, "")
    assert all(word in line for word in words), line
    assert files.under() == before


def test_the_librarys_errors_name_the_file(spc, files):
    data = files.picture("a.png") / 255
    data[..., 1] = np.nan
    np.save("a.npy", data)
    outcome = spc("a.npy")
    assert outcome.status == 1
    assert outcome.errors[0].startswith("spc-inpaint: error: a.npy: channel 1")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(MemoryError(), "not enough memory"), (KeyError("k"), "unexpected KeyError")],
)
def test_a_crash_is_one_line_unless_verbose(spc, files, monkeypatch, fault, cause):
    def crash(*_, **__):
        raise fault

    files.picture("a.png"), files.mask("m.png")
    monkeypatch.setattr("spc_cli.job.solving.inpaint", crash)
    [line] = spc("a.png -m m.png").err.splitlines()
    assert f"a.png: {cause}" in line
    assert ("Traceback" in spc("a.png -m m.png -v").err) == isinstance(fault, KeyError)


def test_a_full_disk_leaves_the_older_output(spc, files, monkeypatch):
    def fill_disk(file, *_):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    files.picture("a.png"), files.mask("m.png"), files.picture("out.png", seed=1)
    before = files.under()
    monkeypatch.setattr("spc_cli.media.writing._encode_into", fill_disk)
    outcome = spc("a.png -m m.png -o out.png --rank 1")
    assert outcome.status == 1
    assert "out.png: cannot write: No space left" in outcome.errors[0]
    assert files.under() == before


def test_nothing_missing_copies_even_a_jpeg_faithfully(spc, files):
    files.picture("a.jpg"), files.mask("m.png", side=0)
    outcome = spc("a.jpg -m m.png --save-model a.npz --plot p.png --json")
    assert (outcome.status, outcome.records[0]["stop"]) == (0, "nothing_missing")
    assert outcome.records[0]["psnr"] is None
    assert all(note in outcome.err for note in ("nothing is missing", "no model", "no plot"))
    assert Path("a.inpainted.jpg").read_bytes() == Path("a.jpg").read_bytes()


def test_the_time_limit_writes_a_result_and_says_so(spc, files):
    truth, missing = files.picture("a.png"), files.mask("m.png")
    outcome = spc("a.png -m m.png --time-limit 1e-9 --json")
    assert (outcome.status, outcome.records[0]["stop"]) == (0, "time_limit")
    assert "time limit" in outcome.err
    np.testing.assert_array_equal(files.load("a.inpainted.png")[~missing], truth[~missing])


def test_min_psnr_fails_the_run_but_keeps_the_output(spc, files):
    files.picture("a.png"), files.mask("m.png")
    psnr = spc("a.png -m m.png --rank 1 --json").records[0]["psnr"]
    assert spc(f"a.png -m m.png --rank 1 --min-psnr {psnr - 0.01}").status == 0
    outcome = spc(f"a.png -m m.png --rank 1 --min-psnr {psnr + 0.01} -o low.png --json")
    [record] = outcome.records
    assert (outcome.status, record["status"], record["psnr"]) == (1, "failed", psnr)
    assert "below --min-psnr" in record["error"]
    assert Path(record["output"]).read_bytes() == Path("a.inpainted.png").read_bytes()


def test_a_tiny_image_is_written_and_scored(spc, files):
    files.picture("a.png", shape=(5, 5))
    [record] = spc("a.png --missing-ratio 0.2 --rank 1 --json").records
    assert 0 < record["ssim"] <= 1
    assert files.load("a.inpainted.png").shape == (5, 5, 3)


def test_variable_picks_the_array_of_the_input_and_the_reference(spc, files):
    truth = files.picture("a.png") / 255
    np.savez("truth.npz", first=1 - truth, second=truth)
    np.savez(
        "a.npz", first=1 - truth, second=np.where(files.mask("m.png")[..., None], np.nan, truth)
    )
    assert "--variable" in spc("a.npz").errors[0]
    [record] = spc("a.npz --variable second --reference truth.npz --rank 3 --json").records
    with np.load("a.inpainted.npz") as written:
        assert record["psnr"] == pytest.approx(spc_cli.psnr(truth, written["second"]))


def test_format_and_quality_reach_the_encoder(spc, files):
    files.picture("a.png"), files.mask("m.png")
    for quality in (10, 95):
        assert (
            spc(f"a.png -m m.png --rank 1 --format JPG --quality {quality} -o {quality}/").status
            == 0
        )
    with Image.open("10/a.jpg") as low, Image.open("95/a.jpg") as high:
        assert low.quantization[0][0] > 10 * high.quantization[0][0]


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="tunes glibc alone")
def test_a_job_reuses_memory_even_where_dask_asks_to_release_it(launch, files):
    files.picture("a.png", shape=(96, 96))
    count = "import atexit, resource as r; atexit.register(lambda: print(r.getrusage(0).ru_minflt))"
    usual, eager = (
        int(launch("a.png --missing-ratio 0.5", count, env=env).communicate()[0].split()[-1])
        for env in (os.environ, os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"})
    )
    assert eager < 2 * usual
