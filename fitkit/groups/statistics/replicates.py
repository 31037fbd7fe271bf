"""Comparing groups by the scatter of their replicates, or by the errors of single fits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, fdtrc, polygamma

from fitkit.core.arrays import Array
from fitkit.groups.statistics.contrasts import (
    KNOWN_DF,
    Evidence,
    Observations,
    Overall,
    Pairs,
    Studentised,
    satterthwaite_df,
)

# However alike the variances look, a few groups may be noisier: the screen counts for no more.
_MOST_PRIOR_DF = 4.0
#: Variances are shared by default among this many groups with replicates, if they are this small.
#: From four replicates on, Welch's test loses little.
_FEWEST_SHARING, _FEW_REPLICATES = 3, 3


class GroupMoments(NamedTuple):
    """For each group: its replicates' number, mean and variance, and their mean fit variance."""

    n: Array
    mean: Array
    variance: Array
    own_variance: Array
    own_df: Array


class VariancePrior(NamedTuple):
    """The scaled inverse chi-square law of the groups' true variances."""

    variance: float
    df: float


def moments_by(code: Array, observed: Observations) -> GroupMoments:
    count = np.bincount(code)
    mean = np.bincount(code, observed.value) / count
    squares = np.bincount(code, (observed.value - mean[code]) ** 2)
    # What is left of identical values is rounding, not scatter.
    squares[squares < count * (1e-14 * mean) ** 2] = 0
    own = np.bincount(code, observed.variance) / count
    own_df = np.minimum(np.bincount(code, observed.df), KNOWN_DF)
    return GroupMoments(count, mean, squares / np.maximum(count - 1, 1), own, own_df)


def averaged(observed: Observations, *keys: Array) -> Observations:
    """One entry for each combination of the keys, with the error of its mean."""
    joined = np.ravel_multi_index(keys, [key.max() + 1 for key in keys])
    _, first, code = np.unique(joined, return_index=True, return_inverse=True)
    cells = moments_by(code, observed)
    repeated = cells.variance > 0
    variance = np.where(repeated, cells.variance, cells.own_variance) / cells.n
    df = np.where(repeated, cells.n - 1, cells.own_df)
    return Observations(
        cells.mean, variance, df, observed.group[first], observed.unit[first], observed.block[first]
    )


def replicate_moments(observed: Observations) -> GroupMoments:
    """Of each group's biological replicates. Exact copies fall back on their fits' variance."""
    units = averaged(observed, observed.group, observed.unit)
    groups = moments_by(units.group, units)
    copies = (groups.variance == 0) & np.isfinite(groups.own_variance)
    return groups._replace(variance=np.where(copies, groups.own_variance, groups.variance))


def by_replicates(
    observed: Observations,
    pairs: Pairs,
    test: str = "auto",
    prior: VariancePrior | None = None,
    control: int | None = None,
) -> Evidence:
    """The test that suits the number of replicates; moderated, given a `prior`.

    "welch" is Welch's test even where it is known to fail. "separate" is "auto" without the
    sharing of variances.
    """
    groups = replicate_moments(observed)
    if prior:
        return _moderated(groups, pairs, prior)
    if test == "pooled" and groups.n.max() > 1:
        return _pooled(groups, pairs)
    if test == "auto" and (shared := _shared_variance(groups)):
        return _shared(groups, pairs, shared, control)
    if groups.n.max() > 1:
        return _welch(groups, pairs, guarded=test != "welch")
    name = "fit_errors" if len(groups.n) == len(observed.value) else "technical"
    return _unequal(groups.mean, groups.own_variance, groups.own_df, pairs)._replace(test=name)


def two_at_a_time(observed: Observations, pairs: Pairs) -> tuple[Studentised, Array]:
    """The contrasts and tests that `by_replicates` gives each pair if it sees no other group.

    One group of each pair must have replicates.
    """
    groups, (a, b) = replicate_moments(observed), pairs
    df, lone = groups.n - 1.0, groups.n == 1
    guard = _welch_fails(df[a], df[b], several=False)
    welch, test = _welch_contrasts(groups.mean, groups.variance / groups.n, df, pairs, guard)
    own, excess = np.where(lone, 0, groups.variance), _excess_error(groups)
    total = (own[a] + own[b]) * (1 / groups.n[a] + 1 / groups.n[b]) + excess[a] + excess[b]
    borrowed, borrows = Studentised.plain(welch.estimate, total, df[a] + df[b]), lone[a] | lone[b]
    return choose(borrows, borrowed, welch), np.where(borrows, "borrowed", test)


def _unequal(
    mean: Array,
    variance: Array,
    df: Array,
    pairs: Pairs,
    guarded: bool = True,
    overall: bool = True,
) -> Evidence:
    """The tests of independent means with the given squared errors."""
    a, b = pairs
    guard = guarded & _welch_fails(df[a], df[b], several=len(a) > 1)
    # With fewer replicates than groups, Welch's F finds 8% to 60% false differences.
    trusted = len(mean) > 2 and (df.min() >= len(mean) or not guarded)
    return Evidence(
        Studentised.plain(mean, variance, df),
        *_welch_contrasts(mean, variance, df, pairs, guard),
        welch_anova(mean, variance, df) if overall and trusted and np.all(variance > 0) else None,
    )


def _welch_contrasts(
    mean: Array, variance: Array, df: Array, pairs: Pairs, guard: Array
) -> tuple[Studentised, Array]:
    """Welch's (1947) t test; or, where `guard` is true, Cochran and Cox's."""
    a, b = pairs
    total = variance[a] + variance[b]
    welch_df = satterthwaite_df([variance[a], variance[b]], [df[a], df[b]])
    # No fit is more exact than its optimiser.
    floor = np.where(total > 0, (1e-7 * mean[b]) ** 2, 0)
    welch = Studentised.plain(mean[a] - mean[b], np.maximum(total, floor), welch_df)
    cochran_cox = replace(welch, df=df[a], other_df=df[b], share=variance[a] / total)
    return choose(guard, cochran_cox, welch), np.where(guard, "cochran_cox", "welch")


