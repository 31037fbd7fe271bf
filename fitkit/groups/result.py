"""The result of `compare`."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from fitkit.core import text
from fitkit.groups.tabulating import Findings, replicate_table, with_labels
from fitkit.groups.verdicts import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 40


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Groups compared in one parameter, made by `fitkit.compare`. Its tables are copies."""

    _findings: Findings
    _sensitivity: pd.DataFrame | None
    #: The answer, with the series that were left out.
    sentences: tuple[str, ...]
    #: Cautions, and choices that were made for the user.
    notes: tuple[str, ...]
    #: What was done, for the methods section of a paper.
    methods: str

    @property
    def pairs(self) -> pd.DataFrame:
        """One row a contrast: `group` over, or less, `reference`; its interval is adjusted."""
        return self._labelled(self._findings.pairs)

    @property
    def groups(self) -> pd.DataFrame:
        """One row a group: its replicates, the series it lost, and its mean with an interval."""
        return self._labelled(self._findings.groups)

    @property
    def overall(self) -> pd.DataFrame:
        """The test that all groups are equal; one row for each level of `within`."""
        return self._labelled(self._findings.overall)

    @property
    def replicates(self) -> pd.DataFrame:
        """One row a series: its value, and whether it was used or why not."""
        return self._labelled(replicate_table(self._findings.grouped))

    @property
    def sensitivity(self) -> pd.DataFrame | None:
        """One row for each other choice and contrast, if `sensitivity=True` was given."""
        return None if self._sensitivity is None else self._labelled(self._sensitivity)

    @property
    def options(self) -> dict[str, Any]:
        """The options of the call, with the defaults filled in."""
        return vars(self._findings.grouped.question) | {
            "sensitivity": self._sensitivity is not None
        }

    @property
    def param(self) -> str:
        return self._findings.grouped.question.param

    @property
    def by(self) -> tuple[str, ...]:
        return self._findings.grouped.question.by

    @property
    def level(self) -> float:
        return self._findings.grouped.question.level

    @property
    def margin(self) -> float:
        return self._findings.grouped.question.margin

    def plot(self, **options: Any) -> "Figure":
        """Draw the replicates, the groups' intervals, and the contrasts with the margin."""
        from fitkit import plots

        return plots.draw(self, "comparison", **options)

    def __str__(self) -> str:
        tables = ["\n".join(filter(None, [text.table(t), more])) for t, more in self._tables()]
        answer, footnotes = (
            "\n".join(map(_wrap, lines)) for lines in (self.sentences, self._footnotes())
        )
        return "\n\n".join([answer, *tables, footnotes])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        answer, footnotes = (
            "<p>" + "<br>".join(escape(text.plain(line)) for line in lines) + "</p>"
            for lines in (self.sentences, self._footnotes())
        )
        tables = "".join(
            table.to_html(index=False, border=0, float_format=text.number, na_rep="-") + more
            for table, more in self._tables()
        )
        # The classes keep Jupyter from reading a label such as $x$ as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{answer}{tables}{footnotes}</div>'

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        return with_labels(table, self._findings.grouped)

    def _footnotes(self) -> list[str]:
        origins = (record.data.attrs.get("origin") for record in self._findings.grouped.records)
        return [*self.notes, self.methods, *dict.fromkeys(filter(None, origins))]

    def _tables(self) -> list[tuple[pd.DataFrame, str]]:
        """What is printed, each with a line on the rows that are not."""
        findings = self._findings
        tables = {"groups": findings.groups.rename(columns={"estimate": self.param})}
        if len(pairs := findings.pairs) > 1:
            pairs = pairs.sort_values("p_value") if len(pairs) > _MOST_ROWS else pairs
            tables["pairs"] = pairs.loc[:, :"verdict"].drop(columns=["param", "p_value"])
        if self._sensitivity is not None:
            tables["sensitivity"] = self._sensitivity.drop(columns="note")
        return [
            (self._shown(table.head(_MOST_ROWS)), _more(len(table) - _MOST_ROWS, name))
            for name, table in tables.items()
        ]

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        grouped, limits = self._findings.grouped, map(text.interval, table["lower"], table["upper"])
        table = table.assign(lower=list(limits)).drop(columns="upper")
        table = table.rename(columns={"lower": f"{percent(self.level)} interval"})
        for name in table.columns.intersection(["group", "reference"]):
            table[name] = [grouped.group.names[code] for code in table[name]]
        if within := " / ".join(grouped.question.within):
            levels = [grouped.stratum.names[code] for code in table["stratum"]]
            table.insert(0, f"within {within}" if within in table else within, levels)
        return table.drop(columns="stratum")


def findings_of(result: Comparison) -> Findings:
    return result._findings


def _more(hidden: int, name: str) -> str:
    return f"{hidden:,} more rows are in .{name}, or with --format json." if hidden > 0 else ""


def _wrap(line: str) -> str:
    return textwrap.fill(text.plain(line), 100, subsequent_indent="  ", break_on_hyphens=False)
