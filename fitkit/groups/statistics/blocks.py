"""The two-way analysis of variance: of complete blocks, and for the checks of a design.

It absorbs the groups, where statsmodels would give each a column: for a screen that is far slower
and larger (benchmarks/comparison_anova.py).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from fitkit.core.arrays import Array
from fitkit.groups.statistics.contrasts import Evidence, Observations, Overall, Pairs, Studentised
from fitkit.groups.statistics.replicates import averaged

# A label with more levels names wells or cultures, and would need a huge system solved.
_MOST_LEVELS = 100


class AdditiveFit(NamedTuple):
    """The least-squares fit of value = group's mean + block's effect."""

    mean: Array
    effect: Array
    n: Array
    #: The covariance of the effects, in units of the residual variance.
    inverse: Array
    rss: float
    df: int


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
    return AdditiveFit(mean, effect, count, inverse, rss, df)


def by_blocks(observed: Observations, pairs: Pairs) -> Evidence:
    """The analysis of each group's mean in each block; for two groups, the paired t test.

    With every group in every block it is the mixed model's test, and stays exact where the model
    would put a variance at zero.
    """
    units = averaged(observed, observed.group, observed.block, observed.unit)
    cells = averaged(units, units.group, units.block)
    fit, (a, b) = fit_additive(cells.value, cells.group, cells.block), pairs
    variance = fit.rss / fit.df / fit.n
    contrasts = Studentised.plain(fit.mean[a] - fit.mean[b], variance[a] + variance[b], fit.df)
    overall = _f_test("blocked_anova", _one_way(cells.value, cells.block), fit)
    return Evidence(Studentised.plain(fit.mean, variance, fit.df), contrasts, "blocked", overall)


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
    contrast = np.array([-1.0, 1.0])
    variance = contrast @ fit.inverse @ contrast * fit.rss / fit.df if fit.df > 0 else np.nan
    return Studentised.plain(np.array([contrast @ fit.effect]), np.array([variance]), fit.df)


def interaction_anova(value: Array, group: Array, level: Array) -> Overall | None:
    """The F test of a mean for each cell, against the groups' and levels' effects adding up."""
    return _f_test("anova", fit_additive(value, group, level), _one_way(value, group, level))
