"""Quality against time: one panel for each mask, one point for each method."""

from collections.abc import Mapping
from math import ceil
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from benchmarks.trial import METHODS, PRESETS, Score

_COLUMNS = 3
_PEER_MARKERS = "s^vDPX"


def plot_tradeoff(path: Path, means: Mapping[str, Mapping[str, Score]]) -> None:
    """`means` is by mask, then by method."""
    columns, rows = min(len(means), _COLUMNS), ceil(len(means) / _COLUMNS)
    figure = Figure(figsize=(4 * columns + 1.5, 3.4 * rows), layout="constrained")
    legend = {}
    for panel, (mask, scores) in enumerate(means.items(), 1):
        axes = figure.add_subplot(rows, columns, panel)
        for method, score in scores.items():
            number = METHODS.index(method)
            marker = "o" if method in PRESETS else _PEER_MARKERS[number % len(_PEER_MARKERS)]
            fill = "full" if method in PRESETS else "none"
            (legend[method],) = axes.plot(
                score.seconds, score.psnr, marker, color=f"C{number}", fillstyle=fill, markersize=8
            )
        axes.set(title=mask, xscale="log", xlabel="seconds, whole process", ylabel="PSNR (dB)")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    figure.legend(legend.values(), legend.keys(), loc="outside right center")
    figure.savefig(path, dpi=110)
