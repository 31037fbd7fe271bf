"""What the order of a table's times gives away: repeats, typos, and minutes after a point."""

import numpy as np
import pandas as pd

from fitkit.core.text import counted
from fitkit.loaders import labels
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context


def review(time: np.ndarray, series: np.ndarray | None, cells: Cells, context: Context) -> None:
    series = np.zeros(len(time), int) if series is None else series
    _report_repeats(time, series, context)
    _report_stray(time, series, cells, context)
    _report_dotted_clock(time, cells, context)


def _report_repeats(time: np.ndarray, series: np.ndarray, context: Context) -> None:
    if repeats := len(time) - labels.combine([series, pd.factorize(time)[0]], len(time)).max() - 1:
        sentence = f"In {counted(repeats, 'row')} a series repeats a time; all are kept."
        restarts = ((np.diff(time) < 0) & (np.diff(series) == 0)).sum()
        # Time that runs through again and again is likelier to be unlabelled replicates.
        if 0 < restarts < repeats / 3:
            context.warn(
                f"{sentence} If these are separate series, add a column that names them.",
                "repeated_times",
            )
        else:
            context.say(sentence, "repeated_times")


def _report_stray(time: np.ndarray, series: np.ndarray, cells: Cells, context: Context) -> None:
    """1929 between 1991 and 1993: one time far outside a run of rows that is otherwise in order."""
    if len(time) < 5:
        return
    rows = np.argsort(series, kind="stable")
    own, within = time[rows], np.diff(series[rows]) == 0
    back = (np.diff(own) < 0) & within
    if not 0 < back.sum() <= within.sum() / 4:
        return
    before, middle, after = own[:-2], own[1:-1], own[2:]
    outside = np.maximum(before - middle, middle - after)
    stray = within[:-1] & within[1:] & (after > before) & (outside > 2 * (after - before))
    if stray.any():
        cell = cells[rows[1:-1][stray][:1]]
        context.warn(
            f"The time {cell.text(0)!r} at {cell.place()} is far out of order. "
            "It was kept; check that it is not a typo.",
            "stray_time",
        )


def _report_dotted_clock(time: np.ndarray, cells: Cells, context: Context) -> None:
    """0.30, 1.00, 1.30 are evenly spaced only if the decimals are minutes."""
    hours, fraction = np.divmod(np.unique(time[:2000]), 1)
    if len(hours) < 4 or not 0 < fraction.max() < 0.6:
        return
    steps = np.diff(60 * hours + 100 * fraction)
    if np.ptp(steps) < 1e-6 and 0 < steps[0] < 59 and np.ptp(hours) > 0:
        example = cells[time % 1 > 0].text(0)
        context.warn(
            f"Times such as {example!r} were read as decimals, but look like hours and minutes. "
            "If they are, write them with a colon.",
            "dotted_clock",
        )
