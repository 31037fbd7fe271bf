"""A run's cells as the tidy table, and what the user is told of it."""

import numpy as np
import pandas as pd

from fitkit.core.notes import Level
from fitkit.core.text import counted
from fitkit.loaders import labels, numbers, spelling, times
from fitkit.loaders.cells import MARKER, TIME, Cells
from fitkit.loaders.context import Context, listed, option
from fitkit.loaders.plates.course import TimeCourse
from fitkit.loaders.plates.runs import Run


def tidy(run: Run, context: Context) -> pd.DataFrame:
    used = [(course, *_in_use(course, run)) for course in run.courses]
    parts = [_tidy(*one, run, context) for one in used]
    if len({unit for _, unit in parts}) > 1:
        raise context.error("its tables give time in different units. Use one unit throughout.")
    table = (
        pd.concat([part for part, _ in parts], ignore_index=True) if len(parts) > 1 else parts[0][0]
    )
    if table.empty:
        raise context.error(f"the table at {run.courses[0].values.place()} holds no readings.")
    for note in (note for course in run.courses for note in course.notes):
        context.say(note, note.code, note.level)
    _report_gaps(used, run, context)
    time_name = "reading" if run.courses[0].numbers is not None else "time"
    table.attrs = {"time_unit": parts[0][1], "time_name": time_name, "value_name": _value_name(run)}
    return table


def describe(pieces: list[Run], context: Context) -> None:
    run = pieces[0]
    who = f"{run.instrument.name} export" if run.instrument else "plate table"
    on_one_sheet = run.sheet_name and all(other.sheet is run.sheet for other in pieces)
    where = f", on sheet {run.sheet_name!r}" if on_one_sheet else ""
    context.say(f"Format: {who}, {run.courses[0].shape}{where}.", "format", Level.ROUTINE)
    if run.channel and (run.instrument or run.light.is_absorbance is not None):
        wavelength = run.light.wavelength if run.is_absorbance else None
        light = f", absorbance at {wavelength:g} nm" if wavelength else ""
        context.say(f"Channel: {run.channel!r}{light}.", "channel", Level.ROUTINE)
    expects_absorbance = run.instrument and run.instrument.reads_absorbance
    if expects_absorbance and not run.is_absorbance and context.options.channel is None:
        context.warn(
            "No channel looks like absorbance; the values may be fluorescence or luminescence.",
            "no_absorbance",
        )


def _value_name(run: Run) -> str | None:
    if run.light.wavelength and (run.is_absorbance if run.instrument else run.light.is_absorbance):
        return f"OD{run.light.wavelength:g}"
    return (run.courses[0].channel or None) if run.instrument else None


def _tidy(
    course: TimeCourse, rows: np.ndarray, wells: np.ndarray, run: Run, context: Context
) -> tuple[pd.DataFrame, str | None]:
    time, unit = _times(course, rows, wells, run, context) if rows.any() else (np.zeros(0), "h")
    values = numbers.parse(course.values[rows][:, wells], context, course.time)
    values = numbers.without_gap_codes(values, context)
    if values.ndim == 3:
        if values.shape[2] > 1:
            context.say("Each value is the mean of the spots read in its well.", "mean_of_spots")
        values = values.mean(axis=2)
    kept = np.flatnonzero(wells)
    which = np.repeat(np.arange(len(kept)), rows.sum())
    well = labels.of_texts([course.wells[i] for i in kept]).take(which)
    series = course.series and labels.of_texts([course.series[i] for i in kept]).take(which)
    columns = {"well": well}
    for name, line in course.labels.items():
        label = labels.of_cells(line[kept], context) if isinstance(line, Cells) else line.take(kept)
        columns[labels.free_name(name, ["well"])] = label.take(which)
    return labels.tidy(series or well, time, values.T.ravel(), columns), unit


def _in_use(course: TimeCourse, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The times and wells that hold anything. A person's empty row is a reading not taken."""
    cells = course.values
    filled = cells.filled & ~cells.judge(spelling.ABSENT.fullmatch, MARKER)
    filled = filled.reshape(*filled.shape[:2], -1).any(axis=2)
    return filled.any(axis=1) | (run.instrument is None), filled.any(axis=0)


def _times(
    course: TimeCourse, rows: np.ndarray, wells: np.ndarray, run: Run, context: Context
) -> tuple[np.ndarray, str | None]:
    """The time of each reading, well after well."""
    if course.numbers is not None:
        values, unit = course.numbers[rows].astype(float), None
        if context.options.step is None:
            context.warn(
                "The readings are numbered and have no times, so rates will be per reading. "
                f"Give the time between them, such as {option('step', '10 min')}.",
                "numbered_readings",
            )
    elif course.time.index.ndim == 1:
        values, unit = _hours(course.time[rows], course, run, context)
    else:
        return _hours(course.time[rows][:, wells].T, course, run, context)
    return np.tile(values, wells.sum()), unit


def _hours(
    cells: Cells, course: TimeCourse, run: Run, context: Context
) -> tuple[np.ndarray, str | None]:
    """`cells` are one axis of time, or one for each well."""
    length, line = cells.index.shape[-1], Cells(cells.store, cells.index.ravel())
    found = times.parse(line, course.time_header, context, course.values)
    values, unit = times.past_midnight(found, context, np.arange(len(line)) // length), found.unit
    if unit is None and run.instrument and length > 1:
        unit = run.instrument.time_unit(run.sheet, values[:length], context)
    back = np.diff(values.reshape(-1, length), prepend=-np.inf).ravel() < 0
    if run.instrument and back.any():
        context.warn(
            f"Time goes backwards at {line.place(back)}. Check that the file holds one run.",
            "time_order",
        )
    # Square brackets are Tecan's and BMG's way, and mark their tables when the banner is cut off.
    from_instrument = run.instrument or "[" in course.time_header or (line.kind == TIME).any()
    if unit and from_instrument and (run.instrument or spelling.SECONDS[unit] < 3600):
        return times.convert(values, unit, "h"), "h"
    return values, unit


def _report_gaps(
    used: list[tuple[TimeCourse, np.ndarray, np.ndarray]], run: Run, context: Context
) -> None:
    kept = np.concatenate(
        [course.values.index[rows][:, wells].ravel() for course, rows, wells in used]
    )
    numbers.report_missing(Cells(run.sheet.store, kept), context)
    if _ends_midway(Cells(run.sheet.store, kept)):
        context.warn(
            "The last line has fewer readings than the rest: the file may be cut short.",
            "cut_short",
        )
    if empty := [well for course, _, wells in used for well in np.array(course.wells)[~wells]]:
        context.say(
            f"Left out {counted(len(empty), 'empty well')}: {listed(empty)}.", "empty_wells"
        )


def _ends_midway(values: Cells) -> bool:
    fields = values.store.fields
    if fields is None or not values.store.separator:
        return False
    lines = np.flatnonzero(np.bincount(values.rows))
    return len(lines) > 1 and lines[-1] == len(fields) - 1 and fields[-1] < fields[lines[-2]]
