"""Printing each record of a run, and at its end the notes and the summary of a batch."""

import math
from collections import Counter
from types import SimpleNamespace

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
                self._truth = "the references" if job.reference else _truth_of(job)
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
            console.result(_describe(record, job))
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
        return f"{line}; {_scores(psnr, in_holes, ssim, self._truth, 'mean ')}{among}"


def _describe(record: Record, job: Job) -> str:
    route = f"{record.input} -> {record.output}" if record.output else record.input
    if record.status is Status.SKIPPED:
        return f"{route}: skipped, it exists"
    if record.status is Status.PLANNED:
        others = {"mask": job.mask, "reference": job.reference}
        others |= {f"{kind} to": path for kind, path in job.extras.given().items()}
        listing = ", ".join(f"{role} {path}" for role, path in others.items() if path)
        return f"{route}: {listing}" if listing else route

    parts = [f"{_percent(record.missing_fraction or 0)} missing"] if record.output else []
    estimated = record.estimated_psnr_missing
    if estimated is not None:
        parts.append(f"estimated PSNR {estimated:.2f} dB in the holes")
    if record.psnr is not None:
        parts.append(_scores(record.psnr, record.psnr_missing, record.ssim, _truth_of(job)))
    elif job.reference:
        parts.append(f"no PSNR or SSIM, since {job.reference} has no values in the holes")
    else:
        parts.append("no PSNR or SSIM without --reference")
    is_unusual = record.data_range not in (1, 255, 65535) or job.settings.data_range
    if is_unusual and (record.psnr is not None or estimated is not None):
        parts.append(f"data range {record.data_range:.6g}")
    rank = f", rank {record.rank}" if record.preset == "paper" and record.rank else ""
    stop = "" if record.stop in ("done", "target") else f", stop: {record.stop}"
    if record.preset:
        parts.append(f"{record.preset}{rank}{stop}, {record.seconds:.2f} s")
    return f"{route}: {'; '.join(parts)}"


def _truth_of(job: Job) -> str | None:
    return job.reference or ("the original" if job.input_is_truth else None)


def _scores(
    psnr: float, in_holes: float | None, ssim: float | None, truth: str | None, kind: str = ""
) -> str:
    """The better a repair, the more it may differ from a damaged input, so that is said first."""
    similarity = "no SSIM" if ssim is None else f"SSIM {ssim:.4f}"
    if truth is None:
        return f"change, not quality: {kind}PSNR {psnr:.2f} dB, {similarity}"
    holes = "" if in_holes is None else f" ({in_holes:.2f} in the holes)"
    return f"{kind}PSNR {psnr:.2f} dB{holes}, {similarity} against {truth}"


def _percent(fraction: float) -> str:
    """With enough digits that a speck does not read as 0%, nor a few samples as 100%."""
    return f"{100 * fraction:.{6 if fraction > 0.999 else 3}g}%"
