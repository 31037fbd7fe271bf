"""Labels that a spreadsheet turned into something else as they were typed."""

import re
from collections.abc import Iterable

import pandas as pd

from fitkit.core.tidy import label_names
from fitkit.loaders import names
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context, quoted

_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d(T00:00:00)?|\d\d?[-.] ?({_MONTH})|({_MONTH})-\d\d", re.I)
_TIME = re.compile(r"\d\d?:\d\d:00( [ap]m)?|\d+0\.0{6} s", re.I)
_NEVER_DATED = {"strain", "gene", "genotype", "mutant", "knockout", "line", "clone", "isolate"}
_REMEDY = "If so, format those cells as text and type them again."


def point_out(table: pd.DataFrame, sheets: Iterable[Cells], context: Context) -> None:
    percents = frozenset().union(*(sheet.store.percents for sheet in sheets))
    own = [name for name in label_names(table) if name != "well"]
    if "series" in table and not own and "well" not in table:  # or it repeats the labels
        own = ["series"]
    for name in (name for name in own if not names.time_rank(str(name))):
        if found := _suspects(str(name), table[name].dropna().unique(), percents):
            context.warn(f"In {name!r}, {found}", "mangled_labels")


def _suspects(name: str, levels: Iterable[object], percents: frozenset[float]) -> str:
    texts = list(map(str, levels))
    dates = list(filter(_DATE.fullmatch, texts))
    # A label that is a date throughout is the day of the experiment.
    if dates and (len(dates) < len(texts) or _NEVER_DATED.intersection(names.words(name))):
        return (
            f"{quoted(dates, 3)} may be a name, as OCT1, that a spreadsheet made a date. {_REMEDY}"
        )
    if times := list(filter(_TIME.fullmatch, texts)):
        return (
            f"{quoted(times, 3)} may be a ratio, as 1:10, that a spreadsheet made a time. {_REMEDY}"
        )
    shown = {repr(share): share for share in percents if share}
    if shares := [shown[text] for text in texts if text in shown]:
        return (
            f"the workbook shows percentages, which are read as fractions: {shares[0] * 100:g}% is "
            f"{shares[0]:g}."
        )
    return ""
