"""Plate layouts, long or as grids, and their join to the data."""

import re
import unicodedata

import numpy as np
import pandas as pd

from fitkit.core.notes import Level
from fitkit.core.text import counted
from fitkit.loaders import grids, labels, names, spelling, workbooks
from fitkit.loaders.cells import NUMBER, WELL, Cells
from fitkit.loaders.context import Context, listed, quoted
from fitkit.loaders.grids import Grid
from fitkit.loaders.labels import Label
from fitkit.loaders.plates.course import title_above

_BATCH = re.compile(r"batch(id|no|nr|number|name)?")
_UNUSED = re.compile(f"empty|{spelling.ABSENT.pattern}", re.I)


def parse(sheet: Cells, series: set[str], context: Context) -> pd.DataFrame | None:
    """A table of `well` (or the series' name) and labels, or None if the sheet holds no layout."""
    if not sheet.filled.any():
        return None
    if _opens_with_a_well(sheet.compact()):
        return None  # its first row is no header
    if numbered := _numbered_grids(sheet, series):
        return _from_grids(sheet, numbered, context)
    if (found := _long(sheet.compact(), series, context)) is not None:
        return found
    pictures = [grid for grid in grids.lettered(sheet) if grid.has_header or len(grid.rows) > 1]
    return _from_grids(sheet, [(g, g.wells) for g in pictures], context) if pictures else None


def _opens_with_a_well(cells: Cells) -> bool:
    return bool((cells[:, 0].kind == WELL).all()) and len(set(cells[:, 0].texts())) == len(cells)


def _numbered_grids(sheet: Cells, series: set[str]) -> list[tuple[Grid, list[str]]]:
    numbered = [(grid, _numbered_wells(grid, series)) for grid in grids.numbered(sheet)]
    numbered = [(grid, wells) for grid, wells in numbered if series.intersection(wells)]
    # A grid that only shows the number of each well says where the wells are.
    for key, _ in numbered:
        shown = [re.sub(r"[.,]0+$", "", text) for text in key.cells(sheet).texts()]
        if len(set(shown)) == len(shown) and series <= set(shown) and len(numbered) > 1:
            alike = [g for g, wells in numbered if g is not key and len(wells) == len(shown)]
            return [(grid, shown) for grid in alike]
    return numbered


