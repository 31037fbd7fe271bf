"""The design of a comparison: what is asked, and which series belongs to which group."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.fitting.options import choice
from fitkit.groups.estimates import EstimateTable
from fitkit.groups.groupings import parts_of, with_covariates
from fitkit.groups.statistics.contrasts import Observations
from fitkit.groups.terms import Layout


@dataclass(frozen=True)
class Question:
    by: tuple[str, ...]
    param: str = "r"
    control: Any = None
    unit: tuple[str, ...] = ()
    block: tuple[str, ...] = ()
    within: tuple[str, ...] = ()
    margin: float = 0.1
    test: str = "auto"
    adjust: str = "family"
    level: float = 0.95
    only_ok: bool = False
    random: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        choice("test", self.test, ("auto", "welch", "pooled", "moderated", "f"))
        choice("adjustment", self.adjust, ("family", "fdr", "none"))
        share("margin", self.margin, "0.1 for 10%")
        share("level", self.level, "0.95")
        if self.test == "f" and self.allowed_for:
            raise FitkitError(
                "The F test counts every reading, so it knows no unit, block or covariate. "
                "Use test 'auto'."
            )
        if self.test in ("welch", "moderated") and (self.block or self.random or self.covariates):
            raise FitkitError(
                f"Test {self.test!r} cannot allow for blocks, other groupings or covariates. "
                "Use test 'auto'."
            )
        check_roles(vars(self))

    @property
    def allowed_for(self) -> tuple[str, ...]:
        names = (*self.unit, *self.block, *self.random, *self.covariates)
        return tuple(name for name in dict.fromkeys(names) if name not in self.by)


def check_roles(options: Mapping[str, Any]) -> None:
    """A label plays one part. A unit may be told apart by its group and a label of its own."""
    clashes = [("by", other) for other in ("unit", "block", "within", "random", "covariates")]
    clashes += [(one, "covariates") for one in ("unit", "block", "within", "random")]
    for one, other in clashes:
        first, second = (set(options.get(option, ())) for option in (one, other))
        if first & second and (other != "unit" or second <= first):
            raise FitkitError(
                f"{min(first & second)!r} cannot be both `{one}` and `{other}`. Leave one out."
            )


def share(name: str, value: object, example: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise FitkitError(f"{name} must lie between 0 and 1, such as {example}, not {value!r}.")
    return float(value)


def label_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None or value is pd.NA else str(value)


@dataclass(frozen=True)
class Factor:
    """The combinations of some labels that occur, in order, and each series' place among them."""

    #: -1 where a label is missing.
    code: Array
    levels: pd.DataFrame
    names: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame, labels: Sequence[str]) -> "Factor":
        if not labels:
            return cls(np.zeros(len(frame), dtype=int), pd.DataFrame(index=range(1)), [""])
        ranks = np.column_stack([_ranks(frame[label]) for label in labels])
        known = np.flatnonzero((ranks >= 0).all(axis=1))
        _, first, place = np.unique(ranks[known], axis=0, return_index=True, return_inverse=True)
        code = np.full(len(frame), -1)
        code[known] = place.ravel()
        levels = frame[list(labels)].take(known[first]).reset_index(drop=True)
        columns = [map(label_text, levels[label].tolist()) for label in labels]
        return cls(code, levels, [" / ".join(parts) for parts in zip(*columns, strict=True)])

    @property
    def values(self) -> Array:
        """A single label as it is, so that a dose stays a number; several joined as text."""
        single = len(self.levels.columns) == 1
        return self.levels.iloc[:, 0].to_numpy() if single else np.array(self.names, dtype=object)

    def find(self, wanted: Any) -> int:
        """The level named by a value, by several, or by their text."""
        several = isinstance(wanted, list | tuple)
        parts = [label_text(part) for part in (wanted if several else [wanted])]
        if " / ".join(parts) in self.names:
            return self.names.index(" / ".join(parts))
        if len(parts) < len(self.levels.columns):
            parts = re.split(r"\s*[,/]\s*", parts[0] if parts else "")
        for code, level in enumerate(self.levels.itertuples(index=False)):
            if len(level) == len(parts) and all(map(_reads_as, level, parts)):
                return code
        raise unknown_name("control group", wanted, self.names)


def _reads_as(value: object, written: str) -> bool:
    try:
        return float(written) == value
    except ValueError:
        return written == label_text(value)


def _ranks(column: pd.Series) -> Array:
    """Numbers and categories keep their order; text is sorted so that 2 comes before 10."""
    code, values = pd.factorize(column)
    found = list(values)
    keys: list[Any] = found
    if isinstance(column.dtype, pd.CategoricalDtype):
        keys = list(column.cat.categories.get_indexer(found))
    elif column.dtype.kind not in "iufb":
        keys = [(_in_natural_order(str(value)), str(value)) for value in found]
    rank = np.argsort(sorted(range(len(found)), key=keys.__getitem__))
    rank[[not label_text(value).strip() for value in found]] = -1
    return np.append(rank, -1)[code].astype(int)


