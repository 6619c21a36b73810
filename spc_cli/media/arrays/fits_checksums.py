"""The DATASUM and CHECKSUM cards of a FITS unit (appendix J of the standard)."""

import numpy as np

CARD = 80
_PUNCTUATION = frozenset(b":;<=>?@[\\]^_`")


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
