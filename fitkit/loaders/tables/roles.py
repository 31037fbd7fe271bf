"""Which columns of a typed table hold values, and which labels tell the series apart."""

import re
from collections import Counter

import numpy as np

from fitkit.loaders import labels, logarithms, names, numbers
from fitkit.loaders.cells import MARKER, NUMBER
from fitkit.loaders.context import Context, option, quoted
from fitkit.loaders.labels import Label
from fitkit.loaders.tables.finding import Table


def value_columns(
    table: Table, free: list[int], moments: np.ndarray, context: Context
) -> list[int]:
    """One column for a long table, several for a wide one."""
    if context.options.value is not None:
        return names.find_all("value column", context.options.value, table.names, context)
    numeric = [j for j in free if _is_numeric(table, j) and j not in table.time]
    numeric = _without_summaries(table, _without_logs_of_others(table, numeric))
    found = _not_named_otherwise(table, numeric)
    repeats = moments.max() + 1 < len(moments)
    if repeats and len(found) > 1:
        found = _without_design(table, found, moments)
    if not repeats and not any(names.is_value(table.names[j]) for j in found):
        found = [j for j in numeric if j in found or _varies_like_series(table, j, found)]
    if not found:
        raise _no_values(table, free, context)
    return _among(found, table, has_labels=repeats and len(found) < len(free), context=context)


def _without_logs_of_others(table: Table, numeric: list[int]) -> list[int]:
    logged = [j for j in numeric if logarithms.base_in(table.names[j])]
    plain = [j for j in numeric if j not in logged]
    return [j for j in numeric if j in plain or not any(_is_log_of(table, j, k) for k in plain)]


def _is_log_of(table: Table, column: int, other: int) -> bool:
    body = table.body[:200, [column, other]]
    full = body[(body.kind == NUMBER).all(axis=1)]
    values = numbers.roughly(full)
    if len(values) != full.index.size:
        return False
    logs, sizes = values.reshape(-1, 2)[values[1::2] > 0].T
    return len(logs) > 1 and any(
        np.allclose(logs, log(sizes), atol=0.06) for log in (np.log, np.log2, np.log10)
    )


def _without_summaries(table: Table, numeric: list[int]) -> list[int]:
    """The mean of replicates, and the spread after it, would pass for further replicates."""
    means = [j for j in numeric if names.is_mean(table.names[j])]
    spreads = [j for j in numeric if names.is_aside(table.names[j]) and j > min(means, default=j)]
    rest = [j for j in numeric if j not in means and j not in spreads]
    measured = [j for j in _not_named_otherwise(table, rest) if j > table.time[0]]
    if not means or len(measured) < 2:
        return numeric
    # `Mean count` beside `Rain` and `Effort` is what was measured.
    is_summary = all(_lies_among(table, j, measured) for j in means)
    return rest if is_summary else numeric


def _lies_among(table: Table, column: int, others: list[int]) -> bool:
    """Whether its values are the means of two or more neighbouring columns of `others`."""
    body = table.body[:200, [column, *others]]
    full = body[(body.kind == NUMBER).all(axis=1)]
    values = numbers.roughly(full)
    if not len(full) or len(values) != full.index.size:
        return True  # nothing to check the name against
    mean, *parts = values.reshape(len(full), -1).T
    sums = np.cumsum([np.zeros(len(full)), *parts], axis=0)
    slack = 0.02 * abs(mean).max() + 0.5 * (mean % 1 == 0).all()  # it may be rounded
    return any(
        (abs((sums[n:] - sums[:-n]) / n - mean) <= slack).all(axis=1).any()
        for n in range(2, len(parts) + 1)
    )


def _not_named_otherwise(table: Table, numeric: list[int]) -> list[int]:
    headings = {j: table.names[j] for j in numeric}
    # `culture` over three columns names three replicates.
    repeated = {name for name, count in Counter(headings.values()).items() if count > 1}
    found = [j for j, name in headings.items() if name in repeated or not names.is_label(name)]
    return [j for j in found if not names.is_aside(headings[j])]


def _without_design(table: Table, found: list[int], moments: np.ndarray) -> list[int]:
    rest = [j for j in found if not _is_design(table, j, moments)]
    if any(names.is_value(table.names[j]) for j in rest):
        return rest
    return [j for j in found if j in rest or names.is_value(table.names[j])] or found


def _varies_like_series(table: Table, column: int, found: list[int]) -> bool:
    """A series may be called `Treatment` or `SD`; but `SD` after a lone series is its spread."""
    name = table.names[column]
    if column < table.time[0] or names.is_housekeeping(name) or names.is_annotation(name):
        return False
    follows_each = all(table.names[j + 1 : j + 2] == [name] for j in found)
    if names.is_factor(name) or (
        names.is_aside(name) and (len(names.words(name)) > 1 or follows_each)
    ):
        return False
    return len(table.body[:, column].distinct()[0]) > max(1, len(table.body) / 3)


def _is_numeric(table: Table, column: int) -> bool:
    """Mostly numbers: a stray word among them is an error to show, not a reason for a label."""
    kind = table.body[:, column].kind
    if (kind == NUMBER).any():
        return bool((kind == NUMBER).sum() >= (kind > MARKER).sum())
    return bool(numbers.are_limits(table.body[:, column]).any() and not (kind > MARKER).any())


