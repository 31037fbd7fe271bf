"""Which columns of a typed table hold the values."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from fitkit.loaders import footnotes, labels, logarithms, management, names, numbers
from fitkit.loaders.cells import MARKER, NUMBER, TEXT, TIME
from fitkit.loaders.context import Context, option, quoted
from fitkit.loaders.tables import derived, seasons
from fitkit.loaders.tables.finding import Table

_MOST_VARIABLES = 20  # more columns are cultures or species throughout
_SUMS = ("total", "totals", "sum")
_OF_A_VALUE = {
    *("of", "per", "ml", "l", "g", "nm", "norm", "mean", "raw", "measured", "actual", "observed"),
    *("corrected", "normalized", "normalised", "calibrated", "filtered", "estimated"),
}


def without_derived(table: Table, free: list[int], context: Context) -> list[int]:
    if context.options.value is not None:
        return free
    numeric = _numeric(table, free, context)
    if copies := derived.columns(table, numeric, _not_named_otherwise(table, numeric)):
        context.warn(
            f"Left out {quoted(table.names[j] for j in sorted(copies))}: a mean, spread, limit or "
            f"logarithm of other columns is not a series. {option('value')} names those to read.",
            "summaries_left_out",
        )
    return [j for j in free if j not in copies]


def value_columns(
    table: Table, free: list[int], moments: np.ndarray, context: Context
) -> list[int]:
    """One column for a long table, several for a wide one."""
    numeric = _numeric(table, free, context)
    if context.options.value is not None:
        chosen = names.find_all("value column", context.options.value, table.names, context)
    else:
        chosen = seasons.columns(table, free) or _found(table, free, numeric, moments, context)
    doubtful = [n for j in chosen[1:] if names.is_error(n := table.names[j]) or n.lower() in _SUMS]
    if doubtful and context.options.value is None:
        context.warn(
            f"{quoted(doubtful)} was read as a series. If it only describes the others, name "
            f"those with {option('value')}.",
            "doubtful_series",
        )
    if context.options.value is None and (unlike := _on_another_scale(table, chosen)):
        context.warn(
            f"The columns differ widely in size: {quoted(unlike)} may be a rate or an index and no "
            f"population. {option('value')} names the populations.",
            "doubtful_series",
        )
    if len(chosen) == 1 and len(numeric) > 1:
        alternatives = [j for j in _not_named_otherwise(table, numeric) if j not in chosen][:30]
        context.offer(
            "value", (table.names[j] for j in [*chosen, *alternatives]), table.names[chosen[0]]
        )
    return chosen


def _on_another_scale(table: Table, chosen: list[int]) -> list[str]:
    """Among a few columns, those of small fractions that another exceeds a hundredfold."""
    headings = [table.names[j] for j in chosen]
    if not 1 < len(chosen) <= _MOST_VARIABLES or are_numbered_alike(headings):
        return []
    grid = np.nan_to_num(numbers.rough_grid(table.body[:500, chosen]))
    top = abs(grid).max(axis=0)
    is_unlike = (grid % 1 > 0).any(axis=0) & (top < 2) & (100 * top < top.max()) & (top.max() > 20)
    return [name for name, is_so in zip(headings, is_unlike, strict=True) if is_so]


def _found(
    table: Table, free: list[int], numeric: list[int], moments: np.ndarray, context: Context
) -> list[int]:
    numeric = _unless_none(numeric, lambda j: _is_serial(table, j))
    found = _not_named_otherwise(table, numeric) or _indices(table, numeric)
    has_catch = any(management.meaning(name) == "harvest" for name in table.names)
    is_unnamed = not any(names.is_value(table.names[j]) for j in found)
    if has_catch and is_unnamed and (index := _indices(table, numeric)):
        return index
    repeats = moments.max() + 1 < len(moments) or _starts_again(table, free, moments)
    if repeats and len(found) > 1:
        found = _without_design(table, found, moments)
    if not repeats and not any(names.is_value(table.names[j]) for j in found):
        others = {*numeric} - {*found}
        found = sorted([*found, *(j for j in others if _varies_like_series(table, j, found))])
    found = _unless_none(found, lambda j: names.is_condition(table.names[j]))
    if any(names.is_mean(table.names[j]) for j in found):  # `n` is then the size of the sample
        found = _unless_none(found, lambda j: table.names[j].lower() == "n")
    if sum(names.is_optical(table.names[j]) for j in found) > 1:  # beside glucose, or fluorescence
        found = _unless_none(
            found,
            lambda j: (
                not names.is_optical(table.names[j]) and "blank" not in table.names[j].lower()
            ),
        )
    if (table.body[:200, free].kind == TEXT).all(axis=0).any():  # records, not a sheet of cultures
        found = _unless_none(found, lambda j: _is_constant(table, j))
    if moments.max() < len(moments) / 2:
        found = _unless_none(found, lambda j: _depends_on_time_alone(table, j, moments))
    if not found:
        raise _no_values(table, free, context)
    has_labels = repeats and len(found) < len(free)
    return _among(found, table, has_labels=has_labels, context=context)


def measured(table: Table, free: list[int], moments: np.ndarray, context: Context) -> list[int]:
    """Of a long table's columns, those that are no label, setting, counter or condition."""
    return [
        j
        for j in _not_named_otherwise(table, _numeric(table, free, context))
        if not names.is_condition(table.names[j])
        and not _depends_on_time_alone(table, j, moments)
        and not _is_design(table, j, moments)
    ]


