"""Results as the page shows them: text to print, and numbers to draw."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from fitkit import Fits, choices
from fitkit.app.analysis import Labels
from fitkit.app.labelling import as_text
from fitkit.app.sketches import sketches
from fitkit.app.workbench import AsRead
from fitkit.core import text
from fitkit.core.notes import Level, Note, as_note
from fitkit.core.tidy import series_rows
from fitkit.report import Content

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


def of_data(opened: AsRead) -> dict[str, Any]:
    data, series_list, attrs = opened.data, opened.series_list, opened.data.attrs
    names, content = series_list.rows["series"].tolist(), Content(data)
    plates = content.plates
    return {
        "names": names,
        "ids": series_list.ids,
        "keys": series_list.keys.groupby(list(series_list.keys), dropna=False).ngroup().tolist(),
        "plates": plates,
        "sketches": sketches(data, names, one_scale=bool(plates)),
        "labels": of_labels(series_list.labels),
        "facts": content.facts,
        "origin": attrs.get("origin"),
        "notes": _notes(attrs.get("notes", ()), attrs.get("warnings", ())),
        "choices": {name: {"values": [column]} for name, column in attrs.get("unused", {}).items()}
        | attrs.get("choices", {}),
        "timeUnit": attrs.get("time_unit"),
    }


def of_labels(labels: Labels) -> list[dict[str, Any]]:
    return [{"name": name, "values": values} for name, values in labels]


def _notes(sentences: Iterable[str], warnings: Iterable[str] = ()) -> list[dict[str, Any]]:
    warned = set(warnings)
    return [
        {"text": note, "warns": note in warned or note.level >= Level.WARNING}
        for note in map(as_note, dict.fromkeys(sentences))
    ]


def of_fits(fits: Fits, opened: AsRead, labels: Labels | None) -> dict[str, Any]:
    as_read, content = set(opened.data.attrs.get("notes", ())), Content(fits)
    summary, data, rate = fits.summary, fits.data, fits.rate_name
    attrs = data.attrs
    unbounded = (summary[f"{rate}_lower"] <= 0) & (summary[f"{rate}_upper"] == math.inf)
    rates = summary[rate].mask(unbounded).tolist()
    # The plate itself shows which wells have no label.
    of_layout = [
        note
        for note in map(as_note, attrs.get("notes", ()))
        if note not in as_read and note.code != "unlabelled_wells"
    ]
    of_layout += [
        Note(f"You gave no {name!r}, so the file's own is used.", "label_kept", Level.WARNING)
        for name, values in labels or ()
        if not any(values) and name in data and data[name].notna().any()
    ]
    own = {name: name for name in fits.params["param"].unique() if _is_own(name, fits)}
    doubts = _doubts(fits) if len(summary) > 1 else []
    doubted = {name for doubt in doubts for name in doubt["names"]}
    # What the doubts have said of these series needs no second alarm.
    of_fit = [
        Note(note) if note.series and doubted.issuperset(note.series) else note
        for note in map(as_note, fits.notes)
    ]
    return {
        "names": summary["series"].tolist(),
        "statuses": _statuses(summary).tolist(),
        "rates": [value if math.isfinite(value) else None for value in rates],
        "rateLabel": content.rate_label,
        "answer": [said for said in content.sentences if said not in content.field.sentences],
        "doubts": doubts,
        "notes": _notes([*of_layout, *of_fit], attrs.get("warnings", ())),
        "settings": {name: fits.options[name] for name in ("model", "noise", "method", "loss")},
        "chosen": {name: _figure(summary, name) for name in ("floor", "span", "crowding")},
        "measures": {
            name: title
            for name, title in ({rate: rate} | _MEASURES | own).items()
            if name in summary and summary[name].notna().any()
        },
    }


def _is_own(parameter: str, fits: Fits) -> bool:
    """Of typed equations, or of a covariate or a stock."""
    is_typed = fits.options["model"] not in choices("curve") | choices("step_model")
    return parameter not in _MEASURES and (is_typed or parameter.startswith("b_"))


def _statuses(summary: pd.DataFrame) -> pd.Series:
    """Blanks stand apart, as they do in the sentence that counts the statuses."""
    is_blank, status = summary["is_blank"], summary["status"]
    return status.mask(is_blank, "blank").mask(is_blank & status.isin(["ok", "check"]), "grown")


def _figure(summary: pd.DataFrame, name: str) -> float | None:
    return next(iter(summary[name].dropna().tolist()), None) if name in summary else None


def _doubts(fits: Fits) -> list[dict[str, Any]]:
    """Why series are not ok, the commonest reason first. Cultures and blanks are counted apart."""
    has_blanks, summary, doubts = _has_blanks(fits), fits.summary, []
    blanks = set(summary["series"][summary["is_blank"]])
    for item in Content(fits).warnings:
        if _calls_for_action(item, has_blanks):
            names = [name for name in item["series"] if name not in blanks] or item["series"]
            doubts.append({"text": item["sentence"], "remedy": item["remedy"], "names": names})
    return [doubt | {"warns": True} for doubt in sorted(doubts, key=lambda d: -len(d["names"]))]


def _has_blanks(fits: Fits) -> bool:
    return bool(fits.summary["is_blank"].any())


def _calls_for_action(warning: dict[str, Any], has_blanks: bool) -> bool:
    """Once the blanks are labelled, no growth is a finding."""
    return warning["serious"] and not (warning["code"] == "no_growth" and has_blanks)


def of_levels(fits: Fits, labelled: pd.DataFrame) -> list[dict[str, Any]]:
    """The labels that could make groups, with the values that only excluded series have."""
    summary, rows, levels = fits.summary, series_rows(labelled), []
    for name in (name for name in fits.labels if name != "well"):
        values = _texts(summary[name][~summary["is_blank"]])
        fitted = {*_texts(summary[name]), "blank"}
        gone = [value for value in _texts(rows.get(name, summary[name])) if value not in fitted]
        if len(values) + len(gone) > 1:
            levels.append({"name": name, "values": values, "excluded": gone})
    return levels


def _texts(label: pd.Series) -> list[str]:
    return list(map(as_text, label.dropna().unique().tolist()))


def of_series(fits: Fits, name: str) -> dict[str, Any]:
    one = fits[[name]]
    content, warnings = Content(one), _warnings(one, _has_blanks(fits))
    facts = [*content.facts, *_own_estimates(one)]
    floor = _figure(one.summary, "floor")
    return {"chart": content.chart, "facts": facts, "warnings": warnings, "floor": floor}


def _own_estimates(one: Fits) -> list[tuple[str, str]]:
    params = one.params.dropna(subset="estimate")
    return [
        (row.param, f"{text.number(row.estimate, 3)} ({text.interval(row.lower, row.upper)})")
        for row in params.itertuples()
        if _is_own(row.param, one) and row.param != one.rate_name
    ]


def _warnings(fits: Fits, has_blanks: bool) -> list[dict[str, Any]]:
    """What the estimates already allow for needs no remedy."""
    return [
        {
            "text": f"{item['scope']}: {item['sentence']}" if len(fits) > 1 else item["sentence"],
            "remedy": _calls_for_action(item, has_blanks) and item["remedy"],
            "warns": _calls_for_action(item, has_blanks),
        }
        for item in Content(fits).warnings
    ]


def of_readings(data: pd.DataFrame, name: str) -> dict[str, Any]:
    """A series that was left out of the fit, in the form of `of_series`."""
    return {"chart": Content(data[data["series"] == name]).chart, "facts": [], "warnings": []}


def of_estimates(fits: Fits) -> dict[str, Any]:
    return Content(fits).tables[0]


def of_answer(fits: Fits, result: Any) -> dict[str, Any]:
    """`result` is that of `compare` or `response`, or None if nothing is asked."""
    field = Content(fits).field
    if result is None:
        return {
            "sentences": Content(fits).sentences,
            "notes": _warnings(fits, _has_blanks(fits)),
            "methods": " ".join(field.methods),
            "tables": [],
        }
    return {
        "sentences": [*field.sentences, *result.sentences],
        "notes": _notes(note for note in result.notes if as_note(note).level > Level.ROUTINE),
        "methods": " ".join([*field.methods, result.methods]),
        "tables": Content(result).tables,
    }