def _in_natural_order(name: str) -> list:
    return [
        float(part) if i % 2 else part
        for i, part in enumerate(re.split(r"([0-9]+(?:\.[0-9]+)?)", name.casefold()))
    ]


@dataclass(frozen=True)
class Grouped:
    """The table of estimates, with each series' place in the design."""

    question: Question
    table: EstimateTable
    #: Why a series is left out, or "".
    reason: Array
    group: Factor
    stratum: Factor
    unit: Factor
    block: Factor

    @cached_property
    def used(self) -> Array:
        return self.reason == ""

    @cached_property
    def censored(self) -> Array:
        return self.used & self.table.censored

    @cached_property
    def has_censored(self) -> bool:
        return bool(self.censored.any())

    @cached_property
    def measured(self) -> Array:
        return self.used & ~self.censored

    @cached_property
    def cell(self) -> Array:
        """One code for each group at each level of `within`; only for series that are used."""
        return self.stratum.code * len(self.group.names) + self.group.code

    @cached_property
    def layout(self) -> Layout:
        """Of the series that are used."""
        return self.layout_of(np.flatnonzero(self.used))

    def layout_of(self, rows: Array) -> Layout:
        question = self.question
        roles = question.by, question.within, question.unit, question.block
        random = tuple(parts_of(self.table, name) for name in question.random)
        return Layout(self.table.labels.iloc[rows], *roles, random, question.covariates)

    @cached_property
    def replicate(self) -> Factor:
        """What is counted as a group's n: the unit, the block or the series."""
        names = self.layout.replicate
        same = names == self.question.unit
        return self.unit if same else Factor.of(self.table.labels, names or ["series"])

    @property
    def doubted(self) -> Array:
        return self.measured & (self.table.status == "check")

    @property
    def posterior(self) -> bool:
        name, records = f"draws.{self.question.param}", self.table.records
        return bool(records) and all(name in record.state for record in records)

    def draws(self, rows: Array) -> Array:
        table, name = self.table, f"draws.{self.question.param}"
        return np.array(
            [table.records[table.source[i]].state[name][table.row[i]].ravel() for i in rows]
        )

    def observations(self, rows: Array, log: bool) -> Observations:
        """A series that did not grow stands at its limit."""
        table = self.table
        value = np.where(self.censored[rows], table.limit[rows], table.value[rows])
        error, limits = table.std_error[rows], np.array([table.lower[rows], table.upper[rows]])
        group, unit, block = (
            np.unique(factor.code[rows], return_inverse=True)[1]
            for factor in (self.group, self.unit, self.block)
        )
        if log:
            value, error, limits = np.log(value), error / value, np.log(limits)
        # A standard error understates the long side of a lopsided interval, as of a short series.
        reach = np.nan_to_num(np.abs(limits - value), posinf=0).max(axis=0)
        error = np.fmax(error, reach / table.critical[rows])
        return Observations(value, error**2, table.df[rows], group, unit, block)


def group_series(table: EstimateTable, question: Question) -> Grouped:
    """A `check` series stays if it has a value: leaving out odd ones would bias the rest."""
    table = with_covariates(table, question.covariates)
    named = question.by, question.within, question.unit or ["series"], question.block
    factors = [Factor.of(table.labels, names) for names in named]
    lack, doubted = table.lack, (table.status == "check") & ~table.censored
    unlabelled = np.any([factor.code < 0 for factor in factors], axis=0)
    unlabelled |= lacks_labels(table, question.random, question.covariates)
    reason = np.where((lack == "") & doubted & bool(question.only_ok), "check", lack)
    return Grouped(question, table, np.where(unlabelled, "unlabelled", reason), *factors)


def lacks_labels(table: EstimateTable, random: Sequence[str], covariates: Sequence[str]) -> Array:
    lacks = np.zeros(len(table), dtype=bool)
    for name in (*(part for term in random for part in parts_of(table, term)), *covariates):
        column = table.labels[name]
        lacks |= (_ranks(column) < 0) | column.isin([np.inf, -np.inf]).to_numpy()
    return lacks


def require_groups(grouped: Grouped) -> None:
    names, by = grouped.group.names, ", ".join(grouped.question.by)
    if len(names) < 2:
        found = f"only one group ({text.listing(names)})" if names else "no group"
        blanks = ", apart from the blanks" if grouped.table.blanks else ""
        raise FitkitError(
            f"The label {by!r} makes {found}{blanks}, so there is nothing to compare. "
            "Choose another label, or add a layout that names the groups."
        )
