"""Tests of a group's curves, pooled over its cultures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from fitkit.core.arrays import Array
from fitkit.responses.curves.base import ResponseCurve
from fitkit.responses.statistics.likelihood import CurveFit, squares_under
from fitkit.responses.statistics.tobit import CensoredRates

#: A rate below this share of the controls' is taken as no growth, for the MIC.
_NO_GROWTH = 0.05
#: A drift across a plate can move rates by less than this share of the highest.
_PLAIN_TREND = 0.2
#: Wells are not lost at random, so the loss of more than this share can bias the curve.
_MOST_LOST = 0.2


class FTest(NamedTuple):
    statistic: float
    df1: float
    df2: float
    p_value: float
    #: The root mean square of what the test is about, less what noise explains.
    effect: float

    @classmethod
    def of(cls, extra: float, df1: float, rest: float, df2: float, count: int) -> "FTest | None":
        if df1 < 1 or df2 < 1 or rest <= 0:
            return None
        statistic = extra / df1 / (rest / df2)
        effect = np.sqrt(max(extra - df1 * rest / df2, 0) / count)
        return cls(statistic, df1, df2, float(fdtrc(df1, df2, statistic)), effect)


def against(groups: Sequence[Sequence[CurveFit]], simpler: ResponseCurve) -> list[FTest | None]:
    """Each group's extra-sum-of-squares test of a special case of the curve."""
    fits = [fit for group in groups for fit in group]
    df1 = len(fits[0].position) - len(replace(fits[0].problem, curve=simpler).free)
    parts = [
        [
            max(squares - fit.squares, 0),
            df1,
            fit.df * fit.sigma**2,
            fit.df,
            len(fit.problem.rates.x),
        ]
        for fit, squares in zip(fits, squares_under(fits, simpler), strict=True)
    ]
    starts = np.cumsum([0, *map(len, groups[:-1])])
    return [FTest.of(*sums) for sums in np.add.reduceat(parts, starts)]


def lack_of_fit(fits: Sequence[CurveFit]) -> FTest | None:
    """Whether the replicates at each dose miss the curve together: wells, or else cultures.

    Doses with a censored rate have no residuals to go by, and are passed over.
    """
    parts = [_residuals(fit, by_dose=len(fits) > 1) for fit in fits]
    x, residuals, censored = map(np.concatenate, zip(*parts, strict=True))
    whole, size = ~np.isin(x, x[censored > 0]), len(fits[0].position)
    if not whole.any():
        return None
    levels, place, count = np.unique(x[whole], return_inverse=True, return_counts=True)
    shared = (np.bincount(place, residuals[whole]) / count)[place]
    df1 = min(len(levels), len(np.unique(x)) - size)
    df2 = len(shared) - len(levels) if len(fits) == 1 else df1 * (len(shared) / len(levels) - 1)
    rest = np.sum((residuals[whole] - shared) ** 2)
    return FTest.of(float(shared @ shared), df1, rest, df2, len(x))


def _residuals(fit: CurveFit, by_dose: bool) -> tuple[Array, Array, Array]:
    x, y, censored = fit.problem.rates
    residuals = y - fit.rate(x)
    if not by_dose:
        return x, residuals, censored
    levels, place, count = np.unique(x, return_inverse=True, return_counts=True)
    return levels, np.bincount(place, residuals) / count, np.bincount(place, censored)


def by_label(rates: CensoredRates, code: Array) -> FTest | None:
    """Whether the rates that share a label's value lie to one side of their doses' means."""
    if len(set(zip(code, rates.x, strict=True))) < 3 * len(set(code)):
        return None
    _, dose, wells = np.unique(rates.x, return_inverse=True, return_counts=True)
    residuals = rates.filled - (np.bincount(dose, rates.filled) / wells)[dose]
    _, place, count = np.unique(code, return_inverse=True, return_counts=True)
    shared = (np.bincount(place, residuals) / count)[place]
    df1, rest = len(count) - 1, np.sum((residuals - shared) ** 2)
    return FTest.of(
        float(shared @ shared), df1, rest, len(residuals) - len(wells) - df1, len(residuals)
    )


def trend(rates: CensoredRates) -> int:
    """1 if the rate plainly rises from the lowest value to the highest, -1 if it falls; or 0."""
    from scipy.stats import spearmanr

    x, y = rates.x, rates.filled
    if np.ptp(y) == 0:
        return 0
    test, change = spearmanr(x, y), y[x == x.max()].mean() - y[x == x.min()].mean()
    plain = test.pvalue < 0.01 and abs(change) > _PLAIN_TREND * np.abs(y).max()
    return int(np.sign(change)) if plain and test.statistic * change > 0 else 0


def biasing_loss(x: Array, lost: Array) -> bool:
    """Whether many series are lost, or most of several at one dose: those tend to be the slow."""
    _, place, count = np.unique(x, return_inverse=True, return_counts=True)
    each = np.bincount(place, lost)
    return bool(lost.mean() > _MOST_LOST or np.any((each > 1) & (each > count / 2)))


def highest_end(rates: CensoredRates) -> int:
    """1 if the mean rate is highest at the last tested value, -1 if at the first; or 0."""
    _, place, count = np.unique(rates.x, return_inverse=True, return_counts=True)
    best = np.argmax(np.bincount(place, rates.filled) / count)
    return int(best == len(count) - 1) - int(best == 0)


def mic_bracket(rates: CensoredRates) -> tuple[float, float]:
    """The highest dose with growth, and the next one tested."""
    levels = np.unique(rates.x)
    measured = [rates.y[(rates.x == level) & ~rates.censored] for level in levels]
    means = np.array([y.mean() if len(y) else 0.0 for y in measured])
    grew = np.flatnonzero(means > _NO_GROWTH * (means[0] if means[0] > 0 else means.max()))
    if not len(grew):
        return 0.0, levels[0]
    return levels[grew[-1]], np.append(levels, np.inf)[grew[-1] + 1]


def stray_wells(rates: CensoredRates, fitted: Array) -> Array:
    """Wells that did not grow where the curve, or a well at the same dose, is far above that."""
    x, y, censored = rates
    beside = np.array([y[(x == level) & ~censored].max(initial=0) for level in x])
    return censored & (np.maximum(beside, fitted) > y + 0.4 * y.max())
