"""Records, notes and summaries in words."""

from collections.abc import Callable

from spc_cli.job.description import Job
from spc_cli.reports.record import Record, Status
from spc_cli.reports.summary import Summary

_MOST_NAMED = 5  # inputs before a note that they share


class Gathered:
    """The notes of a batch, each said once at its end, unless they are wanted `at_once`."""

    def __init__(self, say: Callable[[str], None], *, at_once: bool) -> None:
        self._say, self._at_once = say, at_once
        self._notes: dict[str, tuple[str, list[str]]] = {}

    def add(self, record: Record) -> None:
        for note in record.notes:
            nameless = note.replace(record.output or "", "").replace(record.input, "")
            self._notes.setdefault(nameless, (note, []))[1].append(record.input)
        if self._at_once:
            self.flush()

    def flush(self) -> None:
        for note, inputs in self._notes.values():
            others = f" and {more} more" if (more := len(inputs[_MOST_NAMED:])) else ""
            self._say(f"{', '.join(inputs[:_MOST_NAMED])}{others}: {note}")
        self._notes.clear()


def describe(record: Record, job: Job) -> str:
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
        parts.append(_scores(record.psnr, record.psnr_missing, record.ssim, job.reference, job))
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


def summarise(summary: Summary, total: int, job: Job, seconds: float) -> str:
    """`job` is any one of the run."""
    counts = [f"{summary.counts[status]} {status}" for status in Status if summary.counts[status]]
    if left := total - summary.counts.total():
        counts.append(f"{left} left (--skip-existing resumes)")
    line = f"{total} {'input' if total == 1 else 'inputs'} in {seconds:.1f} s: {', '.join(counts)}"
    if (psnr := summary.mean("psnr")) is None:
        return line
    scored = summary.scored("psnr")
    among = f", over the {scored} with scores" if scored < total else ""
    references = "the references" if job.reference or summary.has_references else None
    means = _scores(psnr, summary.mean("psnr_missing"), summary.mean("ssim"), references, job)
    return f"{line}; {means.replace('PSNR', 'mean PSNR', 1)}{among}"


def _scores(
    psnr: float, in_holes: float | None, ssim: float | None, reference: str | None, job: Job
) -> str:
    """The better a repair, the more it may differ from a damaged input, so that is said first."""
    similarity = "no SSIM" if ssim is None else f"SSIM {ssim:.4f}"
    if not (reference or job.input_is_truth):
        return f"change, not quality: PSNR {psnr:.2f} dB, {similarity}"
    holes = "" if in_holes is None else f" ({in_holes:.2f} in the holes)"
    return f"PSNR {psnr:.2f} dB{holes}, {similarity} against {reference or 'the original'}"


def _percent(fraction: float) -> str:
    """With enough digits that a speck does not read as 0%, nor a few samples as 100%."""
    return f"{100 * fraction:.{6 if fraction > 0.999 else 3}g}%"
