"""The x and y columns of a text file, however an editor or a spreadsheet saved it."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

# The comma comes late, since it is also a decimal mark. None is any white space.
_SEPARATORS = ("\t", ";", "|", ",", None)
_ANY_SEPARATOR = re.compile(r"\s*[,;:|]\s*|\s+")
# A spreadsheet's #N/A or #DIV/0! is no comment.
_COMMENT = re.compile(r"""^[\s"]*(?:#(?!N/A|[A-Z/0]+[!?])|[%!]|//|```|; +(?=[^\W\d]))|\s(?:#|//)""")
_WRAPPING = " \t\"'=()[]"
_NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?|\d{1,3}([ '’,]\d{3})+(\.\d*)?")  # noqa: RUF001
_UNIT = re.compile(r"(?<=\w) ?[(\[][^,;)\]]*[)\]]|^[^,;\t]*: ")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_COORDINATE = r"(pos|pix|pixel|px)?{}(pos|pix|pixel|coord|coordinate|centroid)?"
_X = re.compile(_COORDINATE.format("x") + "|cols?|columns?|columna|colonne|spalte")
_Y = re.compile(_COORDINATE.format("y") + "|rows?|fila|ligne|zeile")
_SUMMARY = re.compile(r"\W*((grand |sub)?totals?|sum|summe|mean|average|sd|min|max)\b", re.I)
# It starts with a number, or its second cell is one: a faulty pair, and no title.
_NOT_A_TITLE = re.compile(
    r"""\W*\d[\w.]*\W*[\w.]*\W*$ | \W*\d+\W+\d
    | [^,;\t]*[,;\t][ "]*-?[\d.]+[ "]*([,;\t]|$) | \S+[ ]+\d+[ ]*$""",
    re.VERBOSE,
)
_DEPTH = re.compile("z|slice|frame")


class Row(NamedTuple):
    number: int
    """Of the line, from 1."""
    text: str
    x: str
    y: str


class Header(NamedTuple):
    names: list[str]
    x: int
    y: int
    is_loose: bool
    """Whether it may be a sentence, whose words are no columns."""
    is_quoted: bool

    def columns(self, count: int) -> tuple[int, int]:
        """For a row of `count` fields."""
        if self.is_loose and count < len(self.names):
            return (0, 1) if self.x < self.y else (1, 0)
        # R quotes its headings, and writes none above its row names.
        shift = int(self.is_quoted and count == len(self.names) + 1)
        return self.x + shift, self.y + shift


class UnreadableLineError(ValueError):
    def __init__(self, number: int, text: str) -> None:
        self.number, self.text = number, text


def decode(content: bytes) -> str:
    """Only digits and a few English words matter, so a legacy code page need not be known."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return re.sub("[\ufeff\u200b\u200e\u200f\x1a]", "", text)


def rows(text: str, notes: list[str]) -> Iterator[Row]:
    """The columns that a header names, or else the first two. Titles may stand above them."""
    header, indent, started = None, None, False
    titles: list[tuple[int, str]] = []
    for number, whole in _lines(text):
        line, *comment = _COMMENT.split(whole, maxsplit=1)
        if not line.strip(_WRAPPING + ",;|"):
            if comment and not started and (header is None or header.is_loose):
                header = _header(comment[0], is_comment=True) or header
        elif started and _SUMMARY.match(line):
            notes.append(f"line {number} of the pixel list is taken as a summary: {whole.strip()}")
        elif found := _pair(line, header):
            column, x, y = found
            if header is None and column != (indent := column if indent is None else indent):
                raise UnreadableLineError(number, whole)
            started = True
            yield Row(number, whole, x, y)
        elif named := _header(line, is_comment=False):
            header, titles = named, []
            if any(_names(name, _DEPTH) for name in named.names):
                notes.append("only x and y of the pixel list count, in every frame and slice")
        elif started or _NOT_A_TITLE.match(line):
            raise UnreadableLineError(number, whole)
        elif re.search(r"\d", line):
            if header is not None and not header.is_loose:
                raise UnreadableLineError(number, whole)
            titles.append((number, whole))
    if titles and not started:
        raise UnreadableLineError(*titles[0])
    notes += [f"line {n} of the pixel list is taken as a title: {t.strip()}" for n, t in titles[:3]]


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """With their numbers. A quoted cell may hold line breaks, which become spaces."""
    cell = r'(?<![^\n,;\t])"(?:[^"]|"")*"(?![^\n,;\t])'
    text = re.sub(cell, lambda match: match[0].replace("\n", "\v"), re.sub("\r\n?", "\n", text))
    number = 1
    for line in text.split("\n"):
        yield number, line.replace("\v", " ")
        number += 1 + line.count("\v")


def _splits(line: str) -> Iterator[tuple[str | None, list[str]]]:
    for separator in _SEPARATORS:
        if separator is None:
            yield None, line.split()
        elif separator in line and '"' in line:
            yield separator, next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        elif separator in line:
            yield separator, line.split(separator)


def _pair(line: str, header: Header | None) -> tuple[int, str, str] | None:
    """The column of x, and x and y, by the first separator that makes numbers of both."""
    for separator, fields in (*_splits(line), (None, _ANY_SEPARATOR.split(line.strip(_WRAPPING)))):
        fields = [field.strip(_WRAPPING) for field in fields]
        first = next((column for column, field in enumerate(fields) if field), 0)
        x, y = (first, first + 1) if header is None else header.columns(len(fields))
        if max(x, y) >= len(fields):
            continue
        if _NUMBER.fullmatch(fields[x]) and _NUMBER.fullmatch(fields[y]):
            return x, fields[x], fields[y]
        if separator and header and not header.is_loose and not (fields[x] and fields[y]):
            return None  # an empty cell: another separator would take the next one for it
    return None


def _header(line: str, *, is_comment: bool) -> Header | None:
    for separator, names in _splits(_UNIT.sub("", line)):
        x, y = (_column(names, pattern) for pattern in (_X, _Y))
        if x is not None and y is not None and x != y:
            return Header(names, x, y, is_comment or separator is None, line.startswith('"'))
    return None


def _column(names: list[str], pattern: re.Pattern[str]) -> int | None:
    """The plainest name wins: "x" over "x error" and over "row"."""
    named = [column for column, name in enumerate(names) if _names(name, pattern)]
    return min(named, key=lambda column: len(names[column].strip(_WRAPPING)), default=None)


def _names(name: str, pattern: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(word.lower()) for word in _WORD.findall(name))
