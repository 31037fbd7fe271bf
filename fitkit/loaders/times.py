"""Cells to times and their unit."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np

from fitkit.core.errors import unknown_name
from fitkit.loaders import dates, names, numbers, spelling
from fitkit.loaders.cells import NUMBER, TIME, Cells, as_text
from fitkit.loaders.context import CHOICES, Context, shortened
from fitkit.loaders.spelling import SECONDS


@dataclass(frozen=True)
class Times:
    values: np.ndarray
    unit: str | None
    on_clock: bool = False  # read off a 24-hour clock, which may have started again


def unit_named(given: str) -> str:
    if str(given).lower() not in spelling.UNITS:
        raise unknown_name("time_unit", given, SECONDS)
    return spelling.UNITS[given.lower()]


def convert(values: np.ndarray, unit: str, to: str) -> np.ndarray:
    return values if unit == to else values * SECONDS[unit] / SECONDS[to]


def parse(cells: Cells, header: str, context: Context, nearby: Cells | None = None) -> Times:
    """One line of cells, none of them empty."""
    if (wrong := ~cells.timelike).any():
        raise not_a_time(cells[wrong], context)
    if (cells.kind == NUMBER).all():
        times = _plain(numbers.parse(cells, context, nearby), header, cells, context)
    else:
        items, kinds, which = cells.distinct()
        texts = [spelling.split_caption(as_text(item))[1] for item in items[kinds == TIME]]
        times = _written(texts, header, cells, context)
        values = np.zeros(len(items))
        values[kinds == TIME] = times.values
        times = Times(
            _with_bare_numbers(values[which], times.unit, cells, context),
            times.unit,
            times.on_clock,
        )
    if (wrong := ~np.isfinite(times.values)).any():
        raise not_a_time(cells[wrong], context)
    return times


def not_a_time(cells: Cells, context: Context) -> Exception:
    return context.error(
        f"{shortened(cells.texts()[0])!r} is not a time. Write a number, a date, h:mm:ss, "
        "or a duration such as '1 h 30 min'.",
        cells.place(),
    )


def _plain(values: np.ndarray, header: str, cells: Cells, context: Context) -> Times:
    unit = names.time_unit(header)
    for own, per_second in (("s", 1), ("ms", 1000)):
        if unit in (None, own) and _is_epoch(values / per_second):
            start = dt.datetime.fromtimestamp(int(values.min() / per_second), dt.UTC)
            context.say(
                f"The times are Unix timestamps; time counts from {start:%Y-%m-%d %H:%M:%S} UTC.",
                "time_origin",
            )
            return Times((values - values.min()) / per_second / 3600, "h")
    if unit is None and {"date", "datetime", "timestamp"} & {*names.words(header)}:
        if "date" in names.words(header) and ((values > 1e7) & (values < 3e7)).all():
            return from_dates(
                [f"{d[:4]}-{d[4:6]}-{d[6:]}" for d in map("{:.0f}".format, values)], cells, context
            )
        is_brief = "date" in names.words(header) or np.ptp(values) < 100
        if is_brief and ((values > 1e4) & (values < 1e5)).all():
            context.say(
                "The dates are a spreadsheet's day numbers; time counts from the first.",
                "time_origin",
            )
            return Times(values - values.min(), "day")
    return Times(values, unit)


def are_years(values: np.ndarray) -> bool:
    return bool(len(values) and ((values > 1500) & (values < 2200)).all())


def _is_epoch(seconds: np.ndarray) -> bool:
    """Between 1989 and 2096. As time since the start of a run, that would be over 19 years."""
    return bool(len(seconds) and ((seconds > 6e8) & (seconds < 4e9)).all())


def from_dates(texts: list[str], cells: Cells, context: Context) -> Times:
    distinct, which = np.unique(texts, return_inverse=True)
    values, unit = dates.elapsed(dates.moments(distinct.tolist(), cells.place(), context), context)
    return Times(values[which], unit)


def _with_bare_numbers(
    values: np.ndarray, unit: str | None, cells: Cells, context: Context
) -> np.ndarray:
    """Among times with units, only a zero means the same in every unit."""
    bare = cells[cells.kind == NUMBER]
    wrong = bare.judge(lambda text: text.strip("0.,"), NUMBER)
    if len(bare) and any(map(spelling.DATE.fullmatch, cells[cells.kind == TIME][:1].texts())):
        wrong[:] = True
    if wrong.any():
        raise context.error(
            f"the time {bare[wrong].text(0)!r} is a bare number, but others are written like "
            f"{cells[cells.kind == TIME].text(0)!r}. Write all times in one way.",
            bare.place(wrong),
        )
    return values


def _written(texts: list[str], header: str, cells: Cells, context: Context) -> Times:
    dated = [text for text in texts if spelling.DATE.fullmatch(text)]
    if len(dated) == len(texts) > 1 and all(map(dates.is_season, texts)):
        context.say(
            f"Seasons such as {texts[0]!r} are timed by their first year.", "calendar_years"
        )
        return Times(np.array([float(text[:4]) for text in texts]), "year")
    seconds: dict[str, float] = {}
    if dated:
        found = dates.moments(dated, cells.place(), context)
        past_a_day = dates.spreadsheet_seconds(found)
        if len(dated) == len(texts) and not (past_a_day and any(s % 86400 for s in past_a_day)):
            return Times(*dates.elapsed(found, context))
        if past_a_day is None:
            other = next(text for text in texts if text not in dated)
            problem = f"the times mix dates ({dated[0]!r}) with {other!r}. Write them in one way."
            raise context.error(problem, cells.place())
        seconds.update(zip(dated, past_a_day, strict=True))
    clocks = [text for text in texts if spelling.CLOCK.fullmatch(text)]
    meaning = _two_part_meaning(clocks, header, cells, context)
    seconds.update({text: dates.clock_seconds(text, meaning) for text in clocks})
    spans = {text: spelling.duration(text) or [] for text in texts if text not in seconds}
    units = {unit for parts in spans.values() for _, unit in parts}
    unit = (
        "h" if seconds else max("h", min(units, key=SECONDS.__getitem__), key=SECONDS.__getitem__)
    )
    seconds.update({text: sum(n * SECONDS[u] for n, u in parts) for text, parts in spans.items()})
    values = np.array([seconds[text] for text in texts]) / SECONDS[unit]
    n_clocks = len(clocks) + sum(bool(spelling.HOUR_AND_MINUTES.fullmatch(text)) for text in spans)
    return Times(values, unit, on_clock=n_clocks == len(texts) and values.max() < 24)


def _two_part_meaning(clocks: list[str], header: str, cells: Cells, context: Context) -> str:
    """Whether `58:00` is hours and minutes, or minutes and seconds."""
    short = [text for text in clocks if dates.is_two_part(text) and text.strip("0:")]
    if short:
        context.obeyed.add("clock")
    if context.options.clock and short:
        context.offer("clock", CHOICES["clock"], context.options.clock)
    if context.options.clock or not short:
        return context.options.clock or "h:mm"
    full = [
        s for text in clocks if not dates.is_two_part(text) and (s := dates.clock_seconds(text, ""))
    ]
    if full:
        # Short forms come first in a run: below one hour (SoftMax), or below one day (Excel).
        latest = max(dates.clock_seconds(text, "h:mm") for text in short)
        meaning = "m:ss" if min(full) < min(latest, 2 * 3600 + 1) and latest < 60 * 3600 else "h:mm"
    elif re.search(r"m:ss", header, re.I) or names.time_unit(header) == "min":
        meaning = "m:ss"
    elif re.search(r"h:m", header, re.I) or names.time_unit(header) == "h":
        meaning = "h:mm"
    else:
        raise context.ask(
            f"{short[-1]!r} could be hours and minutes, or minutes and seconds.",
            {"clock": CHOICES["clock"]},
            cells.place(cells.judge(lambda text: short[-1] in text, TIME)),
        )
    context.say(f"Times such as {short[-1]!r} were read as {meaning}.", "clock")
    return meaning


def past_midnight(times: Times, context: Context, series: np.ndarray | None = None) -> np.ndarray:
    """Add a day wherever a clock starts again within a series; half a day on a 12-hour one."""
    if not times.on_clock:
        return times.values
    series = np.zeros(len(times.values), int) if series is None else series
    order = np.argsort(series, kind="stable")
    within = np.diff(series[order]) == 0
    steps = np.where(within, np.diff(times.values[order]), 0)
    back = steps < 0
    # Rows that are merely out of order go back often, and not by nearly a whole day.
    if not back.any() or back.sum() > (steps > 0).sum() / 2:
        return times.values
    is_12_hour = ((times.values >= 1) & (times.values < 13)).all()  # 12:30, then 1:00
    turn = 12 if is_12_hour else 24
    if (steps[back] + turn > max(3 * np.median(steps[steps > 0]), 1)).any():
        context.warn(
            "The clock times are not in order and were taken as time since the start. "
            "If they are times of day over several days, add the dates.",
            "clock",
        )
        return times.values
    added = "12 h were" if is_12_hour else "a day was"
    context.warn(
        f"The clock starts again after {turn} h, so {added} added each time it did.",
        "clock_restarts",
    )
    days = np.concatenate([[0], np.cumsum(back)])
    days -= np.maximum.accumulate(np.where(np.concatenate([[True], ~within]), days, 0))
    values = times.values.copy()
    values[order] += turn * days
    return values