def _numbered_wells(grid: Grid, series: set[str]) -> list[str]:
    """Bioscreen counts its wells down columns of ten, headed 1, 2 or 100, 110 or 101, 111."""
    if not all(name.isdecimal() for name in series):
        fits = max(grid.rows) <= 32 and max(grid.columns) <= 48
        return grid.wells if fits else []
    if max(grid.rows) > 10:
        return []
    if np.diff(list(grid.columns)).min() == 10:
        return [str(column // 10 * 10 + row) for row in grid.rows for column in grid.columns]
    # Some versions call the first plate's wells 101 to 200.
    before = 100 if min(map(int, series)) > max(100, 10 * max(grid.columns)) else 0
    before = 100 if max(map(int, series)) > 200 else before
    return [str(before + 10 * (column - 1) + row) for row in grid.rows for column in grid.columns]


def without_header(sheet: Cells, context: Context) -> pd.DataFrame | None:
    """Wells and what each holds, or a bare picture of a whole plate. The first label is `group`."""
    whole = workbooks.unmerged(sheet)
    cells = whole.compact()
    if not cells.index.size:
        return None
    if cells.index.shape[1] > 1 and (cells[:, 0].kind == WELL).all():
        headings = ["well", "group", *(f"group_{j}" for j in range(2, cells.index.shape[1]))]
        columns = {
            name: labels.of_cells(cells[:, j], context, name) for j, name in enumerate(headings)
        }
        return pd.DataFrame({name: label.column() for name, label in columns.items()})
    # Only the exact size of a plate says where each well is.
    for picture in (whole, cells):
        height, width = picture.index.shape
        if spelling.PLATE_ROWS.get(width) == height:
            context.warn(
                f"It has no row letters or column numbers, and was taken as a plate of {height} "
                f"by {width} with A1 at the top left.",
                "layout_guessed",
            )
            rows, numbers = ({i + 1: i for i in range(n)} for n in (height, width))
            flat = Cells(picture.store, picture.index.ravel())
            group = labels.of_cells(flat, context).column()
            return pd.DataFrame({"well": Grid(rows, numbers, 0, 0).wells, "group": group})
    return None


def _long(cells: Cells, series: set[str], context: Context) -> pd.DataFrame | None:
    for row in range(min(len(cells) - 1, 50)):
        headings = [labels.label_name(text, cells) for text in cells[row].texts()]
        if np.count_nonzero(headings) < 2 or (cells[row].kind == NUMBER).sum() > 1:
            continue
        if headings.count("well") > 1:  # as with Gen5's `Well ID`, which names what a well holds
            own = [names.standard(text) for text in cells[row].texts()]
            first = own.index("well") if "well" in own else headings.index("well")
            headings = [own[j] if h == "well" and j != first else h for j, h in enumerate(headings)]
        body = workbooks.unmerged(cells[row + 1 :])
        key = _key_column(headings, body, series)
        position = [
            j
            for j, h in enumerate(headings)
            if names.words(h)[-1:] in (["row"], ["col"], ["column"])
        ]
        if key is None and len(position) != 2:
            continue
        body = body[
            body[:, position if key is None else [key]].filled.all(axis=1)
            & (body.filled.sum(axis=1) > 1)
            | (body[:, key or 0].kind == WELL)
        ]
        found: dict[str, Label] = {}
        for j, heading in enumerate(headings):
            name = (
                "well"
                if j == key
                else labels.free_name(heading or f"column {j + 1}", [*found, "well"])
            )
            if j == key or (body[:, j].filled.any() and (heading or j)):
                # Plates are called as their files are, and 10.10 is not 10.1.
                kind = "series" if name == "plate" else name
                found[name] = labels.of_cells(body[:, j], context, kind)
        if key is None and len(body):
            found.update(labels.well_from_position(found, lettered=False))
            found = {
                name: label
                for name, label in found.items()
                if name not in [headings[j] for j in position]
            }
        if "well" in found and len(body):
            return pd.DataFrame({name: label.column() for name, label in found.items()})
    return None


def _key_column(headings: list[str], body: Cells, series: set[str]) -> int | None:
    """The column named `well`, or else the first whose cells name the data's wells or series."""
    if "well" in headings:
        return headings.index("well")
    for j, heading in enumerate(headings):
        texts = body[:2000, j].words()
        known = sum(spelling.plain_well(text) in series or text in series for text in texts)
        if heading == "series" and "plate" in headings and known:
            return j  # The other rows are those of other files.
        is_distinct = len(set(texts)) == len(texts) or "plate" in headings
        is_position = names.words(heading)[-1:] in (["row"], ["col"], ["column"])
        if (
            heading
            and not is_position
            and not spelling.well_number(heading)
            and is_distinct
            and known > len(texts) / 2
        ):
            return j
    return None


def _from_grids(
    sheet: Cells, pictures: list[tuple[Grid, list[str]]], context: Context
) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for grid, wells in pictures:
        corner = sheet.text(grid.top, grid.side) if grid.has_header else ""
        corner = (
            corner
            if re.search(r"\w\w", corner) and not re.match(r"rows?\b|wells?$", corner, re.I)
            else ""
        )
        title = corner or title_above(sheet, grid.top)
        is_name = (
            title
            and len(title.split()) <= 3
            and not re.search(r"layout|\bmap\b|^plate", title, re.I)
        )
        name = labels.free_name(names.standard(title) if is_name else "group", [*columns, "well"])
        cells = workbooks.unmerged(grid.cells(sheet))
        for part, label in _lines_of(name, labels.of_cells(cells, context), context).items():
            columns[part] = pd.Series(label.column(), index=wells)[cells.filled]
    return pd.concat(columns, axis=1).rename_axis("well").reset_index()


def _lines_of(name: str, label: Label, context: Context) -> dict[str, Label]:
    """A cell of several lines is one label, and each of its lines is another."""
    split = [text.split("\n") for text in label.texts]
    if (depth := min(max(map(len, split)), 10)) == 1:
        return {name: label}
    found = {name: labels.of_texts([" ".join(lines) for lines in split])}
    for i in range(depth):
        texts = ["".join(lines[i : i + 1]).strip() for lines in split]
        found[f"{name}_{i + 1}"] = labels.as_numbers(labels.of_texts(texts), context)
    return {part: lines.take(label.codes) for part, lines in found.items()}


def embedded(sheet: Cells, context: Context) -> pd.DataFrame | None:
    """The grid that Gen5 writes under the word `Layout`."""
    for row in np.flatnonzero(sheet[:200, 0].judge("Layout".__eq__))[:1]:
        below = sheet[row : row + 200]
        for grid in grids.lettered(below)[:1]:
            if grid.top <= 3:
                label = labels.of_cells(grid.cells(below), context)
                return pd.DataFrame({"well": grid.wells, "well_id": label.column()})
    return None


def keys_of(table: pd.DataFrame) -> pd.Series:
    return table["well" if "well" in table else "series"]


def batch_column(table: pd.DataFrame) -> str | None:
    """The label that stands for the plate, in a table that has none of that name."""
    folded = {name: "".join(names.words(str(name))) for name in table}
    if "well" not in table or any(re.match("plate|run(id|no)?$", key) for key in folded.values()):
        return None
    for name in (name for name, key in folded.items() if _BATCH.fullmatch(key)):
        if table[["well", name]].drop_duplicates()["well"].duplicated().any():
            return name
    return None


def combined(found: list[pd.DataFrame], context: Context) -> list[pd.DataFrame]:
    """Several layouts may label other wells or give other labels. None replaces another."""
    result: list[pd.DataFrame] = []
    for layout in found:
        for i, earlier in enumerate(result):
            shared = [name for name in layout if name in earlier and name not in ("well", "plate")]
            if not shared:
                continue
            keys = [name for name in ("plate", "well") if name in layout and name in earlier]
            both = pd.concat([earlier, layout], ignore_index=True)
            by_well = both.groupby(keys, sort=False, dropna=False)
            if (by_well[shared].nunique() < 2).all(axis=None):
                result[i] = by_well.first().reset_index()
                break
            for name in shared:
                new = labels.free_name(name, [n for one in (*result, layout) for n in one])
                layout = layout.rename(columns={name: new})
                context.warn(
                    f"Two layouts give some wells a different {name!r}; the later is {new!r}.",
                    "layouts_differ",
                )
        else:
            result.append(layout)
    return result


def join(table: pd.DataFrame, layout: pd.DataFrame, plate: str, context: Context) -> pd.DataFrame:
    """The table with the layout's labels. `plate` picks rows from a layout of several plates."""
    codes, found = pd.factorize(keys_of(table), use_na_sentinel=False)
    wells = pd.Index([spelling.plain_well(str(name)) for name in found])
    layout = layout.drop_duplicates()
    if batch := batch_column(layout):
        layout = layout.assign(plate=layout[batch])
    if layout["well"].duplicated().any() and "plate" in layout and "plate" in table:
        parts = [join(part, layout, str(name), context) for name, part in _by_plate(table)]
        return _in_order(parts, table)
    has_labels = layout.drop(columns=["well", "plate"], errors="ignore").notna().any(axis=None)
    layout = _one_plate(layout, plate, context).set_index("well")
    if has_labels and layout.isna().all(axis=None):
        context.warn(f"The layout gives the plate {plate!r} no labels.", "unlabelled_wells")
        return table
    _report_overlap(wells, layout, context)
    rows = layout.reindex(wells)
    result = table.copy(deep=False)
    for name in rows.columns:
        if name in table and not table[name].equals(pd.Series(rows[name].array.take(codes))):
            context.say(f"The layout's {name!r} replaces the one in the data.", "label_replaced")
        labels.warn_of_lookalikes(
            name, labels.Label(layout[name].drop_duplicates(), codes), context
        )
        result[name] = rows[name].array.take(codes)
    return result


def _by_plate(table: pd.DataFrame) -> list[tuple[object, pd.DataFrame]]:
    return [
        (name, part.drop(columns="plate"))
        for name, part in table.groupby("plate", sort=False, dropna=False)
    ]


def _in_order(parts: list[pd.DataFrame], table: pd.DataFrame) -> pd.DataFrame:
    result = pd.concat(parts).sort_index().assign(plate=table["plate"])
    result.attrs = table.attrs
    return result


def _one_plate(layout: pd.DataFrame, plate: str, context: Context) -> pd.DataFrame:
    if "plate" in layout:
        plate = unicodedata.normalize("NFC", plate)  # macOS spells the names of files otherwise
        plates = np.array([unicodedata.normalize("NFC", str(name)) for name in layout["plate"]])
        if plate not in plates:
            plates = np.array([re.sub(r"\.(0|csv|txt|xlsx?|asc)$", "", name) for name in plates])
        if plate in plates:
            layout = layout[plates == plate].drop(columns="plate")
        elif layout["well"].duplicated().any():
            raise context.error(
                f"the layout has the plates {quoted(dict.fromkeys(plates))}, but not {plate!r}. "
                "Name each plate as its file is named, or give one layout for each file."
            )
        else:
            label = labels.of_texts(layout["plate"].fillna("").tolist())
            layout = layout.assign(plate=labels.as_numbers(label, context).column())
    if (twice := layout["well"].duplicated()).any():
        raise context.error(
            f"the layout gives {listed(layout['well'][twice].unique())} more than once, "
            "with different labels."
        )
    return layout


def _report_overlap(wells: pd.Index, layout: pd.DataFrame, context: Context) -> None:
    if layout.shape[1] == 0:
        raise context.error(
            "the layout names wells but has no labels. Add a column such as 'strain'."
        )
    labelled = layout.index[layout.notna().any(axis=1)]
    if not wells.isin(labelled).any():
        raise context.error(
            f"the layout and the data share no well: the layout has {listed(labelled, 4)} "
            f"and the data have {listed(wells, 4)}."
        )
    context.say(
        f"The layout gives the labels {quoted(layout.columns)}.", "layout_labels", Level.ROUTINE
    )
    if len(lacking := wells[~wells.isin(labelled)]):
        context.warn(
            f"The layout lacks {counted(len(lacking), 'well')} of the data, "
            f"kept without labels: {listed(lacking)}.",
            "unlabelled_wells",
        )
    if labelled.isin(wells).all():
        return
    unread = layout.loc[labelled[~labelled.isin(wells)]]
    unused = unread.map(lambda cell: pd.isna(cell) or bool(_UNUSED.fullmatch(str(cell))))
    if len(unread := unread.index[~unused.all(axis=1)]):
        context.warn(
            f"The data lack {counted(len(unread), 'well')} of the layout: {listed(unread)}.",
            "wells_without_data",
        )
