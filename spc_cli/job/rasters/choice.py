"""Whether a large file goes in tiles, is held whole after all, or is refused."""

from spc_cli.core.axes import UNORDERED
from spc_cli.core.errors import InpaintError
from spc_cli.job.description import Job
from spc_cli.job.outputs import Content, further_outputs, main_output
from spc_cli.job.rasters import sizes
from spc_cli.job.route import with_axes
from spc_cli.job.solving import is_photograph, solving_options
from spc_cli.masks import lies_alike
from spc_cli.media import Media
from spc_cli.media.limits import check_array, check_picture
from spc_cli.media.windows import open_raster

# Many channels go in tiles from this many times a map's values on, however few their pixels.
_CHANNELS_FACTOR = 4
# These wait until they have this many times a map's pixels, since a photograph borrows detail from
# far away, and unordered items from each other.
_PHOTOGRAPH_FACTOR = 8
_WIDEST_HALO = 1024  # of --grow and --max-distance together: a tile with it still fits in memory


def goes_in_tiles(job: Job, stored: Media, notes: list[str]) -> bool:
    media = with_axes(job, stored)
    fits = _fits_in_memory(media)
    if fits and not _is_large(job, media):
        return False
    if (obstacle := _obstacle(job, media) or _output_obstacle(job, media)) is None:
        return True
    cause, remedy = obstacle
    if not fits:
        raise InpaintError(
            f"{media.name}: {media.data.size:,} values are too many to hold at once, "
            f"as {cause} requires; {remedy}"
        )
    notes.append(f"it is held in memory as a whole, as {cause} requires")
    return False


def _is_large(job: Job, media: Media) -> bool:
    least, pixels = sizes.LEAST_PIXELS, media.data.size // media.channels
    options = solving_options(media, job.settings)
    is_picture = options.texture or is_photograph(media, options)
    if (is_picture and media.data.dtype.kind == "u") or UNORDERED in media.layout:
        return pixels >= _PHOTOGRAPH_FACTOR * least
    return pixels >= least or media.data.size >= _CHANNELS_FACTOR * least


def _fits_in_memory(media: Media) -> bool:
    try:
        if media.format == "TIFF":
            check_picture(media.data.shape[1], media.data.shape[0], media.channels)
        check_array(media.data.shape, media.data.itemsize)
    except InpaintError:
        return False
    return True


def _obstacle(job: Job, media: Media) -> tuple[str, str] | None:
    """What cannot be done in tiles, and how to do without it."""
    masking, solving = job.settings.masking, solving_options(media, job.settings)
    has_opacity = media.has_alpha and not media.alpha_is_assumed
    leave_out = "leave that out, or split the file"
    found = (
        (not {"x", "y"} <= set(media.layout), "an array without axes x and y", "see --axes"),
        (solving.preset == "paper", "the one model of --preset paper", "use another preset"),
        (solving.bayer, "a colour mosaic", "split the file"),
        (masking.detect, "--detect", leave_out),
        (masking.grow == "auto", "--grow auto", "give a number of pixels"),
        (
            masking.from_alpha and not has_opacity,
            "--mask-from-alpha without tagged alpha",
            leave_out,
        ),
        (masking.halo > _WIDEST_HALO, f"--grow or --max-distance over {_WIDEST_HALO}", "give less"),
        (job.extras.compare, "--compare", leave_out),
        (job.extras.model, "--save-model", leave_out),
        (
            not _reference_has_windows(job, media),
            "a reference of another type, shape or placing, or in another format",
            "store it like the input",
        ),
    )
    return next(((cause, remedy) for applies, cause, remedy in found if applies), None)


def _reference_has_windows(job: Job, media: Media) -> bool:
    if job.reference is None:
        return True
    path = job.locate(job.reference)
    with open_raster(path, job.reference, variable=job.settings.variable) as reference:
        if reference is None or not lies_alike(reference.media, media):
            return False
        theirs, ours = reference.media.data, media.data
        return bool(theirs.shape == ours.shape and theirs.dtype == ours.dtype)


def _output_obstacle(job: Job, media: Media) -> tuple[str, str] | None:
    masks = ["NumPy", "NetCDF", *(["TIFF"] if media.layout in ("yx", "yxc") else [])]
    for output in main_output(job), *further_outputs(job):
        if output.path is None:
            return "writing to standard output", "give a path"
        if output.content is Content.MASK and output.format_name not in masks:
            return "the format of --save-mask", f"save it as {' or '.join(masks)}"
        if output.content is not Content.MASK and output.format_name not in (media.format, None):
            return f"writing {output.format_name}", f"write {output.path} as {media.format}"
    return None
