"""Each series of a result as the arrays that figures and the report draw."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.parallel import report_progress
from fitkit.estimators.registry import find_estimator
from fitkit.fitting.result import Fits, Record, record_of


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


_BLOCK = 200
_COLUMNS = ("time", "value", "fitted", "residual", "scaled_residual", "used", "outlier")


def series_of(fits: Fits, points: int = 200) -> list[Shown]:
    """A curve spans the readings that it was fitted to, with this many points."""
    record = record_of(fits)
    rows = record.residuals.groupby("series", sort=False).indices
    columns = {name: record.residuals[name].to_numpy() for name in _COLUMNS}
    names, statuses = list(record.summary["series"]), list(statuses_of(record.summary))
    readings = [{key: array[rows[name]] for key, array in columns.items()} for name in names]
    spans = [_span(one["time"][one["used"]]) for one in readings]
    curves = _curves(record, spans, points)
    windows = record.summary[["window_start", "window_end"]].to_numpy().tolist()
    return [
        Shown(name, status, **one, curve=curve, window=_window(one, *window) if curve else None)
        for name, status, one, window, curve in zip(
            names, statuses, readings, windows, curves, strict=True
        )
    ]


def statuses_of(summary: pd.DataFrame) -> pd.Series:
    """The statuses, with a blank that stayed flat called what it is."""
    return summary["status"].mask(summary["is_blank"] & (summary["status"] == "no_growth"), "blank")


def _span(time: Array) -> tuple[float, float]:
    return (float(time[0]), float(time[-1])) if len(time) else (np.nan, np.nan)


def _window(readings: dict[str, Array], start: float, end: float) -> tuple[float, float] | None:
    time = readings["time"][np.isfinite(readings["value"])]
    return (start, end) if time[0] < start or time[-1] > end else None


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
            bands = estimator.predict(record.state_of(rows), time)
        for row, series in enumerate(rows):
            curves[series] = Bands(time[row], *(band[row] for band in bands))
        report_progress("Drawing curves", first + len(rows), len(fitted))
    return curves


def size_label(fits: Fits) -> str:
    """What the drawn values are: the readings, or the readings less a blank."""
    record = record_of(fits)
    name = record.data.attrs.get("value_name") or ("Reading" if "well" in record.data else "Size")
    return f"{name} less blank" if record.summary["blank"].abs().gt(0).any() else name


def limits(values: Array, log: bool = False, margin: float = 0.06) -> tuple[float, float]:
    """An axis that holds the readings. Bands may be endless, so they never set it."""
    values = values[np.isfinite(values)]
    values = np.log(values[values > 0]) if log else values
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    gap = margin * (high - low or abs(high) or 1.0)
    return (np.exp(low - gap), np.exp(high + gap)) if log else (low - gap, high + gap)
