"""What the header of a wide table, and the rows over and under it, say of each series."""

import re
from dataclasses import replace

import pandas as pd

from fitkit.core.notes import Level
from fitkit.core.text import counted
from fitkit.loaders import labels, spelling
from fitkit.loaders.cells import NUMBER
from fitkit.loaders.context import Context, quoted
from fitkit.loaders.labels import Label
from fitkit.loaders.tables.finding import Table

_MANY_DIGITS = re.compile(r"-?\d*[.,]\d{6,}(e-?\d+)?", re.I)  # a result, such as a slope


def series_and_labels(
    table: Table, columns: list[int], context: Context
) -> tuple[Label, dict[str, Label]]:
    headings, own = _wells([table.names[j] for j in columns])
    repeats = len(set(headings)) < len(headings)
    tiers = {name: _spread([row[j] for j in columns]) for name, row in table.tiers.items()}
    parts = [headings]
    if groups := _groups_above(table, columns, repeats=repeats):
        context.say(
            f"The row above the header gives the label 'group': {quoted(dict.fromkeys(groups))}.",
            "header_labels",
        )
        own["group"], parts = labels.of_texts(groups), [groups, headings]
    elif repeats:
        # Name, replicate and concentration are the three rows of QurvE's template.
        name = "strain" if list(tiers) == ["replicate", "concentration"] else "group"
        context.say(
            f"Columns with the same name are replicates; the name is the label {name!r}.",
            "replicate_columns",
            Level.ROUTINE,
        )
        own[name] = labels.as_numbers(labels.of_texts(headings), context)
    for name, texts in tiers.items():
        own[labels.free_name(name, own)] = labels.as_numbers(labels.of_texts(texts), context)
    if tiers:
        context.say(f"Further rows of the header give the labels {quoted(tiers)}.", "header_labels")
    if repeats:
        parts += [texts for texts in tiers.values() if len(set(texts)) > 1 and texts != groups]
        headings = ["/".join(filter(None, texts)) for texts in zip(*parts, strict=True)]
    labels.warn_of_lookalikes("the header", labels.of_texts(headings), context)
    return labels.of_texts(labels.numbered(headings)), own


def _wells(headings: list[str]) -> tuple[list[str], dict[str, Label]]:
    inner, contents = zip(*map(spelling.well_and_content, headings), strict=True)
    wells = [number for text in inner if (number := spelling.well_number(text))]
    if not spelling.could_be_plate(wells) or len(wells) <= 0.6 * len(headings):
        return headings, {}
    own = {"well": labels.of_texts(inner)}
    return list(inner), own | ({"content": labels.of_texts(contents)} if any(contents) else {})


def _spread(texts: list[str]) -> list[str]:
    """An empty cell takes the text to its left, as under a merged cell."""
    return pd.Series([text or None for text in texts], dtype=object).ffill().fillna("").tolist()


def _groups_above(table: Table, columns: list[int], *, repeats: bool) -> list[str]:
    above = [table.above[j] for j in columns]
    is_details = any(text.endswith(":") for text in table.above)
    is_worked_out = all(_MANY_DIGITS.fullmatch(text) for text in above if text)
    if not above[0] or len({*above} - {""}) < 2 or is_details or is_worked_out:
        return []
    return _spread(above) if repeats or all(above) or not table.above[table.time[0]] else []


def name_the_nameless(table: Table, used: list[int], context: Context) -> Table:
    """Numbers under an empty heading continue the column before them, as under a merged cell."""
    headings, lost = list(table.names), []
    for j in range(len(headings)):
        column = table.body[:, j]
        if headings[j] or j in used or not column.filled.any():
            continue
        is_numeric = (column.kind == NUMBER).sum() > column.filled.sum() / 2
        if j == 0 and is_numeric:
            context.say(
                "The first column has no name and was taken for row numbers.", "row_numbers"
            )
        elif is_numeric and headings[j - 1] and j - 1 not in used and column.filled.mean() > 0.5:
            headings[j] = headings[j - 1]
            context.warn(
                "Unnamed columns of numbers were taken as replicates of the one before.",
                "replicate_columns",
            )
        elif column.filled.mean() > 0.5 or j == 0:
            headings[j] = f"column {j + 1}"
        else:
            lost.append(column[column.filled])
    if lost:
        context.warn(
            f"Left out {counted(len(lost), 'column')} without a name, from {lost[0].place()}.",
            "columns_left_out",
        )
    return replace(table, names=headings)
