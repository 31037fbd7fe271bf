"""`fitkit.compare`: from estimates to a verdict."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from fitkit.core.errors import FitkitError, FitkitWarning
from fitkit.groups import answer
from fitkit.groups.design import Question, group_series, require_groups
from fitkit.groups.design_flaws import design_flaws
from fitkit.groups.estimates import Estimated, Labels, table_of_estimates
from fitkit.groups.findings import find
from fitkit.groups.groupings import covariate_names, random_names
from fitkit.groups.interactions import interactions_of
from fitkit.groups.methods import methods
from fitkit.groups.notes import notes_on
from fitkit.groups.remedies import remedy_for
from fitkit.groups.result import Comparison
from fitkit.groups.sensitivity import other_choices, robustness

#: The answer has room for this many sentences. What else there is to say joins the notes.
_ANSWER = 3


def compare(
    fits: Estimated,
    by: str | Sequence[str],
    *,
    param: str = "r",
    control: Any = None,
    unit: Labels = None,
    block: Labels = None,
    within: Labels = None,
    random: Labels = None,
    covariates: Labels = None,
    margin: float = 0.1,
    test: str = "auto",
    adjust: str = "family",
    level: float | None = None,
    only_ok: bool = False,
    sensitivity: bool = False,
    n_jobs: int = 1,
) -> Comparison:
    """Compare a parameter between groups. The replicate is the unit, never the reading.

    fits: the result of `fitkit.fit`, or a list of them, which the label "fits" numbers from 1;
        or a DataFrame or file with a row for each series, its labels and its `param`.
    by: the label, or labels, that make the groups.
    param: any numeric column of `fits.summary` or the table, such as "K", "lag" or "r2".
    control: compare each group with this one, and not all pairs.
    unit: the label of the biological replicate; its technical replicates count once.
    block: the label of the plate or day, or several, such as the day and the reader.
    within: repeat the comparison at each level of this label, such as a dose, and test whether
        the contrasts change between levels (`interactions`).
    random: further groupings whose series are alike, such as the culture; "day:plate" for the
        combinations of two labels.
    covariates: labels or numbers to adjust for. "edge" is known for wells.
    margin: groups are equivalent if their ratio lies between 1/(1 + margin) and 1 + margin.
    test: "auto"; "welch" (each group's own variance); "pooled" (one variance: Student, Dunnett,
        Tukey); "moderated" (for screens); or "f" (the extra sum of squares, which counts readings).
    adjust: "family" holds the chance of any false difference, "fdr" the share of false ones
        among those found; or "none".
    level: of the intervals, and 1 - level of the tests; by default that of the fits.
    only_ok: leave out the series whose status is `check`. By default they are used, and named.
    sensitivity: repeat all under other choices of blank, window, noise and curve, in `n_jobs`
        processes.
    """
    table = table_of_estimates(fits, param)
    question = Question(
        by=table.named("by", by),
        param=param,
        control=control,
        unit=table.named("unit", unit),
        block=table.named("block", block),
        within=table.named("within", within),
        margin=margin,
        test=test,
        adjust=adjust,
        level=table.level if level is None else level,
        only_ok=only_ok,
        random=random_names(table, random),
        covariates=covariate_names(table, covariates),
    )
    if not question.by:
        raise FitkitError("Name the label that makes the groups, as in by='strain'.")
    if test == "f":
        from fitkit.groups.joint_fit import with_one_curve

        table = with_one_curve(table, n_jobs)
    with np.errstate(all="ignore"):
        grouped = group_series(table, question)
        require_groups(grouped)
        findings = find(grouped)
        interactions = interactions_of(findings)
        repeats = other_choices(findings, n_jobs) if sensitivity else None
        survives = [] if repeats is None else robustness(repeats, findings)
        said = [
            *answer.verdict(findings, remedy_for(findings)),
            *answer.on_doubt(grouped),
            *answer.on_no_growth(grouped),
            *answer.on_interactions(grouped, interactions),
            *answer.on_reach(findings),
            *answer.on_chances(findings),
            *answer.on_losses(grouped),
        ]
        serious, others = design_flaws(findings), notes_on(findings)
    for flaw in serious:
        warnings.warn(flaw, FitkitWarning, stacklevel=2)
    # Nothing crowds out the verdict, a doubt about it, or what the caller asked for by an option.
    needed = [
        said[0],
        *(n for n in said if n.code in ("mostly_check", "interaction")),
        *survives[:1],
    ]
    kept = [
        *needed,
        *[note for note in said if note not in needed][: max(_ANSWER - len(needed), 0)],
    ]
    lead = tuple(note for note in (*said, *survives) if note in kept)
    notes = (*serious, *(note for note in (*said, *survives) if note not in kept), *others)
    return Comparison(findings, interactions, repeats, lead, notes, methods(findings, interactions))