def _starts_again(table: Table, free: list[int], moments: np.ndarray) -> bool:
    """Series with timestamps of their own share no time, but each starts again under its name."""
    back = np.flatnonzero(np.diff(moments) < 0)[:200]
    if not 0 < len(back) < len(moments) / 3:
        return False
    before, after = table.body[back][:, free], table.body[back + 1][:, free]
    return bool(((before.codes != after.codes) & (after.kind > TIME)).all(axis=0).any())


def _indices(table: Table, numeric: list[int]) -> list[int]:
    """`Index` numbers an instrument's readings, but in the field it measures abundance."""
    named = [j for j in numeric if table.names[j].lower() == "index"]
    return [j for j in named if (np.diff(numbers.rough_grid(table.body[:200, j])) != 1).any()]


def _unless_none(columns: list[int], is_unwanted: Callable[[int], bool]) -> list[int]:
    """Without the unwanted columns, if that leaves any."""
    return ([j for j in columns if not is_unwanted(j)] or columns) if len(columns) > 1 else columns


def _is_serial(table: Table, column: int) -> bool:
    """`Number` may only number the rows or the flasks: 1, 2, 3."""
    is_named_so = re.fullmatch(r"(?i)n(o|r|umber)?\.?|#", table.names[column])
    if len(table.body) < 8 or (column > table.time[0] and not is_named_so):
        return False
    return bool((np.diff(numbers.rough_grid(table.body[:200, column])) == 1).mean() > 0.7)


def _is_constant(table: Table, column: int) -> bool:
    """A latitude, say; but a species that was never seen, or a blank, is a series."""
    items = table.body[:, column].distinct()[0]
    is_blank = "blank" in table.names[column].lower()
    return len(table.body) > 3 and len(items) == 1 and items[0] not in (0, "0") and not is_blank


def _depends_on_time_alone(table: Table, column: int, moments: np.ndarray) -> bool:
    """The day's weather or its blank is the same for every series."""
    levels = table.body[:, column].distinct()[2]
    return (
        levels.max() > 0 and labels.combine([moments, levels], len(levels)).max() == moments.max()
    )


def _counts_among(table: Table, found: list[int]) -> list[int]:
    """Beside whole counts, a column of small fractions or of negative numbers is no population."""
    grid = numbers.rough_grid(table.body[:500, found])
    values = {j: column[~np.isnan(column)] for j, column in zip(found, grid.T, strict=True)}
    counts = [
        j
        for j, v in values.items()
        if len(v) > 2 and (v % 1 == 0).all() and v.min() >= 0 and v.max() >= 20
    ]
    if not counts:
        return found
    typical = np.median([values[j].max() for j in counts])

    def is_other(v: np.ndarray) -> bool:
        is_fraction = len(v) > 2 and (v % 1 != 0).mean() > 0.7 and v.max() < typical / 10
        return bool(is_fraction or (len(v) > 2 and ((v < 0) & (v > -99)).mean() > 0.2))

    found = _unless_none(found, lambda j: names.is_share(table.names[j]))
    return [j for j in found if not is_other(values[j])] or found


def _not_named_otherwise(table: Table, numeric: list[int]) -> list[int]:
    headings = {j: table.names[j] for j in numeric}
    # `culture` over three columns names three replicates.
    repeated = {name for name, count in Counter(headings.values()).items() if count > 1}
    found = [j for j, name in headings.items() if name in repeated or not names.is_label(name)]
    return [j for j in found if not names.is_aside(headings[j])]


def _without_design(table: Table, found: list[int], moments: np.ndarray) -> list[int]:
    rest = [j for j in found if not _is_design(table, j, moments)]
    # A rare species among the others is mostly 0, and would pass for a dose.
    if len(rest) > 1:
        rest = [j for j in found if j in rest or (j > rest[0] and _is_mostly_nothing(table, j))]
    if any(names.is_value(table.names[j]) for j in rest):
        return rest
    return [j for j in found if j in rest or names.is_value(table.names[j])] or found


def _is_mostly_nothing(table: Table, column: int) -> bool:
    values = numbers.rough_grid(table.body[:, column])
    is_nothing = ~(values > 0)
    return (
        is_nothing.mean() > 0.6
        and np.count_nonzero(np.diff(is_nothing)) != 1
        and not (values % 1 > 0).any()
        and not (len(seen := values[~is_nothing]) > 3 and np.ptp(seen) == 0)  # one dose
    )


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
    return _may_be_sizes(table, column)


