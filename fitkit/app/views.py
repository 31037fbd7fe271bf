"""Results as the page shows them: text to print, and numbers to draw."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from fitkit import Fits
from fitkit.app import geometry
from fitkit.app.analysis import Labels
from fitkit.app.labelling import as_text
from fitkit.app.workbench import AsRead
from fitkit.core import text
from fitkit.core.notes import Level, Note, as_note
from fitkit.fitting.record import Record
from fitkit.fitting.remedies import shared_remedy
from fitkit.fitting.result import record_of
from fitkit.plots import style
from fitkit.plots.series import series_of, statuses_of
from fitkit.report import findings, tables, words
from fitkit.report.details import details
from fitkit.report.response import page_tables

#: What can be compared, where the fits have it.
_MEASURES = {
    "r": "growth rate, r",
    "doubling_time": "doubling time",
    "K": "final size, K",
    "lag": "lag",
    "mu_max": "steepest rate, mu_max",
    "auc_data": "area under the readings, auc_data",
    "max_value": "highest reading, max_value",
    "r2": "rate of the second phase",
    "t_shift": "time of the shift",
}
#: A remedy costs some refits of each series.
_MOST_TRIED = 48


def of_data(opened: AsRead) -> dict[str, Any]:
    data, roster, attrs = opened.data, opened.roster, opened.data.attrs
    names, plates = roster.rows["series"].tolist(), geometry.plates(roster.rows)
    return {
        "names": names,
        "keys": roster.keys.groupby(list(roster.keys), dropna=False).ngroup().tolist(),
        "plates": plates,
        "sketches": geometry.sketches(data, names, one_scale=bool(plates)),
        "labels": of_labels(roster.labels),
        "facts": _facts(data, len(names)),
        "origin": attrs.get("origin"),
        "notes": _notes(attrs.get("notes", ()), attrs.get("warnings", ())),
        "choices": {name: {"values": [column]} for name, column in attrs.get("unused", {}).items()}
        | attrs.get("choices", {}),
        "timeUnit": attrs.get("time_unit"),
    }


def of_labels(labels: Labels) -> list[dict[str, Any]]:
    return [{"name": name, "values": values} for name, values in labels]


def _facts(data: pd.DataFrame, count: int) -> list[tuple[str, str]]:
    time, value, empty = data["time"], data["value"], int(data["value"].isna().sum())
    return [
        ("Wells" if "well" in data else "Series", f"{count:,}"),
        (
            style.time_name(data.attrs),
            f"from {time.min():.5g} to {time.max():.5g}; {words.counted(time.nunique(), 'time')}",
        ),
        (
            data.attrs.get("value_name") or "Readings",
            f"from {text.number(value.min(), 3)} to {text.number(value.max(), 3)}"
            + words.if_so(empty, f", and {empty:,} empty"),
        ),
    ]


def _notes(sentences: Iterable[str], warnings: Iterable[str] = ()) -> list[dict[str, Any]]:
    warned = set(warnings)
    return [
        {"text": note, "warns": note in warned or note.level >= Level.WARNING}
        for note in map(as_note, dict.fromkeys(sentences))
    ]


def of_fits(fits: Fits, opened: AsRead, labels: Labels | None) -> dict[str, Any]:
    record, as_read = record_of(fits), set(opened.data.attrs.get("notes", ()))
    summary, attrs = record.summary, record.data.attrs
    lower, upper = (summary[f"{record.rate}_{end}"] for end in ("lower", "upper"))
    rates = summary[record.rate].mask(_is_unknown(lower, upper)).tolist()
    # The plate itself shows which wells have no label.
    of_layout = [
        note
        for note in map(as_note, attrs.get("notes", ()))
        if note not in as_read and note.code != "unlabelled_wells"
    ]
    of_layout += [
        Note(f"You gave no {name!r}, so the file's own is used.", "label_kept", Level.WARNING)
        for name, values in labels or ()
        if not any(values) and name in record.data and record.data[name].notna().any()
    ]
    doubts = _doubts(record) if len(summary) > 1 else []
    doubted = {name for doubt in doubts for name in doubt["names"]}
    # What the doubts have said of these series needs no second alarm.
    of_fit = [
        Note(note) if note.series and doubted.issuperset(note.series) else note
        for note in map(as_note, fits.notes)
    ]
    return {
        "names": summary["series"].tolist(),
        "statuses": statuses_of(summary).tolist(),
        "rates": [rate if math.isfinite(rate) else None for rate in rates],
        "rateLabel": record.rate + words.per_time(record),
        "answer": findings.answer(record, None),
        "doubts": doubts,
        "notes": _notes([*of_layout, *of_fit], attrs.get("warnings", ())),
        "settings": {
            name: getattr(record.settings, name) for name in ("model", "noise", "method", "loss")
        },
        "levels": _levels(summary[~summary["is_blank"]], record.label_names),
        "measures": {
            name: title
            for name, title in ({record.rate: record.rate} | _MEASURES).items()
            if name in summary and summary[name].notna().any()
        },
    }


def _doubts(record: Record) -> list[dict[str, Any]]:
    """Why series are not ok, the commonest reason first."""
    names, has_blanks = record.summary["series"].tolist(), _has_blanks(record)
    return [
        {
            "text": item.sentence,
            "remedy": item.remedy,
            "warns": True,
            "names": [names[row] for row, _ in item.series],
        }
        for item in sorted(findings.attention(record), key=lambda item: -len(item.series))
        if _calls_for_action(item, has_blanks)
    ]


def _has_blanks(record: Record) -> bool:
    return bool(record.summary["is_blank"].any())


def _calls_for_action(item: findings.Attention, has_blanks: bool) -> bool:
    """Once the blanks are labelled, no growth is a finding."""
    return item.serious and not (item.code == "no_growth" and has_blanks)


def of_remedy(fits: Fits) -> dict[str, Any] | None:
    """Options under which more of the series are ok, if any were found."""
    remedy = shared_remedy(record_of(fits)) if len(fits) <= _MOST_TRIED else None
    return dict(remedy.options) if remedy else None


def _levels(cultures: pd.DataFrame, labels: Iterable[str]) -> list[dict[str, Any]]:
    """The labels that could make groups."""
    found = {name: cultures[name].dropna().unique().tolist() for name in labels if name != "well"}
    return [
        {"name": name, "values": list(map(as_text, values))}
        for name, values in found.items()
        if len(values) > 1
    ]


def of_series(fits: Fits, name: str) -> dict[str, Any]:
    one = fits[[name]]
    record = record_of(one)
    row = record.summary.iloc[0]
    unit = words.if_so(one.time_unit, f" {words.time_units(record)}")
    figures = {
        record.rate: (record.rate, words.per_time(record)),
        "doubling_time": ("Doubling time", unit),
        "K": ("K", ""),
        "r2": ("Second rate", words.per_time(record)),
    }
    return {
        "chart": details(one, series_of(one)),
        "facts": [
            (title, _estimate(row, column, unit))
            for column, (title, unit) in figures.items()
            if math.isfinite(row.get(column, math.nan))
        ],
        "warnings": _warnings(one, _has_blanks(record_of(fits))),
    }


def _warnings(fits: Fits, has_blanks: bool) -> list[dict[str, Any]]:
    """What the estimates already allow for needs no remedy."""
    return [
        {
            "text": words.if_so(len(fits) > 1, f"{item.scope}: ") + item.sentence,
            "remedy": _calls_for_action(item, has_blanks) and item.remedy,
            "warns": _calls_for_action(item, has_blanks),
        }
        for item in findings.attention(record_of(fits))
    ]


def _is_unknown(lower: Any, upper: Any) -> Any:
    """The interval holds every positive value."""
    return (lower <= 0) & (upper == math.inf)


def _estimate(row: pd.Series, name: str, unit: str) -> str:
    lower, upper = row[f"{name}_lower"], row[f"{name}_upper"]
    if _is_unknown(lower, upper):
        return "not known"
    interval = text.interval(lower, upper)
    return f"{text.number(row[name], 3)}{unit}" + words.if_so(interval != "-", f" ({interval})")


def of_readings(data: pd.DataFrame, name: str) -> dict[str, Any]:
    """A series that was left out of the fit, in the form of `of_series`."""
    own = data[data["series"] == name].dropna(subset="value").sort_values("time")
    series = {"time": 0, "value": own["value"].tolist(), "kinds": "0" * len(own)}
    label = data.attrs.get("value_name") or "Reading"
    chart = {
        "series": [series | {"stride": 1, "baseline": 0, "floor": 0}],
        "times": [own["time"].tolist()],
        "timeLabel": style.time_name(data.attrs),
        "valueLabel": label,
        "logLabel": label,
    }
    return {"chart": chart, "facts": [], "warnings": []}


def of_estimates(fits: Fits) -> dict[str, Any]:
    table = tables.of_series(record_of(fits), len(fits), None)
    return {"columns": table["columns"], "rows": [cells for _, cells in table["rows"]]}


def of_answer(fits: Fits, call: str | None, result: Any) -> dict[str, Any]:
    if call is None:
        record = record_of(fits)
        notes = _warnings(fits, _has_blanks(record))
        return {"sentences": findings.answer(record, None), "notes": notes, "tables": []}
    return {
        "sentences": result.sentences,
        "notes": _notes(note for note in result.notes if as_note(note).level > Level.ROUTINE),
        "methods": result.methods,
        "tables": tables.of_comparison(result)
        if call == "compare"
        else tables.of_frames(page_tables(result)),
    }
