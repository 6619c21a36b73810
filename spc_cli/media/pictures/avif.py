"""AVIF, still or animated. Samples of 10 or 12 bits are read as 16."""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import features

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.iso_boxes import attachment_notes
from spc_cli.media.model import Media, OutputFile, Source
from spc_cli.media.pictures import common as pictures
from spc_cli.media.tags import exif

_DEFAULT_QUALITY = 90
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20
_COLOUR_TAGS = re.compile(rb"colrnclx(..)(..)", re.DOTALL)
# A track header of either version, with all the bits of its duration set.
_ENDLESS = re.compile(rb"tkhd(\x00.{19}\xff{4}|\x01.{27}\xff{8})", re.DOTALL)
# A sequence header, perhaps after a delimiter, and its bits up to the size (AV1, section 5.5).
_SEQUENCE_HEADER = re.compile(rb"(?:\x12\0)?\x0a[\x04-\x7f](.{4,32})", re.DOTALL)
_SEQUENCE_BITS = re.compile(
    r"""0..(?: 11.{5}                     # a still picture, and its level
      | .0 (?:0|1.{64}(?:0|11)0)          # or else any plain timing,
        (?:0|(?P<delay>1)) 00000 .{12}    # one operating point,
        (?:00...|.{6})                    # its level and tier,
        (?(delay)(?:0|1....)) )           # and any delay before display
    (?P<across>....)(?P<down>....)(?P<sides>.*)""",
    re.VERBOSE,
)

if "avif" not in features.get_supported_modules():
    raise InpaintError("this build of Pillow lacks AVIF; install its wheel from PyPI")


def read(source: Source) -> Media:
    content = source.read_bytes()
    image = pictures.open_image(io.BytesIO(content), ["AVIF"])
    head = content.partition(b"mdat")[0]
    flags = content[content.index(b"av1C") + 6]
    # libavif would enlarge the coded frame to any size that the boxes state.
    sizes = [] if b"grid" in head else list(_coded_sizes(content, head))
    if sizes and all(width < image.width or height < image.height for width, height in sizes):
        raise ValueError(
            f"its header claims {image.width}x{image.height}, and its frame is smaller"
        )
    tags = _COLOUR_TAGS.search(head)
    metadata = pictures.read_metadata(image)._replace(
        exif=_stored_exif(image),
        cicp=tags and pictures.unusual_cicp(*map(int.from_bytes, tags.groups())),
    )
    if getattr(image, "n_frames", 1) > 1:
        frames, durations = pictures.read_animation(image)
        metadata = metadata._replace(durations=durations)
    else:
        frames = pictures.to_array(image)[None]
    notes = list(attachment_notes(content, is_animated=len(frames) > 1))
    if re.search(rb"thmb|tmap|auxiliary:depth|clli|mdcv|clap", head):
        notes.append("only the picture is used, without its previews, maps, crop or HDR levels")
    if len(frames) > 1 and not _ENDLESS.search(head):
        notes.append("its loop count is not read, so it counts as looping for ever")
    if flags & _HIGH_DEPTH:
        # Pillow gives 8 bits only.
        import imagecodecs

        deep = imagecodecs.avif_decode(content).reshape(*frames.shape[:3], -1)
        if deep.dtype == np.uint16:
            bits = 12 if flags & _TWELVE_BITS else 10
            frames = pictures.rescale(deep, 2**bits - 1, 65535)
            notes.append(f"its {bits}-bit samples are stretched to 16 bits")
    return pictures.from_frames(frames, metadata, lossy=True, notes=tuple(notes))


def write(media: Media, data: Array, output: OutputFile) -> None:
    frames, metadata = pictures.to_frames(media, data)
    # Pillow codes the whole block again, badly, if it finds an orientation to take out.
    metadata = metadata._replace(exif=metadata.exif and exif.without_orientation(metadata.exif))
    first, *rest = (pictures.to_image(frame) for frame in frames)
    quality = output.quality or _DEFAULT_QUALITY
    options = pictures.save_options(metadata) | {"quality": quality, "subsampling": "4:4:4"}
    if rest:
        durations = [max(round(duration), 1) for duration in metadata.durations]
        options |= {"save_all": True, "append_images": rest, "duration": durations}
    buffer = io.BytesIO()
    first.save(buffer, "AVIF", **options)
    head, mark, pixels = buffer.getvalue().partition(b"mdat")
    output.notes.append(pictures.lossy_note("AVIF", f"quality {quality}"))
    if metadata.cicp:
        # Pillow always states sRGB. These two numbers do not affect how the pixels are coded.
        tags = b"colrnclx" + b"".join(number.to_bytes(2) for number in metadata.cicp)
        head, count = _COLOUR_TAGS.subn(lambda _: tags, head)
        output.notes += [] if count else ["the colour tags are left out in favour of the profile"]
    output.file.writelines([head, mark, pixels])


def _coded_sizes(content: bytes, head: bytes) -> Iterator[tuple[int, int]]:
    """Of each coded picture. Whatever the version of their table, some word in it is the offset."""
    start = head.find(b"iloc")
    for at in range(start, start + int.from_bytes(head[start - 4 : start])):
        header = _SEQUENCE_HEADER.match(content, int.from_bytes(head[at : at + 4]))
        if header and (
            bits := _SEQUENCE_BITS.match(f"{int.from_bytes(header[1].ljust(32)):0256b}")
        ):
            across, down = (int(bits[name], 2) + 1 for name in ("across", "down"))
            yield int(bits["sides"][:across], 2) + 1, int(bits["sides"][across:][:down], 2) + 1


def _stored_exif(image: Any) -> bytes | None:
    """`info` has a garbled copy if the file's own rotation differs from the block's."""
    facts = image._decoder.get_info() if hasattr(image, "_decoder") else ()
    blocks = (
        fact for fact in facts if isinstance(fact, bytes) and exif.first_directory(fact).offset
    )
    return exif.normalised(next(blocks, image.info.get("exif")))
