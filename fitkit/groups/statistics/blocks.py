"""Comparing groups within plates or days.

The two-way analysis of variance absorbs the groups, where statsmodels would give each a column: for
a screen that is far slower and larger (benchmarks/comparison_anova.py).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from fitkit.core.arrays import Array
from fitkit.groups.statistics.contrasts import (
    Evidence,
    Inference,
    Observations,
    Overall,
    Pairs,
    Studentised,
    studentised,
)
from fitkit.groups.statistics.replicates import averaged, by_replicates, choose

# A label with more levels names wells or cultures, and would need a huge system solved.
_MOST_LEVELS = 100


class AdditiveFit(NamedTuple):
    """The least-squares fit of value = group's mean + block's effect."""

    mean: Array
    effect: Array
    n: Array
    #: The share of each group's entries that lies in each block.
    shares: Array
    #: The covariance of the effects, in units of the residual variance.
    inverse: Array
    #: Projects on the contrasts of blocks that no group links.
    unlinked: Array
    rss: float
    df: int

    def variance(self, shares: Array, counts: Array) -> Array:
        """Of combinations of the means; NaN for one that is confounded with the blocks."""
        linked = np.abs(shares @ self.unlinked).max(axis=1) < 1e-8
        factor = counts + np.vecdot(shares @ self.inverse, shares)
        return np.where(linked & (self.df > 0), factor * self.rss / max(self.df, 1), np.nan)


def fit_additive(value: Array, group: Array, block: Array) -> AdditiveFit:
    """The groups are absorbed, so the only system to solve has one row a block."""
    table = np.zeros((group.max() + 1, block.max() + 1))
    np.add.at(table, (group, block), 1)
    count = table.sum(axis=1)
    shares = table / count[:, None]
    raw = np.bincount(group, value) / count
    roots, vectors = np.linalg.eigh(np.diag(table.sum(axis=0)) - table.T @ shares)
    kept = roots > 1e-9
    inverse = vectors[:, kept] / roots[kept] @ vectors[:, kept].T
    effect = inverse @ np.bincount(block, value - raw[group])
    mean = raw - shares @ effect
    rss = float(np.sum((value - mean[group] - effect[block]) ** 2))
    df = len(value) - len(count) - int(kept.sum())
    return AdditiveFit(mean, effect, count, shares, inverse, vectors[:, ~kept], rss, df)


def by_blocks(
    observed: Observations, pairs: Pairs, test: str = "auto", control: int | None = None
) -> Evidence:
    """The two-way analysis of each group's mean in each block; for two groups, the paired t test.

    Where the means leave no residual, as when only the control recurs, the replicates within the
    blocks have to serve.
    """
    units = averaged(observed, observed.group, observed.block, observed.unit)
    cells, name = averaged(units, units.group, units.block), "blocked"
    fit = fit_additive(cells.value, cells.group, cells.block)
    if fit.df == 0:
        cells, name = units, "within_blocks"
        fit = fit_additive(cells.value, cells.group, cells.block)
    a, b = pairs
    variance = fit.variance(fit.shares[a] - fit.shares[b], 1 / fit.n[a] + 1 / fit.n[b])
    linked = np.abs((fit.shares[a] - fit.shares[b]) @ fit.unlinked).max(axis=1) < 1e-8
    difference = np.where(linked, fit.mean[a] - fit.mean[b], np.nan)
    contrasts = Studentised.plain(difference, variance, fit.df)
    centred = fit.shares - 1 / len(fit.effect)
    means = Studentised.plain(fit.mean, fit.variance(centred, 1 / fit.n), fit.df)
    overall = _f_test("blocked_anova", _one_way(cells.value, cells.block), fit)
    evidence = Evidence(means, contrasts, name, overall)
    if len(averaged(units, units.group, units.unit).value) < len(units.value):
        return _allow_for_shared_units(evidence, units, fit.effect, pairs, test, control)
    return evidence


def _one_way(value: Array, *labels: Array) -> AdditiveFit:
    """The fit of a mean for each combination of the labels."""
    joined = np.ravel_multi_index(labels, [label.max() + 1 for label in labels])
    cell = np.unique(joined, return_inverse=True)[1]
    return fit_additive(value, cell, np.zeros_like(cell))


def _f_test(name: str, simple: AdditiveFit, full: AdditiveFit) -> Overall | None:
    if min(df1 := simple.df - full.df, full.df) < 1 or full.rss == 0:
        return None
    statistic = max(simple.rss - full.rss, 0) / df1 / (full.rss / full.df)
    return Overall(name, statistic, df1, full.df, fdtrc(df1, full.df, statistic))


def _allow_for_shared_units(
    blocked: Evidence,
    units: Observations,
    effect: Array,
    pairs: Pairs,
    test: str,
    control: int | None,
) -> Evidence:
    """A culture measured on several plates carries its own luck to each, so plates do not replicate
    it. Each figure takes the less certain of the test across blocks and that across cultures."""
    levelled = units._replace(value=units.value - effect[units.block])
    across = by_replicates(levelled, pairs, test, control=control)
    if isinstance(across.test, str) and across.test in ("fit_errors", "technical"):
        return blocked
    means, _ = _less_certain(across.means, blocked.means)
    contrasts, is_across = _less_certain(across.contrasts, blocked.contrasts)
    return Evidence(means, contrasts, np.where(is_across, across.test, blocked.test))


def _less_certain(first: Inference, second: Inference) -> tuple[Studentised, Array]:
    """Of each two estimates, that with the wider interval; and whether it is the first."""
    widths = [np.ptp(each.limits(0.05), axis=0) for each in (first, second)]
    wider = widths[0] > widths[1]
    return choose(wider, studentised(first), studentised(second)), wider


def label_effect(value: Array, group: Array, label: Array) -> float:
    """The p-value for a label's having no effect within the groups.

    One F test looks for an effect common to all groups, one for any effect within each.
    """
    total, fits = _one_way(value, group), [_one_way(value, group, label)]
    if label.max() < _MOST_LEVELS:
        fits.append(fit_additive(value, group, label))
    p = [test.p_value for fit in fits if (test := _f_test("anova", total, fit))]
    return min(p, default=1.0) * len(p) if p else 1.0


def added_effect(value: Array, group: Array, second: Array) -> Studentised:
    """The effect of being in the `second` of two classes, within the groups."""
    fit = fit_additive(value, group, second.astype(int))
    contrast = np.array([[-1.0, 1.0]])
    return Studentised.plain(contrast @ fit.effect, fit.variance(contrast, np.zeros(1)), fit.df)


def interaction_anova(value: Array, group: Array, level: Array) -> Overall | None:
    """The F test of a mean for each cell, against the groups' and levels' effects adding up."""
    return _f_test("anova", fit_additive(value, group, level), _one_way(value, group, level))
