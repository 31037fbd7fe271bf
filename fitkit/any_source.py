"""Sources whose kind is not known beforehand: readings, estimates or a saved result."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

import fitkit
from fitkit.core.errors import FitkitError
from fitkit.core.inputs import expand
from fitkit.fitting.archive import is_saved_result
from fitkit.loaders.context import Options, option
from fitkit.loaders.sources import fetch

_OF_ANY_TABLE = ("sheet", "decimal", "encoding", "time_unit", "missing")


def is_saved(path: str | os.PathLike[str]) -> bool:
    """Whether this is a file for `load`, going by its content and not by its name."""
    return is_saved_result(Path(os.path.expanduser(path)))


def read_any(
    source: Any, param: str = "r", *, x: str | None = None, n_jobs: int = 1, **options: Any
) -> pd.DataFrame:
    """Read a file that holds either readings over time, or an estimate for each series.

    Readings give the tidy table, as from `read`. Estimates give a table for `compare`, `power` or
    `response`, whose `attrs["param"]` is their column and `attrs["labels"]` the labels.

    param: the heading of the estimates.
    x: for `response`, the label of the doses. r may then also be headed "growth rate" or "mu".
    options: those of `read`. Naming `time` or `value` says that these are readings.
    """
    options = {name: value for name, value in options.items() if value is not None}
    first, *others = expand(source) or [None]
    if not others and first is not None and not isinstance(first, pd.DataFrame):
        # A stream can be read only once. A name stays a name, by which `read` finds its layout.
        content = fetch(first)
        source = content if first == "-" or hasattr(first, "read") else first
        if options.keys().isdisjoint({"time", "value"}):
            table = _estimates(content, param, x, options)
            if table is not None:
                return table

    def readings() -> pd.DataFrame:
        return fitkit.read(source, n_jobs=n_jobs, **options)

    if x is None or others:
        return readings()
    from fitkit.responses.sources import require_label

    return require_label(readings, x, param)


def _estimates(
    content: Any, param: str, x: str | None, options: dict[str, Any]
) -> pd.DataFrame | None:
    from fitkit.groups import spreadsheets

    reading = Options(**{name: options[name] for name in _OF_ANY_TABLE if name in options})
    unused = [name for name in options if name not in _OF_ANY_TABLE]
    if x is None:
        if unused or not spreadsheets.holds_estimates(content, param, reading):
            return None
        table = spreadsheets.read(content, param, reading)
    else:
        from fitkit.responses.sources import table_of_rates

        if (found := table_of_rates(content, param, reading)) is None:
            return None
        if unused:
            raise FitkitError(
                f"{content.name} is a table of rates, so {option(unused[0])} cannot apply. Leave "
                f"it out; or, if these are readings, name their column with {option('value')}."
            )
        table, param = found
    table.attrs |= {"param": param, "labels": spreadsheets.estimates_in(table, param)[2]}
    return table
