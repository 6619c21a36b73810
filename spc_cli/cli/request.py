"""From the parsed options to the settings and paths of a run, refusing those that conflict."""

import sys
from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from spc_cli.batch.inputs import Paths, is_folder
from spc_cli.cli.options import OPTIONS
from spc_cli.core.errors import OptionError
from spc_cli.inpainting.api import Preset
from spc_cli.job.description import PIPE, Extras, Settings, Solving
from spc_cli.masks import MaskOptions

_PAPER_ONLY = ("sdr", "nu", "max_rank", "rank", "solver", "grid", "save_model")
_EXTRAS = ("save_mask", "save_damaged", "compare", "plot", "save_model")  # as in `Extras`


def settings_from(options: SimpleNamespace, note: Callable[[str], None]) -> Settings:
    if options.quiet and options.verbose:
        raise OptionError("--quiet contradicts --verbose; drop one of them")
    if options.rank and (growth := _given(options, ("sdr", "nu", "max_rank"))):
        raise OptionError(f"--rank fixes the rank, so {growth[0]} has no use; drop one of them")
    if len(dict(options.grid)) < len(options.grid):
        raise OptionError("--grid names one axis twice; drop one of them")
    for name in options.overruled:
        [last] = options.typed[name]
        note(f"only the last {_spelled(name)}, {last}, counts; for several, run once with each")
    (given := MaskOptions(**_fields(MaskOptions, options))).check()
    if given.ignore_nan and not (has_source(options) or given.frames or given.within):
        raise OptionError("--ignore-nan needs a source, such as --mask or --box")
    if given.per_channel and (given.mask, given.ratio, given.value) == (None, None, None):
        note("--per-channel has no effect without --mask, --missing-ratio or --missing-value")
    masking = replace(given, mask=None, ignore=None, wrap=given.wrap.lower())
    solving = Solving(**_fields(Solving, options))._replace(
        preset=_preset(options, note), grid=dict(options.grid) or None, blend=not options.no_blend
    )
    _note_preset(options, solving, note)
    may_only_score = bool(options.reference) and not (options.output or has_source(options))
    return Settings(masking, solving, may_only_score=may_only_score, **_fields(Settings, options))


def has_source(options: SimpleNamespace) -> bool:
    return options.paint or MaskOptions(**_fields(MaskOptions, options)).has_source


def paths_from(options: SimpleNamespace, note: Callable[[str], None]) -> Paths:
    for name in ("output", "mask", "ignore", "reference", "csv", *_EXTRAS):
        if getattr(options, name) == "":
            raise OptionError(f"{_spelled(name)} is empty; give a path")
        if getattr(options, name) == PIPE and name in _EXTRAS:
            raise OptionError(f"{_spelled(name)} cannot go to standard output; give a path")
    if options.scheduler == "":
        raise OptionError("--scheduler is empty; give an address, as tcp://HOST:PORT")
    _check_painting(options)
    _check_pipes(options)
    if options.recursive and not any(map(is_folder, options.inputs)):
        note("--recursive has no effect, since no input is a folder")
    extras = Extras(*(getattr(options, name) for name in _EXTRAS))
    return Paths(extras=extras, **_fields(Paths, options))


def output_is_piped(options: SimpleNamespace) -> bool:
    return options.output == PIPE or (options.output is None and PIPE in options.inputs)


def _check_painting(options: SimpleNamespace) -> None:
    if not options.paint:
        if options.port:
            raise OptionError("--port needs --paint")
    elif given := _given(options, ("estimate", "plot", "save_model")):
        raise OptionError(
            f"{given[0]} describes one fill, and --paint makes many; paint with --save-mask, "
            f"then run {given[0]} with that --mask"
        )
    elif options.scheduler is not None:
        raise OptionError("--paint fills on this machine; drop --scheduler")
    elif PIPE in (*options.inputs, options.output, options.mask, options.ignore, options.reference):
        raise OptionError("--paint may read and save more than once, so it needs files, not pipes")


def _check_pipes(options: SimpleNamespace) -> None:
    piped = output_is_piped(options)
    claims = {"the output": piped, "--json": options.json, "--csv -": options.csv == PIPE}
    if len(rivals := [name for name, claimed in claims.items() if claimed]) > 1:
        raise OptionError(
            f"{rivals[0]} and {rivals[1]} both need standard output; "
            "send one to a file, with -o PATH or --csv PATH"
        )
    if piped and sys.stdout.isatty() and not options.dry_run:
        raise OptionError("the output would be written to the terminal; redirect it, or give -o")
    if piped and options.skip_existing:
        raise OptionError("--skip-existing needs an output file; give -o PATH")
    if options.scheduler and (
        piped or PIPE in (*options.inputs, options.mask, options.ignore, options.reference)
    ):
        raise OptionError("the workers of --scheduler cannot reach a pipe; use files")


def _preset(options: SimpleNamespace, note: Callable[[str], None]) -> Preset:
    given = _given(options, _PAPER_ONLY)
    if given and options.preset is None:
        note(f"{given[0]} selects --preset paper")
        return "paper"
    if given and options.preset != "paper":
        raise OptionError(
            f"{given[0]} belongs to --preset paper, not {options.preset}; drop one of them"
        )
    return options.preset or "balanced"


def _note_preset(options: SimpleNamespace, solving: Solving, note: Callable[[str], None]) -> None:
    if solving.preset == "paper" and options.texture is not None:
        flag = "--texture" if options.texture else "--no-texture"
        note(f"{flag} has no effect, since --preset paper adds none")
    if solving.preset != "paper" and (options.method or options.rho is not None):
        note(
            f"this is not the paper's SPC-{solving.method.upper()}: --preset {solving.preset} "
            "adds other methods to it; for the published one, give --preset paper"
        )


def _fields(record: type, options: SimpleNamespace) -> dict[str, Any]:
    """Those that an option gives. The others keep their defaults."""
    given = vars(options)
    return {name: given[name] for name in record.__annotations__ if given.get(name) is not None}


def _given(options: SimpleNamespace, names: tuple[str, ...]) -> list[str]:
    return [_spelled(name) for name in names if getattr(options, name)]


def _spelled(name: str) -> str:
    return OPTIONS[name].opts[-1]
