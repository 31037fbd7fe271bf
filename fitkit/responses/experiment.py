"""Which wells make which curve, and what counts as a replicate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.groups.design import Factor, label_text, lacks_labels
from fitkit.groups.estimates import EstimateTable
from fitkit.groups.groupings import parts_of
from fitkit.groups.terms import Layout, Term
from fitkit.responses.doses import Doses, read_doses
from fitkit.responses.question import ResponseQuestion
from fitkit.responses.statistics.tobit import CensoredRates


@dataclass(frozen=True)
class Experiment:
    """One entry for each series of the table."""

    question: ResponseQuestion
    table: EstimateTable
    doses: Doses
    rates: CensoredRates
    #: Why a series is left out, or "".
    reason: Array
    group: Factor
    unit: Factor
    #: Controls that belong to no group, and so serve them all.
    shared: Array
    #: The group that the others are compared with.
    reference: int | None
    #: The series without growth whose limit is not known, and the one that they were given.
    assumed: tuple[int, float]

    @cached_property
    def used(self) -> Array:
        return self.reason == ""

    @cached_property
    def groups(self) -> list[int]:
        return [int(code) for code in np.unique(self.group.code[~self.shared]) if code >= 0]

    def members(self, group: int) -> Array:
        return (self.group.code == group) | self.shared

    def rows(self, group: int) -> Array:
        return np.flatnonzero(self.members(group) & self.used)

    def one_dose_each(self, code: Array) -> bool:
        """Whether each value of the code, within a group, goes with a single dose."""
        frame = pd.DataFrame({"group": self.group.code, "code": code, "x": self.rates.x})
        return bool(frame[self.used].groupby(["group", "code"])["x"].nunique().max() == 1)

    @cached_property
    def units_have_curves(self) -> bool:
        """Whether each unit runs through the doses."""
        run = Factor.of(self.table.labels, [*self.question.unit, *self.question.block])
        return bool(self.question.unit) and not self.one_dose_each(run.code)

    @cached_property
    def random(self) -> tuple[Term, ...]:
        return tuple(parts_of(self.table, name) for name in self.question.random)

    @cached_property
    def curve_labels(self) -> Term:
        """Within a group, each combination of these has a curve of its own."""
        question = self.question
        names = question.unit * self.units_have_curves + question.block + sum(self.random, ())
        return tuple(name for name in dict.fromkeys(names) if name not in question.by)

    @cached_property
    def curve(self) -> Factor:
        return Factor.of(self.table.labels, self.curve_labels)

    @property
    def has_cultures(self) -> bool:
        return bool(self.curve_labels)

    def layout(self, rows: Array) -> Layout:
        """Of the curves, each given by one of its series."""
        question = self.question
        roles = question.unit * self.units_have_curves, question.block, self.random
        return Layout(self.table.labels.iloc[rows], question.by, (), *roles, question.covariates)

    @cached_property
    def plate_a_dose(self) -> bool:
        """Then the wells of a dose share their plate's error, and are not replicates of it."""
        plate = self.table.plate[self.used]
        return len(np.unique(plate)) < len(plate) and self.one_dose_each(self.table.plate)

    @cached_property
    def counted(self) -> Array | None:
        """The code whose wells are averaged and count once."""
        if self.plate_a_dose and not self.has_cultures:
            return self.table.plate
        return self.unit.code if self.question.unit and not self.units_have_curves else None

    def samples(self, group: int) -> dict[str, CensoredRates]:
        """The points of each of a group's curves, by the name of its culture."""
        rows, counted = self.rows(group), self.counted

        def points(chosen: Array) -> CensoredRates:
            rates = self.rates.take(chosen)
            return rates if counted is None else averaged(rates, counted[chosen])

        if not self.has_cultures:
            return {"": points(rows)}
        curve, shared, block = self.curve.code[rows], self.shared[rows], self._block[rows]
        cultures = np.unique(curve[~shared])
        # Controls of no culture serve all the curves of their block.
        common = shared & ~np.isin(curve, cultures)
        return {
            self.curve.names[code]: points(
                rows[(curve == code) | common & np.isin(block, [-1, *block[curve == code]])]
            )
            for code in cultures
        }

    @cached_property
    def _block(self) -> Array:
        return Factor.of(self.table.labels, self.question.block).code


def averaged(rates: CensoredRates, code: Array) -> CensoredRates:
    """One point for each code, which is censored only if all its wells are."""
    _, first, place = np.unique(code, return_index=True, return_inverse=True)
    count = np.bincount(place)
    censored = np.bincount(place, rates.censored) == count
    total = np.where(censored, np.bincount(place, rates.y), np.bincount(place, rates.filled))
    return CensoredRates(rates.x[first], total / count, censored)


