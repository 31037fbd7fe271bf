"""Columns that travel with field counts: the harvest, the effort and covariates."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from fitkit.core.text import counted
from fitkit.core.tidy import COVARIATE
from fitkit.loaders import names, numbers
from fitkit.loaders.cells import MARKER, NUMBER, Cells
from fitkit.loaders.context import Context, option, quoted

KEYWORDS = ("harvest", "effort")
_HARVEST = {
    *("harvest", "harvests", "harvested", "catch", "catches", "landings", "cull", "culled"),
    *("removals", "offtake", "bag"),
}
_WATCHING = {"party", "observer", "person", "trap", "net", "search", "survey", "boat"}
_SPELLS = {"hours", "hrs", "days", "nights"}
_FILLERS = {
    *("total", "annual", "yearly", "reported", "n", "no", "number", "of", "in", "t", "kt", "kg"),
    *("tonnes", "tons", "hunting", "hunter", "fishing", "sampling", "commercial"),
}
_COLDEST = -60  # a covariate may be negative, and -999 is still a gap
_PER_EFFORT = re.compile(r"cpue|lpue|index|densit|rate|(?<![a-z])per(?![a-z])|/", re.I)


def meaning(heading: str, *, is_yearly: bool = False) -> str | None:
    """`Total catch (t)` is a harvest and `party hours` an effort; `catch per effort` is neither."""
    bare = names.without_unit(heading)
    found = {*names.words(bare)} - _FILLERS
    if not found or re.search(r"\d|/|%", bare) or re.search(r"%|(?i:date|y/n)", heading):
        return None
    if is_yearly and found <= {"hours", "hrs"}:  # an hour is no part of a year's count
        return "effort"
    if found <= _HARVEST:
        return None if _PER_EFFORT.search(heading) else "harvest"
    if "effort" in found:
        return "effort" if found <= {"effort", "km", "h", *_WATCHING, *_SPELLS} else None
    is_spell = found & _SPELLS and found & (_WATCHING - {"survey"})
    return "effort" if is_spell and found <= _WATCHING | _SPELLS else None


def is_declined(keyword: str, context: Context) -> bool:
    return getattr(context.options, keyword) == "none"


def are_numbers(cells: Cells) -> bool:
    return bool((cells.kind <= MARKER).all() and (cells.kind == NUMBER).any())


def covariates(headings: Sequence[str], body: Cells, context: Context) -> dict[str, list[int]]:
    """Our own columns, and those that the user names, each under the name that the user wrote."""
    found = {
        name: [j]
        for j, name in enumerate(headings)
        if name.startswith(COVARIATE) and are_numbers(body[:, j])
    }
    given = context.options.covariates
    if isinstance(given, str):
        given = [given] if given in headings else given.split(",")
    for name in (" ".join(str(name).split()) for name in given or ()):
        if COVARIATE + name not in found and name not in found:
            found[COVARIATE + name] = names.find("covariate", name, headings, context)
    return found


def unnamed(
    headings: Sequence[str], columns: Iterable[int], context: Context, *, is_yearly: bool = False
) -> dict[int, str]:
    """The columns whose header plainly means a harvest or an effort, where none was named."""
    return {
        j: keyword
        for j in columns
        if (keyword := meaning(headings[j], is_yearly=is_yearly))
        and getattr(context.options, keyword) in (None, "none")
        and f"value_{keyword}" not in headings
    }


def taken(
    meant: dict[int, str], headings: Sequence[str], values: Sequence[str], context: Context
) -> dict[str, list[int]]:
    """Those of the `unnamed` columns whose use is beyond doubt. The others are pointed out."""
    found = {}
    if context.options.value is None and list(map(meaning, values)) == ["harvest"]:
        context.say(f"There is no other count, so {values[0]!r} was read as one.", "harvest")
    for keyword in KEYWORDS:
        columns = [j for j in meant if meant[j] == keyword]
        if not columns or is_declined(keyword, context):
            continue
        own = [headings[j] for j in columns]
        if keyword == "effort" and any(map(_PER_EFFORT.search, values)):
            doubt = f"{quoted(values)} may allow for the effort already"
        elif len(columns) > 1 or (keyword == "harvest" and len(values) > 1):
            doubt = "the header does not say which counts go with which column"
        else:
            found[f"value_{keyword}"] = columns
            context.say(
                f"{own[0]!r} was taken as the {keyword}, and is not a population; "
                f"{option(keyword, 'none')} leaves it out.",
                keyword,
            )
            continue
        context.warn(
            f"{quoted(own)} was not used, since {doubt}. To use it, give "
            f"{option(keyword, own[0])}.",
            f"unused_{keyword}",
        )
    return found


def from_labels(table: pd.DataFrame, context: Context) -> pd.DataFrame:
    """In a table that came tidy, a harvest or an effort that changes in time is no label."""
    headings = list(map(str, table))
    meant = {
        j: keyword
        for j, keyword in unnamed(headings, range(3, len(headings)), context).items()
        if table.iloc[:, j].dtype.kind in "iuf"
        and table.iloc[:, j].groupby(table["series"]).nunique().max() > 1
    }
    for name, (j,) in taken(meant, headings, ["value"], context).items():
        table[name] = table.pop(headings[j]).to_numpy(float, na_value=np.nan)
    return table


def read(cells: Cells, name: str, heading: str, nearby: Cells, context: Context) -> np.ndarray:
    """The numbers of one such column. Gaps stay gaps, since only a model knows if they matter."""
    column = numbers.without_gap_codes(numbers.parse(cells, context, nearby), context, _COLDEST)
    if np.isnan(column).all():
        raise context.error(f"{heading!r} holds no number.", cells.place())
    if gaps := int(np.isnan(column).sum()):
        context.say(f"{heading!r} has no number in {counted(gaps, 'cell')}.", "missing_values")
    if name == "value_effort" and (column < 0).any():
        raise context.error(
            f"an effort in {heading!r} is negative. Leave the cell empty if it is not known.",
            cells.place(column < 0),
        )
    return column
