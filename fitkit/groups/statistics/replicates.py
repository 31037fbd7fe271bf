"""Comparing groups by the scatter of their replicates, or by the errors of single fits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, fdtrc, polygamma

from fitkit.core.arrays import Array
from fitkit.groups.statistics.contrasts import Evidence, Overall, Pairs, Sample, Studentised

# However alike the variances look, a few groups may be noisier: the screen counts for no more.
_MOST_PRIOR_DF = 4.0
_KNOWN_DF = 1e7


class Scatter(NamedTuple):
    """For each group: its replicates' number, mean and variance, and their mean fit variance."""

    n: Array
    mean: Array
    variance: Array
    own_variance: Array
    own_df: Array


class Prior(NamedTuple):
    """The scaled inverse chi-square law of the groups' true variances."""

    variance: float
    df: float


def scatter_by(code: Array, sample: Sample) -> Scatter:
    count = np.bincount(code)
    mean = np.bincount(code, sample.value) / count
    squares = np.bincount(code, (sample.value - mean[code]) ** 2)
    # What is left of identical values is rounding, not scatter.
    squares[squares < count * (1e-14 * mean) ** 2] = 0
    own = np.bincount(code, sample.variance) / count
    own_df = np.minimum(np.bincount(code, sample.df), _KNOWN_DF)
    return Scatter(count, mean, squares / np.maximum(count - 1, 1), own, own_df)


def averaged(sample: Sample, *keys: Array) -> Sample:
    """One entry for each combination of the keys, with the error of its mean."""
    joined = np.ravel_multi_index(keys, [key.max() + 1 for key in keys])
    _, first, code = np.unique(joined, return_index=True, return_inverse=True)
    cells = scatter_by(code, sample)
    repeated = cells.variance > 0
    variance = np.where(repeated, cells.variance, cells.own_variance) / cells.n
    df = np.where(repeated, cells.n - 1, cells.own_df)
    return Sample(
        cells.mean, variance, df, sample.group[first], sample.unit[first], sample.block[first]
    )


def replicate_scatter(sample: Sample) -> Scatter:
    """Of each group's biological replicates. Exact copies fall back on their fits' variance."""
    units = averaged(sample, sample.group, sample.unit)
    groups = scatter_by(units.group, units)
    copies = (groups.variance == 0) & np.isfinite(groups.own_variance)
    return groups._replace(variance=np.where(copies, groups.own_variance, groups.variance))


def by_replicates(
    sample: Sample, pairs: Pairs, *, guarded: bool = True, prior: Prior | None = None
) -> Evidence:
    """The test that suits the number of replicates; moderated, given a `prior`.

    Unless `guarded`, Welch's test is used even where it is known to fail.
    """
    groups = replicate_scatter(sample)
    if prior:
        return _moderated(groups, pairs, prior)
    if groups.n.max() > 1:
        return _welch(groups, pairs, guarded)
    name = "fit_errors" if len(groups.n) == len(sample.value) else "technical"
    return _unequal(groups.mean, groups.own_variance, groups.own_df, pairs)._replace(test=name)


def _unequal(
    mean: Array, variance: Array, df: Array, pairs: Pairs, guarded: bool = True
) -> Evidence:
    """Welch's (1947) t test of independent means with the given squared errors."""
    a, b = pairs
    total = variance[a] + variance[b]
    share = variance[a] / total
    welch_df = 1 / (share**2 / df[a] + (1 - share) ** 2 / df[b])
    # No fit is more exact than its optimiser.
    floor = np.where(total > 0, (1e-7 * mean[b]) ** 2, 0)
    welch = Studentised.plain(mean[a] - mean[b], np.maximum(total, floor), welch_df)
    guard = guarded & _welch_fails(df[a], df[b])
    contrasts = replace(
        welch,
        df=np.where(guard, df[a], welch_df),
        other_df=np.where(guard, df[b], welch_df),
        share=np.where(guard, share, 1.0),
    )
    # With fewer replicates than groups, Welch's F finds 8% to 60% false differences.
    trusted = not guard.any() if len(mean) == 2 else df.min() >= len(mean) or not guarded
    return Evidence(
        Studentised.plain(mean, variance, df),
        contrasts,
        np.where(guard, "cochran_cox", "welch"),
        welch_anova(mean, variance, df) if trusted and np.all(variance > 0) else None,
    )


