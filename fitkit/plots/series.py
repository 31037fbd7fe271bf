"""Each series of a result as the arrays that figures and the report draw."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.parallel import report_progress
from fitkit.estimators.base import Prediction
from fitkit.fitting.printing import statuses_of
from fitkit.fitting.printing_wells import holds_wells
from fitkit.fitting.registry import find_estimator
from fitkit.fitting.result import Fits, Record, record_of
from fitkit.plots.states import smoothed_bands


class Bands(NamedTuple):
    time: Array
    fitted: Array
    lower: Array
    upper: Array
    prediction_lower: Array
    prediction_upper: Array


@dataclass(frozen=True)
class Shown:
    name: str
    status: str
    time: Array
    value: Array
    fitted: Array
    residual: Array
    scaled_residual: Array
    used: Array
    outlier: Array
    #: None for a series that has no curve.
    curve: Bands | None
    #: The first and last time fitted, if readings outside them were left out.
    window: tuple[float, float] | None
    #: For a well, the first and last time of the readings that gave its rate.
    stretch: tuple[float, float] | None = None
    #: The size above the medium under which no reading had a part in the rate.
    floor: float = np.nan
    #: The part of the readings and the curve that is the medium's, and no size.
    baseline: float = 0.0
    #: Each reading's known SD, if any is known.
    error: Array | None = None
    #: -1 where the size is below the limit that `value` holds, +1 where it is above, else 0.
    censored: Array | None = None

    @property
    def is_limit(self) -> Array:
        return np.zeros(len(self.time), bool) if self.censored is None else self.censored != 0

    def above_baseline(self) -> "Shown":
        """For a log axis, on which exponential growth is straight only without the medium."""
        if not self.baseline:
            return self
        curve = self.curve and Bands(self.curve.time, *(x - self.baseline for x in self.curve[1:]))
        value, fitted = self.value - self.baseline, self.fitted - self.baseline
        return replace(self, value=value, fitted=fitted, curve=curve, baseline=0.0)


_BLOCK = 200
#: Over so wide a range, most readings would lie on a linear axis's floor.
_WIDE = 1000
_COLUMNS = ("time", "value", "fitted", "residual", "scaled_residual", "used", "outlier")
_IF_KNOWN = {"error": "value_error", "censored": "value_censored"}


def series_of(fits: Fits, points: int = 200, log: bool = False) -> list[Shown]:
    """A curve spans the readings that it was fitted to, with this many points."""
    record = record_of(fits)
    summary, table = record.summary, record.residuals
    rows = table.groupby("series", sort=False).indices
    columns = {name: table[name].to_numpy() for name in _COLUMNS}
    columns |= {key: table[name].to_numpy() for key, name in _IF_KNOWN.items() if name in table}
    names, statuses = list(summary["series"]), list(statuses_of(summary))
    readings = [{key: array[rows[name]] for key, array in columns.items()} for name in names]
    curves = _curves(record, [_span(one["time"][one["used"]]) for one in readings], points)
    windows = list(zip(summary["window_start"], summary["window_end"], strict=True))
    has_stretch = summary[record.rate].notna().to_numpy() & holds_wells(record)
    baselines = _baselines(summary)
    floors = summary["floor"].tolist() if "window_slope" in summary else [np.nan] * len(summary)
    series = [
        Shown(
            names[i],
            statuses[i],
            **one,
            curve=curves[i],
            window=_window(one, *windows[i]) if curves[i] else None,
            stretch=windows[i] if has_stretch[i] else None,
            floor=floors[i],
            baseline=baselines[i],
        )
        for i, one in enumerate(readings)
    ]
    return [one.above_baseline() for one in series] if log else series


def _baselines(summary: pd.DataFrame) -> list[float]:
    return summary["baseline"].fillna(0).tolist() if "baseline" in summary else [0.0] * len(summary)


def _span(time: Array) -> tuple[float, float]:
    return (float(time[0]), float(time[-1])) if len(time) else (np.nan, np.nan)


def _window(readings: dict[str, Array], start: float, end: float) -> tuple[float, float] | None:
    time, used = readings["time"], readings["used"]
    outside = np.isfinite(readings["value"]) & ((time < start) | (time > end))
    if (outside & used).any():  # The curve was fitted to more than the stretch that gave r.
        start, end = _span(time[used])
        outside &= (time < start) | (time > end)
    return (start, end) if outside.any() else None


def _curves(record: Record, spans: list[tuple[float, float]], points: int) -> list[Bands | None]:
    estimator = find_estimator(record.settings)
    curves: list[Bands | None] = [None] * len(spans)
    start, end = np.array(spans).T
    fitted = np.flatnonzero(record.has_fit & np.isfinite(start))
    step = min(estimator.batch_limit, _BLOCK)
    for first in range(0, len(fitted), step):
        rows = fitted[first : first + step]
        time = np.linspace(start[rows], end[rows], points, axis=1)
        with np.errstate(all="ignore"):
            if "state_space" in (record.settings.method, record.settings.noise):
                bands = Prediction(*smoothed_bands(record, rows, time))
            else:
                bands = estimator.predict(record.state_of(rows), time)
        for row, series in enumerate(rows):
            curves[series] = Bands(time[row], *(band[row] for band in bands))
        report_progress("Drawing curves", first + len(rows), len(fitted))
    return curves


def size_label(fits: Fits, log: bool = False) -> str:
    """What the drawn values are: the readings, or the readings less what the medium reads."""
    record = record_of(fits)
    name = record.data.attrs.get("value_name") or ("Reading" if holds_wells(record) else "Size")
    if "value_effort" in record.residuals:
        return f"{name} per unit of effort"
    if "value_passage" in record.residuals:
        return f"{name}, splits undone"
    if log and any(_baselines(record.summary)):
        return f"{name} less background"
    return f"{name} less blank" if record.summary["blank"].abs().gt(0).any() else name


def wants_log(fits: Fits) -> bool:
    """Whether the data were recorded as logarithms, or span more than a linear axis can show."""
    record = record_of(fits)
    values = record.residuals["value"]
    if holds_wells(record) or not values.min() > 0:
        return False
    return "scale" in record.data.attrs or values.max() > _WIDE * values.min()


def limits(values: Array, log: bool = False, margin: float = 0.06) -> tuple[float, float]:
    """An axis that holds the readings. Bands may be endless, so they never set it."""
    values = values[np.isfinite(values)]
    values = np.log(values[values > 0]) if log else values
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    gap = margin * (high - low or abs(high) or 1.0)
    return (np.exp(low - gap), np.exp(high + gap)) if log else (low - gap, high + gap)


def log_floor(series: list[Shown]) -> float:
    """Where a log axis of wells may start. Readings near the medium's level are noise, and the
    smallest of them would take most of the axis."""
    starts = [
        np.interp(one.stretch[0], one.curve.time, one.curve.fitted)
        for one in series
        if one.stretch and one.curve
    ]
    return max(float(np.nanmedian(starts)), 0.0) / 4 if np.isfinite(starts).any() else 0.0
