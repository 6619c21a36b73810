"""Printing each record of a run, and at its end the notes and the summary of a batch."""

import math
from collections import Counter
from types import SimpleNamespace

from spc_cli.cli import lines
from spc_cli.cli.console import Console
from spc_cli.job.description import Job
from spc_cli.reports.record import Record, Status

_MOST_NAMED = 5  # inputs before a note that they share


class Reporter:
    def __init__(self, console: Console, options: SimpleNamespace, total: int) -> None:
        self._console, self._options, self._total = console, options, total
        self.counts, self.wrong_usage = Counter[Status](), 0
        self._notes: dict[str, tuple[str, list[str]]] = {}
        self._scores: dict[str, list[float]] = {"psnr": [], "psnr_missing": [], "ssim": []}
        self._truth: str | None = None

    def add(self, record: Record, job: Job) -> None:
        console = self._console
        self.counts[record.status] += 1
        self.wrong_usage += record.wrong_usage
        for key, scores in self._scores.items():
            if (score := getattr(record, key)) is not None and math.isfinite(score):
                scores.append(score)
                self._truth = "the references" if job.reference else lines.truth_of(job)
        for line in record.details:
            console.detail(f"{record.input}: {line}")
        for note in record.notes:
            nameless = note.replace(record.output or "", "").replace(record.input, "")
            self._notes.setdefault(nameless, (note, []))[1].append(record.input)
        if self._total == 1 or self._options.verbose:
            self.say_notes()
        if self._options.json:
            import json

            console.data(json.dumps(record.published()))
        elif record.status is not Status.FAILED or record.psnr is not None:
            console.result(lines.describe(record, job))
        if record.error is not None:
            console.error(record.error)

    def say_notes(self) -> None:
        """Those that have gathered, each once."""
        for note, inputs in self._notes.values():
            others = f" and {more} more" if (more := len(inputs[_MOST_NAMED:])) else ""
            self._console.note(f"{', '.join(inputs[:_MOST_NAMED])}{others}: {note}")
        self._notes.clear()

    def summary(self, seconds: float) -> str:
        total = self._total
        counts = [f"{self.counts[status]} {status}" for status in Status if self.counts[status]]
        if left := total - self.counts.total():
            counts.append(f"{left} left (--skip-existing resumes)")
        line = f"{total} input{'s' * (total > 1)} in {seconds:.1f} s: {', '.join(counts)}"
        psnr, in_holes, ssim = (sum(x) / len(x) if x else None for x in self._scores.values())
        if psnr is None:
            return line
        scored = len(self._scores["psnr"])
        among = f", over the {scored} with scores" if scored < total else ""
        return f"{line}; {lines.scores(psnr, in_holes, ssim, self._truth, 'mean ')}{among}"
