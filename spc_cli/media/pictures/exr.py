"""OpenEXR. One layer is filled, and the file's other channels, parts and attributes are kept."""

import os
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import OpenEXR

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.faults import stderr_into
from spc_cli.media.limits import check_picture
from spc_cli.media.model import PREVIEW_NOTE, Media, Metadata, OutputFile, Source, listing
from spc_cli.media.pictures import common as pictures

_CHANNELS = {4: "RGBA", 3: "RGB", 2: "YA", 1: "Y"}
_LOSSLESS = ("NO", "RLE", "ZIPS", "ZIP", "PIZ", "HTJ2K256", "HTJ2K32", "ZSTD")


class _Layer(NamedTuple):
    part: int
    channels: list[str]
    is_colour: bool


class _Details(NamedTuple):
    source: Source
    layer: _Layer


def read(source: Source) -> Media:
    image = _open(source)
    layers = _layers(image)
    name = next(iter(layers)) if source.variable is None else source.variable
    if name not in layers:
        raise InpaintError(f"it has no layer named '{name}'; it holds {', '.join(layers)}")
    layer = layers.pop(name)
    part, notes = image.parts[layer.part], []
    frame = np.stack([part.channels[each].pixels for each in layer.channels], axis=-1)
    if layers:
        notes.append(
            f"filling '{name}'; {listing(layers)} will stay unfilled, and --variable picks one"
        )
    if not np.array_equal(part.header["dataWindow"], part.header["displayWindow"]):
        notes.append("masks and boxes count from its data window, not from its display window")
    is_sphere = part.header.get("envmap") == OpenEXR.ENVMAP_LATLONG
    return pictures.from_frames(
        frame[None].astype(np.float32) if frame.dtype.kind == "f" else frame[None],
        Metadata(),
        linear=layer.is_colour,
        categorical=frame.dtype.kind == "u",  # the numbers of objects or materials
        premultiplied=len(layer.channels) in (2, 4),
        lossy=not _is_lossless(part),
        wrap="x" if is_sphere else "",
        variable=name,
        companions="the file's attributes" + (" and other layers" if layers else ""),
        notes=tuple(notes),
        details=_Details(source, layer),
    )


def obstacle(media: Media, format_name: str) -> str | None:
    if isinstance(media.details, _Details):
        return None
    if media.data.itemsize > 4:
        return f"{media.data.dtype.name} values"
    if media.alpha and not media.premultiplied:
        return "alpha that is not premultiplied"
    return pictures.not_linear_light(media, channels=(2, 4) if media.alpha else (1, 3))


def write(media: Media, data: Array, output: OutputFile) -> None:
    planes = np.moveaxis(pictures.to_frames(media, data)[0][0], -1, 0)
    details: _Details | None = media.details
    if details is None:
        header = {"type": OpenEXR.scanlineimage, "compression": OpenEXR.ZIP_COMPRESSION}
        channels = zip(_CHANNELS[len(planes)], map(np.ascontiguousarray, planes), strict=True)
        OpenEXR.File(header, dict(channels)).write(output.file)
        return
    image = _open(details.source)
    for name, plane in zip(details.layer.channels, planes, strict=True):
        stored = image.parts[details.layer.part].channels[name].pixels
        if stored.dtype == np.float16:  # a fill must not overflow to infinity
            largest = np.finfo(np.float16).max
            plane = np.where(np.isfinite(plane), plane.clip(-largest, largest), plane)
        stored[...] = plane
    for part in image.parts:
        _remove_stale(part, output.notes)
    image.write(output.file)


def _open(source: Source) -> Any:
    with (
        source.open() as file,
        Path(os.devnull).open("w") as null,
        stderr_into(null),  # on damage the library prints to both streams, and carries on
        redirect_stdout(null),
    ):
        headers = [part.header for part in OpenEXR.File(file, header_only=True).parts]
        for header in headers:
            if header["type"] not in (OpenEXR.scanlineimage, OpenEXR.tiledimage):
                raise InpaintError("deep OpenEXR files are not supported; flatten it")
            if any(each.xSampling * each.ySampling > 1 for each in header["channels"]):
                raise InpaintError("subsampled channels are not supported; save it as RGB")
            (left, top), (right, bottom) = np.array(header["dataWindow"]).tolist()
            check_picture(right - left + 1, bottom - top + 1, len(header["channels"]), itemsize=4)
        file.seek(0)
        image = OpenEXR.File(file, separate_channels=True)
    if len(image.parts) < len(headers):
        raise ValueError("some of its pixels cannot be decoded")
    return image


def _layers(image: Any) -> dict[str, _Layer]:
    """By name, with the likeliest picture first. Channels that are no colours each stand alone."""
    layers = {}
    for number, part in enumerate(image.parts):
        scope = f"{part.name()}/" if len(image.parts) > 1 else ""
        left = list(part.channels)
        for prefix in sorted({name[: name.rfind(".") + 1] for name in left}):
            for letters in _CHANNELS.values():
                names = [prefix + letter for letter in letters]
                is_vector = "Y" in letters and prefix + "X" in left
                if set(names) <= set(left) and not is_vector:
                    layers[scope + (prefix[:-1] or letters)] = _Layer(number, names, True)
                    left = [name for name in left if name not in names]
                    break
        layers |= {scope + name: _Layer(number, [name], False) for name in left}

    def rank(name: str) -> tuple[bool, bool]:
        first = layers[name].channels[0]
        # Blender has no channels without a prefix, and calls the finished picture "Combined".
        return not layers[name].is_colour, "." in first and ".Combined." not in first

    return {name: layers[name] for name in sorted(layers, key=rank)}


def _is_lossless(part: Any) -> bool:
    return part.compression().name.removesuffix("_COMPRESSION") in _LOSSLESS


def _remove_stale(part: Any, notes: list[str]) -> None:
    """Change what would alter known values or show the old ones."""
    header = part.header
    if not _is_lossless(part):
        header["compression"] = OpenEXR.ZIP_COMPRESSION
        notes.append("its lossy compression is replaced by ZIP, which keeps values exact")
    if header.pop("preview", None) is not None:
        notes.append(PREVIEW_NOTE)
    if "tiles" in header and header["tiles"].mode != OpenEXR.ONE_LEVEL:
        header["tiles"].mode = OpenEXR.ONE_LEVEL
        notes.append("its reduced copies (mipmaps) are left out; make them again from the output")
