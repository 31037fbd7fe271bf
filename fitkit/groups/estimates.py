"""The table of estimates that `compare`, `power` and `response` start from: a row a series."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.notes import Level, Note
from fitkit.fitting.record import Record
from fitkit.fitting.result import Fits, record_of
from fitkit.groups import no_growth, spreadsheets
from fitkit.plates.roles import find_roles

Labels = str | Sequence[str] | None
#: Fits, a list of them, a DataFrame, or a file of estimates or of saved fits.
Estimated: TypeAlias = Fits | Sequence[Fits] | pd.DataFrame | str | os.PathLike[str]

#: With a list of Fits, the label that numbers them.
POSITION = "fits"
#: Times on the experiment's clock, whose size is counted from the first reading.
CLOCK_TIMES = ("t_mid", "t_shift")
#: Times that may be zero or less, so that a ratio of them means little.
TIMES = (*CLOCK_TIMES, "lag", "lag_time")
_OF_SECOND_PHASE = ("r2", "t_shift")
_FIGURES = ("value", "std_error", "df", "lower", "upper", "critical", "origin", "limit")


@dataclass(frozen=True)
class EstimateTable:
    """One parameter of every series that is neither a blank nor an empty well."""

    param: str
    #: `series`, and every column that an option may name.
    labels: pd.DataFrame
    #: Those that describe the experiment, as against other figures of a spreadsheet.
    label_names: tuple[str, ...]
    status: Array
    #: The codes of the fit's warnings, joined by semicolons.
    warnings: Array
    value: Array
    #: NaN where the source does not give them.
    std_error: Array
    df: Array
    lower: Array
    upper: Array
    #: The t that the interval stands for, where it may be lopsided; otherwise NaN.
    critical: Array
    #: What a value is counted from: t0 for the `CLOCK_TIMES`, otherwise 0.
    origin: Array
    #: For a series that did not grow, the rate that it stayed below; otherwise NaN.
    limit: Array
    #: The number of each series' plate.
    plate: Array
    #: The wells of all rows, with the blanks, which show the size of the plate.
    wells: tuple[str, ...]
    blanks: int
    attrs: dict[Any, Any]
    notes: tuple[Note, ...]
    #: The fits, if there are any; each series' place among them, and its row there.
    records: tuple[Record, ...]
    source: Array
    row: Array

    def __len__(self) -> int:
        return len(self.value)

    @property
    def series(self) -> Array:
        return self.labels["series"].to_numpy()

    @property
    def censored(self) -> Array:
        """Did not grow: the value is NaN, and the rate lies between 0 and `limit`."""
        return np.isfinite(self.limit)

    @property
    def level(self) -> float:
        return self.records[0].settings.level if self.records else 0.95

    @property
    def how_to_exclude(self) -> str:
        """Completes "leave them out"."""
        return "with exclude= (--exclude)" if self.records else "by deleting their rows"

    @property
    def lack(self) -> Array:
        """Why a series says nothing of the parameter, or "" if it does."""
        missing = ~np.isfinite(self.value)
        reasons = {
            "": self.censored,
            "no_growth": missing & (self.status == "no_growth"),
            "failed": missing & (self.status == "failed"),
            "one_phase": missing & (self.param in _OF_SECOND_PHASE),
            "undetermined": missing | np.isinf(self.lower) | np.isinf(self.upper),
        }
        return np.select(list(reasons.values()), list(reasons), "")

    def named(self, option: str, given: Labels) -> tuple[str, ...]:
        """The labels that an option names: by one name, a list, or names joined by commas."""
        known = [*self.labels.columns[1:], "series"]
        if given is None:
            return ()
        names: Iterable[Any] = [given]
        if isinstance(given, str) and given not in known:
            names = [part.strip() for part in given.split(",")]
        elif isinstance(given, Iterable) and not isinstance(given, str):
            names = given
        return tuple(dict.fromkeys(_label(option, name, known) for name in names))


def table_of_estimates(source: Estimated, param: str = "r") -> EstimateTable:
    """The estimates of `param`, from fits or from a table with a row for each series."""
    records = _records(source)
    if not records:
        labels, figures, names = spreadsheets.estimates_in(source, param)
        return _assembled(param, labels, names, figures, (), labels.attrs)
    _check_alike(records)
    for record in records:
        _check_param(param, record)
    names = list(dict.fromkeys(name for record in records for name in record.label_names))
    figures = pd.concat(
        [_figures(record, param).assign(source=i) for i, record in enumerate(records)],
        ignore_index=True,
    )
    labels = pd.concat(
        [record.summary.reindex(columns=["series", *names]) for record in records],
        ignore_index=True,
    )
    if len(records) > 1 and POSITION not in names:
        labels[POSITION] = figures["source"] + 1
    if labels["series"].duplicated().any():
        labels["series"] = (figures["source"] + 1).astype(str) + ":" + labels["series"]
    origins = dict.fromkeys(filter(None, (one.data.attrs.get("origin") for one in records)))
    attrs = records[0].data.attrs | {"origin": " ".join(origins) or None, "notes": ()}
    return _assembled(param, labels, list(labels.columns[1:]), figures, tuple(records), attrs)


def _records(source: Any) -> list[Record]:
    """What some fits hold; nothing for a table."""
    if isinstance(source, str | os.PathLike):
        from fitkit.fitting.archive import is_saved_result
        from fitkit.fitting.storage import load

        return [record_of(load(source))] if is_saved_result(Path(source)) else []
    if spreadsheets.is_table(source):
        return []
    several = list(source) if isinstance(source, list | tuple) else [source]
    if not several or not all(isinstance(one, Fits) for one in several):
        raise FitkitError(
            "Give the result of fitkit.fit, a list of them, or a DataFrame or file with a row for "
            f"each series, not this {type(source).__name__}."
        )
    return [record_of(one) for one in several]


def _check_alike(records: list[Record]) -> None:
    """Several curves in one Fits were chosen by `fit`, so that r means the same in each."""
    models = [set(record.summary["model"].dropna()) for record in records]
    if len(set().union(*(used for used in models if len(used) == 1))) > 1:
        raise FitkitError(
            f"These fits are of different curves ({text.listing(sorted(set().union(*models)))}), "
            "whose parameters do not mean the same. Fit all the series with one model."
        )
    units = {record.data.attrs.get("time_unit") for record in records} - {None}
    if len(units) > 1:
        raise FitkitError(
            f"These fits have different units of time ({text.listing(sorted(units))}). "
            "Read all the files with one time_unit."
        )


def _check_param(param: str, record: Record) -> None:
    summary, fitted = record.summary, set(record.params["param"].unique())
    usable = [
        name
        for name, dtype in summary.dtypes.items()
        if dtype.kind in "iuf" and name not in record.label_names
    ]
    if param in ("r", "K", "n0") and param not in fitted and record.has_fit.any():
        model = summary["model"].iloc[0]
        instead = f"Its rate is called {record.rate!r}. " if param == "r" else ""
        raise FitkitError(
            f"The {model} model has no parameter {param}. {instead}Name what to compare, "
            f"as in param={record.rate!r} (--param {record.rate})."
        )
    if param not in usable:
        plain = (name for name in usable if not str(name).endswith(("_lower", "_upper")))
        raise unknown_name("parameter", param, plain)
    if param in record.settings.fixed:
        raise FitkitError(f"{param} was fixed in the fit, so there is nothing to compare.")
    if record.settings.shared and param in record.estimator.shared:
        raise FitkitError(
            f"All the series share one {param}, so there is nothing to compare. Leave it out of "
            "shared= (--shared), or compare another parameter."
        )


def _figures(record: Record, param: str) -> pd.DataFrame:
    summary = record.summary.reset_index(drop=True)
    errors = record.params.loc[record.params["param"] == param].set_index("series")
    errors = errors.reindex(summary["series"]).reset_index(drop=True)
    figures = errors[["std_error", "df", "lower", "upper"]].astype(float)
    shaped = errors["interval"].astype(str).str.contains("profile|bootstrap", na=False)
    critical = stdtrit(figures["df"].where(shaped), (1 + record.settings.level) / 2)
    # The species of one culture have the same estimates, and make one replicate.
    culture = summary.get("fitted_with", summary["series"])
    doubted = (summary["status"] == "check").groupby(culture).transform("any")
    return figures.assign(
        value=summary[param].astype(float),
        critical=critical,
        t0=summary["t0"],
        r_upper=summary.get("r_upper", np.nan),
        flat_limit=no_growth.flat_limits(record),
        status=summary["status"].mask(doubted & (summary["status"] == "ok"), "check"),
        repeats=culture.duplicated(),
        warnings=summary["warnings"],
        is_blank=summary.get("is_blank", False),
    )


def _assembled(
    param: str,
    labels: pd.DataFrame,
    names: list[str],
    figures: pd.DataFrame,
    records: tuple[Record, ...],
    attrs: dict[Any, Any],
) -> EstimateTable:
    roles = find_roles(labels[["series", *names]])
    blank = figures["is_blank"].to_numpy(dtype=bool) if "is_blank" in figures else roles.is_blank
    empty = roles.said_empty & ~blank
    # Where most of them grew, the label means an empty vector.
    empty &= 2 * np.sum(empty & (figures["status"] == "ok").to_numpy()) <= empty.sum()
    notes = [*attrs.get("notes", ()), *_on_empty(labels["series"][empty])]
    figures = figures.assign(source=figures.get("source", 0))
    figures["row"] = figures.groupby("source").cumcount()
    kept = ~blank & ~empty & ~np.asarray(figures.get("repeats", False))
    figures = figures[kept].reset_index(drop=True)
    wells = tuple(labels["well"].dropna().astype(str).unique()) if "well" in labels else ()
    labels = labels[kept].reset_index(drop=True)
    figures["limit"], assumed = no_growth.limits(param, figures, labels["series"])
    figures.loc[figures["limit"].notna(), ["value", "lower", "upper"]] = np.nan
    figures["origin"] = figures["t0"] if param in CLOCK_TIMES else 0.0
    numbers = figures.reindex(columns=_FIGURES)
    return EstimateTable(
        param=param,
        labels=labels,
        label_names=tuple(names),
        **{name: figures[name].to_numpy(dtype=object) for name in ("status", "warnings")},
        **{name: numbers[name].to_numpy(dtype=float) for name in _FIGURES},
        plate=roles.plate[kept],
        wells=wells,
        blanks=int(blank.sum()),
        attrs=attrs,
        notes=(*notes, *assumed),
        records=records,
        source=figures["source"].to_numpy(),
        row=figures["row"].to_numpy(),
    )


def _on_empty(series: pd.Series) -> list[Note]:
    sentence = f"Wells labelled empty are not a group, and were left out ({text.listing(series)})."
    return [Note(sentence, "empty_wells", Level.CHOICE, series)] if len(series) else []


def _label(option: str, name: Any, known: list[str]) -> str:
    """`read` may lower a label's case, and `fit` renames one that clashes with its own columns."""
    for spelling in (name, f"{name}_label", str(name).lower(), f"{name}_label".lower()):
        if spelling in known:
            return spelling
    alike = [label for label in known if label.lower() == str(name).lower()]
    if len(alike) == 1:
        return alike[0]
    raise unknown_name(f"label for `{option}`:", name, known)
