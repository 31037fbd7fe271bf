"""Groups, figures and p-values in words."""

from collections.abc import Sequence

from fitkit.core import text
from fitkit.groups.design import Grouped
from fitkit.groups.estimates import TIMES

_RATES = ("r", "r2", "mu_max")


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def p_text(p: float) -> str:
    if p < 1e-4:
        return "p < 0.0001"
    # Rounding must not carry a value across the usual threshold.
    return f"p = {p:.4f}" if 0.049 < p < 0.051 else f"p = {p:#.2g}"


def noun(grouped: Grouped, count: int = 2) -> str:
    return "series" if not grouped.table.wells else "well" if count == 1 else "wells"


def group_name(grouped: Grouped, code: int) -> str:
    """A bare number would read as a figure, so it comes with its label."""
    name, by = grouped.group.names[code], grouped.question.by
    return f"{by[0]} {name}" if len(by) == 1 and not any(map(str.isalpha, name)) else name


def place(grouped: Grouped, stratum: int) -> str:
    """A level's name, with its label if it could be taken for a figure or a group."""
    name, label = grouped.stratum.names[stratum], " / ".join(grouped.question.within)
    clear = any(map(str.isalpha, name)) and name not in grouped.group.names
    return name if clear or not label else f"{label} {name}"


def at(grouped: Grouped, stratum: int) -> str:
    return f" at {place(grouped, stratum)}" if grouped.question.within else ""


def joined(parts: Sequence[str], most: int = 4, last: str = " and ") -> str:
    """Such as "a, b and c", or "a, b, c, d and 5 more"."""
    if len(parts) > most + 1:
        parts = [*parts[:most], f"{len(parts) - most:,} more"]
    return last.join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def unit_of(grouped: Grouped) -> str:
    """Of the parameter, where it is known."""
    param = grouped.question.param
    if not (unit := grouped.table.attrs.get("time_unit")):
        return ""
    return f" {unit}" if param in TIMES else f" per {unit}" if param in _RATES else ""


def amount(value: float, scale: str, unit: str) -> str:
    """How far a ratio is from 1, or a difference from 0."""
    if scale == "difference":
        return f"{text.number(abs(value), 3)}{unit}"
    change = 100 * abs(value - 1)
    digits = f"{change:,.0f}" if 10 <= change < 99.5 or value > 1.1 else f"{change:.2g}"
    return f"{'over 99' if value < 0.005 else digits}%"


def direction(value: float, scale: str) -> str:
    return "higher" if value > (scale == "ratio") else "lower"


def change(value: float, scale: str, unit: str) -> str:
    return f"{amount(value, scale, unit)} {direction(value, scale)}"
