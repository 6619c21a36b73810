"""What every experiment takes and gives."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from benchmarks.images import shrink
from benchmarks.tables import Row, markdown
from spc_cli.core.types import Array


@dataclass(frozen=True)
class Setup:
    image: Array
    image_name: str
    volume: Array
    volume_path: Path | None  # None for the phantom
    volume_rank: int
    runs: int
    out: Path

    @property
    def small_image(self) -> Array:
        """For the experiments that need many runs, or very high ranks."""
        return shrink(self.image, len(self.image) // 2)

    def describe(self, image: Array) -> str:
        return f"{self.image_name} at {image.shape[1]}x{len(image)}"


class Finding(NamedTuple):
    claim: str
    result: str
    agrees: bool


@dataclass(frozen=True)
class Report:
    title: str
    conditions: str
    header: Row
    rows: Sequence[Row]
    findings: Sequence[Finding]

    def to_markdown(self) -> str:
        verdicts = [
            (claim, ours, "yes" if agrees else "NO") for claim, ours, agrees in self.findings
        ]
        claims = markdown(("The paper", "Here", "Agrees"), verdicts, text_columns=3)
        figures = markdown(self.header, self.rows)
        return f"## {self.title}\n\n{self.conditions}\n\n{figures}\n\n{claims}\n"


Experiment = Callable[[Setup], Report]


def lead(claim: str, ahead: Iterable[float], behind: Iterable[float], unit: str = "dB") -> Finding:
    """Agrees if each of `ahead` is above its partner in `behind`."""
    gaps = [first - second for first, second in zip(ahead, behind, strict=True)]
    wins, digits = sum(gap > 0 for gap in gaps), 2 if unit == "dB" else 3
    result = f"{min(gaps):+.{digits}f} {unit}"
    if len(gaps) > 1:
        result = (
            f"in {wins} of {len(gaps)}: {min(gaps):+.{digits}f} to {max(gaps):+.{digits}f} {unit}"
        )
    return Finding(claim, result, wins == len(gaps))


def listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))
