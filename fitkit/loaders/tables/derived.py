"""Columns worked out from others (means, spreads, limits, logarithms): no cultures."""

import numpy as np

from fitkit.loaders import logarithms, names, numbers
from fitkit.loaders.tables.finding import Table

_ROWS, MOST_REPLICATES = 200, 12


def columns(table: Table, numeric: list[int], measured: list[int]) -> set[int]:
    """Those of the `numeric` columns that follow from the `measured` ones."""
    if len(numeric) < 2:
        return set()
    grid = numbers.rough_grid(table.body[:_ROWS, numeric])
    values = dict(zip(numeric, grid.T, strict=True))
    plain = _logarithms(table, values) | _bounds(table, values)
    measured = [j for j in measured if j not in plain]
    named = _named_summaries(table, values, measured)
    rest = [j for j in measured if j not in named]
    after, before = (_unnamed_summaries(values, order) for order in (rest, rest[::-1]))
    return plain | named | max(after, before, key=len)


def _logarithms(table: Table, values: dict[int, np.ndarray]) -> set[int]:
    logged = {j for j in values if logarithms.base_in(table.names[j])}
    plain = values.keys() - logged
    return {j for j in logged if any(_is_log_of(values[j], values[k]) for k in plain)}


def _bounds(table: Table, values: dict[int, np.ndarray]) -> set[int]:
    """A pair of columns named as limits, between which another lies."""
    pair = [j for j in values if names.is_bound(table.names[j])]
    if len(pair) != 2:
        return set()
    first, second = (values[j] for j in pair)
    others = (column for j, column in values.items() if j not in pair)
    is_within = any(not ((column - first) * (column - second) > 0).any() for column in others)
    return {*pair} if is_within else set()


def _is_log_of(logs: np.ndarray, sizes: np.ndarray) -> bool:
    both = (sizes > 0) & ~np.isnan(logs)
    return both.sum() > 1 and any(
        np.allclose(logs[both], log(sizes[both] + one), atol=0.06)
        for log in (np.log, np.log2, np.log10)
        for one in (0, 1)
    )


def _named_summaries(table: Table, values: dict[int, np.ndarray], measured: list[int]) -> set[int]:
    """A column called a mean, and the spreads after it."""
    means = [j for j in values if names.is_mean(table.names[j])]
    spreads = [j for j in values if names.is_aside(table.names[j]) and j > min(means, default=j)]
    parts = [values[j] for j in measured if j not in means]
    # `Mean count` beside `Rain` and `Effort` is what was measured.
    if len(parts) < 2 or not all(lies_among(values[j], np.array(parts)) for j in means):
        return set()
    return {*means, *spreads}


def lies_among(mean: np.ndarray, parts: np.ndarray) -> bool:
    """Whether these are the means of two or more neighbouring parts."""
    full = ~np.isnan(parts).any(axis=0) & ~np.isnan(mean)
    if not full.any():
        return True  # nothing to check the name against
    mean = mean[full]
    sums = np.cumsum([np.zeros(len(mean)), *parts[:, full]], axis=0)
    slack = 0.02 * abs(mean).max() + 0.5 * (mean % 1 == 0).all()  # it may be rounded
    return any(
        (abs((sums[n:] - sums[:-n]) / n - mean) <= slack).all(axis=1).any()
        for n in range(2, len(parts) + 1)
    )


def _unnamed_summaries(values: dict[int, np.ndarray], measured: list[int]) -> set[int]:
    """Whatever its name: the mean, SD or SE of the columns just before, to the last digit."""
    found: set[int] = set()
    run: list[int] = []
    after_summary = False
    for i, j in enumerate(measured):
        if i > 4 * MOST_REPLICATES and not found:
            break  # so many columns without a summary are cultures throughout
        if len(run) > 1 and _sums_up(values[j], np.array([values[k] for k in run])):
            found.add(j)
            after_summary = True
        else:
            run, after_summary = [j] if after_summary else [*run[1 - MOST_REPLICATES :], j], False
    return found


def _sums_up(column: np.ndarray, run: np.ndarray) -> bool:
    """Of the last two of the run, or the last three, and so on."""
    step = _last_digit(column)
    last, count = run[::-1], np.arange(1, len(run) + 1)[:, None]
    mean = (np.cumsum(last, axis=0) / count)[1:]
    squares = np.cumsum((last - last[0]) ** 2, axis=0)[1:] - count[1:] * (mean - last[0]) ** 2
    sd = np.sqrt(np.maximum(squares, 0) / count[:-1])
    # Where the replicates agree to the last digits, one more replicate would match as well.
    telling = ((sd > 3 * step) & ~np.isnan(column)).sum(axis=1) >= 4
    return any(
        (telling & ~(abs(statistic - column) > 0.51 * step).any(axis=1)).any()
        for statistic in (mean, sd, sd / np.sqrt(count[1:]))
    )


def _last_digit(column: np.ndarray) -> float:
    """The step to which a column is rounded; a spreadsheet shows six digits or more."""
    known = column[~np.isnan(column)]
    finest = 1e-5 * abs(known).max(initial=0)
    scaled = known * 10.0 ** np.arange(7)[:, None]
    is_whole = (abs(scaled - scaled.round()) < 1e-6).all(axis=1)
    return max(10.0 ** -float(is_whole.argmax()) * is_whole.any(), finest)
