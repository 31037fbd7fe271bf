"""The options of `compare`, checked against the fits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from fitkit.core import text
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.fitting.options import choice
from fitkit.fitting.record import Record
from fitkit.fitting.result import Fits, record_of

Labels = str | Sequence[str] | None

#: With a list of Fits, the label that numbers them.
POSITION = "fits"


@dataclass(frozen=True)
class Question:
    by: tuple[str, ...]
    param: str = "r"
    control: Any = None
    unit: tuple[str, ...] = ()
    block: tuple[str, ...] = ()
    within: tuple[str, ...] = ()
    margin: float = 0.1
    test: str = "auto"
    adjust: str = "family"
    level: float = 0.95
    only_ok: bool = False

    def __post_init__(self) -> None:
        choice("test", self.test, ("auto", "welch", "moderated", "f"))
        choice("adjustment", self.adjust, ("family", "fdr", "none"))
        share("margin", self.margin, "0.1 for 10%")
        share("level", self.level, "0.95")
        if self.test == "f" and (self.unit or self.block):
            raise FitkitError(
                "The F test counts every reading, so it knows no unit or block. Use test 'auto'."
            )
        if self.test in ("welch", "moderated") and self.block:
            raise FitkitError(f"Test {self.test!r} cannot allow for blocks. Use test 'auto'.")
        for option in ("unit", "block", "within"):
            for name in set(getattr(self, option)) & set(self.by):
                raise FitkitError(f"{name!r} cannot be both `by` and `{option}`. Leave one out.")


def share(name: str, value: object, example: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise FitkitError(f"{name} must lie between 0 and 1, such as {example}, not {value!r}.")
    return float(value)


def records_of(fits: Fits | Sequence[Fits]) -> list[Record]:
    """What one Fits or a list of them holds, provided that their figures mean the same."""
    several: list[Any] = list(fits) if isinstance(fits, list | tuple) else [fits]
    if not several or not all(isinstance(one, Fits) for one in several):
        raise FitkitError(
            f"Give the result of fitkit.fit, or a list of them, not this {type(fits).__name__}."
        )
    records = [record_of(one) for one in several]
    models = {name for record in records for name in record.summary["model"].unique()}
    if len(models) > 1:
        raise FitkitError(
            f"These fits are of different curves ({text.listing(sorted(models))}), whose "
            "parameters do not mean the same. Fit all the series with one model."
        )
    units = {record.data.attrs.get("time_unit") for record in records} - {None}
    if len(units) > 1:
        raise FitkitError(
            f"These fits have different units of time ({text.listing(sorted(units))}). "
            "Read all the files with one time_unit."
        )
    return records


def label_names(records: Sequence[Record]) -> list[str]:
    names = [name for record in records for name in record.label_names]
    return list(dict.fromkeys([*names, *[POSITION] * (len(records) > 1)]))


def labels(option: str, given: Labels, records: Sequence[Record]) -> tuple[str, ...]:
    """One name, a list, or names joined by commas."""
    known = [*label_names(records), "series"]
    if given is None:
        return ()
    names: Iterable[Any] = [given]
    if isinstance(given, str) and given not in known:
        names = [part.strip() for part in given.split(",")]
    elif isinstance(given, Iterable) and not isinstance(given, str):
        names = given
    return tuple(dict.fromkeys(_label(option, name, known) for name in names))


def _label(option: str, name: Any, known: list[str]) -> str:
    """`read` may lower a label's case, and `fit` renames one that clashes with its own columns."""
    for spelling in (name, f"{name}_label", str(name).lower(), f"{name}_label".lower()):
        if spelling in known:
            return spelling
    raise unknown_name(f"label for `{option}`:", name, known)


def check_param(param: str, records: Sequence[Record]) -> None:
    for record in records:
        summary, fitted = record.summary, set(record.params["param"].unique())
        usable = [
            name
            for name, dtype in summary.dtypes.items()
            if dtype.kind in "iuf" and name not in record.label_names
        ]
        if param in ("r", "K", "n0") and param not in fitted and record.has_fit.any():
            model = summary["model"].iloc[0]
            instead = f"Its rate is called {record.rate!r}. " if param == "r" else ""
            raise FitkitError(
                f"The {model} model has no parameter {param}. {instead}Name what to compare, "
                f"as in param={record.rate!r} (--param {record.rate})."
            )
        if param not in usable:
            plain = (name for name in usable if not str(name).endswith(("_lower", "_upper")))
            raise unknown_name("parameter", param, plain)
        if param in record.settings.fixed:
            raise FitkitError(f"{param} was fixed in the fit, so there is nothing to compare.")


def label_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None or value is pd.NA else str(value)
