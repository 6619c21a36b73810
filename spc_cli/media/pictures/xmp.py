"""XMP packets, which are searched and edited as text so that all else in them stays as it is."""

import re

# Resizing rounds each side, which changes the ratio of the two by less than this.
_RESIZED = 0.02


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


def _number(text: str | None) -> float:
    return float(text) if text and re.fullmatch(r"\d+(\.\d*)?", text, re.ASCII) else 0.0
