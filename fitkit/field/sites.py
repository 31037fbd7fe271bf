"""From the tidy table to each group's counts, by site and time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.notes import Level, Note
from fitkit.core.tidy import covariate_columns, label_names, series_rows
from fitkit.field.indices import SiteCounts

#: The work grows with the cube of the number of times.
_MOST_TIMES = 500


def grouping(data: pd.DataFrame, by: str | Sequence[str] | None) -> list[str]:
    """The labels that `by` names: by one name, a list, or names joined by commas."""
    known = [*label_names(data), "series"]
    spellings = {str(name).lower(): name for name in known} | {name: name for name in known}
    if isinstance(by, str):
        by = [by] if by in known else [part.strip() for part in by.split(",")]
    names = []
    for name in by or ():
        if (found := spellings.get(name, spellings.get(str(name).lower()))) is None:
            raise unknown_name("label for `by`:", name, known)
        names.append(found)
    return list(dict.fromkeys(names))


def visits(data: pd.DataFrame, by: list[str]) -> tuple[pd.DataFrame, list[Note]]:
    """The usable counts, with their `effort`; and what was left out."""
    _require_counts(data)
    effort = data["value_effort"] if "value_effort" in data else pd.Series(1.0, data.index)
    counted = np.isfinite(data["value"])
    if (wrong := counted & ((effort < 0) | (effort == 0) & (data["value"] > 0))).any():
        raise FitkitError(
            f"The effort must be above 0 wherever something was counted, and is not in "
            f"{_places(data[wrong])}. Correct it, or leave the count empty."
        )
    reasons = {
        "have no effort": counted & ~np.isfinite(effort),
        f"have no {' or '.join(map(str, by))}": counted & data[by].isna().any(axis=1),
    }
    notes = [
        Note(f"Counts that {why} were left out: {_places(data[lost])}.", "left_out", Level.WARNING)
        for why, lost in reasons.items()
        if lost.any()
    ]
    used = counted & (effort > 0) & ~np.any(list(reasons.values()), axis=0)
    if not used.any():
        raise FitkitError(" ".join(["There are no counts to find a trend in.", *notes]))
    table = data.loc[used, list(dict.fromkeys(["series", "time", "value", *by]))]
    table.attrs = {}
    return table.assign(value_effort=effort[used]), [*notes, *_on_columns(data, by)]


def groups(table: pd.DataFrame, by: list[str]) -> list[tuple[Any, SiteCounts]]:
    """In order of appearance. Visits to one site at one time are added, with their efforts."""
    site = pd.factorize(table["series"])[0]
    time, value, effort = (
        table[name].to_numpy(float) for name in ("time", "value", "value_effort")
    )
    code = table.groupby(by, sort=False, observed=True).ngroup().to_numpy() if by else site * 0
    order = np.argsort(code, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(code[order])) + 1)
    labels = table[by].iloc[[rows[0] for rows in parts]].itertuples(index=False)
    found = []
    for name, rows in zip(map(_name, labels) if by else ["all"], parts, strict=True):
        times, column = np.unique(time[rows], return_inverse=True)
        if len(times) > _MOST_TIMES:
            raise FitkitError(
                f"A trend takes at most {_MOST_TIMES} different times, and these counts have "
                f"{len(times):,}. Give the year or the season of each count as its time."
            )
        row = pd.factorize(site[rows])[0]
        cell, shape = row * len(times) + column, (row.max() + 1, len(times))
        sums = (np.bincount(cell, one[rows], np.prod(shape)) for one in (value, effort))
        found.append((name, SiteCounts(times, *(one.reshape(shape) for one in sums))))
    return found


def _name(labels: tuple[Any, ...]) -> Any:
    parts = (f"{part:.10g}" if isinstance(part, float) else str(part) for part in labels)
    return labels[0] if len(labels) == 1 else " / ".join(parts)


def _require_counts(data: pd.DataFrame) -> None:
    if (negative := data["value"] < 0).any():
        raise FitkitError(
            f"A count cannot be negative ({_places(data[negative])}). If such a number marks a "
            "missed visit, name it with missing= (--missing); if these are logarithms, say so "
            "with scale= (--scale)."
        )
    if "value_censored" in data and (limited := data["value_censored"].fillna(0) != 0).any():
        raise FitkitError(
            f"A trend cannot use limits such as <10 ({_places(data[limited])}). Write the count "
            "itself, even if it is 0, or leave the cell empty."
        )
    if "value_passage" in data and (data["value_passage"].fillna(1) != 1).any():
        raise FitkitError(
            "A culture that was split has no trend in its counts. For its growth rate, use fit "
            "with --model exponential."
        )


def _places(rows: pd.DataFrame) -> str:
    places = zip(rows["series"], rows["time"], strict=True)
    return text.listing((f"{series} at {time:g}" for series, time in places), 4)


def _on_columns(data: pd.DataFrame, by: list[str]) -> Iterator[Note]:
    if "value_effort" in data:
        yield Note("The trend is that of the counts per unit of effort.", "effort", Level.METHOD)
    unused = {
        "the harvest": "value_harvest" in data,
        "covariates": covariate_columns(data),
        "the known errors": "value_error" in data,
    }
    if names := [name for name, present in unused.items() if present]:
        sentence = f"The trend describes the counts, and does not use {' or '.join(names)}."
        yield Note(f"{sentence} `fitkit fit` does.", "unused_columns", Level.CHOICE)
    labels = series_rows(data)
    within = labels.groupby(by, observed=True) if by else labels.groupby(np.zeros(len(labels)))
    others = [name for name in label_names(data) if name not in by]
    # A label that tells all of a group's series apart names its sites. Another may be a species.
    shared = [
        name
        for name in others
        if ((levels := within[name].nunique()).gt(1) & levels.lt(within.size())).any()
    ]
    if shared:
        yield Note(
            f"Every series counts as one site, whatever its {text.listing(map(repr, shared))}. For "
            "a trend of each species or region, name its label with by= (--by).",
            "pooled_label",
            Level.CHOICE,
        )
