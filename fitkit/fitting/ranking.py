"""The result of `fitkit.select`."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

import pandas as pd

from fitkit.core import text
from fitkit.fitting.result import Fits


@dataclass(frozen=True, repr=False, eq=False)
class Selection:
    """Models ranked on the same readings."""

    #: One row a model, the best first, over all the series together.
    ranking: pd.DataFrame
    #: One row a series and model.
    table: pd.DataFrame
    #: Each model's fits, by its name.
    fits: Mapping[str, Fits]
    #: The verdict, then whatever qualifies it.
    notes: tuple[str, ...]

    @property
    def best(self) -> str:
        return str(self.ranking["model"].iloc[0])

    def __repr__(self) -> str:
        lines = [textwrap.fill(line, 100, subsequent_indent="  ") for line in self._sentences()]
        return f"{text.table(self._shown())}\n\n" + "\n".join(lines)

    def _repr_html_(self) -> str:
        table = self._shown().to_html(index=False, border=0)
        sentences = "<br>".join(map(escape, self._sentences()))
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}<p>{sentences}</p></div>'

    def _shown(self) -> pd.DataFrame:
        shown = self.ranking.drop(columns=["criterion", "n_series"])
        for name, digits in (("score", 1), ("delta", 1), ("weight", 3)):
            shown[name] = ["-" if pd.isna(x) else f"{x:.{digits}f}" for x in shown[name]]
        return shown.rename(columns={"score": self.ranking["criterion"].iloc[0]})

    def _sentences(self) -> list[str]:
        origin = self.fits[self.best].data.attrs.get("origin")
        return [text.plain(line) for line in (*self.notes, origin) if line]
