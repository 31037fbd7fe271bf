"""Groups in which some or all series did not grow, so that a rate is known only to be low.

A logarithm cannot hold a rate that may be zero: one dead well would outweigh all the others, by
as much as the detection limit happened to say. So a group that partly grew is described by its
mean rate, in which that limit counts for little, and one that did not grow by the limit alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.groups.statistics.contrasts import Observations, Pairs, Studentised


def as_rates(logs: Observations, censored: Array) -> Observations:
    """Rates whose mean, in a group where all grew, is still the geometric mean."""
    size = logs.group.max() + 1
    grown = np.bincount(logs.group, ~censored, size)
    centre = (np.bincount(logs.group, np.where(censored, 0, logs.value), size) / grown)[logs.group]
    value = np.where(censored, np.exp(logs.value), np.exp(centre) * (1 + logs.value - centre))
    return logs._replace(value=value, variance=logs.variance * np.exp(2 * centre))


@dataclass(frozen=True)
class LogMeans:
    """The logarithms of mean rates, whose intervals may reach down to zero."""

    rates: Studentised

    @property
    def estimate(self) -> Array:
        return np.log(self.rates.estimate)

    def p_value(self) -> Array:
        return self.studentised().p_value()

    def limits(self, alpha: float) -> tuple[Array, Array]:
        lower, upper = self.rates.limits(alpha)
        return np.log(np.maximum(lower, 0)), np.log(upper)

    def studentised(self) -> Studentised:
        rates = self.rates
        return Studentised.plain(self.estimate, (rates.std_error / rates.estimate) ** 2, rates.df)


@dataclass(frozen=True)
class Fieller:
    """The logarithms of ratios of mean rates, with Fieller's (1954) intervals.

    An interval holds each q for which the group's mean is not shown to differ from q times the
    reference's, so it excludes 1 exactly when the test of the `difference` is significant.

    The mean of a group in which all grew is geometric, and reaches less far down than up. Each end
    of an interval uses the reach that faces it, as in the method of variance estimates recovery.
    Otherwise widely scattered living wells could not be told from a rate of zero.
    """

    difference: Studentised
    reference: Array
    #: The group's share of the difference's variance.
    share: Array
    #: Whether the mean is geometric: a row for the groups, and one for the references.
    geometric: Array

    @classmethod
    def of(
        cls, difference: Studentised, means: Studentised, pairs: Pairs, all_grew: Array
    ) -> "Fieller":
        own, other = (np.nan_to_num(means.std_error[side] ** 2) for side in pairs)
        share = np.nan_to_num(own / (own + other), nan=0.5)
        reference = means.estimate[pairs.reference]
        # With incomplete blocks, a group's mean for the average block could fall below zero.
        reference = np.maximum(reference, 1e-9 * reference - difference.estimate)
        return cls(difference, reference, share, all_grew[np.array(pairs)])

    @property
    def estimate(self) -> Array:
        return np.log1p(self.difference.estimate / self.reference)

    @property
    def _means(self) -> Array:
        return np.array([self.reference + self.difference.estimate, self.reference])

    def _reaches(self, reach: Array, way: Array | int) -> Array:
        """Each mean's part of the difference's `reach`, as the ratio goes up (1) or down (-1)."""
        parts, means = reach * np.sqrt([self.share, 1 - self.share]), self._means
        ways = way * np.array([[1], [-1]])
        skewed = means * np.abs(np.expm1(np.minimum(ways * parts / means, 100)))
        return np.where(self.geometric, skewed, parts)

    def p_value(self) -> Array:
        """By the reach at which the interval would end on a ratio of 1."""
        gap = self.difference.estimate
        size, way = np.abs(gap), -np.sign(gap)
        stretch, step = np.zeros_like(size), 4.0
        for _ in range(48):
            short = np.hypot(*self._reaches(size * np.exp(stretch), way)) < size
            stretch += np.where(short, step, -step)
            step /= 2
        return replace(self.difference, estimate=size * np.exp(stretch)).p_value()

    def limits(self, alpha: float) -> tuple[Array, Array]:
        reach, means = self.difference.limits(alpha)[1] - self.difference.estimate, self._means
        down, up = (means**2 - self._reaches(reach, way) ** 2 for way in (-1, 1))
        both = means.prod(axis=0)
        low, high = (both + np.sqrt(np.maximum(both**2 - a * b, 0)) for a, b in (down, up))
        return np.log(np.maximum(down[0], 0) / low), np.log(high / np.maximum(up[1], 0))

    def studentised(self) -> Studentised:
        """By the delta method."""
        a, b = self._means
        variance = self.difference.std_error**2 * (self.share / a**2 + (1 - self.share) / b**2)
        return Studentised.plain(self.estimate, variance, self.difference.joint_df)


@dataclass(frozen=True)
class Bounded:
    """Figures that lie somewhere below their `bound` (a `side` of -1) or above it (+1).

    They have no estimate. With a side of 0, the figure is the bound itself.
    """

    bound: Studentised
    side: Array

    @property
    def estimate(self) -> Array:
        return np.where(self.side == 0, self.bound.estimate, np.nan)

    def p_value(self) -> Array:
        p = self.bound.p_value()
        return np.where((self.side * self.bound.estimate < 0) & np.isfinite(p), 1.0, p)

    def limits(self, alpha: float) -> tuple[Array, Array]:
        lower, upper = self.bound.limits(alpha)
        return np.where(self.side < 0, -np.inf, lower), np.where(self.side > 0, np.inf, upper)

    def studentised(self) -> Studentised:
        return self.bound
