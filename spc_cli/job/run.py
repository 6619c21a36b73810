"""One file from read to write."""

import os
import shutil
import sys
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spc_cli.core.allocator import reuse_freed_memory
from spc_cli.core.axes import check_axes
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.progress import Callback, Stop
from spc_cli.core.types import Array
from spc_cli.inpainting.api import inpaint
from spc_cli.job.transparency import solve_with_alpha
from spc_cli.masks import Mask, MaskOptions, check_mask_output, find_missing, write_mask
from spc_cli.media import Media, atomic_file, check_output, check_writable, read, split_name, write
from spc_cli.media.formats import BY_EXTENSION
from spc_cli.reports import scoring
from spc_cli.reports.record import Record, Status
from spc_cli.solver.result import Result

PIPE = "-"


class Settings(NamedTuple):
    """What all the jobs of a run share."""

    masking: MaskOptions
    """Without the mask file, which is the job's."""
    solving: Mapping[str, Any]
    """Keywords of `inpaint`, with `preset`, `method` and `seed` among them."""
    axes: str | None = None
    variable: str | None = None
    format: str | None = None
    quality: int | None = None
    data_range: float | None = None
    min_psnr: float | None = None


class Job(NamedTuple):
    """Paths are kept as the user spelled them."""

    settings: Settings
    input: str
    output: str
    mask: str | None = None
    reference: str | None = None
    extras: Mapping[str, str] = {}
    """Further outputs by kind: "mask", "damaged", "compare", "plot" and "model"."""
    folder: str = ""
    """Where relative paths start, for a worker that runs in another folder."""

    @property
    def input_is_truth(self) -> bool:
        """Whether the only damage is what --missing-ratio does."""
        masking = self.settings.masking
        others = self.mask is not None or masking.value is not None or masking.from_alpha
        return masking.ratio is not None and not others

    def locate(self, path: str) -> str:
        return os.path.join(self.folder, path)  # noqa: PTH118 (Path would turn "./-" into a pipe)

    def record(self, status: Status, **fields: Any) -> Record:
        """A record that says what the job is, and `fields`."""
        known = {key: self.settings.solving[key] for key in ("preset", "method")}
        known |= {"mask": self.mask, "reference": self.reference}
        known["output"] = None if status is Status.FAILED else self.output
        return Record(self.input, status=status, **known | fields)


def run_job(job: Job, threads: int = 1, callback: Callback | None = None) -> Record:
    """Fill one file. Whatever goes wrong with it ends up in the record."""
    start = time.perf_counter()
    reuse_freed_memory()
    run = _Run(job)
    try:
        run.complete(threads, callback)
        record = job.record(Status.DONE, **run.fields)
    except BrokenPipeError:
        raise
    except Exception as error:
        if not isinstance(error, InpaintError | MemoryError | OSError):
            import traceback

            run.details += traceback.format_exc().splitlines()
        record = job.record(
            Status.FAILED,
            error=_message(error, job),
            wrong_usage=isinstance(error, OptionError),
            **run.fields,
        )
    return record._replace(
        seconds=round(time.perf_counter() - start, 3),
        notes=tuple(dict.fromkeys(run.notes)),
        details=tuple(run.details),
    )


