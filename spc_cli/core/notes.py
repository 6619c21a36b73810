"""What the user should know about one input, gathered from all of its blocks."""

from collections.abc import Iterable
from typing import Self

NOTHING_MISSING = "nothing missing"
"""The topic of the note on what becomes of an input without holes."""


class Note(str):
    """A note whose wording varies from block to block, such as by a number or a file name."""

    topic: str

    def __new__(cls, text: str, topic: str = "") -> Self:
        note = super().__new__(cls, text)
        note.topic = topic or text
        return note


class Notes(list[str]):
    """Keeps the first note on each topic. A plain text is its own topic."""

    def append(self, note: str) -> None:
        if _topic(note) not in map(_topic, self):
            super().append(note)

    def extend(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.append(note)

    def drop(self, topic: str) -> None:
        self[:] = (note for note in self if _topic(note) != topic)

    def __iadd__(self, notes: Iterable[str]) -> Self:  # type: ignore[override, misc]
        self.extend(notes)
        return self


def _topic(note: str) -> str:
    return note.topic if isinstance(note, Note) else note