def _is_design(table: Table, column: int, moments: np.ndarray) -> bool:
    """A dose or a replicate number: each of its values recurs at most of the times."""
    levels = table.body[:, column].distinct()[2]
    n_levels, n_pairs = levels.max() + 1, labels.combine([levels, moments], len(levels)).max() + 1
    in_runs = np.count_nonzero(np.diff(levels)) + 1 <= len(levels) / 4
    return bool(in_runs or n_pairs / n_levels >= max(2.5, 0.7 * (moments.max() + 1)))


def _among(found: list[int], table: Table, *, has_labels: bool, context: Context) -> list[int]:
    if len(found) == 1:
        return found
    headings = [table.names[j] for j in found]
    stems = {re.sub(r"[\W_]*(\d{1,2}|\b[a-z])$", "", name.lower()) for name in headings}
    filled = table.body[:, found].filled.sum(axis=0)
    # A few cells under `Value` are a calculation beside the table.
    full = np.array(found)[filled >= filled.max() / 2].tolist()
    called_value = [
        j for j in full if names.is_value(table.names[j]) and _is_only_a_value(table.names[j])
    ]
    exact = [j for j in called_value if table.names[j].lower() == "value"]
    if len(stems) == 1 or len(set(headings)) < len(headings):
        return found
    if len(exact) == 1 or len(called_value) == 1:
        chosen = (exact or called_value)[0]
        # `north, south, total` are three series; `count, rainfall` is one.
        if has_labels or names.words(table.names[chosen]) != ["total"]:
            return [chosen]
    elif called_value or (
        has_labels and len(found) < 4 and not any(map(str.isdigit, "".join(headings)))
    ):
        raise context.error(
            f"the values could be in {quoted(table.names[j] for j in called_value or found)}. "
            f"Name the column with {option('value')}, or several to read each as a series."
        )
    return found


def _is_only_a_value(name: str) -> bool:
    """`OD600` and `cell count` are; `Pop 1`, `N2` and `OD WT` name one series of several."""
    bare = names.without_unit(logarithms.without_log(name))
    parts = [
        word
        for word in names.words(bare)
        if word not in ("of", "per", "ml", "nm", "norm", "mean", "raw")
    ]
    return all(map(names.is_value, parts)) and not re.search(r"(?<!\d)\d\d?(?!\d)", bare)


def _no_values(table: Table, free: list[int], context: Context) -> Exception:
    for j in free:
        column = table.body[:, j]
        is_meant = names.is_value(table.names[j]) or (
            len(free) == 1 and column.judge(lambda text: text[0].isdigit()).mean() > 0.5
        )
        if is_meant and (wrong := column.kind > MARKER).any():
            return context.error(
                f"{column[wrong].text(0)[:60]!r} is not a number. Write the number alone.",
                column.place(wrong),
            )
    return context.error(
        f"found no column of values among {quoted(filter(None, table.names))}. "
        f"Add a column of counts or readings, or name it with {option('value')}."
    )


def identify(candidates: dict[str, Label], moments: np.ndarray) -> list[str]:
    """The labels that together tell the series apart, in the table's order."""
    size = len(moments)
    key, groups = [], np.zeros(size, np.int64)
    for name in sorted(candidates, key=lambda name: _priority(name, candidates[name])):
        split = labels.combine([groups, candidates[name].codes], size)
        if split.max() > groups.max() and _identifies(
            name, candidates[name], groups, split, moments
        ):
            key.append(name)
            groups = split
    return [name for name in candidates if name in key]


def _priority(name: str, label: Label) -> tuple:
    return (
        name != "series",
        name != "well",
        not names.is_label(name),
        label.levels.dtype.kind in "if",
    )


def _identifies(
    name: str, label: Label, groups: np.ndarray, split: np.ndarray, moments: np.ndarray
) -> bool:
    size, n_series = len(moments), split.max() + 1
    if names.is_annotation(name) or (
        names.is_housekeeping(name) and not names.is_temperature(name)
    ):
        return False
    before, after = (labels.combine([g, moments], size).max() + 1 for g in (groups, split))
    times_each = after / n_series
    if name in ("series", "well"):
        return times_each > 1 or before < size
    in_runs = np.count_nonzero(np.diff(split)) + 1 == n_series
    if after == before:  # it parts no two readings made at one time
        if names.is_dilution(name):
            return False
        is_text = label.levels.dtype.kind not in "if"
        is_first = groups.max() == 0 and is_text and in_runs
        fewest = 2 if names.is_label(name) else 3 if is_first else np.inf
        return bool(times_each >= fewest and np.bincount(split).min() >= 2)
    keeps_times = times_each >= max(2, 0.6 * before / (groups.max() + 1))
    is_named = names.is_label(name) or label.levels.dtype.kind not in "if"
    return keeps_times or (times_each >= 2 and (is_named or in_runs))


def is_steady(label: Label, series: np.ndarray) -> bool:
    return bool(labels.combine([series, label.codes], len(series)).max() == series.max())
