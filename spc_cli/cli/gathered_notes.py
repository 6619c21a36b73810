"""The notes of a batch, each said once."""

from collections.abc import Iterator

from spc_cli.reports.record import Record

_MOST_NAMED = 5


class GatheredNotes:
    def __init__(self) -> None:
        self._notes: dict[str, tuple[str, list[str]]] = {}

    def add(self, record: Record, note: str) -> None:
        """Notes that differ only in naming their own input or output are the same."""
        key = note
        for name in filter(None, (record.output, record.input)):
            key = key.replace(name, "")
        self._notes.setdefault(key, (note, []))[1].append(record.input)

    def lines(self) -> Iterator[str]:
        for note, inputs in self._notes.values():
            more = len(inputs) - _MOST_NAMED
            others = f" and {more} more" if more > 0 else ""
            yield f"{', '.join(inputs[:_MOST_NAMED])}{others}: {note}"
