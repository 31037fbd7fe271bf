"""What every way of comparing groups takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtr, stdtrit

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError

#: Degrees of freedom at which a variance is as good as known.
KNOWN_DF = 1e7
#: All pairs of 2,000 groups, whose tables take about a gigabyte.
MOST_PAIRS = 2_000_000


class Observations(NamedTuple):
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

    @classmethod
    def among(cls, groups: Array, control: int | None) -> "Pairs":
        """Each group against the control; without one, against every earlier group."""
        if control is None:
            require_few_pairs([len(groups)])
            earlier, later = np.triu_indices(len(groups), 1)
            return cls(groups[later], groups[earlier])
        others = groups[groups != control]
        return cls(others, np.full(len(others), control))


def require_few_pairs(groups: Sequence[int]) -> None:
    """`groups` holds the number of groups in each set whose pairs are all wanted."""
    if (count := sum(size * (size - 1) // 2 for size in groups)) > MOST_PAIRS:
        raise FitkitError(
            f"All pairs of {max(groups):,} groups make {count:,} comparisons, and the limit is "
            f"{MOST_PAIRS:,}. Compare each group with one reference: name it with control= "
            "(--control)."
        )


class Overall(NamedTuple):
    """A test that all groups are equal."""

    test: str
    statistic: float
    df1: float
    df2: float
    p_value: float


class Inference(Protocol):
    """Several estimates, each with a two-sided test against zero and intervals at any level."""

    @property
    def estimate(self) -> Array: ...

    def p_value(self) -> Array: ...

    def limits(self, alpha: float) -> tuple[Array, Array]: ...


class Evidence(NamedTuple):
    means: Inference
    contrasts: Inference
    #: The name of the test, one for all contrasts or one each.
    test: Array | str
    #: None where the most significant contrast has to serve.
    overall: Overall | None = None


def satterthwaite_df(variances: ArrayLike, df: ArrayLike) -> Array:
    """Satterthwaite's (1946) degrees of freedom of the sum of independent rows of variances."""
    return np.sum(variances, axis=0) ** 2 / np.sum(np.square(variances) / df, axis=0)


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

    def take(self, places: Array) -> "Studentised":
        return Studentised(**{name: part[places] for name, part in vars(self).items()})

    @property
    def joint_df(self) -> Array:
        """Of the whole variance."""
        return satterthwaite_df([self.share, 1 - self.share], [self.df, self.other_df])

    def combined(self, estimate: Array) -> "Studentised":
        """Of an `estimate` that adds or subtracts these independent rows.

        The least replicated groups of Cochran and Cox's tests keep a critical value of their own:
        with Satterthwaite's rule, their luck would earn them the others' degrees of freedom.
        """
        parts = np.concatenate([self.share, 1 - self.share]) * np.tile(self.std_error**2, (2, 1))
        df, guarded = np.concatenate([self.df, self.other_df]), np.tile(self.share < 1, (2, 1))
        few = guarded & (df == np.where(guarded, df, np.inf).min(axis=0))
        few &= (parts * ~few).any(axis=0)
        rest_df, few_df = satterthwaite_df(parts * ~few, df), satterthwaite_df(parts * few, df)
        total = parts.sum(axis=0)
        share = 1 - (parts * few).sum(axis=0) / total
        return Studentised(
            estimate, np.sqrt(total), rest_df, np.where(share < 1, few_df, rest_df), share
        )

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


def quoted_df(found: Inference) -> Array | float:
    """The df of the t behind each test; NaN where it rests on no single t."""
    found = getattr(found, "difference", getattr(found, "bound", found))
    if not isinstance(found, Studentised):
        return np.nan
    return np.select([found.share == 1, found.share == 0], [found.df, found.other_df], np.nan)


def studentised(found: Inference) -> Studentised:
    """Any estimates with a standard error: for a posterior, that which gives its 95% interval."""
    if isinstance(found, Studentised):
        return found
    if hasattr(found, "studentised"):
        return found.studentised()
    lower, upper = found.limits(0.05)
    return Studentised.plain(found.estimate, ((upper - lower) / 2 / ndtri(0.975)) ** 2, KNOWN_DF)