def _numeric(table: Table, free: list[int], context: Context) -> list[int]:
    """Mostly numbers: a stray word among them is an error to show, not a reason for a label."""
    columns = [j for j in free if j not in table.time]
    body = table.body[:, columns]
    n_numbers = ((body.kind == NUMBER) | numbers.are_limits(body)).sum(axis=0)
    n_words = (body.kind > MARKER).sum(axis=0)
    for i in np.flatnonzero((n_words > n_numbers) & (n_numbers > 0)):
        # Plots called 1, 2a and 2b recur; counts with footnotes do not.
        column = body[:, i]
        if names.is_value(table.names[columns[i]]) or len(column.distinct()[0]) > len(column) / 2:
            n_words[i] -= footnotes.are_marked(column).sum()
    if "text" in context.options.missing_words:
        n_words[[names.is_value(table.names[j]) for j in columns]] = 0
    return [j for j, is_so in zip(columns, n_numbers >= n_words.clip(1), strict=True) if is_so]


def _is_design(table: Table, column: int, moments: np.ndarray) -> bool:
    """A dose or a replicate number: each of its values recurs at most of the times.

    A species that is 0 at most sites does so too, but not where it lives.
    """
    cells = table.body[:, column]
    levels = cells.distinct()[2]
    if not _recurs(levels, moments):
        return False
    seen = numbers.rough_grid(cells) > 0
    own = pd.factorize(levels[seen])[0]
    return bool(seen.all()) or len(set(own)) < 3 or _recurs(own, pd.factorize(moments[seen])[0])


def _recurs(levels: np.ndarray, moments: np.ndarray) -> bool:
    n_levels, n_pairs = levels.max() + 1, labels.combine([levels, moments], len(levels)).max() + 1
    in_runs = np.count_nonzero(np.diff(levels)) + 1 <= len(levels) / 4
    return bool(in_runs or n_pairs / n_levels >= max(2.5, 0.7 * (moments.max() + 1)))


def are_numbered_alike(headings: list[str]) -> bool:
    """`rep1, rep2` or `OD a, OD b` are replicates."""
    return len({re.sub(r"[\W_]*(\d{1,2}|\b[a-z])$", "", h.lower()) for h in headings}) == 1


def _among(found: list[int], table: Table, *, has_labels: bool, context: Context) -> list[int]:
    if len(found) == 1:
        return found
    headings = [table.names[j] for j in found]
    filled = table.body[:, found].filled.sum(axis=0)
    # A few cells under `Value` are a calculation beside the table.
    full = np.array(found)[filled >= filled.max() / 2].tolist()
    called_value = [
        j for j in full if names.is_value(table.names[j]) and _is_only_a_value(table.names[j])
    ]
    exact = [j for j in called_value if table.names[j].lower() == "value"]
    if are_numbered_alike(headings) or len(set(headings)) < len(headings):
        return found
    if len(exact) == 1 or len(called_value) == 1:
        chosen = (exact or called_value)[0]
        # `north, south, total` are three series; `count, rainfall` is one.
        if has_labels or names.words(table.names[chosen]) != ["total"]:
            return [chosen]
    elif called_value or (
        has_labels and len(found) < 4 and not any(map(str.isdigit, "".join(headings)))
    ):
        alternatives = [table.names[j] for j in called_value or found]
        raise context.ask(
            f"the values could be in {quoted(alternatives)}. Several can be read at once, each as "
            "a series.",
            {"value": alternatives},
        )
    is_yearly = names.time_unit(table.names[table.time[0]]) == "year"
    return _counts_among(table, found) if is_yearly else found


def _is_only_a_value(name: str) -> bool:
    """`OD600` and `cell count` are; `Pop 1`, `N2` and `OD WT` name one series of several."""
    bare = names.without_unit(logarithms.without_log(name))
    parts = [word for word in names.words(bare) if word not in _OF_A_VALUE]
    return all(map(names.is_value, parts)) and not re.search(r"(?<!\d)\d\d?(?!\d)", bare)


def _may_be_sizes(table: Table, column: int) -> bool:
    return len(table.body[:, column].distinct()[0]) > max(1, len(table.body) / 3)


def _no_values(table: Table, free: list[int], context: Context) -> Exception:
    for j in free:
        column = table.body[:, j]
        is_meant = names.is_value(table.names[j]) or (
            len(free) == 1 and column.judge(lambda text: text[0].isdigit()).mean() > 0.5
        )
        if is_meant and (wrong := column.kind > MARKER).any():
            return numbers.not_numbers(column[wrong], context)
    return context.ask(
        f"found no column of values among {quoted(filter(None, table.names))}. "
        "It needs a column of counts or readings.",
        {
            "value": [
                table.names[j] for j in _numeric(table, free, context) if _may_be_sizes(table, j)
            ]
        },
    )
