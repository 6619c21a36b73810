"""The lines, cells and numbers of a text file, however an editor or a spreadsheet saved it."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from spc_cli.core.errors import InpaintError

# The comma comes late, since it is also a decimal mark. None is any white space.
_SEPARATORS = ("\t", ";", "|", ",", None)
# A spreadsheet's #N/A or #DIV/0! is no comment.
COMMENT = re.compile(r"""^[\s"]*(?:#(?!N/A|[A-Z/0]+[!?])|[%!]|//|```|; +(?=[^\W\d]))|\s(?:#|//)""")
WRAPPING = " \t\"'=()[]"
_NUMBER = re.compile(
    r"""[-+]? ( (\d+([.,]\d*)? | \.\d+) ([eE][-+]?\d+)?
    | \d{1,3}([ '\u2019,]\d{3})+(\.\d*)? | \d{1,3}([ .]\d{3})+,\d+ )""",
    re.VERBOSE,
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # or decimals
MOST_TITLES = 100
"""Lines above the headings or the first row."""
LONGEST_LINE = 10_000
"""In characters, of a line that is searched for headings."""
_LONGEST_QUOTE = 60
UNIT = re.compile(r"(?<=\w) ?[(\[][^,;()\[\]]*[)\]]|^[^,;\t]*: ")
SUMMARY = re.compile(r"\W*((grand |sub)?totals?|sum|summe|mean|average|sd|min|max)\b", re.I)


class Line(NamedTuple):
    number: int
    """From 1."""
    text: str

    def __str__(self) -> str:
        quote = " ".join(self.text[: 4 * _LONGEST_QUOTE].split())
        more = "..." if quote[_LONGEST_QUOTE:] else ""
        return f"line {self.number} ({quote[:_LONGEST_QUOTE]!r}{more})"


def decode(content: bytes) -> str:
    """Only digits and a few English words matter, so a legacy code page need not be known."""
    from json import detect_encoding

    encoding = detect_encoding(content)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return content.decode("cp1252" if encoding == "utf-8" else encoding, "replace")


def plain(text: str) -> str:
    """With ASCII's digits, signs and line ends, and without invisible characters."""
    text = re.sub("\r\n?", "\n", text)
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return re.sub("[\ufeff\u200b\u200e\u200f\x1a]", "", text)


def as_number(cell: str) -> float | None:
    """With a decimal point or comma, and perhaps with its digits in groups."""
    if cell.replace(".", "", 1).isdecimal():
        return float(cell)
    cell = cell.strip(WRAPPING)
    if not _NUMBER.fullmatch(cell):
        return None
    digits = re.sub(r"[^\d.,eE+-]", "", cell)
    if digits.count(",") == 1 and digits.rfind(",") > digits.rfind("."):
        return float(digits.replace(".", "").replace(",", "."))
    return float(digits.replace(",", ""))


def check_marks(cells: dict[str, Line], largest: float = math.inf) -> None:
    """Among whole numbers, 1.040 may be a thousand, unless another has that mark for decimals."""
    doubtful = set(filter(_THOUSANDS.fullmatch, cells))
    others = "".join(cells.keys() - doubtful)
    for cell in sorted(doubtful) if others else ():
        mark = cell[-4]
        if mark not in others and int(cell.replace(mark, "")) <= largest:
            raise InpaintError(
                f"{cells[cell]} has {cell}, whose mark may stand for thousands or for decimals; "
                "save the numbers without it"
            )


def splits(line: str) -> Iterator[tuple[str | None, list[str]]]:
    for separator in _SEPARATORS:
        if separator is None:
            yield None, line.split()
        elif separator in line and '"' in line:
            yield separator, next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        elif separator in line:
            yield separator, line.split(separator)
