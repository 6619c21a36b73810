"""What a FITS header says about its image, and its checksums (appendix J of the standard)."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.io import fits

from spc_cli.core.axes import MOST_COLOUR_CHANNELS, UNORDERED, guess_axes
from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media.arrays.coding import Coding

Cards = Mapping[str, Any]

_TYPES = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}
_AXIS_TYPES = {"t": r"TIME|UTC|TAI|TT|MJD|JD", "n": r"STOKES|COMPLEX", "c": r"RGB"}
_CYLINDERS = r".*-(CAR|CEA|MER|CYP)"
CARD = 80
_PUNCTUATION = frozenset(b":;<=>?@[\\]^_`")


def cards_of(header: Any) -> dict[str, Any]:
    """Telescopes write cards that cannot be parsed. Those are only copied."""
    cards: dict[str, Any] = {}
    for card in header.cards:
        try:
            if not isinstance(card.value, fits.Undefined):
                cards.setdefault(card.keyword, card.value)
        except fits.VerifyError:
            if card.keyword in ("BSCALE", "BZERO", "BLANK"):
                raise
    return cards


def stored_type(cards: Cards) -> np.dtype[Any]:
    return np.dtype(_TYPES[cards["BITPIX"]])


def coding_of(cards: Cards) -> Coding:
    """An offset of half the range is how FITS stores integers of the other sign: see `as_type`."""
    dtype, scale, offset = stored_type(cards), cards.get("BSCALE", 1), cards.get("BZERO", 0)
    if scale == 0:
        raise InpaintError("its BSCALE is 0, which gives no values; correct that card")
    coding = Coding(dtype, scale=float(scale), offset=float(offset))
    if dtype.kind == "f":
        return coding
    blank, limits = cards.get("BLANK", cards.get("ZBLANK")), np.iinfo(dtype)
    markers = (blank,) if isinstance(blank, int) and limits.min <= blank <= limits.max else ()
    other = np.dtype(f"{'i' if dtype.kind == 'u' else 'u'}{dtype.itemsize}")
    if scale == 1 and offset == np.iinfo(other).min - limits.min:
        return Coding(other, tuple(marker + int(offset) for marker in markers))
    return coding._replace(markers=markers)


def as_type(numbers: Array, dtype: np.dtype[Any]) -> Array:
    """Between the two signs of one size, adding half the range is flipping the first bit."""
    if numbers.dtype == dtype:
        return numbers
    return (numbers.view(f"u{dtype.itemsize}") ^ (1 << (8 * dtype.itemsize - 1))).view(dtype)


def axes_of(cards: Cards, shape: tuple[int, ...]) -> str:
    """FITS counts axes from the last. Three planes with no stated meaning are colours."""
    kinds = [str(cards.get(f"CTYPE{n}", "")).strip().upper() for n in range(1, len(shape) + 1)]
    if len(shape) == 3 and not kinds[2] and shape[0] == 3:
        return "cyx"
    if len(shape) == 3 and not any(kinds) and shape[-1] <= MOST_COLOUR_CHANNELS:
        return guess_axes(shape)
    letters = ""
    for kind in kinds:
        named = [letter for letter, pattern in _AXIS_TYPES.items() if re.fullmatch(pattern, kind)]
        choices = named if named and len(letters) >= 2 else "xyzt"
        letters = next((each for each in choices if each not in letters), UNORDERED) + letters
    return letters


def wrap_of(cards: Cards, width: int) -> str:
    """The periodic axis: "x" in a cylindrical map of the whole sky."""
    step = cards.get("CD1_1") or cards.get("CDELT1", 1) * cards.get("PC1_1", 1)
    if not re.fullmatch(_CYLINDERS, str(cards.get("CTYPE1", ""))) or isinstance(step, str):
        return ""
    return "x" if abs(abs(step) * width - 360) < abs(step) / 2 else ""


def is_bayer(cards: Cards, shape: tuple[int, ...]) -> bool:
    """The card stays in files whose colours have been separated, which have more planes."""
    pattern = re.fullmatch("[RGBCMY]{4}", str(cards.get("BAYERPAT")).strip().upper())
    return bool(pattern) and sum(length > 1 for length in shape) == 2


def with_checksums(header: bytes, data: bytes) -> bytes:
    """The header, with those of the two cards that it has made true. `data` is padded."""
    cards = [header[at : at + CARD] for at in range(0, len(header), CARD)]
    places = {card[:9]: number for number, card in enumerate(cards)}
    if b"DATASUM =" in places:
        cards[places[b"DATASUM ="]] = _card(b"DATASUM ", b"%-8d" % _sum(data))
    if (at := places.get(b"CHECKSUM=")) is not None:
        cards[at] = _card(b"CHECKSUM", b"0" * 16)
        cards[at] = _card(b"CHECKSUM", _spelled(~_sum(b"".join(cards), _sum(data)) % 2**32))
    return b"".join(cards)


def _card(keyword: bytes, text: bytes) -> bytes:
    return (b"%b= '%b'" % (keyword, text)).ljust(CARD)


def _sum(content: bytes, start: int = 0) -> int:
    """In 32-bit ones' complement."""
    total = start + int(np.frombuffer(content, ">u4").sum(dtype=np.uint64))
    while total >> 32:
        total = total % 2**32 + (total >> 32)
    return total


def _spelled(number: int) -> bytes:
    """Sixteen letters and digits that add `number` to the sum of sixteen zeros."""
    text = bytearray(16)
    for position, byte in enumerate(number.to_bytes(4)):
        parts = [ord("0") + byte // 4] * 4
        parts[0] += byte % 4
        for first in (0, 2):
            while {parts[first], parts[first + 1]} & _PUNCTUATION:
                parts[first] += 1
                parts[first + 1] -= 1
        text[position::4] = bytes(parts)
    return bytes(text[-1:] + text[:-1])  # the value starts one byte before a word does
