"""The result of `cross_check`."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from fitkit.core import text
from fitkit.core.notes import Note
from fitkit.fitting.result import Fits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Which verdicts are shown first, where not all can be.
FIRST = {"differ": 0, "agree": 1, "undetermined": 2}
_FEW_ROWS, _MOST_ROWS = 8, 400


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """r and K by three methods, made by `fitkit.cross_check`. Its tables are copies."""

    #: The whole result of each method: "ratio", "nls" and "mcmc".
    fits: dict[str, Fits]
    _table: pd.DataFrame
    _agreement: pd.DataFrame
    #: Whether the methods agree and, if not, why.
    sentences: tuple[str, ...]
    notes: tuple[Note, ...]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each series, parameter and method: `estimate`, `lower` and `upper`."""
        return self._table.copy()

    @property
    def agreement(self) -> pd.DataFrame:
        """One row for each series and parameter: agree, differ or undetermined, and the reason."""
        return self._agreement.copy()

    def plot(self, **options: Any) -> "Figure":
        """Draw the three curves through the readings, and the three intervals of r and K."""
        from fitkit import plots

        return plots.draw(self, "cross_check", **options)

    def __str__(self) -> str:
        answer, footnotes = (
            "\n".join(
                textwrap.fill(text.plain(x), 100, subsequent_indent="  ", break_on_hyphens=False)
                for x in lines
            )
            for lines in (self.sentences, self._footnotes())
        )
        return "\n\n".join([answer, text.table(self._overview().head(_MOST_ROWS)), footnotes])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        answer, footnotes = (
            "<p>" + "<br>".join(escape(text.plain(line)) for line in lines) + "</p>"
            for lines in (self.sentences, self._footnotes())
        )
        grid = self._overview().head(_MOST_ROWS).to_html(index=False, border=0)
        # The classes keep Jupyter from reading a label such as $x$ as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{answer}{grid}{footnotes}</div>'

    def _overview(self) -> pd.DataFrame:
        """A column a method. Of many rows, those in which they differ come first."""
        shown = self._agreement[["series", "param"]].copy()
        for method, part in self._table.groupby("method", sort=False):
            shown[str(method)] = [
                "-"
                if pd.isna(x.upper)
                else f"{text.number(x.estimate, 3)} ({text.interval(x.lower, x.upper)})"
                for x in part.itertuples()
            ]
        shown["verdict"] = self._agreement["verdict"]
        if len(shown) <= _FEW_ROWS:
            return shown
        return shown.sort_values("verdict", key=lambda x: x.map(FIRST), kind="stable")

    def _footnotes(self) -> list[str]:
        fits = next(iter(self.fits.values()))
        unit = f", and rates are per {fits.time_unit}" if fits.time_unit else ""
        hidden = len(self._agreement) - _MOST_ROWS
        key = (
            f"Intervals are {100 * fits.options['level']:g}%{unit}. Two methods agree if the "
            "interval of one holds the estimate of the other."
        )
        more = f"{hidden:,} more rows are in .table, or with --format csv." * (hidden > 0)
        return list(filter(None, [more, key, *self.notes, fits.data.attrs.get("origin")]))
