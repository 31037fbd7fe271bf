"""Dates and timestamps to elapsed time."""

import datetime as dt
import re

import numpy as np

from fitkit.loaders import spelling
from fitkit.loaders.context import CHOICES, Context, option

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_LAST_SHORT_YEAR = 40


def moments(texts: list[str], place: str, context: Context) -> list[dt.datetime]:
    """Each text as a moment, with the one order of day and month that fits them all."""
    given = context.options.date_order
    context.obeyed.add("date_order")
    dotted = all(re.match(r"\d+\.\d+\.", text) for text in texts)  # nobody puts the month first so
    readings, misfits = {}, []
    for order in [given] if given else ["dmy"] if dotted else ["dmy", "mdy"]:
        found = [_moment(text, order) for text in texts]
        misfits.append([text for text, moment in zip(texts, found, strict=True) if not moment])
        if not misfits[-1]:
            readings[order] = [moment for moment in found if moment]
    if not readings:
        raise context.ask(
            f"{min(misfits, key=len)[0]!r} is not a date, or is written in another order than the "
            "rest. Correct it if it is a typo.",
            {"date_order": CHOICES["date_order"]},
            place,
        )
    first, last = next(iter(readings.values())), list(readings.values())[-1]
    if first != last and not (_yearly(first) and _yearly(last)):
        doubtful = next(text for text, a, b in zip(texts, first, last, strict=True) if a != b)
        raise context.ask(
            f"in {doubtful!r} and the other dates, either the day or the month could come first.",
            {"date_order": ["dmy", "mdy"]},
            place,
        )
    if given and not any(re.match(r"\d{4}", text) for text in texts):
        fitting = [o for o in CHOICES["date_order"] if all(_moment(t, o) for t in texts[:200])]
        context.offer("date_order", fitting, given)
    if short := next((text for text in texts if not re.search(r"\d{4}", text)), None):
        context.warn(
            f"Years have two digits: {short!r} was read as {first[texts.index(short)].date()}. "
            f"If that is wrong, write the years in full or give {option('date_order')}.",
            "short_years",
        )
    return first


def _moment(text: str, order: str) -> dt.datetime | None:
    match = spelling.DATE.fullmatch(text)
    if not match:
        return None
    try:
        moment = dt.datetime(*_year_month_day(match["date"].lower(), order))
        if match["clock"]:
            moment += dt.timedelta(seconds=clock_seconds(match["clock"], "h:mm"))
        if zone := (match["zone"] or "").replace(":", ""):
            moment -= dt.timedelta(hours=int(zone[:3]), minutes=int(zone[0] + (zone[3:] or "0")))
    except (ValueError, OverflowError):
        return None
    return moment


def _year_month_day(text: str, order: str) -> tuple[int, int, int]:
    parts = re.findall(r"\d+", text)
    year_first = len(parts[0]) > 2 or order == "ymd"
    year = parts.pop(0 if year_first else -1)
    if named := [i for i, month in enumerate(_MONTHS, 1) if month in text]:
        if not parts and len(year) < 4:
            raise ValueError("'Mar 12' could be a day or a year")
        month, day = named[0], int(parts[0]) if parts else 1
    elif len(parts) == 1:
        month, day = int(parts[0]), 1
    else:
        month, day = map(int, parts if year_first or order == "mdy" else parts[::-1])
    century = 0 if len(year) > 2 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
    return century + int(year), month, day


def clock_seconds(text: str, two_parts: str) -> float:
    """Seconds in `h:mm:ss`; `two_parts` says whether `a:b` is h:mm or m:ss."""
    match = spelling.CLOCK.fullmatch(text)
    if not match:
        raise ValueError(f"{text!r} is not a clock time")
    first, second, suffix = (
        float(match["first"]),
        float(match["second"]),
        (match["suffix"] or "").lower(),
    )
    if (is_two_part(text) and two_parts == "m:ss") or (suffix == "min" and not match["third"]):
        return 60 * first + second
    if suffix in ("am", "pm"):
        first = first % 12 + 12 * (suffix == "pm")
    third = float((match["third"] or "0").replace(",", "."))
    return 86400 * float(match["days"] or 0) + 3600 * first + 60 * second + third


def is_season(text: str) -> bool:
    """`1990/91` or `1990-1991`: a winter, not a month."""
    match = re.fullmatch(r"(\d{4})[-/](\d\d|\d{4})", text)
    return match is not None and str(int(match[1]) + 1).endswith(match[2])


def is_two_part(text: str) -> bool:
    return bool(re.fullmatch(r"\d+:\d\d?", text))


def _yearly(found: list[dt.datetime]) -> bool:
    return len({(m.month, m.day, m.time()) for m in found}) == 1 and len(set(found)) > 1


def spreadsheet_seconds(found: list[dt.datetime]) -> list[float] | None:
    """Spreadsheets show h:mm:ss from 24 h on as dates just after the start of their calendar."""
    for start in (dt.datetime(1899, 12, 31), dt.datetime(1904, 1, 1)):
        seconds = [(moment - start).total_seconds() for moment in found]
        if all(0 <= s < 60 * 86400 for s in seconds):
            return seconds
    return None


def elapsed(found: list[dt.datetime], context: Context) -> tuple[np.ndarray, str]:
    """Hours for timestamps, days for dates, and calendar years for one date a year."""
    start = min(found)
    if _yearly(found) and context.options.time_unit in (None, "year"):
        context.say(
            "The dates are whole years apart, so time is the calendar year.", "calendar_years"
        )
        return np.array([float(moment.year) for moment in found]), "year"
    unit = "day" if all(moment.time() == dt.time() for moment in found) else "h"
    context.say(
        f"Time counts from the first date, {start.date() if unit == 'day' else start}.",
        "time_origin",
    )
    return np.array([(m - start).total_seconds() for m in found]) / spelling.SECONDS[unit], unit
