"""The time of each row of a typed table, which may be spread over several columns."""

from dataclasses import replace

import numpy as np

from fitkit.core.notes import Level
from fitkit.core.text import counted
from fitkit.loaders import labels, loggers, names, numbers, spelling, times
from fitkit.loaders.cells import MARKER, NUMBER, TIME, Cells
from fitkit.loaders.context import Context, option, quoted
from fitkit.loaders.tables.finding import Table
from fitkit.loaders.times import Times


def resolve(table: Table, context: Context) -> tuple[Table, Times, list[int]]:
    """The table cut to rows with a time, their times, and the columns used up."""
    if elapsed := _elapsed_beside_dates(table):
        return _without_dates(table, elapsed, context)
    if columns := _date_and_clock(table) or _year_and_month(table):
        table = _timed_rows(table, columns, context)
        again = [j for j in table.time if j not in columns and _says_the_same(table, j, columns)]
        return table, _from_calendar(table, columns, context), [*columns, *again]
    if columns := _unit_and_part(table):
        table = _timed_rows(table, columns, context)
        if summed := _summed(table, columns, context):
            return table, summed, columns
    column = _best(table, context)
    table = _timed_rows(table, [column], context)
    context.say(f"Time is in the column {table.names[column]!r}.", "time_column", Level.ROUTINE)
    found = times.parse(table.body[:, column], table.names[column], context, table.body)
    if found.unit is context.options.time_unit is None and times.are_years(found.values):
        found = Times(found.values, "year")
    found = loggers.in_hours(found, table.names, column, context)
    # The same time in another unit says nothing new; the date of an experiment is a label.
    same = [j for j in table.time if j != column and _go_together(table, j, column)]
    if same:
        context.say(
            f"Left out {quoted(table.names[j] for j in same)}, which also give the time.",
            "columns_left_out",
        )
    return table, found, [column, *same]


def _without_dates(
    table: Table, elapsed: list[int], context: Context
) -> tuple[Table, Times, list[int]]:
    timed, found, used = resolve(replace(table, time=elapsed), context)
    dated = [j for j in table.time if (table.body[:20, j].kind == TIME).any()]
    context.offer("time", (table.names[j] for j in table.time), table.names[used[0]])
    context.say(
        f"Time is {table.names[used[0]]!r}, not {quoted(table.names[j] for j in dated)}; "
        f"{option('time')} chooses.",
        "time_column",
    )
    unsteady = [j for j in dated if _changes_with(table, j, used[0])]
    return replace(timed, time=sorted(table.time, key=used[0].__ne__)), found, [*used, *unsteady]


def _elapsed_beside_dates(table: Table) -> list[int]:
    """Hours since the start say more than the dates beside them: each culture has its own start."""
    dated = [j for j in table.time if _is_dated(table, j)]
    if not dated or len(table.time) < 2:
        return []
    found = []
    has_clock = any(":" in table.body.text(0, j).replace("T00:00:00", "") for j in table.time)
    for j in table.time:
        unit, values = names.time_unit(table.names[j]), numbers.roughly(table.body[:5000, j])
        if j in dated or len(set(values)) < 3:
            continue
        is_of_day = (
            unit != "day"
            and values.max() <= (24 if unit == "h" else 60)
            and (values % 1 == 0).all()
        )
        counts_days = unit == "day" and values.min() == 0 and not has_clock
        if counts_days or (unit in ("s", "min", "h") and not is_of_day and values.min() < 1e8):
            found.append(j)
    return found


def _is_dated(table: Table, column: int) -> bool:
    return any(map(spelling.DATE.fullmatch, table.body[:5, column].words()))


def _changes_with(table: Table, column: int, time: int) -> bool:
    """The date of each reading does; the date of the experiment is a label."""
    codes = table.body[:, column].distinct()[2]
    later = np.diff(numbers.rough_grid(table.body[:, time])) > 0
    return not _is_dated(table, column) or (np.diff(codes) != 0)[later].sum() > 0 or not later.any()


def _from_calendar(table: Table, columns: list[int], context: Context) -> Times:
    parts = zip(*(table.body[:, j].texts() for j in columns), strict=True)
    if names.time_unit(table.names[columns[0]]) == "year":
        texts = ["-".join([*part, "1"][:3]) for part in parts]
    else:
        texts = [f"{date} {_as_clock(clock)}" for date, clock in parts]
    context.say(f"Time is made from {quoted(table.names[j] for j in columns)}.", "time_column")
    return times.from_dates(texts, table.body[:, columns[0]], context)


