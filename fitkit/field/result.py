"""The result of `fits.forecast`."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fitkit.core import text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INNER = ["_lower_80", "_upper_80", "_lower_50", "_upper_50"]
BANDS = ("median", "lower", "upper", *INNER, "prediction_lower", "prediction_upper")
_MOST_SERIES, _MOST_TIMES = 12, 12
_VERBS = {"rises_to": "rising to", "falls_to": "falling to", "falls_below": "falling below"}


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    """Each series' future. Its tables are copies."""

    #: `table` with the fan chart's inner bands, and a first row for the time of the last count.
    _fan: pd.DataFrame
    _events: pd.DataFrame
    _history: pd.DataFrame
    level: float
    #: What the bands hold and what they leave out, as sentences.
    notes: tuple[str, ...]
    _attrs: dict[Any, Any]
    _safe_harvest: pd.DataFrame
    #: The columns that tell one set of futures from another: the series, and any quota.
    _keys: list[str]

    @property
    def _has_risk_band(self) -> bool:
        """Without chance events each set of parameters falls or does not, which makes no band."""
        if "p_below" not in self._fan:
            return False
        upper = self._fan["p_below_upper"]
        return bool(((upper < 1) & (upper > self._fan["p_below"])).any())

    @property
    def table(self) -> pd.DataFrame:
        """One row a series and future time.

        `median`, `lower` and `upper` are the population's size, and `prediction_lower` and
        `prediction_upper` bound a new count of it. `p_reached` and `p_below` are the chances of
        having met the target, or fallen below the threshold, by then. `p_below` is averaged over
        the doubt about the parameters, and `p_below_lower` to `p_below_upper` is its range over
        them. Under a harvest there is such a row for each quota, in the column `harvest`.
        """
        future = self._fan.duplicated(self._keys)
        return self._fan[future].drop(columns=INNER).reset_index(drop=True)

    @property
    def events(self) -> pd.DataFrame:
        """One row a series and target or threshold: its `probability` by the time `by`, and the
        median `time` at which it is first met, from `lower` to `upper`."""
        return self._events.copy()

    @property
    def safe_harvest(self) -> pd.DataFrame:
        """One row a series: the largest `harvest` in each step that keeps the chance of falling
        below the `threshold` by the time `by` within `risk`. NaN if none does."""
        return self._safe_harvest.copy()

    def plot(self, **options: Any) -> "Figure":
        """A fan chart, beside the risk against time. Takes `ax=` for one series, and `log=True`."""
        from fitkit import plots

        return plots.draw(self, "forecast", **options)

    def __repr__(self) -> str:
        wrapped = (textwrap.fill(text.plain(line), 100) for line in self._sentences())
        return "\n\n".join([self._heading(), text.table(self._overview()), "\n".join(wrapped)])

    def _repr_html_(self) -> str:
        table = self._overview().to_html(index=False, border=0, float_format=text.number)
        lines = "<br>".join(escape(text.plain(line)) for line in self._sentences())
        return f"<p>{escape(self._heading())}</p>{table}<p>{lines}</p>"

    def _heading(self) -> str:
        shown, whole = len(self._shown()), len(self.table)
        part = f" ({shown} of its {whole:,} rows)" if shown < whole else ""
        return f"Forecast from the last count{part}"

    def _shown(self) -> pd.DataFrame:
        """Evenly spread times, the last among them, of the first few series."""
        table = self.table
        names = table["series"].unique()[:_MOST_SERIES]
        to_go = table.groupby(self._keys, sort=False).cumcount(ascending=False)
        sets = int((to_go == 0).sum())
        every = to_go.max() // _MOST_TIMES + 1 if sets <= 4 else len(table)
        if "harvest" in self._keys and sets > 1:
            every = max(every, (to_go.max() + 2) // 2)
        return table[table["series"].isin(names) & (to_go % every == 0)]

    def _overview(self) -> pd.DataFrame:
        shown, share = self._shown(), f"{100 * self.level:g}%"
        size = list(map(text.interval, shown["lower"], shown["upper"]))
        count = list(map(text.interval, shown["prediction_lower"], shown["prediction_upper"]))
        columns = {name: shown[name] for name in self._keys} | {"time": shown["time"].map(_when)}
        columns |= {"median": shown["median"], f"{share} band": size}
        columns |= {f"{share} for a new count": count} if count != size else {}
        chances = (name for name in ("p_reached", "p_below") if name in shown)
        columns |= {name: shown[name].map(_chance) for name in chances}
        if self._has_risk_band:
            ends = (shown[f"p_below_{end}"].map(_chance) for end in ("lower", "upper"))
            columns[f"its {share} interval"] = [
                " to ".join(each) for each in zip(*ends, strict=True)
            ]
        return pd.DataFrame(columns)

    @property
    def answers(self) -> tuple[str, ...]:
        """The chances and any largest harvest of the first few series, as sentences."""
        names = self._shown()["series"]
        events, safe = (x[x["series"].isin(names)] for x in (self._events, self._safe_harvest))
        return (
            *map(self._describe, events.to_dict("records")),
            *map(_describe_harvest, safe.to_dict("records")),
        )

    def _sentences(self) -> list[str]:
        return [*self.answers, *self.notes, *filter(None, [self._attrs.get("origin")])]

    def _describe(self, event: dict[Any, Any]) -> str:
        quota = f"with a harvest of {event['harvest']:g}, " if "harvest" in self._keys else ""
        chance = (
            f"{event['series']}: {quota}the chance of {_VERBS[event['event']]} {event['size']:g} "
            f"by {_when(event['by'])} is {_chance(event['probability'])}."
        )
        if np.isinf(event["lower"]):
            return chance
        ends = f"{_when(event['lower'])} to {_when(event['upper'])}"
        return f"{chance} Median time {_when(event['time'])} ({100 * self.level:g}%: {ends})."


def _describe_harvest(row: dict[Any, Any]) -> str:
    chance = f"the chance of falling below {row['threshold']:g} by {_when(row['by'])}"
    limit = f"{100 * row['risk']:g}%"
    if np.isnan(row["harvest"]):
        return f"{row['series']}: even with no further harvest, {chance} is above {limit}."
    if np.isinf(row["harvest"]):
        return f"{row['series']}: no quota changes {chance}. Look further ahead."
    return (
        f"{row['series']}: the largest harvest that keeps {chance} within {limit} is "
        f"{row['harvest']:g} in each step."
    )


def _when(time: float) -> str:
    return f"{time:.6g}" if abs(time) < 1e6 else f"{time:.0f}"


def _chance(share: float) -> str:
    """Never certain: a finite number of futures cannot show that."""
    return "<0.1%" if share < 0.001 else ">99.9%" if share > 0.999 else f"{share:.1%}"
