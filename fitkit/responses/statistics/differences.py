"""The differences between pairs of groups in a parameter, on its working scale."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtr, stdtr, stdtrit

from fitkit.core.arrays import Array
from fitkit.groups.statistics.contrasts import Observations, Pairs, Studentised
from fitkit.groups.statistics.replicates import two_at_a_time
from fitkit.responses.statistics.intervals import CultureEstimates
from fitkit.responses.statistics.profile import ProfilePath

#: A minimum is sought on a grid of this many steps, and then on finer ones about the best point.
_STEPS, _GRIDS = 20, 3

#: Gives the contrasts, their test and its formula.
Model = Callable[[Observations, Pairs], tuple[Studentised, str, str]]


class _Members(NamedTuple):
    """One side of every pair: each group's profile, with the places of the pairs that it is in."""

    paths: list[tuple[ProfilePath, Array]]
    centre: Array
    sigma: Array

    @classmethod
    def of(cls, paths: Mapping[int, ProfilePath], code: Array, sigma: Array) -> "_Members":
        codes, place, count = np.unique(code, return_inverse=True, return_counts=True)
        places = np.split(np.argsort(code), np.cumsum(count)[:-1])
        own = [paths[one] for one in codes]
        centre = np.array([path.centre for path in own])[place]
        return cls(list(zip(own, places, strict=True)), centre[:, None], sigma[:, None])

    def read(self, method: Callable[[ProfilePath, Array], Array], at: Array) -> Array:
        found = np.empty(at.shape)
        for path, places in self.paths:
            found[places] = method(path, at[places])
        return found


@dataclass(frozen=True)
class ProfileDifferences:
    """The profiles of joint fits. Two curves share no parameter, so their own profiles add."""

    group: _Members
    reference: _Members
    df: Array
    test = "profile"

    @classmethod
    def of(
        cls, paths: Mapping[int, ProfilePath], sigma: Array, df: Array, pairs: Pairs
    ) -> "ProfileDifferences":
        """One variance serves both groups of a pair, unless an F test tells theirs apart."""
        a, b = pairs
        tail = fdtr(df[a], df[b], (sigma[a] / sigma[b]) ** 2)
        alike = (tail > 0.025) & (tail < 0.975)
        pooled = np.sqrt((df[a] * sigma[a] ** 2 + df[b] * sigma[b] ** 2) / (df[a] + df[b]))
        first, second = (_Members.of(paths, c, np.where(alike, pooled, sigma[c])) for c in pairs)
        noisier = np.where(sigma[a] > sigma[b], a, b)
        return cls(first, second, np.where(alike, df[a] + df[b], df[noisier]))

    def p_value(self) -> Array:
        """By the value between the two estimates at which the curves together fit best."""
        a, b = self.group, self.reference

        def t(share: Array) -> Array:
            shared = (1 - share) * a.centre + share * b.centre
            return np.hypot(*(one.read(ProfilePath.rise, shared) / one.sigma for one in (a, b)))

        return 2 * stdtr(self.df, -_least(t, len(self.df)))

    def limits(self, alpha: float) -> tuple[Array, Array]:
        """The furthest that the two can part, however they split the rise that is allowed."""
        critical = -stdtrit(self.df, alpha / 2)[:, None]

        def lowest(a: _Members, b: _Members) -> Array:
            def difference(share: Array) -> Array:
                angle = share * np.pi / 2
                low = a.read(ProfilePath.lower, critical * a.sigma * np.cos(angle))
                return low - b.read(ProfilePath.upper, critical * b.sigma * np.sin(angle))

            return _least(difference, len(self.df))

        return lowest(self.group, self.reference), -lowest(self.reference, self.group)


def _least(function: Callable[[Array], Array], count: int) -> Array:
    """The minimum from 0 to 1 of each of `count` functions, which take a row of points each."""
    start, width, least = np.zeros((count, 1)), 1.0, np.full(count, np.inf)
    for _ in range(_GRIDS):
        points = np.clip(start + np.linspace(0, width, _STEPS + 1), 0, 1)
        values = function(points)
        least = np.minimum(least, values.min(axis=1))
        best = np.take_along_axis(points, values.argmin(axis=1, keepdims=True), axis=1)
        start, width = best - width / _STEPS, 2 * width / _STEPS
    return least


@dataclass(frozen=True)
class CultureDifferences:
    """The test that `compare` makes of two groups' replicates, on one estimate a culture."""

    contrasts: Studentised
    test: Array
    #: What the cultures' own open or bracketed estimates leave possible.
    least: Array
    most: Array
    #: Of the mixed model, if that was the test.
    formula: str = ""

    @classmethod
    def of(
        cls, cultures: Mapping[int, CultureEstimates], pairs: Pairs, model: Model | None = None
    ) -> "CultureDifferences":
        """`cultures` are by the groups' codes, in rising order."""
        each, (a, b) = list(cultures.values()), np.searchsorted(list(cultures), pairs)
        value = np.concatenate([one.position for one in each])
        group = np.repeat(np.arange(len(each)), [len(one.position) for one in each])
        unit, unknown = np.arange(len(value)), np.full(len(value), np.nan)
        sample = Observations(value, unknown, unknown, group, unit, np.zeros_like(unit))
        mean, lower, upper = np.array([np.mean(one, axis=1) for one in each]).T
        least, most = lower[a] - upper[b], upper[a] - lower[b]
        if model:
            contrasts, test, formula = model(sample, Pairs(a, b))
            shift = contrasts.estimate - (mean[a] - mean[b])
            return cls(contrasts, np.full(len(a), test), least + shift, most + shift, formula)
        return cls(*two_at_a_time(sample, Pairs(a, b)), least, most)

    def p_value(self) -> Array:
        return np.where((self.least < 0) & (self.most > 0), 1.0, self.contrasts.p_value())

    def limits(self, alpha: float) -> tuple[Array, Array]:
        lower, upper = self.contrasts.limits(alpha)
        return np.fmin(lower, self.least), np.fmax(upper, self.most)
