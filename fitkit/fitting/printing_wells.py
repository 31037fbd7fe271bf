"""A plate in few words: a row for each well, or for each group of replicates."""

import re
from collections import Counter
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.diagnostics.warning_codes import WARNINGS
from fitkit.fitting.record import Record

#: Labels that say where a well is or which replicate it holds, and not what it holds.
_PLACE = re.compile(
    r"(well|row|col(umn)?|position|((bio|tech)\w*[ _.-]?)?rep(licate|eat)?s?)"
    r"([ _.-]?(id|name|no|nr|number))?",
    re.IGNORECASE,
)
_PLATE = re.compile(r"(plate|(source_)?file|sheet|run)([ _.-]?(id|name|no|nr|number))?", re.I)
#: Labels that mostly tell the repeats of an experiment apart.
_REPEAT = re.compile(
    r"(culture|flask|tube|colony|batch|block|day|date|experiment|trial)([ _.-]?(id|no|nr|number))?",
    re.IGNORECASE,
)
_NUMBERED = r"Sample X\d+$"
_MOST_LABELS = 3
#: A warning in a few words. One that is not listed goes by its code.
_IN_BRIEF = {
    "no_plateau": "no plateau",
    "rate_unresolved": "rate uncertain",
    "declining": "falls",
    "few_points": "too few readings",
    "dropped_values": "gaps",
    "outliers": "stray readings",
    "poor_shape": "curve misses readings",
    "not_converged": "fit did not settle",
    "second_phase": "two phases",
    "no_blank": "needs a blank",
    "floor_decides": "rate depends on the floor",
    "wide_window": "rise too quick for the window",
    "contaminated_blank": "blank grew",
}
#: Sound wells often carry these, so they are named only as the reason for a doubt.
_USUAL = (
    "below_floor",
    "correlated_residuals",
    "uneven_noise",
    "trimmed",
    "outliers",
    "dropped_values",
    "no_plateau",
)
_UNFITTED = {"no_growth": "no growth", "failed": "could not be fitted"}


class Overview(NamedTuple):
    table: pd.DataFrame
    #: Sentences on what the table holds and what it leaves out.
    key: list[str]


def holds_wells(record: Record) -> bool:
    """A plate's columns may be named for their strains, with only the blanks to give it away."""
    summary = record.summary
    return "well" in summary or record.estimator.from_stretch or bool(summary["is_blank"].any())


def is_plate(record: Record) -> bool:
    summary = record.summary
    return holds_wells(record) and len(summary) > 1 and not summary["is_blank"].all()


def overview(record: Record, most_rows: int) -> Overview:
    summary, wells = record.summary, _listed(record)
    if labels := _group_labels(record, wells):
        wells = wells.iloc[np.argsort(wells[_but_plates(labels)].isna().all(axis=1), kind="stable")]
        groups = wells.groupby(labels, sort=False, dropna=False, observed=True)
        rows = [_group_row(record, labels, group) for _, group in islice(groups, most_rows)]
        table, hidden = pd.DataFrame(rows), groups.ngroups - len(rows)
        key = [f"{record.rate} and the doubling time are medians of the wells that have a rate."]
    else:
        table, hidden = _well_rows(record, wells.head(most_rows)), len(wells) - most_rows
        key = []
    table["doubling time"] = _durations(record, table["doubling time"])
    if blanks := len(summary) - len(wells):
        key.append(f"Blanks ({blanks:,}) are not listed.")
    if hidden > 0:
        key.append(f"{hidden:,} more rows are not shown.")
    key.append("Every well's estimates, K among them, are in .summary, or with --format csv.")
    return Overview(table, [" ".join(key)])


def replicates_table(record: Record, most_rows: int) -> pd.DataFrame | None:
    """The overview's table, if its rows are groups of replicates."""
    grouped = is_plate(record) and _group_labels(record, _listed(record))
    return overview(record, most_rows).table if grouped else None


def _listed(record: Record) -> pd.DataFrame:
    summary = record.summary
    return summary[~(summary["is_blank"] & (summary["status"] == "no_growth"))]


def _group_labels(record: Record, wells: pd.DataFrame) -> list[str]:
    """The labels that replicates share, or none if the layout shows no replicates."""
    labels = [name for name in content_labels(record) if wells[name].nunique() < len(wells)]
    varying = [name for name in labels if wells[name].nunique(dropna=False) > 1]
    # A plate's name alone does not make its wells replicates.
    if not _but_plates(varying):
        return []
    # Nor do the few wells that hold nothing, in a screen of single cultures.
    grown = wells[wells["status"] != "no_growth"].dropna(subset=_but_plates(varying), how="all")
    judged = grown if len(grown) > 1 else wells
    return varying if judged.duplicated(varying).any() else []


def _but_plates(labels: list[str]) -> list[str]:
    return [name for name in labels if not _PLATE.fullmatch(name.strip())]


