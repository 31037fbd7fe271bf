"""`fitkit.power`: how many replicates an experiment needs."""

import textwrap
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from scipy.special import chdtri

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.fitting.options import finite
from fitkit.groups.design import Question, group_series, share
from fitkit.groups.estimates import CLOCK_TIMES, Estimated, Labels, table_of_estimates
from fitkit.groups.statistics.blocks import fit_additive
from fitkit.groups.statistics.replicates import averaged
from fitkit.groups.statistics.welch_power import MOST_REPLICATES, replicates_needed, welch_power
from fitkit.groups.wording import percent

#: A pilot's spread is itself uncertain; a cautious plan takes this upper limit (Browne 1995).
_CAUTION = 0.8

#: The SD of the logarithm between replicates, its df (0 if it was stated), and remarks.
CultureEstimates = tuple[float, int, list[str]]


@dataclass(frozen=True, repr=False)
class Plan:
    """The result of `fitkit.power`."""

    #: Biological replicates in each group, and the chance of detection that they give.
    replicates: int
    power: float
    #: The coefficient of variation between replicates that was assumed.
    cv: float
    sentences: tuple[str, ...]
    _rows: tuple[tuple[int, float], ...]

    @property
    def table(self) -> pd.DataFrame:
        """The power at other numbers of replicates."""
        return pd.DataFrame(self._rows, columns=["replicates", "power"])

    def __str__(self) -> str:
        lines = (textwrap.fill(text.plain(s), 100, subsequent_indent="  ") for s in self.sentences)
        shown = self.table.assign(power=[_chance(power) for _, power in self._rows])
        return "\n".join(lines) + "\n\n" + text.table(shown)

    __repr__ = __str__


def power(
    pilot: Estimated | None = None,
    by: Labels = None,
    *,
    difference: float,
    cv: float | None = None,
    param: str = "r",
    unit: Labels = None,
    block: Labels = None,
    power: float = 0.8,
    level: float = 0.95,
    comparisons: int = 1,
) -> Plan:
    """The replicates a group that `compare` needs to detect a difference.

    pilot: fits or a table of estimates, whose replicates show the spread; `by`, `param`, `unit`
        and `block` are as in `compare`. Without a pilot, state `cv`.
    difference: 0.2 for 20% higher, -0.2 for 20% lower.
    cv: the SD between replicates as a share of their mean, such as 0.05.
    power: the chance of detection that is wanted.
    comparisons: how many contrasts the experiment will adjust for.
    """
    _check(difference, comparisons)
    wanted, alpha = (
        share("power", power, "0.8"),
        1 - share("level", level, "0.95") ** (1 / comparisons),
    )
    if (pilot is None) == (cv is None) or (pilot is None and (by or unit or block)):
        raise FitkitError(
            "Give either a pilot experiment, or the spread between replicates, as in cv=0.05 "
            "(--cv 0.05). `by`, `unit` and `block` go with a pilot."
        )
    spread, df, lost = (
        _stated_spread(cv) if pilot is None else _pilot_spread(pilot, by, param, unit, block)
    )
    effect = np.log1p(difference) / spread
    if (needed := replicates_needed(effect, alpha, wanted)) is None:
        raise FitkitError(
            f"Not even {MOST_REPLICATES:,} replicates would detect a difference of "
            f"{percent(difference)} at this spread. A difference of 20% is written 0.2."
        )
    cv, reached = _cv(spread), welch_power(needed, effect, alpha)
    adjusted = f", adjusted for {comparisons:,} comparisons" if comparisons > 1 else ""
    sentences = [
        f"{needed:,} replicates a group give a chance of {_chance(reached)} to detect that {param} "
        f"is {percent(abs(difference))} {'higher' if difference > 0 else 'lower'} in one group.",
        f"That assumes independent biological replicates that vary by {100 * cv:.3g}% (CV), and a "
        f"two-sided test at {percent(1 - level)}{adjusted}.",
    ]
    if df:
        sentences += [_on_pilot(spread, df, difference, alpha, wanted), *lost]
    if block:
        sentences.append("The blocks' own effects are left out, so put every group in each block.")
    counts = sorted(
        {*(n for n in (2, 3, 4, 6, 8, 12, 24, 48) if n < 3 * needed), needed, 2 * needed}
    )
    rows = tuple((n, welch_power(n, effect, alpha)) for n in counts)
    return Plan(needed, reached, cv, tuple(sentences), rows)


def _check(difference: float, comparisons: int) -> None:
    # From 5 on, it is far likelier to be a percentage than a sixfold rise.
    if not -1 < finite("difference", difference) < 5 or difference == 0:
        raise FitkitError(
            f"difference is a share between -1 and 5 and not 0, such as 0.2 for 20% higher or "
            f"-0.2 for 20% lower, not {difference!r}."
        )
    if not isinstance(comparisons, Integral) or comparisons < 1:
        raise FitkitError(f"comparisons must be a whole number, 1 or more, not {comparisons!r}.")


def _stated_spread(cv: float | None) -> CultureEstimates:
    """The SD of the logarithm, for lognormal replicates."""
    return float(np.sqrt(np.log1p(share("cv", cv, "0.05 for 5%") ** 2))), 0, []


def _cv(spread: float) -> float:
    return float(np.sqrt(np.expm1(min(spread**2, 700))))


def _chance(power: float) -> str:
    return "over 99%" if power > 0.99 else f"{100 * power:.0f}%"


def _pilot_spread(
    pilot: Estimated, by: Labels, param: str, unit: Labels, block: Labels
) -> CultureEstimates:
    """Pooled over the groups, and clear of the blocks."""
    table = table_of_estimates(pilot, param)
    given = {"by": by, "unit": unit, "block": block}
    groups, units, blocks = (table.named(name, value) for name, value in given.items())
    grouped = group_series(table, Question(groups, param, unit=units, block=blocks))
    rows = np.flatnonzero(grouped.measured)
    if (table.value[rows] <= 0).any() or param in CLOCK_TIMES:
        raise FitkitError(
            f"A difference in {param} cannot be put as a share, as it may be zero or less in "
            "this pilot. State the spread with cv."
        )
    if len(rows) > 1:
        with np.errstate(all="ignore"):
            observed = grouped.observations(rows, log=True)
            means = averaged(observed, observed.group, observed.block, observed.unit)
        fit = fit_additive(means.value, means.group, means.block)
        if fit.df > 0 and fit.rss > 0:
            left = table.series[~grouped.measured]
            lost = [f"Left out for lack of a value or a label: {text.listing(left)}."] * (
                len(left) > 0
            )
            pooled = ["All the pilot's series were taken as one group; `by` names its groups."]
            return float(np.sqrt(fit.rss / fit.df)), fit.df, lost + pooled * (not groups)
    raise FitkitError(
        "The pilot has no replicates that differ within a group, so it does not show the spread. "
        "Add replicates, or state the spread, as in cv=0.05 (--cv 0.05)."
    )


def _on_pilot(spread: float, df: int, difference: float, alpha: float, power: float) -> str:
    high = spread * np.sqrt(df / chdtri(df, _CAUTION))
    needed = replicates_needed(np.log1p(difference) / high, alpha, power) or MOST_REPLICATES
    return (
        f"The spread comes from the pilot, on {df:,} degree{'s' * (df > 1)} of freedom. "
        f"At its upper {percent(_CAUTION)} limit, {100 * _cv(high):.3g}%, it takes {needed:,}."
    )
