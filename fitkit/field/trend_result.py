"""The result of `trend`."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from fitkit.core import text
from fitkit.core.notes import Note
from fitkit.field import trend_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SENTENCES, _MOST_ROWS = 6, 60


@dataclass(frozen=True, repr=False, eq=False)
class Trend:
    """The common trend of many sites, made by `fitkit.trend`. Its tables are copies."""

    _summary: pd.DataFrame
    _index: pd.DataFrame
    level: float
    _by: tuple[str, ...]
    #: Faults with their remedies, and choices that were made for the user.
    notes: tuple[Note, ...]
    _attrs: dict[Any, Any]

    @property
    def summary(self) -> pd.DataFrame:
        """One row a group: `r`, the change in ln(size) per unit of time, and the same in `percent`.

        `year_sd` is the SD of the years that the sites share.
        """
        return self._summary.drop(columns=trend_words.OF_REGION)

    @property
    def index(self) -> pd.DataFrame:
        """One row a group and time: the size as a share of that at the first time that has one."""
        return self._index.copy()

    @property
    def sentences(self) -> tuple[str, ...]:
        """The answer."""
        found = self._summary.dropna(subset="r")
        if len(self._summary) > _MOST_SENTENCES:
            shown = found["r"][found["p_value"] < 1 - self.level]
            return (
                f"Of {len(found):,} trends, {sum(shown > 0):,} rose, {sum(shown < 0):,} fell, and "
                f"{len(found) - len(shown):,} are not shown to change. Each is tested on its own, "
                f"so {100 * (1 - self.level):g}% of steady ones are called changing by chance.",
            )
        each = (
            (row["group"], trend_words.finding(row, self.level, self._attrs))
            for row in found.to_dict("records")
        )
        return tuple(
            f"In {name}, {said}" if self._by else said[0].upper() + said[1:] for name, said in each
        )

    @property
    def methods(self) -> str:
        """What was done, for the methods section of a paper."""
        return trend_words.methods(self.level, any(note.code == "effort" for note in self.notes))

    def plot(self, **options: Any) -> "Figure":
        """The index with its limits, and the trend. Takes `groups=`, `ax=` and `log=True`."""
        from fitkit import plots

        return plots.draw(self, "trend", **options)

    def __repr__(self) -> str:
        answer, footnotes = (
            "\n".join(textwrap.fill(text.plain(one), 100, subsequent_indent="  ") for one in lines)
            for lines in (self.sentences, self._footnotes())
        )
        return "\n\n".join(filter(None, [answer, text.table(self._overview()), footnotes]))

    def _repr_html_(self) -> str:
        answer, footnotes = (
            "<p>" + "<br>".join(escape(text.plain(line)) for line in lines) + "</p>"
            for lines in (self.sentences, self._footnotes())
        )
        table = self._overview().to_html(
            index=False, border=0, float_format=text.number, na_rep="-"
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{answer}{table}{footnotes}</div>'

    def _overview(self) -> pd.DataFrame:
        shown = self._summary.head(_MOST_ROWS)
        changes = ["-" if pd.isna(r) else trend_words.percent(r) for r in shown["r"]]
        limits = list(map(trend_words.percent_limits, shown.to_dict("records")))
        table = shown[["group", "status", "n_sites", "n_times", "r"]].assign(
            **{
                f"change {trend_words.per_time(self._attrs)}": changes,
                f"{100 * self.level:g}% interval": limits,
            },
            p_value=shown["p_value"],
        )
        return table if self._by else table.drop(columns="group")

    def _footnotes(self) -> list[str]:
        more = len(self._summary) - _MOST_ROWS
        rest = f"{more:,} more groups are in .summary, or with --format csv." * (more > 0)
        return list(filter(None, [rest, *self.notes, self.methods, self._attrs.get("origin")]))
