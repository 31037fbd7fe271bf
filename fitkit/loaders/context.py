"""What the user asked for, and what they must be told about one file."""

import codecs
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from fitkit.core.errors import FitkitError, unknown_name

Names = str | Sequence[str] | None
_CHOICES = {"decimal": (".", ","), "date_order": ("dmy", "mdy", "ymd"), "clock": ("h:mm", "m:ss")}


@dataclass(frozen=True)
class Options:
    time: str | None = None
    value: Names = None
    series: Names = None
    channel: str | int | None = None
    sheet: str | int | None = None
    time_unit: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    clock: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown_name(name, getattr(self, name), map(repr, choices))
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise unknown_name("encoding", self.encoding, ["utf-8", "utf-16", "cp1252"]) from None

    @property
    def names_columns(self) -> bool:
        return any(name is not None for name in (self.time, self.value, self.series))


@dataclass
class Context:
    name: str
    options: Options = Options()
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def say(self, sentence: str) -> None:
        """Record a choice made for the user."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Record something lost, passed over or guessed."""
        if sentence not in self.notes:
            self.notes.append(sentence)
            self.warnings.append(sentence)

    def error(self, problem: str, place: str = "") -> FitkitError:
        return FitkitError(f"{self.name}{', ' if place else ''}{place}: {problem}")

    def adopt(self, other: "Context", prefix: str = "") -> None:
        for sentence in other.notes:
            (self.warn if sentence in other.warnings else self.say)(prefix + sentence)


def option(name: str, value: str = "...") -> str:
    """An option as Python and the command spell it."""
    return f"{name}={value!r} (--{name.replace('_', '-')})".replace("='...'", "=")


def listed(names: Iterable[object], most: int = 8) -> str:
    shown = [str(name) for name in names]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def quoted(names: Iterable[object], most: int = 8) -> str:
    return listed((repr(shortened(str(name))) for name in names), most)


def shortened(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
