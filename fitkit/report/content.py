"""What a page shows of a result, as plain data: `fitkit.report.Content`."""

import math
from typing import Any

import pandas as pd

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.core.tidy import series_rows
from fitkit.fitting.record import Record
from fitkit.fitting.result import Fits, record_of
from fitkit.groups.result import Comparison
from fitkit.plots import style
from fitkit.plots.series import series_of
from fitkit.report import details, findings, plate_grids, tables, words
from fitkit.report.field import FieldOverview, field_overview
from fitkit.report.leading import curve_options
from fitkit.report.response import page_tables
from fitkit.responses.result import Response


class Content:
    """What a page shows of a tidy table, fits, a comparison or a response.

    Each part is made when it is asked for, from text, numbers, lists and dicts alone. It is for
    people to read: wording and rounding may change, so compute from the result's own tables.
    """

    def __init__(self, subject: pd.DataFrame | Fits | Comparison | Response) -> None:
        if not isinstance(subject, pd.DataFrame | Fits | Comparison | Response):
            raise FitkitError("Give Content the result of read, fit, compare or response.")
        self._subject = subject

    @property
    def sentences(self) -> list[str]:
        """The answer."""
        if isinstance(self._subject, Comparison | Response):
            return list(self._subject.sentences)
        return findings.answer(self._record, None)

    @property
    def field(self) -> FieldOverview:
        """For field counts: the `sentences` that lead the answer, `tables` by name, and `captions`
        by the kinds that its `plot(kind)` draws. For other fits all are empty."""
        return field_overview(Fits(self._record))

    @property
    def tables(self) -> list[dict[str, Any]]:
        """Each with its `columns` and its `rows`, whose cells are text and a number to sort by."""
        if isinstance(self._subject, Comparison):
            return tables.of_comparison(self._subject)
        if isinstance(self._subject, Response):
            return tables.of_frames(page_tables(self._subject))
        table = tables.of_series(self._record, len(self._subject), None)
        return [{"columns": table["columns"], "rows": [cells for _, cells in table["rows"]]}]

    @property
    def warnings(self) -> list[dict[str, Any]]:
        """Each warning of the fits once. It is `serious` if it undermines the estimates."""
        names = self._record.summary["series"].tolist()
        return [
            {name: getattr(item, name) for name in ("code", "sentence", "remedy", "serious")}
            | {"scope": item.scope, "series": [names[row] for row, _ in item.series]}
            for item in findings.attention(self._record)
        ]

    @property
    def leading_plot(self) -> dict[str, Any] | None:
        """The options of `plot("curves")` if the fits have groups of replicates to open with."""
        return curve_options(self._record)

    @property
    def rate_label(self) -> str:
        """The rate of the fits with its unit, such as "r per h"."""
        return self._record.rate + words.per_time(self._record)

    @property
    def facts(self) -> list[tuple[str, str]]:
        """A title and a text for a table's extent, or for each estimate of the first series."""
        if isinstance(self._subject, pd.DataFrame):
            return _extent(self._subject)
        return _estimates(self._record)

    @property
    def chart(self) -> dict[str, Any]:
        """The readings, and any curves, as the report's own script draws them."""
        if isinstance(self._subject, pd.DataFrame):
            return details.of_readings(self._subject)
        fits = Fits(self._record)
        return details.details(fits, series_of(fits))

    @property
    def plates(self) -> list[dict[str, Any]]:
        """Each plate's `name`, `rows`, `columns` and `grid` of series' numbers, from 0."""
        subject = self._subject
        data = subject if isinstance(subject, pd.DataFrame) else self._record.data
        return plate_grids.plates(series_rows(data))

    @property
    def _record(self) -> Record:
        if not isinstance(self._subject, Fits):
            kind = type(self._subject).__name__
            raise FitkitError(f"A {kind} has no such content. Give Content the result of fit.")
        return record_of(self._subject)


def _extent(data: pd.DataFrame) -> list[tuple[str, str]]:
    time, value, empty = data["time"], data["value"], int(data["value"].isna().sum())
    return [
        ("Wells" if "well" in data else "Series", f"{data['series'].nunique():,}"),
        (
            style.time_name(data.attrs),
            f"from {time.min():.5g} to {time.max():.5g}; {text.counted(time.nunique(), 'time')}",
        ),
        (
            data.attrs.get("value_name") or "Readings",
            f"from {text.number(value.min(), 3)} to {text.number(value.max(), 3)}"
            + words.if_so(empty, f", and {empty:,} empty"),
        ),
    ]


def _estimates(record: Record) -> list[tuple[str, str]]:
    row = record.summary.iloc[0]
    time_unit = words.if_so(record.data.attrs.get("time_unit"), f" {words.time_units(record)}")
    figures = {
        record.rate: (record.rate, words.per_time(record)),
        "doubling_time": ("Doubling time", time_unit),
        "K": ("K", ""),
        "r2": ("Second rate", words.per_time(record)),
    }
    return [
        (title, "not known" if _is_unbounded(row, name) else findings.estimate(row, name, unit))
        for name, (title, unit) in figures.items()
        if math.isfinite(row.get(name, math.nan))
    ]


def _is_unbounded(row: pd.Series, name: str) -> bool:
    return row[f"{name}_lower"] <= 0 and row[f"{name}_upper"] == math.inf
