"""Which series did not grow, and the rate that each of them stayed below."""

import re

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.notes import Level, Note
from fitkit.fitting.record import Record

#: Figures that are too small to measure, and not merely unknown, in a series that did not grow.
#: A heading may end with its unit.
_RATE = re.compile(r"(r|mu(_?max)?|max_slope|(.*[ _.])?rate)(\s*[(\[].*[)\]])?", re.I)
#: Those that `r_upper` limits.
_PER_CAPITA = ("r", "mu_max")
#: Where no detection limit is known, this share of the median rate stands in for it.
_ASSUMED_LIMIT = 0.1
#: Readings within this factor of each other show, with room for noise, that nothing doubled.
_FLAT = 1.5
#: A rise that shows what growth looks like in this experiment.
_GROWN = 4.0


def flat_limits(record: Record) -> pd.Series:
    """ln 2 over the duration, for doubtful series that stayed where the growing ones began.

    `fit` judges a flask or a count alone, and cannot tell a culture that never started from one
    at its carrying capacity. The other series show which it is.
    """
    summary = record.summary.set_index("series")
    limit = pd.Series(np.nan, summary.index)
    has_limit = (summary["status"] == "no_growth") & (summary.get("r_upper", limit) > 0)
    unsure = (summary["status"] != "ok") & ~has_limit
    if unsure.any() and "well" not in summary:
        data = record.data.dropna(subset="value").sort_values("time", kind="stable")
        each = data.groupby("series", observed=True).agg(
            low=("value", "min"),
            high=("value", "max"),
            first=("value", "first"),
            start=("time", "min"),
            end=("time", "max"),
        )
        each = each.reindex(summary.index)
        inoculum = each["first"][each["high"] > _GROWN * each["first"]].median()
        flat = (each["high"] <= _FLAT * each["low"]) & (each["low"] <= _FLAT * inoculum)
        resolved = summary.get("r_lower", limit) > 0
        resolved |= summary.get("r_upper", limit) < 0
        duration = (each["end"] - each["start"]).where(each["end"] > each["start"])
        limit = (np.log(2) / duration).where(flat & unsure & ~resolved)
    return limit.reset_index(drop=True)


def limits(param: str, figures: pd.DataFrame, series: pd.Series) -> tuple[pd.Series, list[Note]]:
    """NaN for a series that grew, and for a `param` that is no rate."""
    value = figures["value"]
    if not _RATE.fullmatch(param):
        return pd.Series(np.nan, figures.index), []
    flat = figures.reindex(columns=["flat_limit"])["flat_limit"]
    still = flat.notna() | (figures["status"] == "no_growth") & ~(value.abs() > 0)
    given = flat.fillna(figures["r_upper"]) if param in _PER_CAPITA else figures["upper"]
    limit = given.where(still & (given > 0) & np.isfinite(given))
    unknown = still & limit.isna()
    assumed = _ASSUMED_LIMIT * value[~still & (value > 0)].median()
    notes = []
    if flat.notna().any():
        sentence = (
            "Series that stayed at the size from which the others grew count as not growing: "
            f"they did not double during the run ({text.listing(series[flat.notna()])})."
        )
        notes.append(Note(sentence, "flat_series", Level.CHOICE, series[flat.notna()]))
    if unknown.any() and assumed > 0:
        sentence = (
            f"No detection limit is known for {unknown.sum():,} series that did not grow, so their "
            f"{param} was taken to be below {text.number(assumed, 2)}, a tenth of the median. In a "
            f"table, the column {'r' if param in _PER_CAPITA else param}_upper sets it."
        )
        notes.append(Note(sentence, "assumed_limit", Level.CHOICE, series[unknown]))
    return limit.mask(unknown, assumed), notes
