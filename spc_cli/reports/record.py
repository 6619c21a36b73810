"""What became of one input."""

import math
from enum import StrEnum
from typing import Any, NamedTuple

from spc_cli import __version__


class Status(StrEnum):
    DONE = "done"
    FAILED = "failed"
    SKIPPED = "skipped"  # --skip-existing found the output
    PLANNED = "planned"  # --dry-run


class Scores(NamedTuple):
    """None where there is nothing to measure."""

    data_range: float
    psnr: float | None = None
    psnr_missing: float | None = None
    ssim: float | None = None
    sdr: float | None = None
    estimated_psnr_missing: float | None = None


class Record(NamedTuple):
    """The fields up to `arguments` are the JSON keys and CSV columns of docs/reports.md."""

    input: str
    output: str | None = None
    shape: tuple[int, ...] | None = None
    missing_fraction: float | None = None
    preset: str | None = None
    method: str | None = None
    rank: int | None = None
    iterations: int | None = None
    stop: str | None = None
    seconds: float | None = None
    reference: str | None = None
    data_range: float | None = None
    psnr: float | None = None
    psnr_missing: float | None = None
    ssim: float | None = None
    sdr: float | None = None
    error: str | None = None
    estimated_psnr_missing: float | None = None
    mask: str | None = None
    status: Status = Status.DONE
    notes: tuple[str, ...] = ()
    fillers: dict[str, int] | None = None
    version: str = __version__
    arguments: tuple[str, ...] | None = None

    details: tuple[str, ...] = ()
    """Lines for --verbose."""
    wrong_usage: bool = False
    """Whether the error lies in the options, as opposed to the files."""

    def published(self) -> dict[str, Any]:
        """The public fields, with None for a number that is infinite or undefined."""
        values = (None if isinstance(x, float) and not math.isfinite(x) else x for x in self)
        return dict(zip(KEYS, values, strict=False))


KEYS = Record._fields[: Record._fields.index("arguments") + 1]
