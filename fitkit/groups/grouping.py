"""Which series belongs to which group, and which can take part in a comparison."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.fitting.record import Record
from fitkit.groups.question import POSITION, Question, label_names, label_text
from fitkit.groups.statistics.contrasts import Sample

_OWN_COLUMNS = ("series", "status", "warnings")
_ERRORS = ("std_error", "df", "lower", "upper")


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
    """One entry for each series that is not a blank."""

    question: Question
    records: Sequence[Record]
    #: `series`, `status`, `warnings` and the labels.
    frame: pd.DataFrame
    #: The number of the series' record, and its row there.
    source: Array
    row: Array
    value: Array
    std_error: Array
    df: Array
    #: The fit's own interval, and the t that it stands for (NaN unless it may be lopsided).
    lower: Array
    upper: Array
    critical: Array
    #: What a value is counted from: t0 for `t_mid`, otherwise 0.
    origin: Array
    #: Why a series is left out, or "".
    reason: Array
    group: Factor
    stratum: Factor
    unit: Factor
    block: Factor
    blanks: int

    @property
    def used(self) -> Array:
        return self.reason == ""

    @property
    def doubted(self) -> Array:
        return self.used & (self.frame["status"] == "check").to_numpy()

    @property
    def series(self) -> Array:
        return self.frame["series"].to_numpy()

    @property
    def posterior(self) -> bool:
        return all(f"draws.{self.question.param}" in record.state for record in self.records)

    def draws(self, rows: Array) -> Array:
        name = f"draws.{self.question.param}"
        return np.array(
            [self.records[self.source[i]].state[name][self.row[i]].ravel() for i in rows]
        )

    def sample(self, rows: Array, log: bool) -> Sample:
        value, error = self.value[rows], self.std_error[rows]
        group, unit, block = (
            np.unique(factor.code[rows], return_inverse=True)[1]
            for factor in (self.group, self.unit, self.block)
        )
        limits = np.array([self.lower[rows], self.upper[rows]])
        if log:
            value, error, limits = np.log(value), error / value, np.log(limits)
        # A standard error understates the long side of a lopsided interval, as of a short series.
        reach = np.nan_to_num(np.abs(limits - value), posinf=0).max(axis=0)
        error = np.fmax(error, reach / self.critical[rows])
        return Sample(value, error**2, self.df[rows], group, unit, block)


def group_series(records: Sequence[Record], question: Question) -> Grouped:
    every, figures = (
        pd.concat(parts, ignore_index=True)
        for parts in zip(
            *(_tables(records, i, question.param) for i in range(len(records))), strict=True
        )
    )
    if every["series"].duplicated().any():
        every["series"] = (figures["source"] + 1).astype(str) + ":" + every["series"]
    kept = ~figures["is_blank"].to_numpy(dtype=bool)
    frame, figures = every[kept].reset_index(drop=True), figures[kept]
    factors: dict[str, Any] = {
        "group": Factor.of(frame, question.by),
        "stratum": Factor.of(frame, question.within),
        "unit": Factor.of(frame, question.unit or ["series"]),
        "block": Factor.of(frame, question.block),
    }
    columns = {
        name: figures[name].to_numpy()
        for name in ("source", "row", "value", *_ERRORS, "critical", "origin")
    }
    return Grouped(
        question,
        records,
        frame,
        **columns,
        reason=_reasons(frame, figures, list(factors.values()), question),
        **factors,
        blanks=int((~kept).sum()),
    )


def _tables(records: Sequence[Record], number: int, param: str) -> tuple[pd.DataFrame, ...]:
    """A record's labels, and apart from them (their names are the user's) its figures."""
    record = records[number]
    summary = record.summary
    labels = summary.reindex(columns=[*_OWN_COLUMNS, *label_names(records)])
    if len(records) > 1 and POSITION not in summary:
        labels[POSITION] = number + 1
    errors = record.params.loc[record.params["param"] == param]
    figures = {
        "source": number,
        "row": np.arange(len(summary)),
        "value": summary[param].to_numpy(dtype=float),
        "origin": summary["t0"].to_numpy() if param == "t_mid" else 0.0,
        "is_blank": summary["is_blank"].to_numpy() if "is_blank" in summary else False,
    }
    for name in _ERRORS:
        figures[name] = errors[name].to_numpy(dtype=float) if len(errors) else np.nan
    shaped = [name for name in errors["interval"].unique() if re.search("profile|bootstrap", name)]
    figures["critical"] = np.nan
    if shaped:
        critical = stdtrit(figures["df"], (1 + record.settings.level) / 2)
        figures["critical"] = np.where(errors["interval"].isin(shaped), critical, np.nan)
    return labels, pd.DataFrame(figures)


def _reasons(
    frame: pd.DataFrame, figures: pd.DataFrame, factors: list[Factor], question: Question
) -> Array:
    """A `check` series stays if it has a value: leaving out odd ones would bias the rest."""
    status, missing = frame["status"].to_numpy(), ~np.isfinite(figures["value"].to_numpy())
    reasons = {
        "unlabelled": np.any([factor.code < 0 for factor in factors], axis=0),
        "no_growth": missing & (status == "no_growth"),
        "failed": missing & (status == "failed"),
        "undetermined": missing | np.isinf(figures[["lower", "upper"]].to_numpy()).any(axis=1),
        "check": (status == "check") & bool(question.only_ok),
    }
    return np.select(list(reasons.values()), list(reasons), "")


def require_groups(grouped: Grouped) -> None:
    names, by = grouped.group.names, ", ".join(grouped.question.by)
    if len(names) < 2:
        found = f"only one group ({text.listing(names)})" if names else "no group"
        blanks = ", apart from the blanks" if grouped.blanks else ""
        raise FitkitError(
            f"The label {by!r} makes {found}{blanks}, so there is nothing to compare. "
            "Choose another label, or add a layout that names the groups."
        )
