"""The words that repeat the result of one input."""

from types import SimpleNamespace

from spc_cli.cli.options import OPTIONS
from spc_cli.job.description import Job

# Every other option is repeated as it was typed.
_LEFT_OUT = {
    *("output", "save_mask", "save_damaged", "save_model", "compare", "plot"),
    *("json", "csv", "min_psnr", "quiet", "verbose"),
    *("jobs", "recursive", "skip_existing", "dry_run", "scheduler"),
}


def arguments_of(job: Job, options: SimpleNamespace) -> tuple[str, ...] | None:
    """None under --paint, whose strokes no option holds."""
    if options.paint:
        return None
    solving = job.settings.solving
    # The input's own files stand for their folders. An option that is left out may set the preset.
    settled = {"preset": solving.preset, "seed": str(solving.seed)}
    files = {"mask": job.mask, "ignore": job.ignore, "reference": job.reference}
    typed = options.typed | {name: (text,) for name, text in (files | settled).items() if text}
    words: list[str] = []
    for name, option in OPTIONS.items():
        if name in _LEFT_OUT:
            continue
        if not option.is_flag:
            words += (word for text in typed.get(name, ()) for word in (option.opts[-1], text))
        elif getattr(options, name):
            words.append(option.opts[-1])
        elif getattr(options, name) is False:
            words += option.secondary_opts
    return tuple(words)
