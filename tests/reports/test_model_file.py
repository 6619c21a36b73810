from pathlib import Path

import numpy as np
import pytest
import tensorly

from spc_cli import InpaintError, Model, load_model, save_model


def test_a_model_survives_under_the_exact_name(tmp_path):
    rng = np.random.default_rng(0)
    model = Model(rng.random(3), [rng.random((2 + axis % 2, 3)) for axis in range(11)])
    save_model(model, tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    np.testing.assert_array_equal(loaded.to_tensor(), model.to_tensor())
    with np.load(tmp_path / "model", allow_pickle=False) as archive:
        assert archive["format_version"] == 1
        np.testing.assert_array_equal(archive["factor_10"], model.factors[10])


def test_the_saved_model_gives_the_filled_values(spc, files):
    files.picture("a.png")
    missing = files.mask("m.png")
    assert spc("a.png -m m.png --rank 3 --save-model a.npz").status == 0
    tensor = tensorly.cp_to_tensor(load_model("a.npz"))
    assert np.abs(tensor - files.load("a.inpainted.png"))[missing].max() < 0.51


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"format_version": 2}, "version 2 .* upgrade"),
        ({"data": np.ones(3)}, "not a saved model"),
        ({"format_version": 1, "weights": np.array([{}])}, "not a saved model"),
        ({"format_version": 1, "weights": np.ones(2), "factor_0": np.ones((4, 3))}, "damaged"),
        ({"format_version": 1, "weights": np.ones(2), "factor_1": np.ones((4, 2))}, "damaged"),
    ],
)
def test_other_archives_are_refused(tmp_path, arrays, cause):
    np.savez(tmp_path / "other.npz", **arrays)
    with pytest.raises(InpaintError, match=cause):
        load_model(tmp_path / "other.npz")


def test_other_files_are_refused(tmp_path):
    with pytest.raises(InpaintError, match="No such file"):
        load_model(tmp_path / "a.npz")
    (tmp_path / "a.npz").write_text("not an archive")
    with pytest.raises(InpaintError, match="not a saved model"):
        load_model(tmp_path / "a.npz")


def test_a_stored_model_of_format_1_opens():
    """Commit 9cc4f1e fitted this tensor at rank 2, and wrote the file. Never write it again."""
    model = load_model(Path(__file__).parent / "stored" / "model-format-1.npz")
    y, x, c = np.indices((6, 5, 3))
    assert model.weights.tolist() == [125.87679862976076, 122.90335235595704]
    np.testing.assert_allclose(model.to_tensor(), (1 + y) * (2 + x) * (1 + c) / 10, atol=2e-5)
