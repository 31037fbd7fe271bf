"""The arrays of a finished fit, as the tables that users see."""

from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.notes import Note, as_note
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.judging import Quality, undermining
from fitkit.diagnostics.warning_codes import WARNINGS
from fitkit.estimators.base import Estimator, Quantity
from fitkit.fitting.batches import Outcome
from fitkit.fitting.record import Record
from fitkit.plates.prepared import Prepared

_ALWAYS = ("r", "K", "n0", "doubling_time", "t_mid", "auc")
_PARAM_COLUMNS = ("param", *Quantity._fields)


def assemble(
    data: pd.DataFrame,
    table: SeriesTable,
    prepared: Prepared,
    outcome: Outcome,
    estimator: Estimator,
    notes: list[str],
) -> Record:
    columns = _summary_columns(table, prepared, outcome, estimator)
    renamed = _clashing_labels(table.labels, {*columns, *_PARAM_COLUMNS})
    labels = table.labels.rename(columns=renamed)
    notes = notes + [
        Note(f"The label {old!r} is called {new!r} in the results.", "label_renamed")
        for old, new in renamed.items()
    ]
    return Record(
        summary=pd.concat([labels, pd.DataFrame(columns)], axis=1),
        params=_params(labels, outcome.quantities),
        residuals=_residuals(data, table, prepared, outcome),
        data=data,
        state=outcome.state,
        settings=estimator.settings,
        notes=tuple(map(as_note, notes)),
        label_names=tuple(name for name in labels.columns if name != "series"),
        rate=estimator.rate,
        equation=estimator.equation + (" + baseline" if "baseline" in outcome.quantities else ""),
    )


def _clashing_labels(labels: pd.DataFrame, taken: set[str]) -> dict[str, str]:
    renamed = {}
    for name in labels.columns.intersection(list(taken), sort=False):
        renamed[name] = f"{name}_label"
        while renamed[name] in labels.columns:
            renamed[name] += "_"
    return renamed


def _summary_columns(
    table: SeriesTable, prepared: Prepared, outcome: Outcome, estimator: Estimator
) -> dict[str, Any]:
    missing = np.full(len(table), np.nan)
    columns: dict[str, Any] = {"status": _status(prepared, outcome)}
    for name in dict.fromkeys((*_ALWAYS, *outcome.quantities)):
        found = outcome.quantities.get(name)
        parts = (found.estimate, found.lower, found.upper) if found else (missing,) * 3
        columns |= dict(zip((name, f"{name}_lower", f"{name}_upper"), parts, strict=True))
    settings = estimator.settings
    columns |= {"model": estimator.model, "method": settings.method, "noise": settings.noise}
    columns |= {"t0": outcome.t0, "n_obs": table.count(outcome.used)}
    own = {name: each for name, each in outcome.columns.items() if name not in prepared.columns}
    columns |= dict.fromkeys(Quality._fields, missing) | own
    # A user's own parameter keeps its name, even if a model-free figure has it too.
    columns |= {
        name: outcome.columns.get(name, column)
        for name, column in prepared.columns.items()
        if name not in columns
    }
    return columns | {"warnings": _warning_text(len(table), outcome.flags, prepared.flags)}


def _status(prepared: Prepared, outcome: Outcome) -> Array:
    doubted = outcome.undermined | undermining(prepared.flags, len(outcome.t0))
    return np.select(
        [prepared.status != "", outcome.constant, ~outcome.has_fit, doubted],
        [prepared.status.astype(str), "no_growth", "failed", "check"],
        "ok",
    )


def _warning_text(n: int, *sources: dict[str, Array]) -> Array:
    """Few combinations of codes occur, so each is joined once."""
    combination = np.zeros(n, dtype=np.int64)
    for bit, code in enumerate(WARNINGS):
        for flags in sources:
            if code in flags:
                combination |= flags[code].astype(np.int64) << bit
    distinct, position = np.unique(combination, return_inverse=True)
    joined = [
        ";".join(code for bit, code in enumerate(WARNINGS) if bits >> bit & 1)
        for bits in distinct.tolist()
    ]
    return np.array(joined, dtype=object)[position]


def _params(labels: pd.DataFrame, quantities: dict[str, Quantity]) -> pd.DataFrame:
    n = len(labels)
    if set(quantities) <= {"r"}:
        quantities = dict.fromkeys(_ALWAYS, Quantity.missing(n)) | quantities
    columns = {"param": np.tile(np.array(list(quantities), dtype=object), n)}
    for name in ("estimate", "std_error", "lower", "upper", "interval", "df"):
        columns[name] = np.column_stack(
            [getattr(found, name) for found in quantities.values()]
        ).ravel()
    repeated = labels.take(np.repeat(np.arange(n), len(quantities))).reset_index(drop=True)
    return pd.concat([repeated, pd.DataFrame(columns, copy=False)], axis=1)


def _residuals(
    data: pd.DataFrame, table: SeriesTable, prepared: Prepared, outcome: Outcome
) -> pd.DataFrame:
    residual = prepared.value - outcome.fitted
    if table.censored is not None:
        residual[~table.measured] = np.nan
    columns = {
        "series": _series_of_readings(data, table),
        "time": table.time,
        "value": prepared.value,
        "fitted": outcome.fitted,
        "residual": residual,
        "used": outcome.used,
        "scaled_residual": outcome.scaled_residual,
        "outlier": outcome.outlier,
        "influence": outcome.influence,
        **table.reading_columns,
    }
    return pd.DataFrame(columns, copy=False)


def _series_of_readings(data: pd.DataFrame, table: SeriesTable) -> Any:
    """Where the rows were in order already, the data's own column serves and takes no memory."""
    if np.may_share_memory(table.time, data["time"].to_numpy()):
        return data["series"].reset_index(drop=True)
    return table.labels["series"].array.repeat(np.diff(table.offsets))
