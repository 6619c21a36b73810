"""A record in words."""

from spc_cli.job.description import Job
from spc_cli.reports.record import Record, Status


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
        parts.append(scores(record.psnr, record.psnr_missing, record.ssim, truth_of(job)))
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


def truth_of(job: Job) -> str | None:
    return job.reference or ("the original" if job.input_is_truth else None)


def scores(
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
