"""What the user asked for, and what they must be told about one file."""

import codecs
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.notes import Level, Note
from fitkit.core.text import listing
from fitkit.loaders import spelling

Names = str | Sequence[str] | None
Choices = Mapping[str, Sequence[str]]
#: The options that name columns which describe each reading.
COMPANIONS = ("dilution", "passage", "error", "harvest", "effort", "covariates")
CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "clock": ("h:mm", "m:ss"),
    "scale": ("log10", "log2", "ln", "none"),
}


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
    scale: str | None = None
    dilution: Names = None
    passage: Names = None
    error: Names = None
    step: str | None = None
    missing: Names = None
    harvest: Names = None
    effort: Names = None
    covariates: Names = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown_name(name, getattr(self, name), map(repr, choices))
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise unknown_name("encoding", self.encoding, ["utf-8", "utf-16", "cp1252"]) from None
        if self.step is not None and self.step_length is None:
            raise FitkitError(
                f"{option('step', self.step)} is not a length of time. "
                "Write a number and its unit, such as '10 min'."
            )

    @property
    def names_columns(self) -> bool:
        chosen = (self.time, self.value, self.series)
        return self.names_companions or any(name is not None for name in chosen)

    @property
    def names_companions(self) -> bool:
        return any(map(self.columns_for, COMPANIONS))

    def columns_for(self, keyword: str) -> Names:
        """What one of the `COMPANIONS` names; "none" declines a harvest or an effort."""
        given = getattr(self, keyword)
        return None if keyword in ("harvest", "effort") and given == "none" else given

    @property
    def step_length(self) -> tuple[float, str] | None:
        """`step` as an amount of its smallest unit."""
        if not (parts := spelling.duration(str(self.step).strip())):
            return None
        unit = min((unit for _, unit in parts), key=spelling.SECONDS.__getitem__)
        amount = sum(n * spelling.SECONDS[own] for n, own in parts) / spelling.SECONDS[unit]
        return (amount, unit) if amount > 0 else None

    @property
    def missing_words(self) -> frozenset[str]:
        given = self.missing
        if given is None:
            return frozenset()
        words = given if isinstance(given, list | tuple | set) else [given, *str(given).split(",")]
        return frozenset(spelling.clean(str(word)).casefold() for word in words) - {""}


@dataclass
class Context:
    name: str
    options: Options = Options()
    notes: list[Note] = field(default_factory=list)
    obeyed: set[str] = field(default_factory=set)  # of the options that only some readers can use
    offers: dict[str, dict] = field(default_factory=dict)

    @property
    def warnings(self) -> list[Note]:
        return [note for note in self.notes if note.level == Level.WARNING]

    def say(self, sentence: str, code: str = "reading", level: Level = Level.CHOICE) -> None:
        """Record a choice made for the user."""
        if sentence not in self.notes:
            self.notes.append(Note(sentence, code, level))

    def warn(self, sentence: str, code: str = "reading") -> None:
        """Record something lost, passed over or guessed."""
        self.say(sentence, code, Level.WARNING)

    def error(self, problem: str, place: str = "", choices: Choices | None = None) -> FitkitError:
        return FitkitError(f"{self.name}{', ' if place else ''}{place}: {problem}", choices)

    def ask(self, problem: str, choices: Choices, place: str = "") -> FitkitError:
        """An error that an option would settle. `read` offers only the choices that work."""
        return self.error(problem + remedy(choices), place, choices)

    def offer(self, keyword: str, values: Iterable[object], chosen: object) -> None:
        """Record that an option has other values that would also read this file."""
        if len(distinct := list(dict.fromkeys(map(str, values)))) > 1:
            self.offers[keyword] = {"chosen": str(chosen), "values": distinct}

    def adopt(self, other: "Context", prefix: str = "") -> None:
        self.obeyed |= other.obeyed
        self.offers = other.offers | self.offers
        for note in other.notes:
            self.say(prefix + note, note.code, note.level)


def option(name: str, value: str = "...") -> str:
    """An option as Python and the command spell it."""
    return f"{name}={value!r} (--{name.replace('_', '-')})".replace("='...'", "=")


def remedy(choices: Choices) -> str:
    ways = [
        f"{name}={' or '.join(map(repr, values))} (--{name.replace('_', '-')})"
        for name, values in choices.items()
        if values
    ]
    return f" To read it, give {', or '.join(ways)}." if ways else ""


def listed(names: Iterable[object], most: int = 8) -> str:
    return listing(names, most)


def quoted(names: Iterable[object], most: int = 8) -> str:
    return listed((repr(shortened(str(name))) for name in names), most)


def shortened(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."