def _unit_and_part(table: Table) -> list[int]:
    """A year and a day of it, or a day and an hour of it: neither alone gives the time."""
    if len(table.time) != 2 or _n_distinct(table, *table.time) <= max(
        _n_distinct(table, j) for j in table.time
    ):
        return []
    units = {names.time_unit(table.names[j]): j for j in table.time}
    whole = next((units[u] for u in ("year", "week", "day", "h") if u in units), None)
    if whole is None or table.body[0, whole].kind != NUMBER:
        return []
    if any(_is_dated(table, j) for j in table.time):  # a whole date is no part of anything
        return []
    return [whole, *(j for j in table.time if j != whole)]


def _summed(table: Table, columns: list[int], context: Context) -> Times | None:
    trial = Context(context.name, context.options)
    whole, part = (times.parse(table.body[:, j], table.names[j], trial) for j in columns)
    if whole.unit is None or part.unit is None:
        return None
    fraction = times.convert(part.values, part.unit, whole.unit)
    if fraction.max() > 1.02:  # week 53 and day 366 overshoot a little
        return None
    first, second = (table.names[j] for j in columns)
    context.warn(
        f"Time is {first!r} plus {second!r}. If each {first!r} is a separate run, "
        f"give {option('time', second)}.",
        "time_guessed",
    )
    return Times(whole.values + fraction, whole.unit)


def _go_together(table: Table, first: int, second: int) -> bool:
    return (
        _n_distinct(table, first) == _n_distinct(table, second) == _n_distinct(table, first, second)
    )


def _says_the_same(table: Table, column: int, parts: list[int]) -> bool:
    """A date beside its own year, month and day."""
    together = _n_distinct(table, column, *parts)
    return _n_distinct(table, column) == _n_distinct(table, *parts) == together


def _as_clock(text: str) -> str:
    if spelling.CLOCK.fullmatch(text) or not (parts := spelling.duration(text)):
        return text
    minutes, seconds = divmod(sum(n * spelling.SECONDS[unit] for n, unit in parts), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"


def _date_and_clock(table: Table) -> list[int]:
    """A date beside a time of day. Beside a time since the start, it is only a label."""
    if len(table.time) < 2:
        return []
    first = table.body[:2000]
    dated = [j for j in table.time if all(map(spelling.DATE.fullmatch, first[:20, j].words()))]
    clocks = [j for j in table.time if j not in dated and (first[:, j].kind == TIME).any()]
    if not dated or not clocks or ":" in first.text(0, dated[0]).replace("T00:00:00", ""):
        return []
    hours = [spelling.CLOCK.fullmatch(_as_clock(text)) for text in first[:, clocks[0]].words()]
    within_a_day = all(match and int(match["first"]) < 24 and not match["days"] for match in hours)
    return [dated[0], clocks[0]] if within_a_day else []


def _year_and_month(table: Table) -> list[int]:
    by_unit = {
        names.time_unit(name): j for j, name in enumerate(table.names) if names.time_rank(name) == 2
    }
    if "year" not in by_unit or "month" not in by_unit or by_unit["year"] not in table.time:
        return []
    return [by_unit[unit] for unit in ("year", "month", "day") if unit in by_unit]


def _n_distinct(table: Table, *columns: int) -> int:
    codes = (table.body[:, j].distinct()[2] for j in columns)
    return int(labels.combine(codes, len(table.body)).max()) + 1


def _best(table: Table, context: Context) -> int:
    """The column named `time`, or else the one that says most."""
    if len(table.time) == 1:
        return table.time[0]
    ranked = sorted(table.time, key=lambda j: _shortcomings(table.body[:, j]))
    exact = [
        j
        for j in ranked
        if names.without_unit(table.names[j]).lower() == "time" and table.body[0, j].kind == NUMBER
    ]
    best = (exact or ranked)[0]
    differing = [
        table.names[j]
        for j in table.time
        if _n_distinct(table, j) > 1 and not _go_together(table, j, best)
    ]
    if alternatives := list(dict.fromkeys(differing)):
        context.offer("time", [table.names[best], *alternatives], table.names[best])
        context.warn(
            f"Time was taken from {table.names[best]!r}, not {quoted(alternatives)}; "
            f"{option('time')} chooses.",
            "time_guessed",
        )
    return best


def _shortcomings(column: Cells) -> tuple[bool, int, bool]:
    """Times for most rows go first, then many distinct times, then plain numbers."""
    written = column[column.timelike]
    is_sparse = len(written) < len(column) / 2
    return is_sparse, -len(written.distinct()[0]), not (written.kind[:1] == NUMBER).any()


def _timed_rows(table: Table, columns: list[int], context: Context) -> Table:
    cells = table.body[:, columns]
    kept = (cells.filled & (cells.kind != MARKER)).all(axis=1)
    if kept.all():
        return table
    if not kept.any():
        raise context.error(f"no row has a time in {quoted(table.names[j] for j in columns)}.")
    context.warn(
        f"Left out {counted((~kept).sum(), 'row')} without a time, "
        f"starting at {cells[~kept].place(column=False)}.",
        "rows_left_out",
    )
    return replace(table, body=table.body[kept])
