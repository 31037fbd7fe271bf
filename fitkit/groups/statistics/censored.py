"""Groups in which some or all series did not grow, so that a rate is known only to be low.

A logarithm cannot hold a rate that may be zero: one dead well would outweigh all the others, by
as much as the detection limit happened to say. So a group that partly grew is described by its
mean rate, in which that limit counts for little, and one that did not grow by the limit alone.
"""

from dataclasses import dataclass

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
    """

    difference: Studentised
    reference: Array
    #: The group's share of the difference's variance.
    share: Array

    @classmethod
    def of(cls, difference: Studentised, means: Studentised, pairs: Pairs) -> "Fieller":
        own, other = (np.nan_to_num(means.std_error[side] ** 2) for side in pairs)
        share = np.nan_to_num(own / (own + other), nan=0.5)
        reference = means.estimate[pairs.reference]
        # With incomplete blocks, a group's mean for the average block could fall below zero.
        return cls(difference, np.maximum(reference, 1e-9 * reference - difference.estimate), share)

    @property
    def estimate(self) -> Array:
        return np.log1p(self.difference.estimate / self.reference)

    def p_value(self) -> Array:
        return self.difference.p_value()

    def limits(self, alpha: float) -> tuple[Array, Array]:
        a, b = self.reference + self.difference.estimate, self.reference
        reach = (self.difference.limits(alpha)[1] - self.difference.estimate) ** 2
        clear_a, clear_b = a**2 - self.share * reach, b**2 - (1 - self.share) * reach
        root = a * b + np.sqrt(np.maximum((a * b) ** 2 - clear_a * clear_b, 0))
        return np.log(np.maximum(clear_a, 0) / root), np.log(root / np.maximum(clear_b, 0))

    def studentised(self) -> Studentised:
        """By the delta method."""
        a, b = self.reference + self.difference.estimate, self.reference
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
