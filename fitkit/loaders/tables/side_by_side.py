"""`time, A, time, B`: each series, or group of them, with its own times."""

import numpy as np
import pandas as pd

from fitkit.loaders import labels, names, recorded
from fitkit.loaders.cells import NUMBER, TEXT
from fitkit.loaders.context import Context
from fitkit.loaders.tables.finding import Table


def split(table: Table, context: Context) -> list[Table]:
    starts = table.time
    if len({tuple(names.words(table.names[j])[:1]) for j in starts}) > 1:
        # `week, date, A, week, date, B`: a table starts where the first heading comes again.
        starts = [j for j in starts if table.names[j] == table.names[starts[0]]]
    if len(starts) < 2:
        return []
    spans = list(map(slice, starts, [*starts[1:], len(table.names)]))
    # Two ways of writing one time, with only labels between them, are one table.
    if not all(_has_values(table, span) for span in spans):
        return []
    if wanted := names.find_all("value column", context.options.value, table.names, context):
        spans = [span for span in spans if any(span.start <= j < span.stop for j in wanted)]
    return [_part(table, span) for span in spans]


def _has_values(table: Table, span: slice) -> bool:
    body = table.body[:1000, span]
    if body.index.shape[1] < 2 or not (body[:, 1:].kind == NUMBER).any():
        return False
    return not (body[:, 1:].kind == TEXT).all(axis=0).any() or table.names[span.start] in (
        table.names[j] for j in table.time if j != span.start
    )


def _part(table: Table, span: slice) -> Table:
    body = table.body[:, span]
    tiers = {name: row[span] for name, row in table.tiers.items()}
    time = [j - span.start for j in table.time if span.start <= j < span.stop]
    return Table(table.names[span], body[body.filled.any(axis=1)], time, table.above[span], tiers)


def join(parts: list[Table], frames: list[pd.DataFrame], context: Context) -> pd.DataFrame:
    if len({part.attrs["time_unit"] for part in frames}) > 1:
        raise context.error("its time columns have different units. Use one unit throughout.")
    codes: list[np.ndarray] = []
    headings: list[str] = []
    for part, frame in zip(parts, frames, strict=True):
        which, found = pd.factorize(frame["series"])
        codes.append(which + len(headings))
        own = frame.attrs.get("value_header", part.names[1])
        headings += list(found) if len(found) > 1 else [next(filter(None, part.above), own)]
    result, which = pd.concat(frames, ignore_index=True), np.concatenate(codes)
    result["series"] = labels.of_texts(labels.numbered(headings)).take(which).column()
    if len(set(headings)) < len(headings):
        result["group"] = labels.of_texts(headings).take(which).column()
    recorded.fill_gaps(result)
    result.attrs = {**frames[0].attrs, "value_name": None}
    return result
