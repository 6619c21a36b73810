"""The cures of first mistakes: another tool's words, and a mask given as an input."""

from collections.abc import Sequence
from pathlib import Path

import click

# What to do here, and the options that other tools have for it.
_CURES = {
    "use --grow N or --grow auto": "dilate dilation expand pad padding margin mask-dilate",
    "a fill is blended in by itself; --grow widens the mask": "feather blur mask-blur radius",
    "name the input without an option": "i in input image img src source video file input-dir",
    "use -o": "out outfile out-dir outdir output-dir output-file dst dest save",
    "use --mask": "masks mask-dir mask-file mask-path mask-image",
    "use --box X,Y,W,H": "rect rectangle bbox roi region area",
    "use --paint": "gui ui web interactive brush draw",
    "use --missing-value": "nodata color colour mask-color",
    "use --mask-from-alpha": "alpha transparent",
    "use --invert-mask": "invert negate",
    "use --reference": "gt truth ground-truth original ref",
    "use --jobs": "threads workers cores processes",
    "use --skip-existing": "resume no-clobber",
    "an older output is replaced without asking, and an input never": "y f force overwrite inplace",
    "there is no trained model; --preset picks the effort": "model algorithm algo steps iterations",
    "it runs on the CPU; --jobs sets the cores": "device gpu cuda cpu",
    "it does not know what things are; mark them with --paint or --mask": "prompt remove object",
}


def usage_message(error: click.UsageError) -> str:
    if isinstance(error, click.NoSuchOption):
        word = error.option_name.lstrip("-").replace("_", "-").lower()
        for cure, words in _CURES.items():
            if word in words.split():
                return f"there is no option {error.option_name}; {cure}"
        if not error.possibilities:
            return f"there is no option {error.option_name}; see -h"
    return error.format_message()


def mask_among(inputs: Sequence[str]) -> str:
    """The end of an error, for `IMAGE MASK [OUTPUT]` with no option that says what is missing."""
    if len(inputs) not in (2, 3):
        return ""
    named = (path for path in inputs if "mask" in Path(path).name.lower())
    return f"; if {next(named, inputs[1])} is the mask, put --mask before it"
