import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity


def test_reported_scores_are_those_of_the_written_file(spc, files):
    truth, missing = files.picture("truth.png"), files.mask("m.png")
    files.save("a.png", truth * ~missing[..., None])
    [record] = spc("a.png -m m.png --reference truth.png --rank 2 --json").records
    filled = files.load("a.inpainted.png")
    ssim = structural_similarity(
        truth, filled, channel_axis=2, gaussian_weights=True, use_sample_covariance=False
    )
    assert record["psnr"] == pytest.approx(peak_signal_noise_ratio(truth, filled))
    assert record["psnr_missing"] == pytest.approx(
        peak_signal_noise_ratio(truth[missing], filled[missing])
    )
    assert record["ssim"] == pytest.approx(ssim, abs=1e-4)
    assert (record["reference"], record["data_range"]) == ("truth.png", 255)


@pytest.mark.parametrize(
    ("options", "against"),
    [
        ("--missing-ratio 0.5", "the original"),
        ("-m m.png --reference a.png", "a.png"),
    ],
)
def test_the_line_says_what_was_measured(spc, files, options, against):
    files.picture("a.png"), files.mask("m.png")
    line = spc(f"a.png --rank 2 {options}").out
    assert f"against {against};" in line
    assert all(label in line for label in ("% missing", "PSNR", "in the holes", "SSIM"))


def test_the_data_range_can_be_set(spc, files):
    files.picture("a.png"), files.mask("m.png")
    [plain] = spc("a.png -m m.png --rank 2 --json").records
    [wide] = spc("a.png -m m.png --rank 2 --json --data-range 2550").records
    assert wide["data_range"] == 2550
    assert wide["psnr"] == pytest.approx(plain["psnr"] + 20)


def test_a_reference_of_another_depth_scores_the_same(spc, files):
    grey = files.save("a.png", files.picture("colour.png")[..., 0])
    files.save("deep.png", grey.astype(np.uint16) * 257)
    np.save("unit.npy", grey / 255)
    np.save("levels.npy", grey.astype(float))
    scores = [
        spc(
            f"a.png --missing-ratio 0.5 --rank 2 --json --data-range 255 --reference {name}"
        ).records[0]["psnr"]
        for name in ("a.png", "deep.png", "unit.npy", "levels.npy")
    ]
    assert scores == pytest.approx([scores[0]] * 4, abs=1e-4)


def test_alpha_does_not_flatter_the_score(spc, files):
    truth, missing = files.picture("truth.png"), files.mask("m.png")
    files.save("a.png", np.dstack([truth, ~missing * np.uint8(255)]))
    [record] = spc("a.png --mask-from-alpha --reference truth.png --rank 2 --json").records
    filled = files.load("a.inpainted.png")
    assert (filled[..., 3] == 255).all()
    assert record["psnr"] == pytest.approx(peak_signal_noise_ratio(truth, filled[..., :3]))


def test_holes_of_nan_have_no_score_and_cannot_pass_min_psnr(spc, files):
    data = files.picture("a.png") / 255
    data[5:8, 5:8] = np.nan
    np.save("a.npy", data)
    [record] = spc("a.npy --rank 2 --json").records
    assert [record[key] for key in ("psnr", "psnr_missing", "ssim", "sdr", "error")] == [None] * 5
    assert np.isfinite(np.load("a.inpainted.npy")).all()
    outcome = spc("a.npy --rank 2 --min-psnr 10")
    assert outcome.status == 1
    assert "--reference" in outcome.errors[0]


def test_a_marker_value_does_not_widen_the_data_range(spc, files):
    data = files.picture("a.png")[..., 0].astype(np.int16)
    data[5:7, 5:7] = -9999
    np.save("a.npy", data)
    [record] = spc("a.npy --missing-value -9999 --rank 2 --json").records
    assert record["data_range"] == np.ptp(data[data > 0])


def test_the_estimate_is_reported_as_a_psnr(spc, files, monkeypatch):
    from spc_cli import Result, Stop

    files.picture("a.png"), files.mask("m.png")
    monkeypatch.setattr(
        "spc_cli.job.solving.inpaint",
        lambda data, _, estimate, **__: Result(data, Stop.DONE, estimated_rmse=2.55 * estimate),
    )
    assert spc("a.png -m m.png --estimate --json").records[0][
        "estimated_psnr_missing"
    ] == pytest.approx(40)
    assert "estimated PSNR 40.00 dB" in spc("a.png -m m.png --estimate").out


def test_scores_against_a_damaged_input_are_not_called_accuracy(spc, files):
    files.picture("in/a.png"), files.picture("in/b.png"), files.mask("m.png")
    lines = spc("in -m m.png --rank 1 -j 1").out.splitlines()
    assert len(lines) == 3
    assert all("change, not quality" in line and "SSIM" in line for line in lines)
    assert "not quality" in spc("in -m m.png --missing-ratio 0.1 --rank 1 -j 1").out
    assert "not quality" not in spc("in --missing-ratio 0.1 --rank 1 -j 1").out


@pytest.mark.parametrize("name", ["a.png", "a.npy", "frames --sequence"])
def test_the_result_of_another_tool_is_scored_and_not_written(spc, files, name):
    truth = files.picture("truth.png")
    result = files.save("a.png", truth // 4 * 4)
    np.save("a.npy", result.astype("f4"))
    for stem, frame in ("frames", result), ("true", truth):
        files.save(f"{stem}/0.png", frame), files.save(f"{stem}/1.png", frame)
    reference, before = "truth.png" if "a." in name else "true", files.under()
    outcome = spc(f"{name} --reference {reference} --data-range 255 --json")
    [record] = outcome.records
    assert record["psnr"] == pytest.approx(peak_signal_noise_ratio(truth, result))
    assert (record["output"], record["preset"], record["notes"]) == (None, None, [])
    assert files.under() == before
