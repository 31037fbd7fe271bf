"""What fitkit tells the user of the choices that it made."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Self


class Level(IntEnum):
    #: What anyone would expect. `fitkit read`, JSON and the report state it; other commands do not.
    ROUTINE = 0
    #: How the estimates were made; shown wherever they are.
    METHOD = 1
    #: A choice made for the user, who may want another.
    CHOICE = 2
    #: Something was left out or may be wrong.
    WARNING = 3


class Note(str):
    """A sentence with its code, its level and the series of which it speaks (none for all).

    It is text itself, because `fits.notes` and `attrs["notes"]` promise sentences.
    """

    code: str
    level: Level
    series: tuple[str, ...]

    def __new__(
        cls,
        sentence: str,
        code: str = "note",
        level: Level = Level.CHOICE,
        series: Iterable[str] = (),
    ) -> Self:
        note = super().__new__(cls, sentence)
        note.code, note.level, note.series = code, level, tuple(series)
        return note

    def __deepcopy__(self, memo: dict) -> Self:
        """pandas copies `attrs` at nearly every step."""
        return self

    def reworded(self, sentence: str) -> "Note":
        return Note(sentence, self.code, self.level, self.series)


def as_note(sentence: str) -> Note:
    """Sentences from a user's own `attrs`, or from an older saved result, have no code."""
    return sentence if isinstance(sentence, Note) else Note(sentence)
