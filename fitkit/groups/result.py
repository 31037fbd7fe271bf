"""The result of `compare`."""

import textwrap
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.errors import unknown_name
from fitkit.core.notes import Level, Note
from fitkit.groups import scatter
from fitkit.groups.design import Grouped
from fitkit.groups.findings import Findings
from fitkit.groups.interactions import Interactions
from fitkit.groups.wording import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 40
PLOTS = ("comparison", "interaction", "ranked", "screen")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Groups compared in one parameter, made by `fitkit.compare`. Its tables are copies."""

    _findings: Findings
    _interactions: Interactions | None
    _sensitivity: pd.DataFrame | None
    #: The answer, in at most three sentences.
    sentences: tuple[Note, ...]
    #: Cautions, and choices that were made for the user.
    notes: tuple[Note, ...]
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
    def interactions(self) -> pd.DataFrame | None:
        """With `within`: each contrast at a `level` over, or less, that at `reference_level`."""
        if self._interactions is None:
            return None
        return _named(self._interactions.table, self._findings.grouped)

    @property
    def overall_interaction(self) -> pd.DataFrame | None:
        """With `within`: the test that no contrast changes between the levels."""
        return None if self._interactions is None else pd.DataFrame([self._interactions.overall])

    @property
    def variances(self) -> pd.DataFrame:
        """Where the scatter lies: each source's SD, of the logarithm if ratios were compared."""
        return self._variances.copy()

    @cached_property
    def _variances(self) -> pd.DataFrame:
        scales = self._findings.scales
        with np.errstate(all="ignore"):
            return scatter.variances(scales.model(scales.mainly_log), self.level)

    @property
    def units(self) -> pd.DataFrame | None:
        """With `unit`: each one's estimate, drawn toward its group's as far as it is uncertain."""
        scales = self._findings.scales
        if not scales.grouped.question.unit:
            return None
        with np.errstate(all="ignore"):
            return scatter.units(scales.model(scales.mainly_log), scales.mainly_log, self.level)

    @property
    def replicates(self) -> pd.DataFrame:
        """One row a series: its value, and whether it was used or why not."""
        return self._labelled(_replicate_table(self._findings.grouped))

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

    def plot(self, kind: str = "comparison", **options: Any) -> "Figure":
        """Draw the replicates, the groups and the contrasts; or another kind of `PLOTS`."""
        from fitkit import plots

        if kind not in PLOTS:
            raise unknown_name("kind of plot", kind, PLOTS)
        return plots.draw(self, kind, **options)

    def __str__(self) -> str:
        tables = ["\n".join(filter(None, [text.table(t), more])) for t, more in _tables(self)]
        answer, footnotes = (
            "\n".join(map(_wrap, lines)) for lines in (self.sentences, _footnotes(self))
        )
        return "\n\n".join([answer, *tables, footnotes])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        answer, footnotes = (
            "<p>" + "<br>".join(escape(text.plain(line)) for line in lines) + "</p>"
            for lines in (self.sentences, _footnotes(self))
        )
        tables = "".join(
            table.to_html(index=False, border=0, float_format=text.number, na_rep="-") + more
            for table, more in _tables(self)
        )
        # The classes keep Jupyter from reading a label such as $x$ as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{answer}{tables}{footnotes}</div>'

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table for users: codes become labels, and those of `within` come first."""
        grouped = self._findings.grouped
        shown = _named(table.drop(columns="stratum"), grouped)
        levels = grouped.stratum.levels.reindex(table["stratum"]).reset_index(drop=True)
        levels.columns = [f"within_{name}" if name in shown else name for name in levels.columns]
        return pd.concat([levels, shown], axis=1) if len(levels.columns) else shown


def findings_of(result: Comparison) -> Findings:
    return result._findings


def _named(table: pd.DataFrame, grouped: Grouped) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    factors = dict.fromkeys(("group", "reference"), grouped.group)
    factors |= dict.fromkeys(("level", "reference_level"), grouped.stratum)
    for name in table.columns.intersection(list(factors)):
        table[name] = pd.Series(factors[name].values).reindex(table[name]).to_numpy()
    return table


def _replicate_table(grouped: Grouped) -> pd.DataFrame:
    table, counted = grouped.table, grouped.replicate
    rows = pd.DataFrame(
        {
            "stratum": grouped.stratum.code,
            "series": table.series,
            "group": grouped.group.code,
            "replicate": np.array([*counted.names, ""], dtype=object)[counted.code],
            "value": table.value,
            "status": table.status,
            "used": grouped.used,
            "reason": grouped.reason,
        }
    )
    return rows.assign(limit=table.limit) if grouped.has_censored else rows


def _footnotes(result: Comparison) -> list[str]:
    origin = result._findings.grouped.table.attrs.get("origin")
    telling = (note for note in result.notes if note.level > Level.ROUTINE)
    return [*telling, result.methods, *filter(None, [origin])]


def _tables(result: Comparison) -> list[tuple[pd.DataFrame, str]]:
    """What is printed, each with a line on the rows that are not. No figure appears twice."""
    findings, level = result._findings, percent(result.level)
    groups = _with_interval(findings.groups, f"{level} interval")
    groups = groups.drop(columns=[name for name in ["n_excluded"] if not groups[name].any()])
    tables = {"groups": groups.rename(columns={"estimate": result.param})}
    if len(findings.pairs) > 1:
        pairs = findings.pairs.loc[:, :"verdict"]
        if findings.grouped.question.control is None:
            tables["pairs"] = _contrasts(pairs)
        else:
            # Each group has one contrast, so it fits on the group's own row.
            beside = _contrasts(pairs).drop(columns="reference")
            both = tables["groups"].merge(beside, "left", ["stratum", "group"], suffixes=("", " "))
            both["verdict"] = both["verdict"].fillna("(control)")
            tables = {"pairs": both}
    if result._interactions is not None and len(result._interactions.table) > 1:
        tables["interactions"] = _contrasts(result._interactions.table, of_contrasts=True)
    if result._sensitivity is not None:
        tables["sensitivity"] = _with_interval(result._sensitivity, "interval").drop(columns="note")
    shown = [
        (_shown(table, findings.grouped), _more(len(table) - _MOST_ROWS, name))
        for name, table in tables.items()
    ]
    if findings.modelled and len(sources := result.variances) > 1:
        sources["share"] = [f"{share:.0%}" for share in sources["share"]]
        sources = _with_interval(sources, f"{level} interval")
        heading = f"SD of {'ln ' * findings.scales.mainly_log}{result.param}"
        shown.append((sources.rename(columns={"source": "scatter", "sd": heading}), ""))
    return shown


def _with_interval(table: pd.DataFrame, heading: str) -> pd.DataFrame:
    limits = list(map(text.interval, table["lower"], table["upper"]))
    return table.assign(lower=limits).drop(columns="upper").rename(columns={"lower": heading})


def _contrasts(table: pd.DataFrame, of_contrasts: bool = False) -> pd.DataFrame:
    table = _with_interval(table, "interval")
    table = table.drop(columns=["param", "p_value", "test", "df"], errors="ignore")
    if table["scale"].nunique() > 1:
        return table
    scale = table["scale"].iloc[0]
    heading = f"{scale} of {scale}s" if of_contrasts else scale
    return table.drop(columns="scale").rename(columns={"estimate": heading})


def _shown(table: pd.DataFrame, grouped: Grouped) -> pd.DataFrame:
    if len(table) > _MOST_ROWS and "p_adjusted" in table and "choice" not in table:
        table = table.sort_values("p_adjusted", kind="stable")
    table = table.head(_MOST_ROWS).copy()
    for name in table.columns.intersection(["group", "reference"]):
        table[name] = [grouped.group.names[code] for code in table[name]]
    for name in table.columns.intersection(["stratum", "level", "reference_level"]):
        table[name] = [grouped.stratum.names[code] for code in table[name]]
    if not (within := " / ".join(grouped.question.within)):
        return table.drop(columns="stratum")
    return table.rename(columns={"stratum": f"within {within}" if within in table else within})


def _more(hidden: int, name: str) -> str:
    return f"{hidden:,} more rows are in .{name}, or with --format json." if hidden > 0 else ""


def _wrap(line: str) -> str:
    return textwrap.fill(text.plain(line), 100, subsequent_indent="  ", break_on_hyphens=False)
