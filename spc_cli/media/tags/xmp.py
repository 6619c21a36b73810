"""XMP packets, which are searched and edited as text so that all else in them stays as it is."""

import re

# Resizing rounds each side, which changes the ratio of the two by less than this.
_RESIZED = 0.02
# Pictures inside the packet, and what announces pictures or film behind the end of a JPEG.
_PREVIEWS = (
    rb"x[am]p:Thumbnails|x[am]pGImg:image|G(?:Image|Depth):(?:Data|Confidence)"
    rb"|G?Container:Directory|G?Camera:(?:MotionPhoto|MicroVideo)\w*"
    rb"|hdrgm:Version"
)
# A JPEG, PNG, GIF, WebP or TIFF file in Base64, under whatever name.
_PICTURE = rb"(?:\s|&#xA;)*(?:data:[\w/;]+,)?(?:/9j/|iVBORw0K|R0lGOD|UklGR|SUkqA|TU0AK)"
_DESCRIPTION = re.compile(rb"<(/?)rdf:Description\b[^>]*?(/?)>")
_END = b"</rdf:RDF>"


def value(xmp: bytes, name: str) -> str | None:
    """A simple property, such as "tiff:Orientation", written as an attribute or an element."""
    match = re.search(rb"""[<\s]%b\s*(?:=\s*["']|>)([^"'<]*)""" % name.encode(), xmp)
    return match[1].decode(errors="replace").strip() if match else None


def is_full_circle(xmp: bytes, width: int, height: int) -> bool:
    """Whether the picture is a panorama whose left and right edges meet."""
    if (value(xmp, "GPano:ProjectionType") or "").lower() != "equirectangular":
        return False
    full, across, down = (
        _number(value(xmp, f"GPano:{name}Pixels"))
        for name in ("FullPanoWidth", "CroppedAreaImageWidth", "CroppedAreaImageHeight")
    )
    # An editor that knows nothing of these tags may have cropped the picture since.
    if across and down and abs(width * down / (height * across) - 1) > _RESIZED:
        return False
    return (across or width) >= full - 1


def without_previews(xmp: bytes) -> bytes:
    return _without(_without(xmp, _PREVIEWS), rb"[\w.-]+:[\w.-]+", _PICTURE)


def upright(xmp: bytes) -> bytes:
    return re.sub(rb"""(tiff:Orientation\s*(?:=\s*["']|>))[2-8]""", rb"\g<1>1", xmp)


def merged(main: bytes, extension: bytes) -> bytes:
    """One packet from the two that a JPEG keeps when one would not fit in a segment."""
    parts = _descriptions(extension)
    main = _without(main, rb"xmpNote:HasExtendedXMP")
    if not parts:
        return main
    head = main[: main.find(b"<rdf:Description")]
    for declaration in re.finditer(rb"""\s(xmlns:\w+=)(["']).*?\2""", extension[: parts[0].start]):
        if declaration[1] not in head:
            main = main.replace(b"<rdf:RDF", b"<rdf:RDF" + declaration[0], 1)
    return main.replace(_END, extension[parts[0].start : parts[-1].stop] + _END, 1)


def divided(xmp: bytes, room: int) -> tuple[bytes, bytes] | None:
    """The inverse of `merged`: the shortest descriptions stay in the packet that viewers read."""
    import hashlib

    parts = _descriptions(xmp)
    if not parts:
        return None
    head, tail = xmp[: parts[0].start], re.sub(rb"\s+", b" ", xmp[parts[-1].stop :])
    pointer = (
        b'<rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/" '
        b'xmpNote:HasExtendedXMP="%b"/>'
    )
    room -= len(head + tail + pointer % bytes(32))
    staying, moving = b"", b""
    for text in sorted((xmp[part] for part in parts), key=len):
        if len(staying) + len(text) <= room:
            staying += text
        else:
            moving += text
    if not moving:
        return head + staying + tail, b""
    extension = re.sub(rb"<\?xpacket.*?\?>", b"", head) + moving + tail.partition(b"<?xpacket")[0]
    digest = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()
    return (head + staying + pointer % digest + tail, extension) if room >= 0 else None


def _descriptions(xmp: bytes) -> list[slice]:
    """The outermost rdf:Description elements."""
    parts, depth, start = [], 0, 0
    for tag in _DESCRIPTION.finditer(xmp):
        start = start if depth else tag.start()
        depth += -1 if tag[1] else 0 if tag[2] else 1
        if depth == 0:
            parts.append(slice(start, tag.end()))
    return parts


def _without(xmp: bytes, names: bytes, start: bytes = b"") -> bytes:
    """Without the properties that have one of these names, and a value with this start."""
    element = rb"<(%b)(?=[\s>])[^>]*(?<!/)>%b.*?</\1>" % (names, start)
    attribute = rb"""\s(?:%b)\s*=\s*(["'])%b.*?\2""" % (names, start)
    return re.sub(element + b"|" + attribute, b"", xmp, flags=re.DOTALL)


def _number(text: str | None) -> float:
    return float(text) if text and re.fullmatch(r"\d+(\.\d*)?", text, re.ASCII) else 0.0
