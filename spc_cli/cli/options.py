"""Every option, in the groups that --help shows.

Each sets the field of its name in `MaskOptions`, `Solving`, `Settings` or `Paths`. A last word
without dashes gives it another name.
"""

from inspect import isfunction
from typing import Any

import click

from spc_cli.cli import values

# The jobs check the files, so that one bad path cannot stop a batch. The type gives completion.
PATH = click.Path(readable=False, allow_dash=True)


def _flag(names: str, help: str) -> click.Option:
    return click.Option(names.split(), is_flag=True, help=help)


def _option(
    names: str, metavar: str, kind: Any, help: str, *, multiple: bool = False
) -> click.Option:
    """`kind` is a parser or a type of click. Unless `multiple`, the last value counts."""

    def convert(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Any:
        if not multiple and len(set(texts)) > 1:
            context.meta.setdefault("overruled", []).append(option.name)
        texts = texts if multiple else texts[-1:]
        context.meta.setdefault("typed", {})[option.name] = texts
        try:
            parsed = tuple(map(kind, texts)) if isfunction(kind) else texts
        except ValueError as error:
            raise click.BadParameter(str(error)) from error
        return parsed if multiple else next(iter(parsed), None)

    type = str if isfunction(kind) else kind
    return click.Option(
        names.split(), metavar=metavar, type=type, help=help, multiple=True, callback=convert
    )


def _choice(names: str, choices: str, help: str) -> click.Option:
    return _option(names, choices, click.Choice(choices.split("|")), help)


# fmt: off
GROUPS = {
    "Everyday": [
        _flag("--paint",
              "Open a page in the browser, to brush over an object, text or dust and see it go."),
        _option("-m --mask", "PATH", PATH,
                "White is missing, and is filled; in an array, non-zero. One file for all inputs, "
                "or a folder paired by name: a.jpg with a.png or a_mask.png. Also a scribbled-on "
                "copy, a list of pixels or rectangles, YOLO, LabelMe or COCO, or a folder with a "
                "mask for each frame."),
        _option("--box boxes", "X,Y,W,H", str,
                "This rectangle is missing. A negative X or Y counts from the right or the "
                "bottom, and any part may be a percentage. May be repeated.", multiple=True),
        _flag("--detect", "Find hot, dead and random pixels, and dead rows and columns; not dust."),
        _option("--grow", "N|auto", values.growth,
                "Widen what is missing by N pixels. auto widens each hole over what is left of its "
                "object and its shadow."),
        _option("-o --output", "PATH", PATH,
                "A file, whose extension picks the format, a folder, or - for standard output. "
                "Default: NAME.inpainted.EXT beside the input."),
        _choice("--preset", "paper|fast|balanced|best",
                "paper fits one model to the whole input, as published; the others trade time "
                "for accuracy. Default: balanced."),
        _option("--compare", "PATH", PATH,
                "Write a before-and-after picture, with close-ups of small repairs. It adds the "
                "reference and the error if there is one."),
        _option("--seed", "N", values.whole(0),
                "Another number gives another try, and other pixels under --missing-ratio. "
                "Default: 0."),
    ],
    "More on what is missing (sources add up; NaN and infinity count too)": [
        _option("--mask-values labels", "A,B,...", str,
                "Only these labels of the mask are missing: 3,8,9 or person,car."),
        _option("--missing-ratio ratio", "R", values.fraction,
                "Remove exactly this fraction at random: 0.9 or 90%."),
        _option("--missing-value value", "V", str,
                "This value or colour is missing: 255, -9999, 255,0,255, '#ff00ff' or magenta."),
        _option("--tolerance", "T", values.number,
                "How far each channel may be from --missing-value, as JPEG needs."),
        _flag("--mask-from-alpha from_alpha",
              "Transparent pixels are missing, and come out opaque. In a film scan, what is dark "
              "in the fourth, infrared channel."),
        _flag("--per-channel", "The mask, ratio or value marks single entries, not whole pixels."),
        _flag("--invert-mask invert", "Black is missing."),
        _option("--mask-threshold threshold", "X", values.fraction,
                "Cut the mask at this fraction of full scale. Default: 0.5."),
        _option("--within", "X,Y,W,H", str,
                "Nothing outside this rectangle is missing. Written as --box is, and may be "
                "repeated.", multiple=True),
        _option("--frames", "A-B[,C-D]", str,
                "The sources apply only there: frames from 0, both ends included, or times such "
                "as 1:30-2:05.5."),
    ],
    "What is left alone": [
        _option("--ignore", "PATH", PATH,
                "White is left as it is: not filled, not copied from and not scored. Read and "
                "paired as --mask is."),
        _flag("--ignore-nan", "With a source, ignore NaN that it does not mark."),
        _flag("--ignore-unseen",
              "Ignore cells that are empty at every time step, such as land in a sea grid."),
        _flag("--inner-holes", "Ignore missing areas that touch the border."),
        _option("--max-distance", "N", values.positive,
                "Ignore what is more than N cells from a known one."),
    ],
    "How it is filled": [
        _choice("--method", "qv|tv",
                "Smoothness as quadratic or as total variation. Only with --preset paper are these "
                "the paper's SPC-QV and SPC-TV. Default: qv."),
        _option("--rho", "X[,Y,...]", values.smoothness,
                "Strength of the smoothness: one value for all smooth axes, or one per axis. "
                "Default for images: 1 for qv and 0.05 for tv, in every preset."),
        click.Option(["--texture/--no-texture"], default=None, help=(
                "Copy detail and grain from around the holes, or fill them smoothly. Default: on "
                "for photographs and footage, off for measurements.")),
        _option("--wrap", "AXES", str,
                "These axes are periodic: x for a panorama or a globe, xy for a tiling texture."),
        _flag("--no-blend",
              "Give each filled value to one of the classes or surfaces around the hole, never "
              "between two: class maps, depth maps, line art."),
        _flag("--bayer", "The picture is a 2x2 colour mosaic."),
        _option("--axes", "LETTERS", str,
                "What an array's axes are: x, y, z and t are smooth, c is channels and n is "
                "unordered. Example: tyxc."),
        _option("--variable", "NAME", str, "The array to fill in a file of several."),
        _option("--time-limit", "S", values.positive,
                "Stop solving an input after S seconds, and write the best result so far."),
    ],
    "The paper's single model (each selects --preset paper)": [
        _option("--sdr", "DB", values.positive,
                "Add components until the known values are fitted this well. Default: 25."),
        _option("--nu", "X", values.positive,
                "Add components when the fit improves more slowly than this. Default: 0.01."),
        _option("--max-rank", "R", values.whole(1), "Use at most R components."),
        _option("--rank", "R", values.whole(1), "Use exactly R components (FR-SPC)."),
        _choice("--solver", "block|hals",
                "hals is the paper's algorithm as printed, one component at a time. "
                "Default: block."),
        _option("--grid", "AXIS=HxW", values.grid,
                "That axis, counted from 0, is a flattened image: smooth it in both directions. "
                "May be repeated.", multiple=True),
        _option("--save-model", "PATH", PATH, "Write the weights and factors as .npz."),
    ],
    "What comes out": [
        _option("--format", "EXT", values.extension,
                "Output format for folders and pipes. Default: the input's."),
        _option("--quality", "Q", values.whole(1, 100), "Quality of lossy formats, from 1 to 100."),
        _option("--reference", "PATH", PATH,
                "The ground truth to score against: a file, or a folder paired by name. "
                "Default: the input. With nothing missing and no -o, the input is only scored."),
        _option("--data-range", "X", values.positive,
                "The peak of PSNR and SSIM. Default: a picture's full scale, or the span of the "
                "values."),
        _flag("--estimate",
              "Predict the PSNR of the filled values without ground truth, by holding back "
              "known ones."),
        _option("--min-psnr", "DB", values.number,
                "Exit with 1 if an input scores below this. Its output is still written."),
        _flag("--json", "Print one JSON line per input."),
        _option("--csv", "PATH", PATH, "Write one table for the run."),
        _option("--save-mask", "PATH", PATH, "Write the mask that was used."),
        _option("--save-damaged", "PATH", PATH,
                "Write the input as the solver saw it, with zeros where it is missing."),
        _option("--plot", "PATH", PATH,
                "Plot error and rank against iteration, as .png, .svg or .pdf."),
    ],
    "Batches and other machines": [
        _option("-j --jobs", "N", values.whole(1),
                "Fill on N cores; some encoders use more. The outputs do not depend on it. "
                "Default: every core that the process may use."),
        _flag("-r --recursive", "Take subfolders too, and mirror them in the other folders."),
        _flag("--sequence",
              "The folder is one video, a frame per file. The output is a folder of the same "
              "names, or a video."),
        _flag("--skip-existing",
              "Leave out inputs whose outputs exist, to resume a run. --csv keeps their rows."),
        _flag("--dry-run",
              "Show and check each input's mask, reference and output, and write nothing."),
        _option("--scheduler", "ADDRESS", str,
                "Run on the Dask cluster at this address, such as tcp://HOST:8786."),
        _option("--port", "N", values.whole(1, 65535),
                "Serve the page of --paint on this port, as an SSH tunnel needs."),
    ],
    "Messages": [
        _flag("-q --quiet", "Print only results and errors: no bars, notes or summary."),
        _flag("-v --verbose", "Also print how each input was read, and what filled it and why."),
    ],
}
# fmt: on
OPTIONS = {str(option.name): option for group in GROUPS.values() for option in group}
