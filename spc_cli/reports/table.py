"""Records as one CSV table."""

import csv
import os
import shlex
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from spc_cli.core.errors import InpaintError
from spc_cli.media import atomic_file
from spc_cli.reports.record import KEYS, Record, Status

Row = dict[str, object]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@contextmanager
def csv_table(path: str, *, resuming: bool = False) -> Iterator[Callable[[Record], None]]:
    """Give a function that adds a row. "-" is standard output.

    New rows wait on disk, not in memory. The table appears when the run ends, even if it was
    interrupted, so that the scores of the finished files are not lost. When `resuming`, an older
    row stays unless its output is made again.
    """
    older = {_subject(row): row for row in _read(path)} if resuming else {}
    columns = dict.fromkeys([*KEYS, *next(iter(older.values()), ())])
    with tempfile.TemporaryFile(
        "w+", encoding="utf-8", errors="surrogateescape", newline=""
    ) as rows:
        writer = csv.DictWriter(rows, list(columns), extrasaction="ignore")
        writer.writeheader()
        empty = rows.tell()

        def add(record: Record) -> None:
            row = {key: _cell(key, value) for key, value in record.published().items()}
            older.pop(_subject(row | {"output": None}), None)  # an earlier failure
            before = older.pop(_subject(row), row)
            writer.writerow(before if record.status is Status.SKIPPED else row)

        try:
            yield add
        finally:
            if rows.tell() > empty:
                writer.writerows(older.values())
                rows.seek(0)
                with nullcontext(sys.stdout.buffer) if path == "-" else atomic_file(path) as file:
                    file.writelines(row.encode("utf-8", "surrogateescape") for row in rows)


def _read(path: str) -> list[Row]:
    if path == "-" or not Path(path).is_file():
        return []
    try:
        with Path(path).open(encoding="utf-8-sig", errors="surrogateescape", newline="") as file:
            reader = csv.DictReader(file, restkey="")
            if reader.fieldnames and not {"input", "output"} <= set(reader.fieldnames):
                raise csv.Error("it has no columns input and output")
            return list(reader)
    except csv.Error as error:
        raise InpaintError(f"{path}: cannot resume this table: {error}; name another") from error


def _subject(row: Row) -> tuple[str, str]:
    """What a row is about, however the path was spelled: its output, or else its input."""
    key = "output" if row["output"] else "input"
    return key, os.path.realpath(str(row[key]))


def _cell(key: str, value: object) -> object:
    if isinstance(value, dict):
        value = tuple(f"{name}: {count}" for name, count in value.items())
    if isinstance(value, tuple) and key == "arguments":
        return f"'{value[0]}' {shlex.join(value[1:])}"  # these quotes suit a spreadsheet too
    if isinstance(value, tuple):
        value = ("x" if key == "shape" else " | ").join(map(str, value))
    if isinstance(value, str) and value != "-" and value.startswith(_FORMULA_STARTS):
        return f"'{value}"  # or a spreadsheet would run the name as a formula
    return value
