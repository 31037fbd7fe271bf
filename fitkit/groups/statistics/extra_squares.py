"""The extra-sum-of-squares F test of a shared parameter (Bates and Watts 1988, section 3.10)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtrit

from fitkit.core.arrays import Array
from fitkit.estimators.least_squares.joint import Joint
from fitkit.estimators.profile import Optima, Profile, find_ends
from fitkit.groups.statistics.contrasts import Evidence, Observations, Overall, Pairs, Studentised

#: An interval that reaches this many times as far as the linear one is taken to be open.
_FARTHEST = 10


@dataclass(frozen=True)
class _Offsets:
    """F for some pairs of groups, at an offset that counts from the estimate in linear reaches."""

    statistic: Callable[[int, float], float]
    pair: Array

    def take(self, rows: Array) -> "_Offsets":
        return _Offsets(self.statistic, self.pair[rows])


class _JointProfile(Profile):
    def refit(self, held: Array, guesses: list[Array], fresh: Array) -> Optima:
        """The joint fit finds its own starts. One that fails rejects nothing."""
        cost = np.nan_to_num(list(map(self.likelihood.statistic, self.likelihood.pair, held)))
        return Optima(held[:, None], cost, np.ones(len(held), dtype=bool))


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
        pairs = np.array(self._pairs, dtype=int).reshape(-1, 2)
        df, variance, rss = (x[pairs].sum(axis=1) for x in (self._df, self._variance, self._rss))
        critical = -stdtrit(df, alpha / 2)
        reach = critical * np.sqrt(variance * rss / df)

        def statistic(pair: int, multiple: float) -> float:
            offset = self.estimate[pair] + multiple * reach[pair]
            return self._statistic(pairs[pair], np.array([offset, 0]))

        known = np.flatnonzero(np.isfinite(reach))
        row, side = np.tile(known, 2), np.repeat([-1.0, 1.0], len(known))
        zero = np.zeros(len(row))
        profile = _JointProfile(_Offsets(statistic, row), zero.astype(int), zero, side)
        origin = Optima(zero[:, None], zero, zero == 0)
        ends = find_ends(profile, origin, zero, critical[row] ** 2, _FARTHEST * side, zero + 1)
        multiples = np.full((2, len(pairs)), np.nan)
        multiples[:, known] = ends.reshape(2, -1)
        lower, upper = self.estimate + multiples * reach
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


def by_extra_squares(joint: Joint, observed: Observations, pairs: Pairs, step: float) -> Evidence:
    test = ExtraSquares(joint, observed, pairs, step)
    return Evidence(test.means(), test, "f", test.overall() if len(pairs.group) else None)
