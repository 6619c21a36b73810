"""Photoshop's image resources, which hold the IPTC caption, paths and a thumbnail."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from spc_cli.media.tags.segments import without_pictures

IPTC, EXIF, XMP = 0x0404, 0x0422, 0x0424
_THUMBNAILS = (0x0409, 0x040C)
_RESOLUTION, _IPTC_DIGEST, _PROFILE = 0x03ED, 0x0425, 0x040F
SETTINGS = "Photoshop's paths and settings"


class Resource(NamedTuple):
    code: int
    body: bytes
    name: bytes = b""


def split(content: bytes) -> list[Resource]:
    """The resources, up to the first that is damaged."""
    resources, at = [], 0
    while content[at : at + 4] == b"8BIM" and at + 12 <= len(content):
        code, letters = struct.unpack_from(">HB", content, at + 4)
        start = at + 12 + letters - letters % 2
        size = int.from_bytes(content[start - 4 : start])
        if start + size > len(content):
            break
        name = content[at + 7 : at + 7 + letters]
        resources.append(Resource(code, content[start : start + size], name))
        at = start + size + size % 2
    return resources


def join(resources: Iterable[Resource]) -> bytes:
    return b"".join(
        b"8BIM" + struct.pack(">HB", code, len(name)) + name + bytes(1 - len(name) % 2)
        + len(body).to_bytes(4) + body + bytes(len(body) % 2)
        for code, body, name in resources
    )  # fmt: skip


def find(resources: Iterable[Resource], code: int) -> bytes | None:
    return next((resource.body for resource in resources if resource.code == code), None)


def without_previews(resources: Iterable[Resource]) -> list[Resource]:
    """A copy of the EXIF, or the IPTC data, may hold a picture too."""
    kept = (resource for resource in resources if resource.code not in _THUMBNAILS)
    return [resource._replace(body=without_pictures(resource.body)) for resource in kept]


def has_settings(resources: Iterable[Resource]) -> bool:
    """Whether there is more than what other formats keep in their own ways."""
    shared = (IPTC, EXIF, XMP, _RESOLUTION, _IPTC_DIGEST, _PROFILE)
    return any(resource.code not in shared for resource in resources)
