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
from fitkit.groups.design import Grouped, Question, group_series, share
from fitkit.groups.estimates import CLOCK_TIMES, Estimated, Labels, table_of_estimates
from fitkit.groups.groupings import covariate_names, random_names
from fitkit.groups.mixed import Model, fit_model
from fitkit.groups.planned import GROUP, SERIES, Planned
from fitkit.groups.statistics.detection import MOST_REPLICATES, fewest
from fitkit.groups.terms import Term
from fitkit.groups.wording import joined, noun, percent

#: A pilot's spread is itself uncertain; a cautious plan takes this upper limit (Browne 1995).
_CAUTION = 0.8

#: The difference between logarithms, the error rate of its test, and the power that is wanted.
Goal = tuple[float, float, float]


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
    _ways: tuple[tuple[str, int, float, float, float], ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """The power at other numbers of replicates."""
        return pd.DataFrame(self._rows, columns=["replicates", "power"])

    @property
    def ways(self) -> pd.DataFrame:
        """For each grouping of the pilot, how many are needed if the rest stay as they were.

        `series` is the number of series in each group. NaN means that no number would do.
        """
        return pd.DataFrame(self._ways, columns=["source", "pilot", "needed", "series", "power"])

    def __str__(self) -> str:
        lines = (textwrap.fill(text.plain(s), 100, subsequent_indent="  ") for s in self.sentences)
        shown = self.table.assign(power=[_chance(power) for _, power in self._rows])
        parts = ["\n".join(lines), text.table(shown)]
        if len(ways := self.ways) > 1:
            for name, style in {"needed": _whole, "series": _whole, "power": _chance}.items():
                ways[name] = ["-" if np.isnan(x) else style(x) for x in ways[name]]
            parts.append(text.table(ways.rename(columns={"series": "series a group"})))
        return "\n\n".join(parts)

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
    random: Labels = None,
    covariates: Labels = None,
    power: float = 0.8,
    level: float = 0.95,
    comparisons: int = 1,
) -> Plan:
    """The replicates a group that `compare` needs to detect a difference.

    pilot: fits or a table of estimates, whose replicates show the spread. The plan keeps its
        design; `by`, `param`, `unit`, `block`, `random` and `covariates` are as in `compare`.
        Without a pilot, state `cv`.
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
    if (pilot is None) == (cv is None) or (
        pilot is None and (by or unit or block or random or covariates)
    ):
        raise FitkitError(
            "Give either a pilot experiment, or the spread between replicates, as in cv=0.05 "
            "(--cv 0.05). `by`, `unit`, `block`, `random` and `covariates` go with a pilot."
        )
    goal, found = (float(np.log1p(difference)), alpha, wanted), None
    if pilot is None:
        start = Planned.of_spread(float(np.sqrt(np.log1p(share("cv", cv, "0.05 for 5%") ** 2))))
    else:
        found = _Pilot.of(pilot, param, by, unit, block, random, covariates)
        start = Planned.like(found.model, comparisons + 1)
    if (plan := _enough(start, goal)) is None:
        raise FitkitError(
            f"Not even {MOST_REPLICATES:,} replicates would detect a difference of "
            f"{percent(difference)} at this spread. A difference of 20% is written 0.2."
        )
    cv, reached = _cv(plan.spread), plan.power(*goal[:2])
    adjusted = f", adjusted for {comparisons:,} comparisons" if comparisons > 1 else ""
    sentences = [
        f"{plan.replicates:,} replicates a group give a chance of {_chance(reached)} to detect "
        f"that {param} is {percent(abs(difference))} {'higher' if difference > 0 else 'lower'} in "
        "one group.",
        f"That assumes independent biological replicates that vary by {100 * cv:.3g}% (CV), and a "
        f"two-sided test at {percent(1 - level)}{adjusted}.",
    ]
    ways: tuple = ()
    if found:
        options = {axis: start.enough(axis, *goal) for axis in start.adjustable}
        if len(start.counts) > 2:
            test = f"The test is two-sided at {percent(1 - level)}{adjusted}."
            sentences[1:] = [found.described(plan), *found.cheapest(start, options, goal), test]
        sentences += found.remarks(plan, goal)
        ways = tuple(
            (found.name(axis), start.counts[axis], *_way(axis, way, goal))
            for axis, way in options.items()
        )
    needed = plan.counts[plan.replicate]
    counts = {*(n for n in (2, 3, 4, 6, 8, 12, 24, 48) if n < 3 * needed), needed, 2 * needed}
    others = (plan.sized(plan.replicate, n) for n in sorted(counts))
    rows = tuple((other.replicates, other.power(*goal[:2])) for other in others)
    return Plan(plan.replicates, reached, cv, tuple(sentences), rows, ways)


def _enough(design: Planned, goal: Goal) -> Planned | None:
    """Adds replicates. Where another grouping sets a ceiling, as days can, it adds those too."""
    others = [axis for axis in design.adjustable if axis not in (design.replicate, SERIES)]
    if (found := design.enough(design.replicate, *goal)) or not others:
        return found
    count = fewest(lambda n: _grown(design, others, n).power(*goal[:2]) >= goal[2])
    return None if count is None else _grown(design, others, count).enough(design.replicate, *goal)


def _grown(design: Planned, others: list[Term], count: int) -> Planned:
    for axis in (design.replicate, *others):
        design = design.sized(axis, max(count, design.counts[axis]))
    return design


def _way(axis: Term, way: Planned | None, goal: Goal) -> tuple[float, float, float]:
    return (way.counts[axis], way.series, way.power(*goal[:2])) if way else (np.nan,) * 3


def _check(difference: float, comparisons: int) -> None:
    # From 5 on, it is far likelier to be a percentage than a sixfold rise.
    if not -1 < finite("difference", difference) < 5 or difference == 0:
        raise FitkitError(
            f"difference is a share between -1 and 5 and not 0, such as 0.2 for 20% higher or "
            f"-0.2 for 20% lower, not {difference!r}."
        )
    if not isinstance(comparisons, Integral) or comparisons < 1:
        raise FitkitError(f"comparisons must be a whole number, 1 or more, not {comparisons!r}.")


def _cv(spread: float) -> float:
    return float(np.sqrt(np.expm1(min(spread**2, 700))))


def _chance(power: float) -> str:
    return "over 99%" if power > 0.99 else f"{100 * power:.0f}%"


def _whole(count: float) -> str:
    return f"{count:,.0f}"


@dataclass(frozen=True)
class _Pilot:
    grouped: Grouped
    model: Model

    @classmethod
    def of(cls, pilot: Estimated, param: str, *labels: Labels) -> "_Pilot":
        table, (by, unit, block, random, covariates) = table_of_estimates(pilot, param), labels
        question = Question(
            table.named("by", by),
            param,
            unit=table.named("unit", unit),
            block=table.named("block", block),
            random=random_names(table, random),
            covariates=covariate_names(table, covariates),
        )
        grouped = group_series(table, question)
        rows = np.flatnonzero(grouped.measured)
        if (table.value[rows] <= 0).any() or param in CLOCK_TIMES:
            raise FitkitError(
                f"A difference in {param} cannot be put as a share, as it may be zero or less in "
                "this pilot. State the spread with cv."
            )
        layout = grouped.layout_of(rows)
        if len(rows) > 1 and (layout.own_unit or layout.blocks or not layout.unit):
            with np.errstate(all="ignore"):
                model = fit_model(layout, grouped.cell[rows], np.log(table.value[rows]))
            if model.fit:
                return cls(grouped, model)
        raise FitkitError(
            "The pilot has no replicates that differ within a group, so it does not show the "
            "spread. Add replicates, or state the spread, as in cv=0.05 (--cv 0.05)."
        )

    def name(self, axis: Term) -> str:
        own = [name for name in axis if name not in self.grouped.question.by]
        return "group" if axis == GROUP else " / ".join(own) or noun(self.grouped, 1)

    def described(self, plan: Planned) -> str:
        parts = []
        for axis, inside in plan.inside.items():
            holders = [
                one for one in inside if not any(one in plan.inside.get(a, ()) for a in inside)
            ]
            where = f" in each {joined([self.name(one) for one in holders])}" * bool(holders)
            parts.append(f"{self.name(axis)}, {plan.counts[axis]:,}{where or ' in all'}")
        return (
            f"Each {self.name(plan.replicate)} is a replicate. The numbers are: "
            f"{'; '.join(parts)}. That makes {plan.series:,} {noun(self.grouped)} a group, and "
            f"about {plan.df:,.0f} degrees of freedom."
        )

    def cheapest(self, start: Planned, ways: dict[Term, Planned | None], goal: Goal) -> list[str]:
        possible = {axis: way for axis, way in ways.items() if way}
        if start.power(*goal[:2]) >= goal[2] or len(ways) < 2:
            return []
        if not possible:
            return ["No one grouping would reach this power with the others as in the pilot."]
        axis, way = min(possible.items(), key=lambda item: item[1].series)
        return [
            f"Counted in {noun(self.grouped)}, the cheapest to add is {self.name(axis)}: "
            f"{way.counts[axis]:,} in place of the pilot's {start.counts[axis]:,}."
        ]

    def remarks(self, plan: Planned, goal: Goal) -> list[str]:
        assert self.model.fit
        grouped, df = self.grouped, self.model.fit.df_of_sum(plan.weights)
        cautious = plan.scaled(df / chdtri(df, _CAUTION))
        high, shown = cautious.enough(plan.replicate, *goal), round(df)
        needs = f"it takes {high.replicates:,}" if high else "more replicates alone would not do"
        said = [
            f"The spread comes from the pilot, on {shown:,} degree{'s' * (shown != 1)} of freedom. "
            f"At its upper {percent(_CAUTION)} limit, {100 * _cv(cautious.spread):.3g}%, {needs}."
        ]
        if len(left := grouped.table.series[~grouped.measured]):
            said.append(f"Left out for lack of a value or a label: {text.listing(left)}.")
        if not grouped.question.by:
            said.append("All the pilot's series were taken as one group; `by` names its groups.")
        if blocks := self.model.layout.blocks:
            said.append(f"Put every group in each {joined(blocks)}, as the plan assumes.")
        return said
