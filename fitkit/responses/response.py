"""`fitkit.response`: from growth rates to an EC50, an optimum or a half-saturation constant."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from fitkit.core import text
from fitkit.core.errors import FitkitError, FitkitWarning
from fitkit.core.notes import Level, Note, as_note
from fitkit.core.parallel import report_progress
from fitkit.fitting.archive import is_saved_result
from fitkit.fitting.fit import fit
from fitkit.fitting.result import Fits
from fitkit.groups.design import check_roles, share
from fitkit.groups.estimates import EstimateTable, Labels, table_of_estimates
from fitkit.groups.groupings import covariate_names, random_names, with_covariates
from fitkit.loaders import read, sources
from fitkit.responses import doubling
from fitkit.responses.analysis import GroupResponse, analyse, doses_needed
from fitkit.responses.cautions import cautions, for_lost_series
from fitkit.responses.curves import RESPONSE_CURVES
from fitkit.responses.experiment import lay_out
from fitkit.responses.methods import methods
from fitkit.responses.pairs import compare_groups
from fitkit.responses.question import (
    DEFAULT_MODEL,
    Fixed,
    ResponseQuestion,
    held_values,
    margin_for,
    model_for,
)
from fitkit.responses.result import Response
from fitkit.responses.sentences import answer
from fitkit.responses.sources import require_label, table_of_rates

#: Groups that are fitted together: enough to be fast, and few enough to show progress.
_BATCH = 80


def response(
    source: Any,
    x: str,
    *,
    model: str | None = None,
    param: str = "r",
    by: Labels = None,
    unit: Labels = None,
    block: Labels = None,
    random: Labels = None,
    covariates: Labels = None,
    control: Any = None,
    fixed: Fixed | None = None,
    margin: float | None = None,
    level: float | None = None,
) -> Response:
    """Fit the growth rate against a dose, a temperature or a substrate. No start values are needed.

    source: fits, anything that `fitkit.fit` takes, or a table with a row for each series.
    x: the label that holds the doses, as numbers or as text such as "10 µM". Controls are 0.
    model: "log_logistic" or "hormesis" for a dose; "cardinal", "schoolfield" or "ratkowsky" for a
        temperature; "monod" for a substrate. By default the first of the kind that the name of `x`
        suggests, or else "log_logistic".
    param: any numeric column of `fits.summary` or of the table, such as "auc_data".
    by: the label, or labels, of the groups to fit apart and compare.
    unit: the label of the biological replicate. Each gets its own curve; or, if each has only one
        dose, its wells are averaged.
    block, random, covariates: as in `compare`. Each day, plate or other grouping gets its own
        curves, and `compare`'s model then compares their estimates.
    control: compare each group with this one; or the word among the doses that means 0.
    fixed: parameters to hold, such as {"slope": 1}. {"bottom": None} frees the floor.
    margin: groups are equivalent within this share of a dose (0.1), or these degrees (1).
    level: of the intervals, and 1 - level of the tests; by default that of the fits.
    """
    estimates, param, notes = _estimates(source, x, param)
    table = table_of_estimates(estimates, param)
    if doubling.is_meant(param, fixed):
        table, notes = doubling.as_rates(table, estimates), [*notes, doubling.note(param)]
    labels = {"by": by, "unit": unit, "block": block}
    names = {name: table.named(name, given) for name, given in labels.items()}
    names |= {
        "random": random_names(table, random),
        "covariates": covariate_names(table, covariates),
    }
    x, table = _x_label(table, x, names), with_covariates(table, names["covariates"])
    chosen = model_for(x, model)
    curve = RESPONSE_CURVES[chosen]
    if model is None and chosen != DEFAULT_MODEL:
        sentence = f"The {chosen} model was chosen by the name {x!r}."
        notes.append(Note(f"{sentence} model= (--model) sets another.", "model", Level.CHOICE))
    question = ResponseQuestion(
        x=x,
        model=chosen,
        param=table.param,
        **names,
        control=control,
        fixed=held_values(curve, fixed),
        margin=margin_for(curve, margin),
        level=table.level if level is None else share("level", level, "0.95"),
    )
    with np.errstate(all="ignore"):
        groups = _analysed(table, question)
        pairs, formula = compare_groups(groups)
        sentences, notes = answer(groups, pairs), [*cautions(groups), *notes]
    for note in notes:
        if note.code == "pooled_label":
            warnings.warn(note, FitkitWarning, stacklevel=2)
    paragraph = methods(groups, pairs, formula)
    return Response(groups, pairs, tuple(sentences), tuple(notes), paragraph)


def _estimates(source: Any, x: str, param: str) -> tuple[Any, str, list[Note]]:
    """Readings are fitted first, and the choices made for them are passed on."""
    several = source if isinstance(source, list | tuple) else [source]
    saved = isinstance(source, str | os.PathLike) and is_saved_result(Path(source))
    if saved or any(isinstance(one, Fits) for one in several):
        return source, param, []
    # A stream can be read only once.
    if hasattr(source, "read") or (isinstance(source, str) and source == "-"):
        source = sources.fetch(source)
    if (rates := table_of_rates(source, param)) is not None:
        return *rates, []
    fits = fit(require_label(lambda: read(source), x, param))
    told = map(as_note, [*fits.data.attrs.get("notes", ()), *fits.notes])
    return fits, param, [note for note in told if note.level >= Level.CHOICE]


def _x_label(table: EstimateTable, x: str, roles: dict[str, tuple[str, ...]]) -> str:
    if len(names := table.named("x", x)) != 1:
        raise FitkitError("Name the one label that holds the doses, as in x='dose'.")
    check_roles(roles)
    for option in ("by", "block", "random", "covariates"):
        if names[0] in roles[option]:
            raise FitkitError(f"{names[0]!r} cannot be both `{option}` and `x`. Leave one out.")
    return names[0]


def _analysed(table: EstimateTable, question: ResponseQuestion) -> list[GroupResponse]:
    experiment = lay_out(table, question)
    groups: list[GroupResponse] = []
    codes = experiment.groups
    for start in range(0, len(codes), _BATCH):
        report_progress("Fitting responses", start, len(codes))
        groups += analyse(experiment, codes[start : start + _BATCH])
        for group in groups[start:]:
            group.key  # noqa: B018 (the slow part, which the progress bar should cover)
    report_progress("Fitting responses", len(codes), len(codes))
    if all(group.status == "failed" for group in groups):
        raise _too_few(groups)
    return groups


def _too_few(groups: list[GroupResponse]) -> FitkitError:
    experiment, question = groups[0].experiment, groups[0].question
    samples = [one for g in groups if len(g.wells.x) for one in experiment.samples(g.code).values()]
    most, noun = max((np.unique(one.x) for one in samples), key=len), question.curve.axis.noun
    whose = experiment.curve_labels or question.by
    lost = int(np.sum(~experiment.used))
    remedy = (
        f"Test more {noun}s, hold a parameter with fixed= (--fixed), or compare the {noun}s as "
        "groups with `fitkit compare`."
    )
    if np.any(experiment.table.lack != ""):
        remedy = for_lost_series(experiment)
    return FitkitError(
        f"Too few {noun}s: the {question.model} curve needs {doses_needed(question)} different "
        f"values of {question.x!r}, and {f'each {whose[0]} has at most' if whose else 'there are'} "
        f"{len(most)} ({text.listing(f'{value:g}' for value in most)})."
        + f" {lost:,} series had no usable {question.param} or no label." * bool(lost)
        + f" {remedy}"
    )
