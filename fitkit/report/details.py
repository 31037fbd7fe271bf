"""The numbers from which the page draws any one series."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.diagnostics.warning_codes import WARNINGS
from fitkit.fitting.registry import find_estimator
from fitkit.fitting.result import Fits, record_of
from fitkit.plots import style
from fitkit.plots.marks import band_key
from fitkit.plots.series import Shown, limits, log_floor, size_label
from fitkit.report.findings import wording
from fitkit.report.remedies import remedy_replaces_advice

#: Readings in the whole page, at some 15 bytes each, and in one series, which a screen can show.
_BUDGET, _MOST = 300_000, 2000


def details(fits: Fits, series: list[Shown], mended: Collection[str] = ()) -> dict[str, Any]:
    record = record_of(fits)
    most = int(np.clip(_BUDGET // len(series), 100, _MOST))
    times: dict[tuple[Any, ...], int] = {}
    # Where the scatter grows with the size, plain residuals would show only the largest readings.
    scaled = not find_estimator(record.settings).reading_noise.additive
    warnings = record.summary["warnings"]
    return {
        "series": [
            _one(one, most, times, scaled)
            | {"warnings": codes.split(";") if codes else [], "mended": one.name in mended}
            for one, codes in zip(series, warnings, strict=True)
        ],
        "times": list(times),
        "warnings": {code: " ".join(wording(record, code)) for code in WARNINGS},
        "mendedWarnings": {
            code: wording(record, code)[0] for code in WARNINGS if remedy_replaces_advice(code)
        },
        "residualLabel": "Scaled residual" if scaled else "Residual",
        "timeLabel": style.time_name(record.data.attrs),
        "valueLabel": size_label(fits),
        "logLabel": size_label(fits, log=True),
        "key": band_key(fits),
    }


def of_readings(data: pd.DataFrame) -> dict[str, Any]:
    """The same for series that have no fit."""
    each = [
        own.dropna(subset="value").sort_values("time")
        for _, own in data.groupby("series", sort=False)
    ]
    plain = {"stride": 1, "baseline": 0, "floor": 0}
    label = data.attrs.get("value_name") or "Reading"
    return {
        "series": [
            {"time": i, "value": own["value"].tolist(), "kinds": "0" * len(own)} | plain
            for i, own in enumerate(each)
        ],
        "times": [own["time"].tolist() for own in each],
        "timeLabel": style.time_name(data.attrs),
        "valueLabel": label,
        "logLabel": label,
    }


def _one(one: Shown, most: int, times: dict[tuple[Any, ...], int], scaled: bool) -> dict[str, Any]:
    """`times` numbers the distinct time axes: the wells of a plate mostly share one."""
    stride = math.ceil(len(one.time) / most)
    kept = (np.arange(len(one.time)) % stride == 0) | one.outlier
    clock, digits = _digits(one.time), _digits(one.value)
    found = {
        "time": times.setdefault(tuple(_rounded(one.time[kept], clock)), len(times)),
        "value": _rounded(one.value[kept], digits),
        # One digit a reading: 1 if it was used, plus 2 if it is an outlier.
        "kinds": "".join(map(str, (one.used[kept] + 2 * one.outlier[kept]).tolist())),
        "stride": stride,
        "window": one.window and _rounded(np.array(one.window), clock),
        "stretch": one.stretch and _rounded(np.array(one.stretch), clock),
        "baseline": one.baseline,
        "floor": log_floor([one.above_baseline()]),
    }
    if one.error is not None:
        found["error"] = _rounded(one.error[kept], 3)
    if one.censored is not None:
        found["censored"] = one.censored[kept].astype(int).tolist()
    if one.curve is None:
        return found
    low, high = limits(one.value, margin=10)
    curve = {
        name: _rounded(band, clock) if name == "time" else _rounded(band.clip(low, high), digits)
        for name, band in one.curve._asdict().items()
    }
    misses = one.scaled_residual if scaled else one.residual
    residual = _rounded(np.where(one.used, misses, np.nan)[kept], 3)
    return found | {"curve": curve, "residual": residual}


def _digits(values: Array) -> int:
    """Enough to place each value within a pixel, also where all are close to one large number."""
    low, high = limits(values)
    return 4 + max(0, math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))))


def _rounded(values: Array, digits: int) -> list[float | None]:
    return [float(f"{x:.{digits}g}") if math.isfinite(x) else None for x in values.tolist()]
