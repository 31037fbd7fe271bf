"""Files and DataFrames in, the tidy table out.

A source becomes sheets of cells (`sources`, `decoding`, `delimited`, `workbooks`, `frames`).
`plates` looks in them for the shapes that instruments write, and `tables` reads what people type.
"""

import warnings
from functools import partial
from typing import Any

import pandas as pd

from fitkit.core.errors import FitkitError, FitkitWarning
from fitkit.core.inputs import expand
from fitkit.core.notes import Note
from fitkit.core.parallel import check_jobs
from fitkit.loaders import files, questions, recorded, several, sources, units
from fitkit.loaders.context import Context, Names, Options, option


def read(
    source: Any,
    *,
    time: str | None = None,
    value: Names = None,
    series: Names = None,
    layout: Any = None,
    channel: str | int | None = None,
    sheet: str | int | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    clock: str | None = None,
    encoding: str | None = None,
    scale: str | None = None,
    dilution: Names = None,
    passage: Names = None,
    error: Names = None,
    harvest: Names = None,
    effort: Names = None,
    covariates: Names = None,
    step: str | None = None,
    missing: Names = None,
    n_jobs: int = 1,
) -> pd.DataFrame:
    """Read a table or a plate-reader export as `series`, `time`, `value` and label columns.

    `source` is a path, `"-"` for standard input, an open file, a DataFrame, the name of a bundled
    data set, a pattern such as `"runs/*.csv"`, or a list of these (one table with a `plate`
    label). Every option is found from the file if left out:

    - `time`, `value`, `series`: column names. `value` and `series` take several.
    - `layout`: a file, DataFrame or sheet that labels the wells; or a list, with one for each
      source, or with several that give different labels.
    - `channel`, `sheet`: which read and which run. A sheet is a name or a position from 1.
    - `time_unit`: s, min, h, day, week, month or year. Converts, or names an unstated unit;
      "min to h" does both.
    - `decimal` ("." or ","), `date_order` ("dmy", "mdy", "ymd"), `clock` ("h:mm", "m:ss") and
      `encoding` settle what a file leaves ambiguous.
    - `scale` ("log10", "log2", "ln" or "none"): the values are logarithms, and become sizes.
    - `dilution`, `passage`, `error`: the columns that hold the factor by which a counted sample
      was diluted, the factor by which the culture was split after the count, and the value's SD
      or SE. They become `value_dilution`, `value_passage` and `value_error`.
    - `harvest`, `effort`, `covariates`: the columns that hold the number removed after each
      count, the effort behind it, and anything else that may explain growth. They become
      `value_harvest`, `value_effort` and `covariate_<name>`. A header that plainly means one of
      the first two is taken as such, unless the option is "none".
    - `step`: the time between readings that are only numbered, such as "10 min".
    - `missing`: words or codes that stand for a missing value, or "text" for any word.
    - `n_jobs`: processes to spread several files over; -1 uses every core.

    `attrs["notes"]` lists each choice made. What was lost or passed over is also a
    `FitkitWarning`, and is in `attrs["warnings"]`. What the file leaves ambiguous is a
    `FitkitError` whose `choices` holds the options that settle it.
    """
    options = Options(
        time=time,
        value=value,
        series=series,
        channel=channel,
        sheet=sheet,
        time_unit=units.named(time_unit)[1],
        decimal=decimal,
        date_order=date_order,
        clock=clock,
        encoding=encoding,
        scale=scale,
        dilution=dilution,
        passage=passage,
        error=error,
        harvest=harvest,
        effort=effort,
        covariates=covariates,
        step=step,
        missing=missing,
    )
    check_jobs(n_jobs)
    layouts = expand(layout)
    work = partial(_read_or_ask, units.named(time_unit)[0])
    table, context = several.read_all(expand(source), layouts, options, work, n_jobs)
    if context.notes:
        table.attrs["notes"] = _merged(table.attrs.get("notes", []), context.notes)
    table.attrs["warnings"] = _merged(table.attrs.get("warnings", []), context.warnings)
    if context.offers:
        table.attrs["choices"] = context.offers
    for sentence in context.warnings:
        warnings.warn(str(sentence), FitkitWarning, stacklevel=2)
    return table


def _merged(earlier: list[str], notes: list[Note]) -> list[str]:
    return list(dict.fromkeys([*earlier, *notes]))


def _read_or_ask(
    own_unit: str | None, options: Options, pair: tuple[Any, list[Any]]
) -> tuple[pd.DataFrame, Context]:
    work = partial(_read_pair, own_unit, pair)
    try:
        return work(options)
    except FitkitError as error:
        raise questions.with_working_choices(error, work, options, sources.size(pair[0])) from None


def _read_pair(
    own_unit: str | None, pair: tuple[Any, list[Any]], options: Options
) -> tuple[pd.DataFrame, Context]:
    source, layout = pair
    if isinstance(source, pd.DataFrame):
        source = recorded.without_stale_advice(source, options)
    table, context = files.read_one(source, layout, options)
    recorded.finish(table, context)
    units.apply_step(table, context)
    if own_unit:
        units.declare(table, own_unit, context)
    units.set_unit(table, options.time_unit, context)
    for name, what in (("date_order", "date"), ("clock", "time such as 58:00")):
        if getattr(options, name) and name not in context.obeyed:
            context.say(f"{option(name)} was not needed: no {what} was read.", "option_not_needed")
    return table, context
