"""`fitkit.trend`: the change that many sites have in common."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.parallel import report_progress
from fitkit.field import sites, trend_words
from fitkit.field.common_slope import Slope, common_slope, has_slope
from fitkit.field.indices import SiteCounts, indices
from fitkit.field.trend_result import Trend
from fitkit.fitting.result import Fits
from fitkit.loaders import read

#: With fewer counts above 0, an interval that rests on large samples means little.
_FEWEST_OCCUPIED = 5


def trend(data: Any, *, by: str | Sequence[str] | None = None, level: float = 0.95) -> Trend:
    """The common trend and yearly index of counts at many sites, with gaps and zeros.

    ln(expected count) = site + r time + year + ln(effort). The interval of r allows for the good
    and bad years that the sites share.

    data: whatever `read` takes. Each series is one site.
    by: the label, or labels, that get a trend each, such as the species.
    level: of the intervals.
    """
    if not isinstance(level, Real) or not 0 < level < 1:
        raise FitkitError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    data = data.data if isinstance(data, Fits) else read(data)
    labels = sites.grouping(data, by)
    table, notes = sites.visits(data, labels)
    groups, rows, yearly = sites.groups(table, labels), [], []
    for done, (name, counts) in enumerate(groups, 1):
        with np.errstate(all="ignore"):
            row, index = _of_group(counts, level)
        rows.append({"group": name, **row})
        yearly.append(index)
        report_progress("Finding trends", done, len(groups))
    summary = pd.DataFrame(rows)
    if not labels and summary["status"][0] == "failed":
        raise FitkitError(trend_words.faults(summary, named=False)[0])
    index = pd.DataFrame(np.hstack(yearly).T, columns=["time", "index", "lower", "upper"])
    index.insert(0, "group", np.repeat(summary["group"].to_numpy(), [y.shape[1] for y in yearly]))
    notes += trend_words.faults(summary, named=bool(labels))
    return Trend(summary, index, float(level), tuple(labels), tuple(notes), dict(data.attrs))


def _of_group(every: SiteCounts, level: float) -> tuple[dict[str, Any], Array]:
    counts, slope = every.informative(), Slope()
    index = np.full((4, len(every.time)), np.nan)
    index[0] = every.time
    if len(counts.time):
        found = indices(counts, level)
        index[1:, np.isin(every.time, counts.time)] = found.index, found.lower, found.upper
        slope = common_slope(counts, found) if has_slope(counts) else slope
    codes = [_why_none(every)] if np.isnan(slope.r) else _doubts(every, slope)
    limits = _limits(slope.r, slope.std_error, slope.df, level)
    region = _limits(slope.r, slope.error_of_region, slope.df_of_region, level)
    return {
        "status": "failed" if np.isnan(slope.r) else "check" if codes else "ok",
        **dict(zip(("r", "r_lower", "r_upper"), (slope.r, *limits), strict=True)),
        "p_value": 2 * stdtr(slope.df, -abs(slope.r) / slope.std_error),
        "percent": 100 * np.expm1(slope.r),
        "year_sd": slope.year_sd,
        "n_sites": len(every.count),
        "n_times": len(every.time),
        "n_counts": np.count_nonzero(every.effort),
        "warnings": ";".join(codes),
        **dict(zip(trend_words.OF_REGION, region, strict=True)),
    }, index


def _why_none(counts: SiteCounts) -> str:
    repeated = np.count_nonzero(counts.effort, axis=1) > 1
    return "few_times" if counts.effort[repeated].any(axis=0).sum() < 3 else "too_rare"


def _doubts(counts: SiteCounts, slope: Slope) -> list[str]:
    sites_at_a_time = np.median(np.count_nonzero(counts.effort, axis=0))
    visits_to_a_site = np.median(np.count_nonzero(counts.effort, axis=1))
    doubts = {
        "few_counts": np.count_nonzero(counts.count) < _FEWEST_OCCUPIED,
        "unshared_times": sites_at_a_time == 1 and len(counts.time) > 2 * visits_to_a_site,
        "years_carry_over": slope.years_carry_over,
    }
    return [code for code, applies in doubts.items() if applies]


def _limits(r: float, error: float, df: float, level: float) -> tuple[float, float]:
    reach = error * stdtrit(df, (1 + level) / 2)
    return r - reach, r + reach