def _welch_fails(df: Array, other_df: Array) -> Array:
    """Where Welch's test can find over 6% false differences at a nominal 5%.

    When a small group happens to scatter little, it is credited with the large group's degrees
    of freedom. That matters more in the far tail, which several contrasts reach into.
    """
    fewer, more = np.minimum(df, other_df), np.maximum(df, other_df)
    lopsided = more >= 1.5 * fewer
    return (fewer < 2) | lopsided & ((fewer < 4) | (len(df) > 1))


def welch_anova(mean: Array, variance: Array, df: Array) -> Overall:
    """Welch's (1951) test that all means are equal; `variance` is that of each mean."""
    k = len(mean)
    weight = 1 / variance
    share = weight / weight.sum()
    doubt = np.sum((1 - share) ** 2 / df) / (k**2 - 1)
    statistic = weight @ (mean - share @ mean) ** 2 / (k - 1) / (1 + 2 * (k - 2) * doubt)
    df2 = 1 / (3 * doubt)
    return Overall("welch_anova", statistic, k - 1, df2, fdtrc(k - 1, df2, statistic))


def _welch(groups: Scatter, pairs: Pairs, guarded: bool) -> Evidence:
    """Welch's test. A lone series is taken to scatter as the other groups' replicates do."""
    df = groups.n - 1.0
    lone = df == 0
    pooled = df @ groups.variance / df.sum()
    excess = _excess_error(groups)
    variance = np.where(lone, pooled + excess, groups.variance / groups.n)
    evidence = _unequal(groups.mean, variance, np.where(lone, df.sum(), df), pairs, guarded)
    if not lone.any():
        return evidence
    # Crawford and Howell's (1998) test, with the larger of the pooled and the pair's variance.
    a, b = pairs
    own = np.where(lone, 0, groups.variance)
    spread = np.maximum(pooled, own[a] + own[b])
    total = spread * (1 / groups.n[a] + 1 / groups.n[b]) + excess[a] + excess[b]
    borrowed = Studentised.plain(evidence.contrasts.estimate, total, df.sum())
    borrows = lone[a] | lone[b]
    assert isinstance(evidence.contrasts, Studentised)
    contrasts = choose(borrows, borrowed, evidence.contrasts)
    return Evidence(evidence.means, contrasts, np.where(borrows, "borrowed", evidence.test))


def choose(first: Array, these: Studentised, those: Studentised) -> Studentised:
    """`these` where `first` is true, otherwise `those`."""
    return Studentised(
        **{name: np.where(first, part, getattr(those, name)) for name, part in vars(these).items()}
    )


def _excess_error(groups: Scatter) -> Array:
    """How much worse a lone series is measured than the replicates whose scatter it borrows."""
    known = groups.own_variance[(groups.n > 1) & np.isfinite(groups.own_variance)]
    usual = np.median(known) if len(known) else np.nan
    return np.where(groups.n == 1, np.fmax(groups.own_variance - usual, 0), 0)


def _moderated(groups: Scatter, pairs: Pairs, prior: Prior) -> Evidence:
    """Each group's variance is drawn toward those of the others (Smyth 2004), but only upward."""
    df = groups.n - 1.0
    shrunk = (prior.df * prior.variance + df * groups.variance) / (prior.df + df)
    spread = np.where(df > 0, np.maximum(shrunk, groups.variance), shrunk)
    variance = spread / groups.n + _excess_error(groups)
    evidence = _unequal(groups.mean, variance, df + prior.df, pairs)
    return evidence._replace(test="moderated", overall=None)


def variance_prior(groups: Scatter, fewest: int) -> Prior | None:
    """By the moments of the log variances; None unless `fewest` groups have replicates."""
    informative = (groups.n > 1) & (groups.variance > 0)
    if informative.sum() < fewest:
        return None
    variance, df = groups.variance[informative], groups.n[informative] - 1
    logs = np.log(np.maximum(variance, 1e-5 * np.median(variance)))
    logs += np.log(df / 2) - digamma(df / 2)
    excess = logs.var(ddof=1) - polygamma(1, df / 2).mean()
    halves = np.geomspace(1e4, 0.25, 400)
    half = np.interp(excess, polygamma(1, halves), halves)
    scale = np.exp(logs.mean() + digamma(half) - np.log(half))
    return Prior(scale, min(2 * half, _MOST_PRIOR_DF, df.sum() - df.max()))
