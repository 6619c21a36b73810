"""Records as one CSV table."""

import csv
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from spc_cli.media import atomic_file
from spc_cli.reports.record import KEYS, Record

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@contextmanager
def csv_table(path: str) -> Iterator[Callable[[Record], None]]:
    """Give a function that adds a row. "-" is standard output.

    Rows wait on disk, not in memory. The table appears when the run ends, even if it was
    interrupted, so that the scores of the finished files are not lost.
    """
    with tempfile.TemporaryFile(
        "w+", encoding="utf-8", errors="surrogateescape", newline=""
    ) as rows:
        writer = csv.writer(rows)
        writer.writerow(KEYS)
        empty = rows.tell()
        try:
            yield lambda record: writer.writerow(map(_cell, record.published().items()))
        finally:
            if rows.tell() > empty:
                rows.seek(0)
                with nullcontext(sys.stdout.buffer) if path == "-" else atomic_file(path) as file:
                    file.writelines(row.encode("utf-8", "surrogateescape") for row in rows)


def _cell(item: tuple[str, object]) -> object:
    key, value = item
    if isinstance(value, tuple):
        value = ("x" if key == "shape" else " | ").join(map(str, value))
    if isinstance(value, str) and value != "-" and value.startswith(_FORMULA_STARTS):
        return f"'{value}"  # or a spreadsheet would run the name as a formula
    return value
