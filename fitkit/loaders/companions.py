"""Columns that describe each reading: its dilution, the passage after it, and its error."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from fitkit.core.text import counted
from fitkit.core.tidy import COVARIATE, FIELD_COLUMNS, READING_COLUMNS
from fitkit.loaders import management, names, numbers, spelling
from fitkit.loaders.cells import MARKER, Cells, as_text
from fitkit.loaders.context import COMPANIONS, Context, option, quoted

_AMOUNT = r"\d[\d.,]*"
_FACTOR = re.compile(
    rf"(?:1 ?(?::|/|in) ?|[x\xd7] ?)(?P<a>{_AMOUNT})|(?P<b>{_AMOUNT})[ -]?(?:[x\xd7]|fold)", re.I
)
_POWER = re.compile(r"10 ?(?:\^\(?-?|-)(\d\d?)\)?")
_UNDILUTED = ("neat", "undiluted", "no")
_THOUSANDS = re.compile(r",(?=\d{3}(?!\d))")


def named(headings: Sequence[str], body: Cells, context: Context) -> dict[str, list[int]]:
    """For each column of the tidy table, where it is: named by the user, or one of our own."""
    ours = (*READING_COLUMNS, *FIELD_COLUMNS)
    found = {name: [headings.index(name)] for name in ours if name in headings}
    for keyword in (keyword for keyword in COMPANIONS if keyword != "covariates"):
        given = context.options.columns_for(keyword)
        if columns := names.find_all(f"{keyword} column", given, headings, context):
            if f"value_{keyword}" in found:
                raise context.error(
                    f"it already has the column 'value_{keyword}'. Leave out {option(keyword)}."
                )
            found[f"value_{keyword}"] = columns
    return found | management.covariates(headings, body, context)


def read(
    found: dict[str, list[int]],
    headings: Sequence[str],
    body: Cells,
    values: np.ndarray,
    context: Context,
) -> dict[str, np.ndarray]:
    """Each in the shape of `values`: one column serves all columns of values, or each has one."""
    result = {}
    for name, columns in found.items():
        heading, keyword = headings[columns[0]], name.removeprefix("value_")
        keyword = "covariates" if name.startswith(COVARIATE) else keyword
        if len(columns) not in (1, values.shape[1]):
            raise context.error(
                f"{option(keyword)} names {len(columns)} columns, for {values.shape[1]} of "
                "values. Name one for all, or one for each."
            )
        cells = body[:, columns]
        if heading == name:
            column = numbers.parse(cells, context, body)
        elif name not in READING_COLUMNS:
            column = management.read(cells, name, heading, body, context)
        elif keyword == "error":
            column = _errors(cells, heading, values, body, context)
        else:
            column = _factors(cells, heading, keyword, body, context)
        result[name] = np.broadcast_to(column, values.shape)
    return result


def _errors(
    cells: Cells, heading: str, values: np.ndarray, nearby: Cells, context: Context
) -> np.ndarray:
    errors, words = numbers.parse(cells, context, nearby), {*names.words(heading)}
    if (errors < 0).any():
        raise context.error(f"an error in {heading!r} is negative.", cells.place(errors < 0))
    if not (errors > 0).any():
        raise context.error(f"{heading!r} holds no error above 0. Leave out {option('error')}.")
    if words & {"ci", "lower", "upper", "lcl", "ucl"}:
        raise context.error(
            f"{heading!r} is part of an interval, but {option('error')} takes an SD or SE. "
            "For a 95% interval, add a column that holds its width divided by 3.92."
        )
    what = "SD or SE"
    if words & {"var", "variance"}:
        errors, what = np.sqrt(errors), "variance"
    elif words & {"cv", "rsd", "rse"} or "%" in heading:
        in_percent = "%" in heading or np.nanmedian(errors) > 2
        errors = errors * abs(values) / (100 if in_percent else 1)
        what = "relative error" + ", in percent" * bool(in_percent)
    context.say(f"{heading!r} gives each value's {what}.", "error")
    if lacking := int((~(errors > 0) & ~np.isnan(values)).sum()):
        context.warn(f"{heading!r} is empty or 0 for {counted(lacking, 'value')}.", "error")
    return errors


def _written_factor(text: str) -> float:
    """`1:100`, `100x` and `10^-2` are all 100; 0 if the text is none of these."""
    if text.lower() in _UNDILUTED:
        return 1.0
    if power := _POWER.fullmatch(spelling.with_caret(text)):
        return 10.0 ** int(power[1])
    if match := _FACTOR.fullmatch(text):
        amount = _THOUSANDS.sub("", match["a"] or match["b"]).replace(",", ".")
        return float(amount) if amount.count(".") < 2 else 0.0
    return 0.0


def _factors(
    cells: Cells, heading: str, keyword: str, nearby: Cells, context: Context
) -> np.ndarray:
    """Factors of 1 or more, however they are written. An empty cell is 1."""
    worded = cells.kind > MARKER
    items, _, which = cells.distinct()
    factors = np.array([_written_factor(as_text(item)) for item in items])[which]
    plain = numbers.parse(cells[~worded], context, nearby)
    factors[~worded] = _at_least_one(plain, heading, context)
    if (wrong := factors < 1).any():
        raise context.error(
            f"{cells[wrong].text(0)!r} is not a {keyword} factor. Write a hundredfold {keyword} "
            "as 100, 1:100 or 0.01, in one way throughout.",
            cells.place(wrong),
        )
    if empty := int(np.isnan(factors).sum()):
        tell = context.warn if keyword == "dilution" else context.say
        tell(f"{heading!r} is empty in {counted(empty, 'row')}; the factor there is 1.", keyword)
    context.say(
        f"Values were multiplied by the dilution in {heading!r}."
        if keyword == "dilution"
        else f"After each count, the culture was split by the factor in {heading!r}.",
        keyword,
    )
    return np.nan_to_num(factors, nan=1.0)


def _at_least_one(plain: np.ndarray, heading: str, context: Context) -> np.ndarray:
    known = plain[~np.isnan(plain)]
    are_small = len(known) and (known % 1 == 0).all() and abs(known).max() <= 15
    is_log = not {"log", "exponent", "power"}.isdisjoint(names.words(heading))
    if are_small and (is_log or known.max() <= 0):
        context.say(f"{heading!r} was read as powers of ten: 3 or -3 is 1,000-fold.", "factors")
        return 10 ** abs(plain)
    if len(known) and 0 < known.min() < 1 and known.max() <= 1:
        context.say(f"{heading!r} was read as fractions: 0.01 is a hundredfold.", "factors")
        return np.round(1 / plain, 6)
    if are_small and known.max() < 10 and len(set(known)) > 2 and "dil" in heading.lower():
        context.warn(
            f"{heading!r} was read as factors: 3 is threefold. If they are powers of ten, "
            "write them as -3 or 1000.",
            "factors",
        )
    return plain


def point_out(table: pd.DataFrame, unused: Iterable[str], context: Context) -> None:
    """Warn of columns that look like companions. `attrs["unused"]` has the remedy."""
    unused, advice = list(unused), {}
    errors = [name for name in unused if names.is_error(name)]
    if errors and "value_error" not in table:
        advice["error"] = given = ",".join(dict.fromkeys(errors))
        context.warn(
            f"{quoted(dict.fromkeys(errors))} may give the error of each value, and was not used. "
            f"To weight the fit by it, give {option('error', given)}.",
            "unused_error",
        )
    for name in filter(names.is_factor, unused):
        # On a plate, a dilution that each well keeps is part of the design.
        if "well" in table and names.standard(name) in map(names.standard, map(str, table)):
            continue
        uses = {
            "passage": "the culture was split by it after each count",
            "dilution": "the counted samples were diluted by it",
        }
        if not names.is_dilution(name):
            del uses["dilution"]
        advice |= dict.fromkeys(uses, name)
        remedies = "; if ".join(f"{use}, give {option(key, name)}" for key, use in uses.items())
        context.warn(f"{name!r} was not applied to the values. If {remedies}.", "unused_dilution")
    if advice:
        table.attrs["unused"] = advice
