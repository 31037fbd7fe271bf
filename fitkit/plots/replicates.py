"""The values behind each group of a comparison: its series, and the replicates that count."""

import numpy as np
import pandas as pd

from fitkit.groups.findings import Findings
from fitkit.plots.look import current


def series_and_replicates(findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both have `stratum`, `group`, `name`, `estimate`, `doubted` and `censored`.

    A replicate is the mean of its series on the scale of the test, so geometric for ratios. One
    that did not grow stands at its limit, as it does in the test.
    """
    grouped = findings.grouped
    table, rows, unit = grouped.table, np.flatnonzero(grouped.used), grouped.replicate
    series = pd.DataFrame(
        {
            "stratum": grouped.stratum.code[rows],
            "group": grouped.group.code[rows],
            "name": table.series[rows],
            "estimate": np.where(grouped.censored, table.limit, table.value)[rows],
            "doubted": grouped.doubted[rows],
            "censored": grouped.censored[rows],
        }
    )
    log = bool((findings.pairs["scale"] == "ratio").all() and (series["estimate"] > 0).all())
    each = series.assign(
        name=np.array(unit.names, dtype=object)[unit.code[rows]],
        estimate=np.log(series["estimate"]) if log else series["estimate"],
    ).groupby(["stratum", "group", "name"], sort=False, as_index=False)
    if each.ngroups == len(series):
        return series.iloc[:0], series
    replicates = each.agg({"estimate": "mean", "doubted": "all", "censored": "all"})
    return series, replicates.assign(estimate=np.exp(replicates["estimate"])) if log else replicates


def in_order(findings: Findings, table: pd.DataFrame) -> pd.DataFrame:
    """A table of groups or contrasts, sorted by the user's `order`."""
    factors = {"stratum": findings.grouped.stratum, "group": findings.grouped.group}
    places = {name: np.argsort(current().ordered(one.names)) for name, one in factors.items()}
    if not current().order:
        return table
    return table.iloc[np.lexsort([places[name][table[name]] for name in ("group", "stratum")])]


def with_names(findings: Findings, table: pd.DataFrame) -> pd.DataFrame:
    """For `plots.numbers`: the codes of a table as names."""
    grouped = findings.grouped
    factors = {"stratum": grouped.stratum, "group": grouped.group, "reference": grouped.group}
    names = {x: np.array(factors[x].names, dtype=object)[table[x]] for x in factors if x in table}
    named = table.assign(**names).rename(columns={"stratum": "within"})
    return named if grouped.question.within else named.drop(columns="within")