def _welch_fails(df: Array, other_df: Array, several: bool) -> Array:
    """Where Welch's test can find over 6% false differences at a nominal 5%.

    When a small group happens to scatter little, it is credited with the large group's degrees
    of freedom. That matters more in the far tail, which `several` contrasts reach into.
    """
    fewer, more = np.minimum(df, other_df), np.maximum(df, other_df)
    lopsided = more >= 1.5 * fewer
    return (fewer < 2) | lopsided & ((fewer < 4) | several)


def welch_anova(mean: Array, variance: Array, df: Array) -> Overall:
    """Welch's (1951) test that all means are equal; `variance` is that of each mean."""
    from statsmodels.stats.oneway import anova_generic

    found = anova_generic(mean, variance * (df + 1), df + 1, use_var="unequal")
    return Overall("welch_anova", found.statistic, len(mean) - 1, found.df[1], found.pvalue)


def _pooled(groups: GroupMoments, pairs: Pairs) -> Evidence:
    """One variance for all groups: Student's t test, and the usual analysis of variance."""
    from statsmodels.stats.oneway import anova_generic

    a, b = pairs
    n, df = groups.n, np.sum(groups.n - 1)
    own = np.where(n > 1, groups.variance, 0)
    variance, overall = (n - 1) @ own / df, None
    if variance > 0 and len(n) > 1:
        found = anova_generic(groups.mean, own, n, use_var="equal")
        overall = Overall("anova", found.statistic, len(n) - 1, df, found.pvalue)
    difference = groups.mean[a] - groups.mean[b]
    contrasts = Studentised.plain(difference, variance * (1 / n[a] + 1 / n[b]), df)
    return Evidence(Studentised.plain(groups.mean, variance / n, df), contrasts, "pooled", overall)


def _welch(groups: GroupMoments, pairs: Pairs, guarded: bool) -> Evidence:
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


def _excess_error(groups: GroupMoments) -> Array:
    """How much worse a lone series is measured than the replicates whose scatter it borrows."""
    known = groups.own_variance[(groups.n > 1) & np.isfinite(groups.own_variance)]
    usual = np.median(known) if len(known) else np.nan
    return np.where(groups.n == 1, np.fmax(groups.own_variance - usual, 0), 0)


def _shrunk(groups: GroupMoments, prior: VariancePrior, kept: Array | slice) -> tuple[Array, Array]:
    """The variance of each mean, and its df, once each group's is drawn toward the prior
    (Smyth 2004). Those `kept` are drawn only upward."""
    df = groups.n - 1.0
    own = np.where(df > 0, groups.variance, 0)
    spread = (prior.df * prior.variance + df * own) / (prior.df + df)
    spread[kept] = np.maximum(spread, own)[kept]
    return spread / groups.n + _excess_error(groups), df + prior.df


def _moderated(groups: GroupMoments, pairs: Pairs, prior: VariancePrior) -> Evidence:
    evidence = _unequal(groups.mean, *_shrunk(groups, prior, slice(None)), pairs, overall=False)
    return evidence._replace(test="moderated")


def _shared(
    groups: GroupMoments, pairs: Pairs, prior: VariancePrior, control: int | None
) -> Evidence:
    # The control's luck enters every contrast, so it alone is never made to look steadier.
    variance, df = _shrunk(groups, prior, np.arange(len(groups.n)) == control)
    a, b = pairs
    total = variance[a] + variance[b]
    welch_df = satterthwaite_df([variance[a], variance[b]], [df[a], df[b]])
    # A prior that comes from these same groups cannot add to what they know together.
    most = np.sum(groups.n - 1)
    return Evidence(
        Studentised.plain(groups.mean, variance, np.minimum(df, most)),
        Studentised.plain(groups.mean[a] - groups.mean[b], total, np.minimum(welch_df, most)),
        "shared",
    )


def _shared_variance(groups: GroupMoments) -> VariancePrior | None:
    """The mean of a few small groups' variances, if that is what they are.

    Each group counts once, so that a large, steady control cannot speak for the rest. The weight,
    2.5 df for duplicates and 3 for triplicates, is about the most at which a control with twice
    the others' SD keeps false differences under 8%.
    """
    replicated = groups.n > 1
    if replicated.sum() < _FEWEST_SHARING:
        return None
    usual, variance = np.median(groups.n[replicated]), groups.variance[replicated].mean()
    if usual > _FEW_REPLICATES or not variance > 0:
        return None
    return VariancePrior(variance, 2 + (usual - 1) / 2)


def noisiest(groups: GroupMoments) -> tuple[int, float, float]:
    """The group whose variance stands out most, its SD over the others', and a p-value.

    It is the F test of each variance against the rest, with Bonferroni's allowance for the choice.
    """
    df = groups.n - 1
    squares = np.where(df > 0, df * groups.variance, 0)
    rest = df.sum() - df
    ratio = groups.variance / ((squares.sum() - squares) / rest)
    p = np.nan_to_num(fdtrc(df, rest, ratio), nan=1.0)
    worst = int(p.argmin())
    return worst, float(np.sqrt(ratio[worst])), float(p[worst] * np.sum(df > 0))


def variance_prior(groups: GroupMoments, fewest: int) -> VariancePrior | None:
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
    return VariancePrior(scale, min(2 * half, _MOST_PRIOR_DF, df.sum() - df.max()))
