"""`fitkit.cross_check`: r and K by the ratio method, least squares and MCMC."""

import inspect
from typing import Any

import numpy as np
import pandas as pd

from fitkit.agreement.result import CrossCheck
from fitkit.agreement.verdict import METHODS, judged, sentences
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.notes import Level, Note, as_note
from fitkit.fitting.fit import fit
from fitkit.fitting.result import Fits
from fitkit.loaders import read

#: Options of `fit` that only these methods take.
_ONLY_FOR = {
    "priors": ("mcmc",),
    "interval": ("nls",),
    "loss": ("nls",),
    "noise": ("nls", "mcmc"),
    "start": ("nls", "mcmc"),
}
_FIGURES = ["estimate", "lower", "upper"]


def cross_check(data: Any, **options: Any) -> CrossCheck:
    """Estimate r and K in three ways, and say whether they agree and, if not, why.

    data: whatever `fitkit.read` takes.
    options: those of `fit`, but `method`. Each goes to the methods that can use it.

    Two methods agree if the interval of one holds the estimate of the other.
    """
    if "method" in options:
        raise FitkitError("cross_check runs all three methods. Leave out method (--method).")
    known = [name for name in inspect.signature(fit).parameters if name not in ("data", "method")]
    for name in options.keys() - known:
        raise unknown_name("option of cross_check:", name, known)
    tidy = read(data, n_jobs=options.get("n_jobs", 1))
    # One fit settles the model and the noise, so that all three answer the same question.
    first = "mcmc" if options.get("priors") else "nls"
    fits, notes = {first: _fit(tidy, first, options)}, []
    settled = options | {name: fits[first].options[name] for name in ("model", "noise")}
    for method in (method for method in METHODS if method != first):
        try:
            fits[method] = _fit(tidy, method, settled)
        except FitkitError as refusal:
            sentence = f"There is no estimate by {METHODS[method]}. {refusal}"
            notes.append(Note(sentence, "method_refused", Level.WARNING))
    fits = {method: fits[method] for method in METHODS if method in fits}
    table = _table(fits, fits[first])
    agreement = judged(table, fits)
    notes += [note for note in map(as_note, fits[first].notes) if note.level > Level.METHOD]
    answer = sentences(agreement, table, fits)
    return CrossCheck(fits, table, agreement, tuple(answer), tuple(notes))


def _fit(data: pd.DataFrame, method: str, options: dict[str, Any]) -> Fits:
    taken = {name: x for name, x in options.items() if method in _ONLY_FOR.get(name, METHODS)}
    return fit(data, method=method, **taken)


def _table(fits: dict[str, Fits], first: Fits) -> pd.DataFrame:
    """A row for each series, parameter and method; NaN where a method has no estimate."""
    summary = first.summary
    names = [first.rate_name, *["K"] * ("K" in set(first.params["param"]))]
    keys = ["series", "param", "method"]
    found = pd.concat(one.params.assign(method=method) for method, one in fits.items())
    rows = [summary["series"][~summary["is_blank"]], names, list(METHODS)]
    table = found.set_index(keys)[_FIGURES].reindex(pd.MultiIndex.from_product(rows, names=keys))
    table[table["estimate"].isna() & ~np.isinf(table["upper"])] = np.nan
    return table.reset_index()[["series", "method", "param", *_FIGURES]]
