"""The extra-sum-of-squares F test of a shared parameter (Bates and Watts 1988, section 3.10)."""

from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import fdtrc, stdtrit

from fitkit.core.arrays import Array
from fitkit.estimators.least_squares.joint import Joint
from fitkit.groups.statistics.contrasts import Evidence, Observations, Overall, Pairs, Studentised


class ExtraSquares:
    """Each group has one value of the parameter; every series keeps its other parameters.

    F = (RSS shared - RSS separate) / df1 / (RSS separate / df2). An interval holds the offsets
    between two groups that this test would not reject.
    """

    def __init__(self, joint: Joint, observed: Observations, pairs: Pairs, step: float) -> None:
        self._joint, self._group, self._step = joint, observed.group, step
        self._pairs = list(zip(*pairs, strict=True))
        members = [observed.group == code for code in range(observed.group.max() + 1)]
        fits = [
            joint.fit(np.where(rows, 0.0, np.nan), float(np.median(observed.value[rows])), step)
            for rows in members
        ]
        self._value, self._rss, self._variance = np.array(fits).T
        self._df = np.bincount(observed.group, joint.spare) - 1
        self.estimate = self._value[pairs.group] - self._value[pairs.reference]

    def means(self) -> Studentised:
        return Studentised.plain(self._value, self._variance * self._rss / self._df, self._df)

    def overall(self) -> Overall:
        groups = np.arange(len(self._value))
        statistic = self._statistic(groups, np.zeros(len(groups)))
        df1, df2 = len(groups) - 1, self._df.sum()
        return Overall("f", statistic, df1, df2, fdtrc(df1, df2, statistic))

    def p_value(self) -> Array:
        pairs = map(np.array, self._pairs)
        return np.array(
            [fdtrc(1, self._df[pair].sum(), self._statistic(pair, np.zeros(2))) for pair in pairs]
        )

    def limits(self, alpha: float) -> tuple[Array, Array]:
        lower, upper = (
            np.array([self._limit(np.array(pair), side, alpha) for pair in self._pairs])
            for side in (-1, 1)
        )
        return lower, upper

    def _statistic(self, groups: Array, offsets: Array) -> float:
        by_group = np.full(len(self._value), np.nan)
        by_group[groups] = offsets
        start = np.average(self._value[groups] - offsets, weights=1 / self._variance[groups])
        if not np.isfinite(start):
            return np.nan
        shared, separate = self._joint.fit(by_group[self._group], start, self._step), self._rss
        gain = np.maximum(shared.rss - separate[groups].sum(), 0) / (len(groups) - 1)
        return gain / (separate[groups].sum() / self._df[groups].sum())

    def _limit(self, pair: Array, side: int, alpha: float) -> float:
        df = self._df[pair].sum()
        critical = -stdtrit(df, alpha / 2)
        estimate = self._value[pair[0]] - self._value[pair[1]]
        reach = side * critical * np.sqrt(self._variance[pair].sum() * self._rss[pair].sum() / df)
        if not np.isfinite(reach):
            return np.nan

        @cache
        def excess(multiple: float) -> float:
            offsets = np.array([estimate + multiple * reach, 0])
            root = np.sqrt(self._statistic(pair, offsets)) if multiple else 0.0
            return np.nan_to_num(root - critical, nan=-critical)

        if abs(excess(1.0)) < 0.03 * critical:  # The root of F is as good as linear.
            return estimate + reach * critical / (critical + excess(1.0))
        for multiple in (1.0, 1.3, 2, 4, 10):
            if excess(multiple) > 0:
                return estimate + reach * brentq(excess, 0, multiple, xtol=1e-3)
        return side * np.inf


def by_extra_squares(joint: Joint, observed: Observations, pairs: Pairs, step: float) -> Evidence:
    test = ExtraSquares(joint, observed, pairs, step)
    return Evidence(test.means(), test, "f", test.overall() if len(pairs.group) else None)