def content_labels(record: Record) -> list[str]:
    """The labels that say what a well holds."""
    names = [name for name in record.label_names if not _PLACE.fullmatch(name.strip())]
    # BMG's software numbers the samples within lettered groups, whatever they hold.
    numbered = (
        "content" in names and record.summary["content"].astype(str).str.match(_NUMBERED).any()
    )
    return [name for name in names if not (numbered and name in ("content", "group"))]


def treatment_labels(record: Record, series: pd.DataFrame) -> list[str]:
    """The labels that say what these series hold, and in which they differ."""
    names = [name for name in _but_plates(content_labels(record)) if series[name].nunique() > 1]
    return [name for name in names if not _counts_repeats(name, series[name])]


def _counts_repeats(name: str, values: pd.Series) -> bool:
    """A `culture` that is 1, 2 or A, B is a repeat; one that is alone or mixed is a treatment."""
    numbered = values.dropna().astype(str).str.fullmatch(r".*\d|(.*[ _-])?[A-Za-z]").all()
    return bool(_REPEAT.fullmatch(name.strip()) and numbered)


def _well_rows(record: Record, wells: pd.DataFrame) -> pd.DataFrame:
    rate = record.rate
    shown = wells[["series", *_distinguishing(record, wells)]].map(_label)
    shown = shown.rename(columns={"series": "well"})
    shown[rate] = [text.number(value, 3) for value in wells[rate]]
    ends = wells[f"{rate}_lower"], wells[f"{rate}_upper"]
    shown[f"{100 * record.settings.level:g}% interval"] = list(map(text.interval, *ends))
    shown["doubling time"] = wells["doubling_time"]
    shown["status"] = list(map(_in_words, wells["status"], wells["warnings"]))
    return shown


def _distinguishing(record: Record, wells: pd.DataFrame) -> list[str]:
    """A few labels, those that vary first."""
    labels = _but_plates(content_labels(record))
    return sorted(labels, key=lambda name: wells[name].nunique() < 2)[:_MOST_LABELS]


def _group_row(record: Record, labels: list[str], wells: pd.DataFrame) -> dict[str, object]:
    rates = wells[record.rate].dropna()
    shared = {name: _label(wells[name].iloc[0]) for name in labels}
    if not any(shared[name] for name in _but_plates(labels)):
        shared[_but_plates(labels)[0]] = "(no label)"
    return shared | {
        "wells": str(len(wells)),
        record.rate: text.number(_median(rates), 3),
        "range": " to ".join(text.number(x, 3) for x in (rates.min(), rates.max()))
        if len(rates) > 1
        else "-",
        "doubling time": _median(wells["doubling_time"].dropna()),
        "status": _group_words(wells),
    }


def _group_words(wells: pd.DataFrame) -> str:
    status, parts = wells["status"], []
    for name, words in {"ok": "ok", "check": "check", **_UNFITTED}.items():
        if len(chosen := wells[status == name]):
            count = "" if len(chosen) == len(wells) else f"{len(chosen)} "
            names = chosen.get("well", chosen["series"])
            which = f" ({text.listing(names, 3)})" if count and name != "ok" else ""
            parts.append(f"{count}{words}{which}")
    remarks = Counter(chain.from_iterable(map(_remarks, status, wells["warnings"])))
    common = [
        words + ("" if count == len(wells) else f" in {count}")
        for words, count in remarks.most_common(2 if len(parts) == 1 else 1)
    ]
    return ": ".join(filter(None, [", ".join(parts), ", ".join(common)]))


def _in_words(status: str, warnings: str) -> str:
    remarks = ", ".join(_remarks(status, warnings)[:2])
    return _UNFITTED.get(status, status) + (f": {remarks}" if remarks else "")


def _remarks(status: str, warnings: str) -> list[str]:
    """A well's warnings in brief, the gravest first."""
    codes = [code for code in warnings.split(";") if code in WARNINGS]
    codes = [code for code in codes if status == "check" or code not in _USUAL]
    codes.sort(key=lambda code: (not WARNINGS[code].undermines, code in _USUAL))
    return [_IN_BRIEF.get(code, code.replace("_", " ")) for code in codes]


def _durations(record: Record, times: pd.Series) -> list[str]:
    """Bacteria double in minutes, and that is how people quote it."""
    unit = record.data.attrs.get("time_unit") or ""
    times = times.where(np.isfinite(times) & (times > 0))
    if unit == "s" or (unit == "h" and _median(times.dropna()) < 2):
        times, unit = times * 60 if unit == "h" else times / 60, "min"
    return ["-" if np.isnan(time) else f"{text.number(time, 3)} {unit}".rstrip() for time in times]


def _median(values: pd.Series) -> float:
    return float(np.median(values)) if len(values) else np.nan


def _label(value: object) -> str:
    return "" if pd.isna(value) else f"{value:.12g}" if isinstance(value, float) else str(value)
