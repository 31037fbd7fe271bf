"""A trend in sentences: the answer, its faults, and the method."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.notes import Level, Note

#: The limits of r as the mean of a region, which only a note gives.
OF_REGION = ["_region_lower", "_region_upper"]

_FAULTS = {
    "few_times": "There is no trend{where}: it needs three different times, and sites that were "
    "counted more than once.",
    "too_rare": "There is no trend{where}: the counts are all 0, or are above 0 at too few times.",
    "few_counts": "So few counts are above 0{where} that the interval is only a rough guide.",
    "unshared_times": "The sites were seldom counted at the same times{where}, so the years that "
    "they share cannot be seen. Give the year or the season of each count as its time.",
    "years_carry_over": "Good and bad years come in runs{where}, so the change is not steady. The "
    "interval was widened for that, and may still be too narrow. Look at the index.",
}


def faults(summary: pd.DataFrame, *, named: bool) -> list[Note]:
    notes = []
    for code, sentence in _FAULTS.items():
        if len(some := summary[summary["warnings"].str.contains(code)]):
            where = f" in {text.listing(some['group'])}" * named
            notes.append(Note(sentence.format(where=where), code, Level.WARNING))
    if len(some := summary.dropna(subset=OF_REGION)):
        ranges = (
            f"{percent(lower)} to {percent(upper)}" + f" in {name}" * named
            for name, lower, upper in some[["group", *OF_REGION]].to_numpy()
        )
        sentence = (
            "The sites have trends of their own, and the interval speaks of these sites together. "
            f"For a wider region of which they are a sample, it would be {text.listing(ranges)}."
        )
        notes.append(Note(sentence, "sites_differ", Level.CHOICE))
    return notes


def per_time(attrs: Mapping[Any, Any]) -> str:
    unit = attrs.get("time_unit")
    spoken = {"year": "a year", "h": "an hour", "min": "a minute", "s": "a second"}
    return spoken.get(str(unit), f"a {unit}") if unit else "per unit of time"


def percent(r: float) -> str:
    change = 100 * np.expm1(min(r, 700))
    return f"{'+' * bool(change > 0)}{text.number(change, 2)}%"


def percent_limits(row: Mapping[Any, Any]) -> str:
    return "-" if np.isnan(row["r"]) else f"{percent(row['r_lower'])} to {percent(row['r_upper'])}"


def finding(row: Mapping[Any, Any], level: float, attrs: Mapping[Any, Any]) -> str:
    """Starts in lower case."""
    p = "p < 0.001" if row["p_value"] < 0.001 else f"p = {text.number(row['p_value'], 2)}"
    figures = f"{100 * level:g}% interval {percent_limits(row)}; {p}"
    size = f"{text.number(abs(row['percent']), 2)} percent {per_time(attrs)}"
    counts = f"the counts at {text.counted(row['n_sites'], 'site')}"
    if row["p_value"] < 1 - level:
        return f"{counts} {'rose' if row['r'] > 0 else 'fell'} by {size} ({figures})."
    way = "rise" if row["r"] > 0 else "fall"
    return f"{counts} are not shown to change: the estimate is a {way} of {size} ({figures})."


def methods(level: float, with_effort: bool) -> str:
    offset = ", with the logarithm of the effort as an offset" * with_effort
    return (
        "Indices are from an overdispersed Poisson model with an effect for each site and each "
        f"time, as in TRIM{offset}. The trend r is the slope of the same model with a line and "
        "normal random effects of the years in place of the times' effects, fitted by penalised "
        f"quasi-likelihood. Its {100 * level:g}% interval is Student's, with Satterthwaite's "
        "degrees of freedom, and allows for a random walk of the years where a likelihood-ratio "
        "test showed one."
    )
