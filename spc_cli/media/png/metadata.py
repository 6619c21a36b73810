"""The chunks of a PNG file that describe the picture."""

import struct
import zlib
from contextlib import suppress

from spc_cli.media.model import Metadata, listing
from spc_cli.media.pictures import orientation
from spc_cli.media.pictures.common import METRES_PER_INCH, unusual_cicp
from spc_cli.media.png.chunks import Chunk, find
from spc_cli.media.tags import exif, photoshop

_XMP_KEY = b"XML:com.adobe.xmp\0"
_RAW_PROFILE = b"Raw profile type "  # ImageMagick's hex dumps
_MAX_INFLATED = 64 << 20
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
_LONGEST_KEY = 79
# What only another PNG file can hold -> its name.
_OWN = {
    b"mDCV": "the HDR levels", b"cLLI": "the HDR levels", b"oFFs": "the offset",
    b"sCAL": "the scale", b"pCAL": "the calibration of its values", b"tIME": "the time of change",
    b"sPLT": "the suggested palette", b"sTER": "the stereo layout",
}  # fmt: skip
# Private chunks are not among these: editors keep previews and layers in them.
_COPIED = (*_TEXT, *_OWN, b"gAMA", b"cHRM", b"sRGB", b"iCCP", b"cICP", b"pHYs")
_REWRITTEN = (b"PLTE", b"IDAT", b"tRNS", b"sBIT", b"bKGD", b"eXIf", b"acTL", b"fcTL", b"fdAT")
# White, red, green and blue, as x and y in units of 1/100,000.
_SRGB_CHROMATICITIES = (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)


def read(chunks: list[Chunk]) -> Metadata:
    profile = dpi = cicp = None
    texts, dumps, room = [], {}, _MAX_INFLATED
    for kind, view in chunks:
        if kind not in (b"iCCP", b"pHYs", b"cICP", *_TEXT) or room < 0:
            continue
        body = bytes(view)
        key = body.partition(b"\0")[0]
        # As for any viewer, a damaged description does not spoil the picture.
        with suppress(ValueError, IndexError, zlib.error, struct.error):
            if kind == b"iCCP":
                profile = _inflate(body[len(key) + 2 :])
            elif kind == b"cICP":
                cicp = unusual_cicp(body[0], body[1])
            elif kind == b"pHYs":
                across, down, per_metre = struct.unpack(">IIB", body)
                if per_metre and across and down:
                    dpi = (across * METRES_PER_INCH, down * METRES_PER_INCH)
            else:
                room -= len(text := _text(kind, body))
                if body.startswith(_XMP_KEY):
                    dumps["xmp"] = text
                elif key.startswith(_RAW_PROFILE):
                    name = key.removeprefix(_RAW_PROFILE).decode().lower()
                    dumps[name] = bytes.fromhex(text.decode().split("\n", 3)[3])
                else:
                    utf8 = text if kind == b"iTXt" else text.decode("latin-1").encode()
                    texts.append((key.decode("latin-1"), utf8))
    block = exif.normalised(find(chunks, b"eXIf") or dumps.get("exif") or dumps.get("app1"))
    iptc = dumps.get("iptc") or dumps.get("8bim") or b""
    if iptc.startswith(b"8BIM"):
        iptc = photoshop.find(photoshop.split(iptc), photoshop.IPTC) or b""
    return Metadata(
        profile or dumps.get("icc") or dumps.get("icm"),
        block,
        dumps.get("xmp"),
        dpi,
        orientation.declared(block, dumps.get("xmp")),
        iptc=iptc or None,
        texts=tuple(texts),
        cicp=cicp,
    )


