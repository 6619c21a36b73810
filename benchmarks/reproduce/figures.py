"""The two kinds of figure that the experiments draw."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from spc_cli.core.types import Array

Curves = Mapping[str, tuple[ArrayLike, ArrayLike]]


def save_curves(
    path: Path, panels: Mapping[str, Curves], xlabel: str, log_x: bool = False, marker: str = "o"
) -> None:
    """One panel for each quantity. Errors get a logarithmic axis."""
    figure = Figure(figsize=(4 * len(panels), 3.6), layout="constrained")
    for number, (quantity, curves) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(1, len(panels), number)
        for label, (x, y) in curves.items():
            axes.plot(x, y, marker=marker, label=label)
        axes.set(xlabel=xlabel, ylabel=quantity, xscale="log" if log_x else "linear")
        axes.set_yscale("log" if "MSE" in quantity else "linear")
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(path, dpi=110)


def save_gallery(path: Path, rows: Sequence[Mapping[str, Array]], white: float = 255) -> None:
    """A grid of pictures, each under its title."""
    height, width = next(iter(rows[0].values())).shape[:2]
    size = (2.4 * len(rows[0]), (2.4 * height / width + 0.3) * len(rows))
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(len(rows), len(rows[0]), squeeze=False)
    for line, pictures in zip(grid, rows, strict=True):
        for axes, (title, picture) in zip(line, pictures.items(), strict=True):
            axes.imshow(picture, cmap="gray", vmin=0, vmax=white)
            axes.set_title(title, fontsize=9)
            axes.set_axis_off()
    figure.savefig(path, dpi=110)
