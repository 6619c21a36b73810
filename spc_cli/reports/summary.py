"""Counts and mean scores of a run, kept without keeping its records."""

import math
from collections import Counter, defaultdict

from spc_cli.reports.record import Record, Status

_SCORES = ("psnr", "psnr_missing", "ssim")


class Summary:
    def __init__(self) -> None:
        self.counts: Counter[Status] = Counter()
        self.wrong_usage = 0
        self.has_references = False
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._scored: Counter[str] = Counter()

    def add(self, record: Record) -> None:
        self.counts[record.status] += 1
        self.wrong_usage += record.wrong_usage
        self.has_references |= record.reference not in (None, record.input)
        for key in _SCORES:
            score = getattr(record, key)
            if score is not None and math.isfinite(score):
                self._sums[key] += score
                self._scored[key] += 1

    def scored(self, key: str) -> int:
        return self._scored[key]

    def mean(self, key: str) -> float | None:
        """Over the files where that score is finite."""
        return self._sums[key] / self._scored[key] if self._scored[key] else None
