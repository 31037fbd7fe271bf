"""The answer, and what needs attention, in plain sentences."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.notes import Level, as_note
from fitkit.core.text import counted
from fitkit.diagnostics.warning_codes import WARNINGS
from fitkit.fitting.printing import advice_on
from fitkit.fitting.printing_wells import holds_wells
from fitkit.fitting.record import Record
from fitkit.fitting.result import Fits
from fitkit.groups.result import Comparison
from fitkit.groups.wording import percent
from fitkit.plots.series import statuses_of
from fitkit.report.equations import joint_answer
from fitkit.report.field import field_overview
from fitkit.report.figures import FEW
from fitkit.report.words import if_so, joined, members, per_time, rate_name, time_units

_MOST_NAMES = 1536
_COUNTED = {
    "ok": "can be quoted (ok)",
    "check": "should be checked",
    "no_growth": "did not grow",
    "failed": "could not be fitted",
}
_OF_A_FALL = {"halving_time": "the halving time", "d_value": "the D-value (a tenfold fall)"}
_UNFITTED = {
    "no_growth": (
        "No growth stands out from the noise, so there is no rate.",
        "If these wells hold only medium, label them blank in the layout.",
    ),
    "failed": ("No curve could be fitted.", "Look at the readings, and at any other warning."),
}


class Attention(NamedTuple):
    sentence: str
    remedy: str
    code: str
    serious: bool
    scope: str
    #: Each series concerned, as its row and its name.
    series: tuple[tuple[int, str], ...]
    more: str


def answer(record: Record, comparison: Comparison | None) -> list[str]:
    """With a comparison, at most three sentences: its own, then the statuses if there is room."""
    summary = record.summary
    if comparison is not None:
        return [*comparison.sentences, _counts(record)][:3]
    if joint := joint_answer(record):
        return joint if len(summary) <= FEW else [*joint, _counts(record)]
    lead = field_overview(Fits(record)).sentences
    if len(summary) <= FEW:
        return [*lead, *(_about_one(record, row) for _, row in summary.iterrows())]
    return [*lead, _counts(record), *_spread(record)]


def _about_one(record: Record, row: pd.Series) -> str:
    name, rate, status = text.plain(row["series"]), record.rate, row["status"]
    if np.isnan(row[rate]) and "declining" in row["warnings"].split(";"):
        return f"{name} falls, so it has no growth rate."
    if np.isnan(row[rate]):
        return f"{name} {_COUNTED['no_growth' if status == 'no_growth' else 'failed']}."
    if np.isinf(row[f"{rate}_lower"]) and np.isinf(row[f"{rate}_upper"]):
        return f"For {name}, this fit does not determine {rate_name(record)}. Read the warnings."
    level = f"{percent(record.settings.level)} interval "
    parts = [f"{rate_name(record)} is {estimate(row, rate, per_time(record), level)}"]
    if np.isfinite(row["doubling_time"]) and row["doubling_time"] > 0:
        doubling = estimate(row, "doubling_time", f" {time_units(record)}")
        parts.append(f"the doubling time at low density is {doubling}")
    for column, words in _OF_A_FALL.items():
        if np.isfinite(row.get(column, np.nan)):
            parts.append(f"{words} is {estimate(row, column, f' {time_units(record)}')}")
    for covariate in record.settings.covariates:
        effect = estimate(row, f"b_{covariate}")
        parts.append(f"one unit of {text.plain(covariate)} changes the rate by {effect}")
    if np.isfinite(row["K_upper"]):
        parts.append(f"the carrying capacity K is {estimate(row, 'K')}")
    unharvested = if_so(record.settings.harvested, " without harvest")
    sentences = [f"For {name}{unharvested}, {joined(parts)}."]
    if row["K_upper"] == np.inf:
        sentences.append("The data set no upper limit on the carrying capacity K.")
    if status != "ok":
        sentences.append("Read the warnings below before you quote these figures.")
    return " ".join(sentences)


def estimate(row: pd.Series, name: str, unit: str = "", lead: str = "") -> str:
    interval = text.interval(row[f"{name}_lower"], row[f"{name}_upper"])
    return f"{text.number(row[name], 3)}{unit}" + if_so(interval != "-", f" ({lead}{interval})")


def _counts(record: Record) -> str:
    cultures = record.summary[~record.summary["is_blank"]]
    counts, blanks = cultures["status"].value_counts(), len(record.summary) - len(cultures)
    parts = [f"{counts[name]:,} {words}" for name, words in _COUNTED.items() if name in counts]
    if not parts:
        return f"All {members(record, blanks)} are labelled blank."
    besides = if_so(blanks, f" (besides {counted(blanks, 'blank')})")
    if len(parts) == 1:
        return f"All {members(record, len(cultures))}{besides} {_COUNTED[counts.index[0]]}."
    return f"Of {members(record, len(cultures))}{besides}, {joined(parts)}."


def _spread(record: Record) -> list[str]:
    summary, rate = record.summary, record.rate
    trusted = summary[(summary["status"] == "ok") & ~summary["is_blank"]]
    if len(trusted) < 2:
        return [_about_one(record, row) for _, row in trusted.iterrows()]
    low, high = (trusted.iloc[i] for i in (trusted[rate].argmin(), trusted[rate].argmax()))
    ends = [f"{text.number(row[rate], 3)} ({text.plain(row['series'])})" for row in (low, high)]
    return [
        f"Among those that are ok, {rate_name(record)} has a median of "
        f"{text.number(trusted[rate].median(), 3)}{per_time(record)}, and runs from "
        f"{' to '.join(ends)}."
    ]


def cautions(record: Record, comparison: Comparison | None) -> dict[str, Sequence[str]]:
    """What concerns no series in particular, by subject."""
    notes = () if comparison is None else comparison.notes
    found = {
        "In reading the data": record.data.attrs.get("warnings", ()),
        "In the comparison": [note for note in notes if as_note(note).level > Level.ROUTINE],
    }
    return {subject: sentences for subject, sentences in found.items() if sentences}


def attention(record: Record) -> list[Attention]:
    """Each warning once. Those that undermine an estimate come first."""
    statuses = statuses_of(record.summary)
    codes = ";" + record.summary["warnings"] + ";"
    present, items = set(";".join(record.summary["warnings"]).split(";")), []
    for code, warning in WARNINGS.items():
        if code in present:
            carried = codes.str.contains(f";{code};", regex=False)
            sentence, remedy = wording(record, code)
            # Where one series carries it and is still ok, the intervals allow for it.
            serious = warning.undermines and not (statuses[carried] == "ok").any()
            items.append(Attention(sentence, remedy, code, serious, **_who(record, carried)))
    for status, (sentence, remedy) in _UNFITTED.items():
        if (statuses == status).any():
            remedy = remedy if holds_wells(record) else _UNFITTED["failed"][1]
            items.append(
                Attention(sentence, remedy, status, True, **_who(record, statuses == status))
            )
    return sorted(items, key=lambda item: not item.serious)


def wording(record: Record, code: str) -> list[str]:
    """A warning's sentence and remedy, without the marks that set off names in a terminal."""
    return [part.replace("`", "") for part in (WARNINGS[code].sentence, advice_on(record, code))]


def _who(record: Record, chosen: pd.Series) -> dict[str, Any]:
    rows = np.flatnonzero(chosen)
    names = record.summary["series"].iloc[rows[:_MOST_NAMES]].map(text.plain)
    hidden = len(rows) - len(names)
    return {
        "scope": members(record, len(rows)),
        "series": tuple(zip(rows.tolist(), names, strict=False)),
        "more": if_so(hidden, f", and {hidden:,} more in summary.csv"),
    }