class _Run:
    """The steps of a job, and what they have found out so far."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.settings = job.settings
        self.extras = {kind: job.locate(path) for kind, path in job.extras.items()}
        self.fields: dict[str, Any] = {}
        self.notes: list[str] = []
        self.details: list[str] = []

    def complete(self, threads: int, callback: Callback | None) -> None:
        stored = media = self._read(self.job.input)
        if self.settings.axes is not None:
            media = replace(stored, axes=check_axes(self.settings.axes, stored.data.shape))
            stored = stored if stored.axes else media  # a picture is written as it was laid out
        self.notes += media.notes
        self.fields["shape"] = media.data.shape
        self.details.append(
            f"{media.format}, {media.data.dtype}, shape {media.data.shape}, axes {media.layout}"
        )
        mask = self._find_missing(media)
        truth = self._truth(media, mask)
        self._check_outputs(stored, mask)

        result = self._solve(media, mask, threads, callback)
        self._write(stored, result)
        self.fields["output"] = self.job.output
        self.fields["reference"] = self.job.reference or self.job.input
        self.fields |= scoring.scores(truth, media, mask.missing, result)
        self._write_arrays(stored, mask, result)
        self._write_pictures(media, mask, result, truth)
        self._require_psnr()

    def _source(self, path: str) -> str | bytes:
        return sys.stdin.buffer.read() if path == PIPE else self.job.locate(path)

    def _read(self, path: str) -> Media:
        name = None if path == PIPE else path
        return read(self._source(path), variable=self.settings.variable, name=name)

    def _find_missing(self, media: Media) -> Mask:
        source = None if self.job.mask is None else self._source(self.job.mask)
        options = replace(self.settings.masking, mask=source)
        mask = find_missing(media, options, seed=self.settings.solving["seed"])
        self.notes += mask.notes
        self.fields["missing_fraction"] = mask.fraction
        return mask

    def _truth(self, media: Media, mask: Mask) -> scoring.Truth:
        if self.job.reference is None:
            truth = scoring.input_as_truth(media, mask.missing, intact=self.job.input_is_truth)
        else:
            truth = scoring.reference_as_truth(self._read(self.job.reference), media, mask.missing)
        self.notes += truth.notes
        return truth._replace(data_range=self.settings.data_range or truth.data_range)

    def _check_outputs(self, media: Media, mask: Mask) -> None:
        output = None if self.job.output == PIPE else self.job.locate(self.job.output)
        check_output(media, output, format=self.settings.format, quality=self.settings.quality)
        if path := self.extras.get("mask"):
            check_mask_output(media, mask.missing, path)
        if path := self.extras.get("damaged"):
            check_output(media, path)
        if path := self.extras.get("model"):
            check_writable(path)
        if path := self.extras.get("compare"):
            from spc_cli.reports.comparison import check_comparison

            check_comparison(path)
        if path := self.extras.get("plot"):
            from spc_cli.reports.plot import check_plot

            check_plot(path)

    def _solve(self, media: Media, mask: Mask, threads: int, callback: Callback | None) -> Result:
        def solve(data: Array, missing: Array) -> Result:
            return inpaint(
                data,
                missing,
                axes=media.axes,
                threads=threads,
                callback=callback,
                **self.settings.solving,
            )

        result = solve_with_alpha(solve, replace(media, data=_blanked(media, mask)), mask)
        self.fields.update(rank=result.rank, iterations=result.iterations, stop=str(result.stop))
        self.details.append(
            f"threads {threads}, iterations {result.iterations}, rank {result.rank}, "
            f"stop {result.stop}"
        )
        if result.stop is Stop.TIME_LIMIT:
            self.notes.append("stopped at the time limit; the output is the best result so far")
        if self.settings.solving.get("estimate") and result.estimated_rmse is None:
            self.notes.append("no estimate of the error could be made")
        return result

    def _write(self, media: Media, result: Result) -> None:
        job, format, quality = self.job, self.settings.format, self.settings.quality
        output = sys.stdout.buffer if job.output == PIPE else job.locate(job.output)
        source = Path(job.locate(job.input))
        wanted = BY_EXTENSION.get(format or split_name(job.output)[1].lower())
        unchanged = media.lossy and self.fields["missing_fraction"] == 0
        same_format = wanted is not None and wanted.name == media.format and quality is None
        if unchanged and same_format and isinstance(output, str) and source.is_file():
            # Encoding a lossy format again would not give a faithful copy.
            with source.open("rb") as original, atomic_file(output) as copy:
                shutil.copyfileobj(original, copy)
        else:
            self.notes += write(media, result.data, output, format=format, quality=quality)

    def _write_arrays(self, media: Media, mask: Mask, result: Result) -> None:
        if path := self.extras.get("mask"):
            self.notes += write_mask(media, mask.missing, path)
        if path := self.extras.get("damaged"):
            self.notes += write(media, _blanked(media, mask), path)
        if path := self.extras.get("model"):
            from spc_cli.reports.model_file import save_model

            if result.model is None:
                self.notes.append("no model was fitted, so none is saved")
            else:
                save_model(result.model, path)

    def _write_pictures(
        self, media: Media, mask: Mask, result: Result, truth: scoring.Truth
    ) -> None:
        if path := self.extras.get("compare"):
            from spc_cli.reports.comparison import write_comparison

            true = self.job.reference is not None or self.job.input_is_truth
            write_comparison(
                path,
                media,
                scoring.colours(mask.missing, media),
                scoring.colours(result.data, media),
                truth.values if true else None,
                f", PSNR {self.fields['psnr']:.2f} dB" if true and "psnr" in self.fields else "",
            )
        if path := self.extras.get("plot"):
            from spc_cli.reports.plot import write_plot

            if result.history:
                write_plot(
                    path, result.history, "{preset}, {method}".format(**self.settings.solving)
                )
            else:
                self.notes.append("no iteration was run, so there is no plot")

    def _require_psnr(self) -> None:
        least, psnr = self.settings.min_psnr, self.fields.get("psnr")
        if least is not None and psnr is None:
            raise InpaintError("--min-psnr has no true values to measure against; give --reference")
        if least is not None and psnr is not None and psnr < least:
            raise InpaintError(f"PSNR {psnr:.2f} dB is below --min-psnr {least:g}")


def _blanked(media: Media, mask: Mask) -> Array:
    """The data with zeros in its holes, so that the truth cannot reach the solver."""
    return np.where(mask.missing, media.data.dtype.type(0), media.data)


def _message(error: Exception, job: Job) -> str:
    """One line that names the input."""
    name = "standard input" if job.input == PIPE else job.input
    if isinstance(error, MemoryError):
        cause = "not enough memory; lower --jobs, split the file or use a larger machine"
    elif isinstance(error, InpaintError | OSError):
        cause = str(error)
    else:
        cause = (
            f"unexpected {type(error).__name__}: {error}; please report it with the output of -v"
        )
    return cause if cause.startswith(f"{name}: ") or f" {name} " in cause else f"{name}: {cause}"
