"""Rows as Markdown and as CSV."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

Row = Sequence[object]


def markdown(header: Row, rows: Iterable[Row], text_columns: int = 1) -> str:
    """A padded table, readable in a terminal too. The later columns are numbers, set right."""
    lines = [[f"{x:.2f}" if isinstance(x, float) else str(x) for x in r] for r in (header, *rows)]
    widths = [max(2, *map(len, column)) for column in zip(*lines, strict=True)]
    sides = ["<" if column < text_columns else ">" for column in range(len(widths))]
    layout = list(zip(sides, widths, strict=True))
    lines.insert(1, [f"{':' if side == '>' else '':->{width}}" for side, width in layout])
    template = "| " + " | ".join(f"{{:{side}{width}}}" for side, width in layout) + " |"
    return "\n".join(template.format(*line) for line in lines)


def write_csv(path: Path, header: Row, rows: Iterable[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
