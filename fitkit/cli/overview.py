"""What `fitkit read` shows of a tidy table."""

from collections.abc import Iterable

import pandas as pd

from fitkit.core import text
from fitkit.core.tidy import COVARIATE, label_names, reading_columns

_LISTED = 8
_KNOWN = {
    "value_error": "known errors",
    "value_dilution": "dilutions",
    "value_passage": "passages",
    "value_censored": "detection limits",
    "value_harvest": "harvests",
    "value_effort": "efforts",
}


def overview(data: pd.DataFrame) -> str:
    attrs, time, value = data.attrs, data["time"], data["value"]
    unit = attrs.get("time_unit") or "(unit not stated; --time-unit names it)"
    empty = int(value.isna().sum())
    facts = [
        ("Source", _some(source["name"] for source in attrs.get("sources", ()))),
        ("Origin", attrs.get("origin")),
        ("Series", f"{data['series'].nunique():,}: {_some(data['series'].unique())}"),
        ("Time", f"{time.nunique():,} times from {time.min():g} to {time.max():g} {unit}"),
        ("Value", attrs.get("value_name")),
        (
            "Readings",
            f"{len(data) - empty:,} from {text.number(value.min())} to {text.number(value.max())}"
            + (f", and {empty:,} empty" if empty else ""),
        ),
        *(("Label", _label(data, name)) for name in label_names(data) if name != "well"),
        ("Also", ", ".join(map(_known, reading_columns(data)))),
        *(("Note", sentence) for sentence in attrs.get("notes", ())),
    ]
    lines = [f"{name:<9} {text.plain(fact)}" for name, fact in facts if fact]
    first = data.head(5).assign(time=[f"{t:g}" for t in time.head(5)])
    return "\n".join([*lines, "", "The first rows (--format csv gives all):", text.table(first)])


def _known(column: str) -> str:
    return _KNOWN.get(column) or f"the covariate {column.removeprefix(COVARIATE)}"


def _label(data: pd.DataFrame, name: str) -> str:
    counts = data.drop_duplicates("series")[name].value_counts(sort=False, dropna=False)
    shown = (f"{'no value' if pd.isna(level) else level} ({n})" for level, n in counts.items())
    return f"{name}: {_some(shown)}"


def _some(names: Iterable[object]) -> str:
    every = [str(name) for name in names]
    return ", ".join(every if len(every) <= _LISTED else [*every[: _LISTED - 1], "...", every[-1]])
