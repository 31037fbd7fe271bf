"""The labels of a result of any kind, and the parts into which a label splits it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.fitting.result import Fits, all_labels_of, record_of
from fitkit.groups.design import Factor, label_text
from fitkit.groups.result import Comparison, findings_of
from fitkit.plates.roles import find_roles
from fitkit.plots.colours import colours_of
from fitkit.plots.look import current

NO_LABEL = "(no label)"


def label_names(option: str, given: Any, known: Sequence[str]) -> list[str]:
    """From one name, a list, or names joined by commas; in any case."""
    if given is None:
        return []
    if isinstance(given, str):
        given = [given] if given in known else given.split(",")
    spelt = {name.lower(): name for name in known} | {name: name for name in known}
    names = []
    for name in (str(one).strip() for one in np.atleast_1d(given)):
        found = spelt.get(name) or spelt.get(name.lower()) or spelt.get(f"{name}_label")
        if found is None:
            raise unknown_name(f"label for {option}:", name, known)
        names.append(found)
    return list(dict.fromkeys(names))


def is_culture(summary: pd.DataFrame, labels: Sequence[str]) -> Array:
    """Neither a blank nor an empty well, as in a comparison."""
    blank = summary["is_blank"].to_numpy(dtype=bool)
    empty = find_roles(summary[["series", *labels]]).said_empty & ~blank
    # Where most of them grew, the label means an empty vector.
    empty &= 2 * np.sum(empty & (summary["status"] == "ok").to_numpy()) <= empty.sum()
    return ~blank & ~empty


def group_colours(fits: Fits, by: Sequence[str]) -> dict[str, str]:
    """By all the series that were fitted together, so that `fits[names]` changes no colour."""
    whole = all_labels_of(fits)
    return colours_of(Factor.of(whole[is_culture(whole, fits.labels)], by).names)


def names_of(factor: Factor) -> Array:
    """Each series' level, as text."""
    return np.array([*factor.names, NO_LABEL], dtype=object)[factor.code]


def names_in(result: Any) -> list[str]:
    """Every label of the data, and each of its values."""
    if isinstance(result, Fits):
        table = all_labels_of(result)[[*result.labels, "series"]]
    elif isinstance(result, Comparison):
        table = findings_of(result).grouped.table.labels
    elif groups := _response_groups(result):
        table = groups[0].experiment.table.labels
    else:
        table = _own_labels(result)
    columns = sorted(table, key=lambda name: table[name].nunique())
    return [*(label_text(value) for name in columns for value in table[name].unique()), *columns]


def in_order(result: Any) -> Any:
    """Fits with their series sorted by `order`, which may name series or values of any label."""
    if not (isinstance(result, Fits) and current().order):
        return result
    record = record_of(result)
    columns = [record.summary[name].map(label_text) for name in ("series", *record.label_names)]
    keys = [min(ranks) for ranks in zip(*map(current().ranks, columns), strict=True)]
    rows = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    summary = record.summary.take(rows).reset_index(drop=True)
    ordered = replace(record, summary=summary, state=record.state_of(rows))
    return Fits(ordered, all_labels_of(result))


def split(result: Any, facet: Any) -> dict[str, Any]:
    """The part of the result at each value of a label, or nothing if it is drawn so already."""
    parts: dict[str, Any]
    if isinstance(result, Fits):
        parts = _split_fits(result, facet)
    elif isinstance(result, Comparison):
        parts = _split_comparison(result, facet)
    elif groups := _response_groups(result):
        by = groups[0].experiment.group.levels
        factor = Factor.of(by, label_names("facet", facet, list(by)))
        parts = {
            titled(factor, code): replace(
                result, _groups=[group for group in groups if factor.code[group.code] == code]
            )
            for code in current().ordered(factor.names)
        }
    else:  # The other results have a panel for each series or group in any case.
        label_names("facet", facet, ["series", *_own_labels(result)])
        return {}
    if not parts:
        raise FitkitError(f"No series has a value of {facet!r}, so there is no panel to draw.")
    return parts


def titled(factor: Factor, code: int) -> str:
    """A bare number would read as a figure, so it comes with its label."""
    name, labels = factor.names[code], list(factor.levels)
    bare = len(labels) == 1 and not any(map(str.isalpha, name)) and name not in current().labels
    return f"{labels[0]} {name}" if bare else name


def _split_fits(fits: Fits, facet: Any) -> dict[str, Fits]:
    summary = record_of(fits).summary
    factor = Factor.of(summary, label_names("facet", facet, [*fits.labels, "series", "status"]))
    cultures = is_culture(summary, fits.labels)
    return {
        titled(factor, code): fits[list(summary["series"][factor.code == code])]
        for code in current().ordered(factor.names)
        if cultures[factor.code == code].any()
    }


def _split_comparison(result: Comparison, facet: Any) -> dict[str, Comparison]:
    findings = findings_of(result)
    grouped, question = findings.grouped, findings.grouped.question
    names = label_names("facet", facet, [*question.within, *question.by])
    parts = {}

    def labels_of(table: pd.DataFrame) -> pd.DataFrame:
        factors = {"stratum": grouped.stratum, "group": grouped.group}
        levels = (f.levels.take(table[name]).reset_index(drop=True) for name, f in factors.items())
        return pd.concat(levels, axis=1)

    # A contrast goes with its first group.
    tables = findings.groups, findings.pairs
    factor = Factor.of(pd.concat(map(labels_of, tables), ignore_index=True), names)
    of_groups, of_pairs = np.split(factor.code, [len(findings.groups)])
    for code in current().ordered(factor.names):
        part = replace(
            findings, groups=tables[0][of_groups == code], pairs=tables[1][of_pairs == code]
        )
        parts[titled(factor, code)] = replace(result, _findings=part)
    return parts


def _own_labels(result: Any) -> pd.DataFrame:
    """The labels in the main table of a forecast, a trend or a cross-check."""
    if fits := getattr(result, "fits", None):
        first = next(iter(fits.values()))
        return all_labels_of(first)[list(first.labels)]
    table = getattr(result, "table" if hasattr(result, "table") else "summary", pd.DataFrame())
    figures = [name for name in ("time", "r", "status") if name in table]
    return table.iloc[:, : min(map(list(table).index, figures), default=0)]


def _response_groups(result: Any) -> list[Any]:
    """By name, since the module of responses is slow to load."""
    if type(result).__name__ != "Response":
        return []
    from fitkit.responses.result import groups_of

    return groups_of(result)
