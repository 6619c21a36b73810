"""Coding only the blocks of a JPEG whose pixels have changed. All others keep their values."""

from typing import Any

import numpy as np

from spc_cli.core.types import Array
from spc_cli.media.jpeg import libjpeg
from spc_cli.media.tags import segments
from spc_cli.media.tags.segments import APP14, HUFFMAN, QUANTISATION, SCAN, Segment

_BLOCK, _BASELINE, _EXTENDED = 8, 0xC0, 0xC1
_TO_YCBCR = ((0.299, 0.587, 0.114, 0), (-0.1687, -0.3313, 0.5, 128), (0.5, -0.4187, -0.0813, 128))
_RANGE = 1024  # of the coefficients of 8-bit samples, to either side
_FREQUENCY, _PLACE = np.indices((_BLOCK, _BLOCK))
_DCT = np.cos((2 * _PLACE + 1) * _FREQUENCY * np.pi / 16) / np.where(_FREQUENCY, 2, 8**0.5)


def recode(content: bytes, image: Any, frame: Array, changed: Array) -> tuple[bytes, list[str]]:
    """The stream after its first marker, without tags, and notes. Or an OSError that says why not.

    `image` is `content` as Pillow opened it. `changed` is True where `frame` differs from it.
    """
    head, scans = segments.without_tags(content)
    frame_header = next(one for one in head if one.is_frame)
    factors = segments.sampling_factors(frame_header)
    if bytes([0xFF, QUANTISATION]) in scans:
        raise OSError("its tables change between scans")
    shapes = segments.blocks_per_component(frame_header)
    planes = [np.zeros((*shape, _BLOCK, _BLOCK), np.int16) for shape in shapes]
    is_intact = libjpeg.read_into(planes, segments.START + segments.join(head) + scans)
    if any(plane.min() < -_RANGE or plane.max() >= _RANGE for plane in planes):
        raise OSError("its data is damaged")
    tables = [np.reshape(image.quantization[one[3]], (_BLOCK, _BLOCK)) for one in image.layer]
    subsamplings = np.max(factors, 0) // factors
    for component in zip(planes, tables, subsamplings, _colour_matrix(image), strict=True):
        _replace_blocks(frame, changed, *component)

    notes = [] if is_intact else ["its data is damaged, and is written as it could be decoded"]
    if is_progressive := "progressive" in image.info:
        notes.append("written as a baseline JPEG, not a progressive one")
    size = frame.shape[:2]
    if len(planes) == 4:
        planes, factors = [_as_one_plane(planes, factors)], [(1, 1)]
        size = tuple(_BLOCK * blocks for blocks in planes[0].shape[:2])
    # Huffman tables of its own keep a file about as small as it was when it was progressive.
    coded = libjpeg.write(planes, size, factors, optimise=is_progressive)
    # Baseline allows only 8-bit tables.
    frame_header = Segment(_BASELINE if np.max(tables) < 256 else _EXTENDED, frame_header.body)
    return _under_header(coded, head, frame_header), notes


def _colour_matrix(image: Any) -> Array:
    """For each component, the weights of Pillow's channels and an offset, by libjpeg's rules."""
    names, transform = bytes(one[0] for one in image.layer), image.info.get("adobe_transform")
    if len(names) == 4:
        matrix, is_ycbcr = np.column_stack([-np.eye(4), [255] * 4]), bool(transform)
    else:
        matrix, is_rgb = np.eye(len(names), len(names) + 1), names == b"RGB"
        is_ycbcr = "jfif" in image.info or (not is_rgb if transform is None else transform > 0)
    if is_ycbcr and len(names) > 1:
        matrix[:3, [0, 1, 2, -1]] = _TO_YCBCR
    return matrix


def _replace_blocks(
    frame: Array, changed: Array, plane: Array, table: Array, subsampling: Array, weights: Array
) -> None:
    (down, across), (tall, wide) = subsampling, _BLOCK * subsampling
    for row, top in enumerate(range(0, len(frame), tall)):
        if len(touched := np.flatnonzero(changed[top : top + tall].any(0))):
            columns = np.flatnonzero(np.bincount(touched // wide))
            # Past the picture's edge, its last pixels repeat.
            ys = np.minimum(top + np.arange(tall), frame.shape[0] - 1)
            xs = np.minimum(columns[:, None] * wide + np.arange(wide), frame.shape[1] - 1)
            samples = frame[ys[:, None], xs[:, None]] @ weights[:-1] + weights[-1]
            blocks = samples.reshape(-1, _BLOCK, down, _BLOCK, across).mean((2, 4)) - 128
            plane[row, columns] = np.rint(_DCT @ blocks @ _DCT.T / np.maximum(table, 1))


def _as_one_plane(planes: list[Array], factors: list[tuple[int, int]]) -> Array:
    """A grey picture with the same scan as these four components, which jpeglib cannot write.

    A scan lists the blocks of each MCU in turn, and codes each DC value as a step from the last
    one of its component.
    """
    parts = []
    for plane, (down, across) in zip(planes, factors, strict=True):
        padding = [(0, -len(plane) % down), (0, -plane.shape[1] % across), (0, 0), (0, 0)]
        rows = np.pad(plane, padding, "edge").reshape(-(-len(plane) // down), down, -1, across, 64)
        part = rows.swapaxes(1, 2).reshape(-1, down * across, 64)
        part[..., 0].flat[:] = np.diff(part[..., 0].ravel(), prepend=0)
        parts.append(part)
    blocks = np.concatenate(parts, 1)
    blocks[..., 0].flat[:] = blocks[..., 0].cumsum()
    return blocks.reshape(len(rows), -1, _BLOCK, _BLOCK)


def _under_header(coded: bytes, head: list[Segment], frame_header: Segment) -> bytes:
    """The scan of `coded` under the source's segments, which say what its coefficients mean."""
    new_head, scan = segments.without_tags(coded)
    kept = [one for one in head if one.marker in (APP14, QUANTISATION)]
    huffman = [one for one in new_head if one.marker == HUFFMAN]
    names = frame_header.body[6::3]
    # libjpeg gives chroma a second pair of Huffman tables.
    pairs = zip(names, (0, 0x11, 0x11) if len(names) == 3 else bytes(len(names)), strict=True)
    start = Segment(SCAN, bytes([len(names), *sum(pairs, ()), 0, 63, 0]))
    data = scan[2 + int.from_bytes(scan[2:4]) :]
    return segments.join([*kept, frame_header, *huffman, start]) + data
