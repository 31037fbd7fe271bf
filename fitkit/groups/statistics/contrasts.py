"""What every way of comparing groups takes and gives, and the allowance for many comparisons."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import stdtr, stdtrit

from fitkit.core.arrays import Array


class Sample(NamedTuple):
    """One entry a series, on the scale of the analysis. Codes count from 0."""

    value: Array
    #: The squared standard error of the series' own fit (NaN if it has none), and its df.
    variance: Array
    df: Array
    #: Every group's code occurs. Series of one group and one unit are technical replicates.
    group: Array
    unit: Array
    block: Array


class Pairs(NamedTuple):
    """Contrasts of `group` less `reference`, as group codes."""

    group: Array
    reference: Array


class Overall(NamedTuple):
    """A test that all groups are equal."""

    test: str
    statistic: float
    df1: float
    df2: float
    p_value: float


class Uncertain(Protocol):
    """Several estimates, each with a two-sided test against zero and intervals at any level."""

    @property
    def estimate(self) -> Array: ...

    def p_value(self) -> Array: ...

    def limits(self, alpha: float) -> tuple[Array, Array]: ...


class Evidence(NamedTuple):
    means: Uncertain
    contrasts: Uncertain
    #: The name of the test, one for all contrasts or one each.
    test: Array | str
    #: None where the most significant contrast has to serve.
    overall: Overall | None = None


@dataclass(frozen=True)
class Studentised:
    """Estimates whose critical value is share * t(df) + (1 - share) * t(other_df).

    With a share of 1 this is Student's t. Otherwise it is Cochran and Cox's (1950) test.
    """

    estimate: Array
    std_error: Array
    df: Array
    other_df: Array
    share: Array

    @classmethod
    def plain(cls, estimate: Array, variance: Array, df: Array | float) -> "Studentised":
        dfs = np.broadcast_to(df, estimate.shape).astype(float)
        # Replicates with no scatter at all say nothing of their uncertainty.
        std_error = np.sqrt(np.where(variance > 0, variance, np.nan))
        return cls(estimate, std_error, dfs, dfs, np.ones_like(dfs))

    def p_value(self) -> Array:
        t = np.abs(self.estimate) / self.std_error
        p = 2 * stdtr(np.where(self.share > 0, self.df, self.other_df), -t)
        mixed = (self.share > 0) & (self.share < 1)
        if mixed.any():
            p[mixed] = _mixed_p(t[mixed], self.df[mixed], self.other_df[mixed], self.share[mixed])
        return p

    def limits(self, alpha: float) -> tuple[Array, Array]:
        first, second = -stdtrit(self.df, alpha / 2), -stdtrit(self.other_df, alpha / 2)
        reach = self.std_error * (self.share * first + (1 - self.share) * second)
        return self.estimate - reach, self.estimate + reach

    def chance_below(self, mark: Array) -> Array:
        """The posterior under flat priors on the means and on the logarithm of the spread."""
        return stdtr(np.minimum(self.df, self.other_df), (mark - self.estimate) / self.std_error)


def _mixed_p(t: Array, df: Array, other_df: Array, share: Array) -> Array:
    """Split t between the two terms of the critical value until their tail areas agree."""
    split, step = np.full(len(t), 0.5), 0.25
    for _ in range(48):
        first = stdtr(df, -split * t / share)
        second = stdtr(other_df, -(1 - split) * t / (1 - share))
        split += np.where(first > second, step, -step)
        step /= 2
    return 2 * np.where(share > 0.5, first, second)


def adjusted(p: Array, method: str, alpha: float) -> tuple[Array, float]:
    """Adjusted p-values, and the error rate at which each interval agrees with them.

    `family` is Sidak's (1967) rule. `fdr` is Benjamini and Hochberg's (1995), with the intervals
    of Benjamini and Yekutieli (2005). A contrast that could not be tested does not count.
    """
    tested = np.flatnonzero(np.isfinite(p))
    count = len(tested)
    if method == "none" or count <= 1:
        return p, alpha
    if method == "family":
        return sidak(p, count), -np.expm1(np.log1p(-alpha) / count)
    falling = tested[np.argsort(-p[tested])]
    q = p.copy()
    q[falling] = np.minimum.accumulate(p[falling] * count / np.arange(count, 0, -1))
    return q, alpha * max(int(np.sum(q < alpha)), 1) / count


def sidak(p: Array, count: int) -> Array:
    """1 - (1 - p)^count."""
    return -np.expm1(count * np.log1p(-np.minimum(p, 1 - 1e-16)))


def overall_of(evidence: Evidence, p: Array) -> Overall:
    """Where a method has no test of "all equal", the smallest p-value serves (Tippett 1931)."""
    contrasts, tested = evidence.contrasts, p[np.isfinite(p)]
    if len(evidence.means.estimate) == 2 and isinstance(contrasts, Studentised) and len(p) == 1:
        statistic = (contrasts.estimate[0] / contrasts.std_error[0]) ** 2
        df = contrasts.df[0] if contrasts.share[0] == 1 else np.nan
        return Overall(str(np.ravel(evidence.test)[0]), statistic, 1, df, p[0])
    if evidence.overall:
        return evidence.overall
    least = tested.min() if len(tested) else np.array(np.nan)
    return Overall("smallest_p", float(least), np.nan, np.nan, float(sidak(least, len(tested))))
