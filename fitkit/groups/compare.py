"""`fitkit.compare`: from fits to a verdict."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from fitkit.core.errors import FitkitError, FitkitWarning
from fitkit.fitting.result import Fits
from fitkit.groups import caveats, verdicts
from fitkit.groups.grouping import group_series, require_groups
from fitkit.groups.question import Labels, Question, check_param, labels, records_of
from fitkit.groups.result import Comparison
from fitkit.groups.sensitivity import other_choices, survival
from fitkit.groups.tabulating import find


def compare(
    fits: Fits | Sequence[Fits],
    by: str | Sequence[str],
    *,
    param: str = "r",
    control: Any = None,
    unit: Labels = None,
    block: Labels = None,
    within: Labels = None,
    margin: float = 0.1,
    test: str = "auto",
    adjust: str = "family",
    level: float | None = None,
    only_ok: bool = False,
    sensitivity: bool = False,
    n_jobs: int = 1,
) -> Comparison:
    """Compare a parameter between groups. The replicate is the unit, never the reading.

    fits: the result of `fitkit.fit`, or a list of them, which the label "fits" numbers from 1.
    by: the label, or labels, that make the groups.
    param: any numeric column of `fits.summary`, such as "K", "mu_max" or "lag".
    control: compare each group with this one, and not all pairs.
    unit: the label of the biological replicate; its technical replicates count once.
    block: the label of the plate or day.
    within: repeat the comparison at each level of this label, such as a dose.
    margin: groups are equivalent if their ratio lies between 1/(1 + margin) and 1 + margin.
    test: "auto", "welch" (in every case), "moderated" (variances shared between many groups),
        or "f" (the extra-sum-of-squares test, which counts readings).
    adjust: "family" holds the chance of any false difference, "fdr" the share of false ones
        among those found; or "none".
    level: of the intervals, and 1 - level of the tests; by default that of the fits.
    only_ok: leave out the series whose status is `check`. By default they are used, and named.
    sensitivity: repeat all under other choices of blank, window, noise and curve, in `n_jobs`
        processes.
    """
    records = records_of(fits)
    check_param(param, records)
    question = Question(
        by=labels("by", by, records),
        param=param,
        control=control,
        unit=labels("unit", unit, records),
        block=labels("block", block, records),
        within=labels("within", within, records),
        margin=margin,
        test=test,
        adjust=adjust,
        level=records[0].settings.level if level is None else level,
        only_ok=only_ok,
    )
    if not question.by:
        raise FitkitError("Name the label that makes the groups, as in by='strain'.")
    with np.errstate(all="ignore"):
        grouped = group_series(records, question)
        require_groups(grouped)
        findings = find(grouped)
        pooled = caveats.pooling_warnings(grouped)
        sentences, notes = verdicts.sentences(findings), pooled + caveats.notes(findings)
        repeats = other_choices(findings, n_jobs) if sensitivity else None
    for sentence in pooled:
        warnings.warn(sentence, FitkitWarning, stacklevel=2)
    if repeats is not None:
        sentences += survival(repeats, findings)
    return Comparison(findings, repeats, tuple(sentences), tuple(notes), caveats.methods(findings))