def own_parts(chunks: list[Chunk]) -> str | None:
    """Names for what other formats lose. Gamma and primaries count if they are not sRGB's."""
    names = [_OWN.get(chunk.kind) for chunk in chunks]
    if not any(chunk.kind in (b"sRGB", b"iCCP", b"cICP") for chunk in chunks):
        if (gamma := find(chunks, b"gAMA")) and abs(int.from_bytes(gamma[:4]) - 45455) > 2000:
            names.append("the gamma")
        if (body := find(chunks, b"cHRM")) and len(body) == 32:
            pairs = zip(struct.unpack(">8I", body), _SRGB_CHROMATICITIES, strict=True)
            if any(abs(own - usual) > 500 for own, usual in pairs):
                names.append("the primaries")
    if (body := find(chunks, b"pHYs")) and body[8:] == b"\0" and body[:4] != body[4:8]:
        names.append("the aspect of its pixels")
    return listing(names)


def left_out(chunks: list[Chunk]) -> list[str]:
    """The note on what no output keeps."""
    names = [repr(kind)[2:-1] for kind, _ in chunks if kind not in (*_COPIED, *_REWRITTEN)]
    keys = [
        bytes(body[:_LONGEST_KEY]).partition(b"\0")[0] for kind, body in chunks if kind in _TEXT
    ]
    read_back = (b"exif", b"app1", b"xmp", b"iptc", b"icc", b"icm")
    dumps = (key for key in keys if key.startswith(_RAW_PROFILE))
    names += [repr(key)[1:] for key in dumps if not key.lower().endswith(read_back)]
    note = f"chunks that may depend on the old pixels are left out: {listing(names)}"
    return [note] if names else []


def copied(chunks: list[Chunk]) -> list[Chunk]:
    """The chunks that go from one PNG file to the next unchanged."""
    kept = (Chunk(kind, bytes(body)) for kind, body in chunks if kind in _COPIED)
    return [chunk for chunk in kept if not bytes(chunk.body).startswith((_XMP_KEY, _RAW_PROFILE))]


def write(metadata: Metadata, copies: list[Chunk]) -> list[Chunk]:
    chunks = list(copies)
    if metadata.icc_profile and find(copies, b"iCCP") is None:
        chunks.append(Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)))
    if metadata.cicp and find(copies, b"cICP") is None:
        primaries, transfer = (min(number, 255) for number in metadata.cicp)
        chunks.append(Chunk(b"cICP", bytes([primaries, transfer, 0, 1])))
    if metadata.dpi and find(copies, b"pHYs") is None:
        across, down = (min(round(value / METRES_PER_INCH), 2**31 - 1) for value in metadata.dpi)
        chunks.append(Chunk(b"pHYs", struct.pack(">IIB", across, down, 1)))
    if not any(chunk.kind in _TEXT for chunk in copies):
        chunks += [_text_chunk(key, text) for key, text in metadata.texts]
    if metadata.exif:
        chunks.append(Chunk(b"eXIf", metadata.exif.removeprefix(exif.PREFIX)))
    if metadata.xmp:
        chunks.append(Chunk(b"iTXt", _XMP_KEY + b"\0\0\0\0" + metadata.xmp))
    if metadata.iptc:
        block = photoshop.join([photoshop.Resource(photoshop.IPTC, metadata.iptc)])
        lines = block.hex("\n", -36)
        dump = f"\nIPTC profile\n{len(block):8}\n{lines}\n".encode()
        chunks.append(Chunk(b"zTXt", _RAW_PROFILE + b"iptc\0\0" + zlib.compress(dump)))
    return chunks


def _text_chunk(key: str, text: bytes) -> Chunk:
    """UTF-8 needs the international chunk. Whatever else it is, it passes for Latin-1."""
    text = text.replace(b"\0", b"")
    is_utf8 = not text.isascii() and text.decode(errors="replace").encode() == text
    head = key.encode("latin-1") + b"\0"
    return Chunk(b"iTXt", head + bytes(4) + text) if is_utf8 else Chunk(b"tEXt", head + text)


def _text(kind: bytes, body: bytes) -> bytes:
    value = body.partition(b"\0")[2]
    if kind == b"iTXt":
        text = value[2:].split(b"\0", 2)[2]
        return _inflate(text) if value[0] else text
    return _inflate(value[1:]) if kind == b"zTXt" else value


def _inflate(compressed: bytes) -> bytes:
    return zlib.decompressobj().decompress(compressed, _MAX_INFLATED)
