"""Doses and temperatures as people type them, such as `10 µM` or `0.25% butanol`."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.groups.design import label_text
from fitkit.responses import logarithms
from fitkit.responses.curves.base import Predictor

_TYPED = re.compile(
    r"(?P<before>[^\W\d_][^<>≤≥]*?[\s_=:]\s*|[^\W\d_]+)??"
    r"(?P<number>[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)"
    r"[\s_]*(?P<after>(?:[^\W\d_]|[%°]).*)?"
)
_PREFIXES = {"": 1.0, "k": 1e3, "d": 0.1, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIX = "([kdmµnp]?)"
_MOLAR = re.compile(r"([mµnp]?)M|([mµnp])m")
_PER_VOLUME = re.compile(rf"{_PREFIX}(g|mol)/{_PREFIX}[lL]")
_PARTS = {"ppm": 1e-6, "ppb": 1e-9}
_DEGREES = {"C": (1.0, 0.0), "K": (1.0, -273.15), "F": (5 / 9, -160 / 9)}
_KINDS = ("%", "mol", "g", "parts", "degrees")
#: No organism grows outside these degrees Celsius.
_COLDEST, _HOTTEST = -50, 150


class Unit(NamedTuple):
    name: str
    #: Units of one kind convert into each other.
    kind: str
    size: float = 1.0
    offset: float = 0.0


class Typed(NamedTuple):
    number: float
    unit: Unit
    substance: str


class Doses(NamedTuple):
    #: NaN where none is given.
    value: Array
    unit: str
    #: What each is a dose of, where its text says.
    substance: Array
    #: The units that were converted into `unit`.
    converted: tuple[str, ...] = ()
    #: If the column held logarithms, which kind, in words.
    log_base: str = ""


def read_doses(column: pd.Series, axis: Predictor, untreated: str | None = None) -> Doses:
    """The column as numbers in one unit. The text `untreated` stands for a dose of 0."""
    name, (codes, found) = str(column.name), pd.factorize(column)
    words = [label_text(value).strip() for value in found]
    if axis.is_amount and (logarithm := logarithms.in_heading(name)):
        numbers = [logarithm.dose(word, untreated) for word in words]
        unit_name = unit_in_heading(logarithm.rest, axis)
        nameless = np.full(len(codes), "", dtype=object)
        return Doses(np.append(numbers, np.nan)[codes], unit_name, nameless, (), logarithm.words)
    typed = {word: _parse("0" if word == untreated else word, axis) for word in words if word}
    if unreadable := [word for word, dose in typed.items() if dose is None]:
        raise _unreadable(name, unreadable, axis)
    known = {word: dose for word, dose in typed.items() if dose is not None}
    # Nothing is nothing in any unit.
    counted = {word: dose for word, dose in known.items() if dose.number or not axis.is_amount}
    unit = _common_unit(name, counted)
    numbers = [_converted(known[word], unit) if word else np.nan for word in words]
    _check_range(name, dict(zip(words, numbers, strict=True)), axis)
    substances = [counted[word].substance if word in counted else "" for word in words]
    others = {dose.unit.name for dose in counted.values() if dose.unit[1:] != unit[1:]}
    return Doses(
        np.append(numbers, np.nan)[codes],
        unit.name or unit_in_heading(name, axis),
        np.array([*substances, ""], dtype=object)[codes],
        tuple(sorted(others)),
    )


def axis_title(name: str, doses: Doses, axis: Predictor) -> str:
    """The heading, with the unit unless it is there, and without a logarithm that was undone."""
    if doses.log_base and (logarithm := logarithms.in_heading(name)):
        name = logarithm.rest or axis.noun
    typed = doses.unit and doses.unit != unit_in_heading(name, axis)
    return f"{name} ({doses.unit})" if typed else name


def unit_in_heading(name: str, axis: Predictor) -> str:
    """As in "Dose (µM)". Bare temperatures are not converted, so only °C is believed."""
    bracketed = re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)
    typed = _parse(f"1 {bracketed[1]}", axis) if bracketed else None
    if typed is None or typed.unit.offset or typed.unit.kind not in _KINDS:
        return ""
    return typed.unit.name


def _parse(word: str, axis: Predictor) -> Typed | None:
    plain = unicodedata.normalize("NFKC", word.replace("º", "°")).replace("\u03bc", "µ")
    match = _TYPED.fullmatch(plain.replace("\u2212", "-"))
    # 1,000 is a thousand to some and one to others.
    if not match or re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match["number"]):
        return None
    before, after = (match["before"] or "").strip(" _=:"), match["after"] or ""
    unit, rest = _unit_of(after, axis)
    number = float(match["number"].replace(",", "."))
    # Without a unit, D1 and D2 are names, and a second number is a range or a second drug.
    if (
        not np.isfinite(number)
        or (before and unit is None)
        or re.search(r"(^|[\s+])\d+\b(?!-)", rest)
    ):
        return None
    if unit is None:
        return Typed(number, Unit(after, after.casefold()), "")
    return Typed(number, unit, f"{before} {rest}".strip(" _").casefold())


def _unit_of(after: str, axis: Predictor) -> tuple[Unit | None, str]:
    """The unit that the text starts with, if it is a known one, and the rest."""
    if not axis.is_amount:
        degrees = re.fullmatch(r"(?:°|deg(?:rees?)?)?\s*([CKF])", after, re.IGNORECASE)
        scale = degrees[1].upper() if degrees else "C" if after == "°" else None
        name = "K" if scale == "K" else f"°{scale}"
        return (Unit(name, "degrees", *_DEGREES[scale]), "") if scale else (None, after)
    if after.startswith("%"):
        return Unit("%", "%"), after[1:].strip()
    word, _, rest = re.sub(r"\s*/\s*", "/", after).replace("_", " ").partition(" ")
    word = re.sub(r"^(u|mc)(?=[gMm])", "µ", word)
    if match := _MOLAR.fullmatch(word):
        prefix = match[1] or match[2] or ""
        return Unit(f"{prefix}M", "mol", _PREFIXES[prefix]), rest
    if match := _PER_VOLUME.fullmatch(word):
        size = float(f"{_PREFIXES[match[1]] / _PREFIXES[match[3]]:.1g}")
        return Unit(f"{word[:-1]}L", match[2], size), rest
    return (Unit(word, "parts", _PARTS[word]), rest) if word in _PARTS else (None, after)


def _common_unit(name: str, doses: dict[str, Typed]) -> Unit:
    kinds = {dose.unit.kind: word for word, dose in doses.items()}
    if len(kinds) > 1:
        raise FitkitError(
            f"The column {name!r} mixes units that cannot be converted into each other "
            f"({text.listing(map(repr, kinds.values()))}). Write every value in one unit."
        )
    if "degrees" in kinds:
        return Unit("°C", "degrees")
    commonest = Counter(dose.unit for dose in doses.values()).most_common(1)
    return commonest[0][0] if commonest else Unit("", "")


def _converted(dose: Typed, unit: Unit) -> float:
    """Rounded, so that 1000 nM and 1 µM are one dose."""
    return float(f"{(dose.number * dose.unit.size + dose.unit.offset) / unit.size:.10g}")


def _unreadable(name: str, words: list[str], axis: Predictor) -> FitkitError:
    shown = text.listing(map(repr, words))
    example = "0.5, '10 µM' or '0.25% butanol'" if axis.is_amount else "30 or '30 °C'"
    control = (
        f" If {words[0]!r} marks the untreated wells, write 0 or give control={words[0]!r} "
        f'(--control "{text.plain(words[0])}").'
    )
    return FitkitError(
        f"The column {name!r} has text that is not a {axis.noun}: {shown}. Write each as one "
        f"number, like {example}; an empty cell leaves its well out."
        + control
        * (axis.is_amount and len(words) == 1 and not re.search(r"\d", words[0]))
    )


def _check_range(name: str, numbers: dict[str, float], axis: Predictor) -> None:
    if axis.is_amount and (negative := [word for word, value in numbers.items() if value < 0]):
        raise FitkitError(
            f"The column {name!r} has a negative {axis.noun} ({text.listing(negative)}). Give "
            f"the {axis.noun}s themselves, and 0 for the controls. If these are logarithms, say so "
            "in the heading, as in 'log10 dose (M)'."
        )
    odd = [word for word, value in numbers.items() if value < _COLDEST or value > _HOTTEST]
    if odd and not axis.is_amount:
        raise FitkitError(
            f"The column {name!r} has values that are not temperatures of growth in °C "
            f"({text.listing(odd)}). Give degrees Celsius, or write the unit, as in '303 K'."
        )