def lay_out(table: EstimateTable, question: ResponseQuestion) -> Experiment:
    column, control = table.labels[question.x], question.control
    untreated = _untreated(column, question)
    doses = read_doses(column, question.curve.axis, untreated)
    group, unit = (Factor.of(table.labels, names) for names in (question.by, question.unit))
    shared = _shared_controls(doses.value, group) & question.curve.axis.is_amount
    lacks = lacks_labels(table, [*question.block, *question.random], question.covariates)
    unlabelled = np.isnan(doses.value) | ((group.code < 0) | (unit.code < 0) | lacks) & ~shared
    reason = np.where(unlabelled, "unlabelled", table.lack)
    if not np.any(reason == ""):
        raise FitkitError(
            f"No series has both a value of {question.param} and one of {question.x!r}, so there "
            "is nothing to fit. Check the layout, and look at the result of `fitkit fit`."
        )
    limit, assumed = _limits(table)
    experiment = Experiment(
        question,
        table,
        doses,
        CensoredRates(doses.value, np.where(table.censored, limit, table.value), table.censored),
        reason,
        group,
        unit,
        shared,
        None if control is None or untreated else _reference(group, question),
        assumed,
    )
    _check_substances(experiment)
    _check_groupings(experiment)
    if experiment.reference not in (None, *experiment.groups):
        raise FitkitError(
            f"The group {control!r} has only a dose of 0, so it has no curve to compare with. "
            "Its wells serve as the controls of every group without `control`: leave that out."
        )
    return experiment


def _untreated(column: pd.Series, question: ResponseQuestion) -> str | None:
    """`control` names the untreated wells if it is a word among the doses, or 0 without `by`."""
    word = label_text(question.control).strip()
    if not question.curve.axis.is_amount or not word:
        return None
    among = word in {label_text(value).strip() for value in column.unique()}
    is_word = not any(map(str.isdigit, word))
    return word if (among and is_word) or (word == "0" and not question.by) else None


def _reference(group: Factor, question: ResponseQuestion) -> int:
    if not question.by:
        raise FitkitError(
            "`control` names the group that the others are compared with, so it needs `by`. "
            "Untreated wells need no naming: give them a dose of 0."
        )
    return group.find(question.control)


def _shared_controls(x: Array, group: Factor) -> Array:
    """Wells at dose 0 of no group, or of one like "none", where no treated group has its own."""
    treated = np.isin(group.code, group.code[(x > 0) & (group.code >= 0)])
    return (x == 0) & ~treated & treated.any() & ~np.any((x == 0) & treated)


def _limits(table: EstimateTable) -> tuple[Array, tuple[int, float]]:
    """An unknown limit is the slowest growth that was seen, since slower may have been missed.

    Too low a limit would pass for a measurement of nearly 0. Half the fastest is surely seen.
    """
    named = [name for note in table.notes if note.code == "assumed_limit" for name in note.series]
    unknown, grew = np.isin(table.series, named), table.value[table.value > 0]
    if not unknown.any():
        return table.limit, (0, np.nan)
    limit = max(table.limit[unknown].max(), min(grew.min(), grew.max() / 2))
    return np.where(unknown, limit, table.limit), (int(unknown.sum()), limit)


def _check_groupings(experiment: Experiment) -> None:
    question, labels = experiment.question, experiment.table.labels
    noun = question.curve.axis.noun
    for term in (*((name,) for name in question.block), *experiment.random):
        if experiment.one_dose_each(Factor.of(labels, term).code):
            name = ":".join(term)
            raise FitkitError(
                f"Each {name} has only one {noun}, so it can have no curve of its own. Give it as "
                f"unit={name!r} (--unit), which counts its series once."
            )
    series = experiment.layout(np.flatnonzero(experiment.used & ~experiment.shared))
    for name in question.covariates:
        if series.varies((name,), question.by + experiment.curve_labels):
            raise FitkitError(
                f"The covariate {name!r} differs between the series of one curve, and a response "
                "is adjusted only for what describes a whole curve. Name the cultures with unit= "
                f"(--unit) if each has one value, or else use `fitkit compare` with "
                f"--within {question.x}."
            )


def _check_substances(experiment: Experiment) -> None:
    for group in experiment.groups:
        names = sorted(set(experiment.doses.substance[experiment.rows(group)]) - {""})
        if len(names) > 1:
            raise FitkitError(
                f"The column {experiment.question.x!r} has doses of different substances "
                f"({text.listing(names)}), which make no single curve. Put the substance in a "
                "column of its own, and name that column with by= (--by)."
            )
