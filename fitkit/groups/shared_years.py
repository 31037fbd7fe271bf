"""Sites that share good and bad years err together, which their scatter does not show.

Two sites' estimates are taken to be as correlated as their residuals are. What a group's sites
have in common is added to the variance of its mean; what two groups share drops out of their
contrast.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.notes import Note
from fitkit.groups.design import Grouped
from fitkit.groups.estimates import EstimateTable
from fitkit.groups.statistics.contrasts import (
    Evidence,
    Inference,
    Pairs,
    satterthwaite_df,
    studentised,
)

#: The normal score of the sites' mean correlation that independent ones pass one time in twenty.
_SHOWN = 1.645

SENTENCE = (
    "The sites share good and bad years, so the covariance of their estimates, taken from the "
    "correlation of their residuals, was added to the errors."
)
NOTE = Note(
    "The sites share good and bad years, so they are not independent replicates, and the "
    "intervals allow for that. For each group's own trend, use `fitkit trend`.",
    "shared_years",
)


def allowed_for(
    evidence: Evidence, grouped: Grouped, rows: Array, pairs: Pairs, log: bool
) -> Evidence | None:
    """The evidence with wider errors; None unless these are field counts that share their years."""
    table, question = grouped.table, grouped.question
    # A grouping that the user named already holds what its sites have in common.
    if question.test == "f" or question.random or not len(rows) or not _are_field_counts(table):
        return None
    patterns, df = _residual_patterns(table, rows)
    group = np.unique(grouped.group.code[rows], return_inverse=True)[1]
    replicate = grouped.replicate.code[rows]
    _, correlation, count = _in_common(patterns, group, replicate)
    if not np.nansum(correlation * count) * np.sqrt(df / max(count.sum(), 1)) > _SHOWN:
        return None
    error = table.std_error[rows] / (table.value[rows] if log else 1)
    error = np.where(np.isfinite(error), error, 0)
    mean, within, _ = _in_common(patterns * error[:, None], group, replicate)
    a, b = pairs
    # A lone site is taken to share as much with unseen neighbours as the other groups' sites do.
    shared = np.where(count > 0, within, np.nanmean(within))
    apart = shared[a] + shared[b] - 2 * (mean @ mean.T)[a, b]
    means, contrasts = _wider(evidence.means, shared, df), _wider(evidence.contrasts, apart, df)
    # The test of all groups at once knows nothing of this, so the clearest contrast serves.
    return Evidence(means, contrasts, evidence.test)


def _are_field_counts(table: EstimateTable) -> bool:
    """Cultures also miss a curve together, but that is the curve's fault and no chance event."""
    if not table.records or table.wells:
        return False
    unit = table.attrs.get("time_unit")
    return unit == "year" or (not unit and not table.records[0].settings.follows_curve)


def _residual_patterns(table: EstimateTable, rows: Array) -> tuple[Array, float]:
    """(series, times), each row of length 1 or 0; and the degrees of freedom of a typical row."""
    parts = []
    for source, record in enumerate(table.records):
        own = table.source[rows] == source
        names = record.summary["series"].to_numpy()[table.row[rows[own]]]
        readings = record.residuals[record.residuals["used"]]
        place = readings["series"].map(dict(zip(names, np.flatnonzero(own), strict=True)))
        parts.append(readings[["time", "scaled_residual"]].assign(place=place.astype(float)))
    found = pd.concat(parts).replace([np.inf, -np.inf], np.nan).dropna()
    time = pd.factorize(found["time"])[0]
    patterns = np.zeros((len(rows), time.max(initial=0) + 1))
    np.add.at(patterns, (found["place"].to_numpy(int), time), found["scaled_residual"].to_numpy())
    length = np.linalg.norm(patterns, axis=1, keepdims=True)
    df = max(np.median(np.count_nonzero(patterns, axis=1)) - 2, 1.0)
    return patterns / np.where(length > 0, length, 1), float(df)


def _in_common(vectors: Array, group: Array, replicate: Array) -> tuple[Array, Array, Array]:
    """For each group: its replicates' mean vector, their mean product in pairs, and the pairs."""
    units = pd.DataFrame(vectors).groupby([group, replicate]).mean()
    n, total = units.groupby(level=0).size().to_numpy(), units.groupby(level=0).sum().to_numpy()
    own = (units**2).sum(axis=1).groupby(level=0).sum().to_numpy()
    count = n * (n - 1) / 2
    products = (np.sum(total**2, axis=1) - own) / 2
    return total / n[:, None], products / np.where(count > 0, count, np.nan), count


def _wider(found: Inference, extra: Array, df: float) -> Inference:
    before, extra = studentised(found), np.maximum(extra, 0)
    variance = before.std_error**2
    return replace(
        before,
        std_error=np.sqrt(variance + extra),
        **{
            name: satterthwaite_df([variance, extra], [own, np.full(len(own), df)])
            for name, own in (("df", before.df), ("other_df", before.other_df))
        },
    )
