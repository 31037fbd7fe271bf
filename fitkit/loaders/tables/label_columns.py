"""The columns of a typed table that hold labels, and the series that they name."""

import numpy as np

from fitkit.core.notes import Level
from fitkit.loaders import labels, names
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context, option, quoted
from fitkit.loaders.labels import Label
from fitkit.loaders.tables import keys
from fitkit.loaders.tables.finding import Table

_DITTO = ('"', "''", "\u201d", "\u3003", "ditto")


def read(
    table: Table,
    columns: list[int],
    named: list[int],
    moments: np.ndarray,
    values: np.ndarray,
    context: Context,
) -> tuple[Label | None, dict[str, Label]]:
    """Each row's series, if labels tell any apart, and the labels that a series keeps."""
    candidates = _label_columns(table, columns, moments, context)
    key = [name for name, j in zip(candidates, columns, strict=False) if j in named]
    if not key:
        key = keys.identify(candidates, moments, values) or [n for n in candidates if n == "series"]
        _point_out_cuts(key, candidates, moments, context)
    rows = labels.series_of([candidates[name] for name in key]) if key else None
    pointed_out = [
        name
        for name, j in zip(candidates, columns, strict=False)
        if unused(table, [j], named) and (names.is_error(name) or names.is_factor(name))
    ]
    kept = _steady_labels(candidates, rows, len(moments), pointed_out, context)
    return rows, _with_key_reported(kept, key, context)


def unused(table: Table, columns: list[int], named: list[int]) -> list[str]:
    """The columns that could hold errors or factors; `Transfer` over letters holds neither."""
    return [
        table.names[j]
        for j in columns
        if j not in named and (table.body[:, j].timelike.any() or names.is_dilution(table.names[j]))
    ]


def _point_out_cuts(
    key: list[str], candidates: dict[str, Label], moments: np.ndarray, context: Context
) -> None:
    for name in keys.end_to_end(key, candidates, moments)[:1]:
        others = ",".join(other for other in key if other != name)
        remedy = f"give {option('series', others)}" if others else "delete that column"
        context.warn(
            f"The series that {name!r} tells apart follow each other in time. If they are one "
            f"population whose label changed, {remedy}.",
            "series_cut",
        )


def _label_columns(
    table: Table, columns: list[int], moments: np.ndarray, context: Context
) -> dict[str, Label]:
    found: dict[str, Label] = {}
    for j in columns:
        cells = table.body[:, j]
        name = labels.label_name(table.names[j], cells)
        cells = filled_in(cells, name, moments, context)
        name = (
            "series"
            if name.lower() == "series" and "series" not in found
            else labels.free_name(name, found)
        )
        found[name] = labels.of_cells(cells, context, name)
    return {**found, **labels.well_from_position(found, lettered=True)}


def filled_in(cells: Cells, name: str, moments: np.ndarray, context: Context) -> Cells:
    """A label in every row, where it was written once or repeated by ditto marks."""
    if _is_merged(cells, moments):
        context.say(f"Empty cells of {name!r} take the label above them.", "labels_filled")
        return _filled_down(cells, cells.filled)
    if (ditto := cells.judge(_DITTO.__contains__)).any():
        context.say(f"Ditto marks in {name!r} take the label above them.", "labels_filled")
        return _filled_down(cells, ~ditto)
    return cells


def _filled_down(cells: Cells, written: np.ndarray) -> Cells:
    return cells[np.maximum.accumulate(np.where(written, np.arange(len(cells)), 0))]


def _is_merged(cells: Cells, moments: np.ndarray) -> bool:
    """A label written once at the top of each series, as merged cells leave it."""
    filled = cells.filled
    if not filled[0] or filled.sum() < 2 or (filled[1:] & filled[:-1]).any():
        return False
    return len(set(moments[filled])) <= filled.sum() / 2


def _steady_labels(
    candidates: dict[str, Label],
    rows: Label | None,
    size: int,
    pointed_out: list[str],
    context: Context,
) -> dict[str, Label]:
    series = rows.codes if rows else np.zeros(size, np.int64)
    kept = {name: label for name, label in candidates.items() if keys.is_steady(label, series)}
    if varying := [name for name in candidates if name not in kept and name not in pointed_out]:
        harmless = all(names.is_housekeeping(n) or names.is_annotation(n) for n in varying)
        tell = context.say if harmless else context.warn
        tell(
            f"Left out {quoted(varying)}: not taken as the values, and a label cannot change "
            f"within a series. To use one, name it with {option('value')} or {option('series')}.",
            "columns_left_out",
        )
    return kept


def _with_key_reported(
    kept: dict[str, Label], key: list[str], context: Context
) -> dict[str, Label]:
    for name in key:
        labels.warn_of_lookalikes(name, kept[name], context)
        if "" in kept[name].texts and name in ("series", "well", *key[:1]):
            context.warn(
                f"{name!r} is empty in some rows, which form series of their own.", "empty_labels"
            )
    if key:
        context.say(f"Series are told apart by {quoted(key)}.", "series_key", Level.ROUTINE)
    if "series" in kept and "series" not in key:
        kept = {labels.free_name(name, []): label for name, label in kept.items()}
    return {name: label for name, label in kept.items() if name != "series"}
