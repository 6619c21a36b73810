from pathlib import Path

import numpy as np
import pytest


def panels(sheet, width, height, top=24):
    """The panels of one row, which stand 8 pixels apart under their labels."""
    return [
        sheet[top : top + height, left : left + width]
        for left in range(8, sheet.shape[1], width + 8)
    ]


def test_the_comparison_shows_damaged_completed_reference_and_error(spc, files):
    truth, missing = files.picture("a.png"), files.mask("m.png")
    spc("a.png -m m.png --rank 1 --reference a.png --compare c.png")
    filled, sheet = files.load("a.inpainted.png"), files.load("c.png")
    damaged, completed, reference, error = (panel[::8, ::8] for panel in panels(sheet, 256, 192))
    np.testing.assert_array_equal(damaged, truth * ~missing[..., None])
    np.testing.assert_array_equal(completed, filled)
    np.testing.assert_array_equal(reference, truth)
    assert (error[~missing].max(), error[missing].max()) == (0, 255)
    assert all(label.min() < 100 for label in panels(sheet, 256, 24, top=0))


def test_without_a_truth_there_are_two_panels(spc, files):
    files.picture("a.png"), files.mask("m.png")
    spc("a.png -m m.png --rank 1 --compare c.png")
    assert len(panels(files.load("c.png"), 256, 192)) == 2


def test_a_volume_shows_its_three_middle_slices(spc, files):
    volume = np.random.default_rng(0).integers(0, 256, (8, 8, 8), np.uint8)
    np.save("v.npy", volume)
    spc("v.npy --missing-ratio 0.1 --rank 1 --compare c.png")
    for axis in range(3):
        reference = panels(files.load("c.png"), 256, 256, top=24 + axis * 288)[2]
        np.testing.assert_array_equal(reference[::32, ::32, 0], volume.take(4, axis))


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((3, 8, 9, 3), "tyxc"),
        ((8, 9, 12), "yxc"),
        ((3, 8, 9), "cyx"),
        ((8, 9, 2), "yxc"),
        ((5, 6, 7), "nnn"),
    ],
)
def test_any_layout_of_measurements_is_shown_at_full_contrast(spc, files, shape, axes):
    np.save("v.npy", np.random.default_rng(0).choice([298.0, 302.0], shape))
    assert spc(f"v.npy --axes {axes} --missing-ratio 0.05 --rank 1 --compare c.png").status == 0
    sheet = files.load("c.png")
    reference = panels(sheet, (sheet.shape[1] - 8) // 4 - 8, 200)[2]
    assert (reference.min(), reference.max()) == (0, 255)
    assert 0.3 < reference.mean() / 255 < 0.7


def test_the_plot_draws_the_history_of_the_default_preset(spc, files, monkeypatch):
    figure = pytest.importorskip("matplotlib.figure").Figure
    save, drawn = figure.savefig, []
    monkeypatch.setattr(
        figure, "savefig", lambda self, *a, **k: save(self, *a, **k) or drawn.append(self)
    )
    files.picture("a.png"), files.mask("m.png")
    [record] = spc("a.png -m m.png --plot p.svg --json").records
    errors, ranks = (axes.lines[0].get_ydata() for axes in drawn[0].axes)
    assert (len(errors), ranks[-1]) == (record["iterations"], record["rank"])
    assert "<svg" in Path("p.svg").read_text()


def test_a_missing_plot_extra_is_found_before_solving(spc, files, monkeypatch):
    files.picture("a.png"), files.mask("m.png")
    monkeypatch.setattr("spc_cli.reports.plot.find_spec", lambda _: None)
    assert "pip install matplotlib" in spc("a.png -m m.png --plot p.png").errors[0]
    assert list(files.under()) == ["a.png", "m.png"]
