"""GraphPad Prism's `.pzfx`: each XY table becomes a sheet with a row for each reading."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from fitkit.core.notes import Level, Note
from fitkit.core.text import counted
from fitkit.loaders import labels, limits, logarithms, names
from fitkit.loaders.cells import Cells, from_rows
from fitkit.loaders.context import Context, quoted
from fitkit.loaders.markup.parsing import as_number, has_decimal_commas, name_of, text_of

Item = str | float
_ERRORS = {"SD": "SD", "SDN": "SD", "SE": "SE", "SEN": "SE", "CV": "CV", "CVN": "CV"}
_LIMITS = ("low-high", "upper-lower-limits")
_DOSE = re.compile(r"(?i:conc|dose|log ?\[)|(?<![a-z])[munµμ]?(M|g/m?[lL])\b")


@dataclass(frozen=True)
class _Series:
    name: str
    group: str
    values: list[Item]
    errors: list[Item]


def sheets(root: Element, context: Context) -> list[Cells]:
    tables = [table for table in root if name_of(table) in ("Table", "HugeTable", "Table1024")]
    titles = labels.numbered([text_of(table.find("{*}Title")) or "Data" for table in tables])
    found, size = [], 0
    for title, table in zip(titles, tables, strict=True):
        if table.get("TableType") == "XY":
            columns = table.findall("*/{*}Subcolumn")
            size += 5 * len(columns) * max(map(len, columns), default=0)
            limits.check_cells(size, context)
            found.append(_sheet(table, title, context))
    if not any(len(sheet) > 1 for sheet in found):
        among = f" among {quoted(titles)}" if titles else ""
        raise context.error(
            f"this Prism project has no XY table with data{among}. "
            "Put the times in the X column of an XY table, or export the table as CSV."
        )
    return [sheet for sheet in found if len(sheet) > 1]


def _sheet(table: Element, title: str, context: Context) -> Cells:
    cells = table.findall("*/{*}Subcolumn/{*}d")
    commas = has_decimal_commas(map(text_of, table.findall("{*}YColumn/{*}Subcolumn/{*}d")))
    heading, times = _times(table)
    series = list(_series(table, commas))
    form, groups = table.get("YFormat", "replicates"), [one.group for one in series]
    is_logged = bool(groups) and all(map(logarithms.base_in, groups))
    header = [_time_heading(heading), "series", groups[0] if is_logged else "value"]
    extras = {"value_error": form in _ERRORS, "group": len(set(groups)) < len(groups)}
    rows: list[list[Item]] = [[*header, *(name for name in extras if extras[name])]]
    untimed = 0
    for one in series:
        for i in range(max(len(times), len(one.values))):
            time, value = _at(times, i), _at(one.values, i)
            untimed += time == "" and value != ""
            if time != "":
                more = zip((_at(one.errors, i), one.group), extras.values(), strict=True)
                rows.append([time, one.name, value, *(item for item, used in more if used)])
    struck = sum(map(_is_struck, cells))
    notes = tuple(_notes(heading, form, struck, untimed))
    return from_rows(rows, context, lambda item: item, sheet=title, notes=notes)


def _at(items: list[Item], row: int) -> Item:
    return items[row] if row < len(items) else ""


def _is_struck(cell: Element) -> bool:
    return cell.get("Excluded") == "1"


def _items(subcolumn: Element, commas: bool) -> list[Item]:
    return ["" if _is_struck(cell) else as_number(text_of(cell), commas) for cell in subcolumn]


def _times(table: Element) -> tuple[str, list[Item]]:
    """Dates and clock times are taken as they were typed, since their numbers have no unit."""
    column, typed = table.find("{*}XColumn"), table.find("{*}XAdvancedColumn")
    if typed is not None and table.get("XFormat") in ("date", "time"):
        column = typed
    if column is None or (first := column.find("{*}Subcolumn")) is None:
        return "", []
    return text_of(column.find("{*}Title")), _items(first, has_decimal_commas(map(text_of, first)))


def _time_heading(title: str) -> str:
    """A dose keeps its name, so that it is not fitted as a time."""
    if names.time_rank(title) == 2:
        return title
    if names.is_label(title):
        return title
    if _DOSE.search(title):
        return f"{title} conc"
    return f"time ({unit})" if (unit := names.time_unit(title)) else "time"


def _series(table: Element, commas: bool) -> Iterator[_Series]:
    form, columns = table.get("YFormat", "replicates"), table.findall("{*}YColumn")
    titles = [text_of(c.find("{*}Title")) or f"column {j + 1}" for j, c in enumerate(columns)]
    for column, title, name in zip(columns, titles, labels.numbered(titles), strict=True):
        parts = [_items(part, commas) for part in column.findall("{*}Subcolumn")]
        replicates = parts[:1] if form in _ERRORS or form in _LIMITS else parts
        for number, values in enumerate(replicates, 1):
            errors = parts[1] if form in _ERRORS and len(parts) > 1 else []
            if _ERRORS.get(form) == "CV":
                errors = list(map(_from_percent, errors, values))
            if any(value != "" for value in values):
                own = f"{name}/{number}" if len(replicates) > 1 else name
                yield _Series(own, title, values, errors)


def _from_percent(percent: Item, mean: Item) -> Item:
    if isinstance(percent, str) or isinstance(mean, str):
        return ""
    return abs(mean) * percent / 100


def _notes(heading: str, form: str, struck: int, untimed: int) -> Iterator[Note]:
    if not names.time_rank(heading) and names.time_rank(_time_heading(heading)):
        sentence = f"Prism's X column ({heading or 'without a title'!r}) was taken as the time."
        yield Note(sentence, "time_guessed", Level.WARNING)
    if form in _ERRORS:
        sentence = f"The values are means, and the {_ERRORS[form]} beside each gives its error."
        yield Note(sentence, "error", Level.CHOICE)
    elif form in _LIMITS:
        sentence = f"The values are means. Their limits ({form!r}) are no SD, and were not used."
        yield Note(sentence, "columns_left_out", Level.WARNING)
    if struck:
        sentence = f"Left out {counted(struck, 'value')} struck out in Prism."
        yield Note(sentence, "struck_out", Level.WARNING)
    if untimed:
        yield Note(f"Left out {counted(untimed, 'value')} without an X.", "untimed", Level.WARNING)
