"""What a reader of a comparison should know of the series used, and of the choices made."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.groups import shared_years
from fitkit.groups.design import Grouped
from fitkit.groups.findings import Findings, find
from fitkit.groups.mixed import MIXED
from fitkit.groups.wording import group_name, joined, noun, percent

_SLOW_TESTS = {"posterior", "hierarchical", "f"}


def notes_on(findings: Findings) -> list[Note]:
    grouped = findings.grouped
    return [
        *_on_checks(findings),
        *_on_left_out(findings),
        *grouped.table.notes,
        *_on_tests(findings),
        *_on_units(findings),
        *_on_model(findings),
        *[shared_years.NOTE] * any(one.analysis.shares_years for one in findings.tested),
        *_on_settings(grouped),
    ]


def _on_checks(findings: Findings) -> list[Note]:
    grouped, doubted = findings.grouped, findings.grouped.doubted
    if not doubted.any():
        return []
    codes = ", ".join(sorted(set(";".join(grouped.table.warnings[doubted]).split(";")) - {""}))
    series = grouped.table.series[doubted]
    sentence = (
        f"{len(series):,} of the {grouped.used.sum():,} {noun(grouped)} used "
        f"{'has' if len(series) == 1 else 'have'} the status check "
        f"({text.listing(series)}{f'; warnings: {codes}' * bool(codes)}). Look at the "
        f"curves before you quote this.{_without(findings, doubted)}"
    )
    return [Note(sentence, "uses_check", Level.WARNING, series)]


def _without(findings: Findings, doubted: Array) -> str:
    grouped = findings.grouped
    if findings.tests & _SLOW_TESTS:
        return ""
    try:
        rest = find(replace(grouped, reason=np.where(doubted, "check", grouped.reason))).pairs
    except FitkitError:
        return ""
    if (rest["test"] == "none").sum() > (findings.pairs["test"] == "none").sum():
        return ""
    changed = int((rest["verdict"] != findings.pairs["verdict"]).sum())
    outcome = f"changes {changed:,} of {len(rest):,} verdicts" if changed else "changes no verdict"
    if changed and len(rest) == 1:
        outcome = f"makes the verdict {rest['verdict'].iloc[0]}"
    return f" Leaving such {noun(grouped)} out (only_ok) {outcome}."


def _on_left_out(findings: Findings) -> Iterator[Note]:
    grouped, groups, question = findings.grouped, findings.groups, findings.grouped.question
    if ((groups["n"] > 0) & (groups["n_excluded"] > 0)).any():
        sentence = (
            f"A group that lost {noun(grouped)} is described by the rest alone, which may not be "
            "typical of it. Report the losses with the estimates."
        )
        yield Note(sentence, "survivors", Level.WARNING)
    if grouped.has_censored and ((groups["n_no_growth"] > 0) & groups["estimate"].notna()).any():
        sentence = (
            f"Where only some {noun(grouped)} grew, a group's {question.param} is its mean with "
            "the others counted in. If they were never inoculated, leave them out "
            f"{grouped.table.how_to_exclude}: {text.listing(_dead_among_living(grouped))}."
        )
        yield Note(sentence, "partly_grew", Level.CHOICE, _dead_among_living(grouped))
    if len(series := grouped.table.series[grouped.reason == "unlabelled"]):
        needed = ", ".join([*question.by, *question.within, *question.allowed_for])
        sentence = (
            f"Left out for lack of a label ({needed}): {len(series):,} "
            f"{noun(grouped, len(series))} ({text.listing(series)})."
        )
        yield Note(sentence, "unlabelled", Level.WARNING, series)
    if blanks := grouped.table.blanks:
        yield Note(
            f"Blanks take no part in a comparison ({blanks:,} here).", "blanks", Level.ROUTINE
        )


def _dead_among_living(grouped: Grouped) -> Array:
    """The series that did not grow, in groups where others did."""
    cell = grouped.cell
    return grouped.table.series[grouped.censored & np.isin(cell, cell[grouped.measured])]


def _on_tests(findings: Findings) -> list[Note]:
    grouped, tests, scales = findings.grouped, findings.tests, set(findings.pairs["scale"])
    question, groups = grouped.question, findings.groups
    block = " / ".join(question.block)
    lone = groups["group"][(groups["n"] == 1) & groups["estimate"].notna()].unique()
    cases = {
        "lone_replicate": (
            len(lone) and tests & {"borrowed", "moderated", "shared", "pooled", "hierarchical"},
            f"Only one replicate: {joined([group_name(grouped, code) for code in lone])}. It is "
            "assumed to vary as much as the other groups' replicates do.",
        ),
        "one_block": (
            block and len(grouped.block.names) == 1,
            f"There is only one {block}, so there is nothing to allow for.",
        ),
        "differences": (
            "difference" in scales,
            f"Differences stand in for ratios where {question.param} may be zero or less. Their "
            f"margin is {percent(question.margin)} of the reference's value.",
        ),
        "blocked_posterior": (
            grouped.posterior and tests & {"blocked", MIXED},
            "In this design, the probabilities come from the t distribution of the test, and not "
            "from the hierarchical model.",
        ),
        "not_converged": (
            not findings.converged,
            "The sampler of the hierarchical model did not settle. Check the result with "
            "test 'welch'.",
        ),
        "moderated": (
            "moderated" in tests,
            "The moderated test takes the groups' variances to be of one family. A group that is "
            "far noisier than the rest can appear as a false hit, so retest the hits.",
        ),
    }
    return [Note(sentence, code) for code, (applies, sentence) in cases.items() if applies]


def _on_units(findings: Findings) -> Iterator[Note]:
    """A label that recurs in several groups may name one line, or only count the replicates."""
    layout = findings.grouped.layout
    unit, by = " / ".join(layout.unit), " / ".join(layout.by)
    if layout.own_unit and layout.numbered_units:
        sentence = (
            f"The same numbers of {unit} occur in more than one {by}, and were taken to count each "
            f"one's own replicates. If a number is the same {unit} throughout, give it as block, "
            "or write it as a name, such as L1."
        )
        yield Note(sentence, "numbered_units", Level.CHOICE)
    elif layout.own_unit and findings.modelled and layout.varies(layout.by, layout.unit):
        sentence = (
            f"A {unit} of one name was taken to be the same in every {by}. If the names only "
            f"count each group's own replicates, give unit={','.join(layout.by + layout.unit)!r}."
        )
        yield Note(sentence, "paired_units", Level.CHOICE)


def _on_model(findings: Findings) -> Iterator[Note]:
    model = findings.scales.model(findings.scales.mainly_log) if MIXED in findings.tests else None
    if model is None or model.fit is None:
        return
    layout = model.layout
    if unseen := [term[0] for term in model.hidden if len(term) > 1 and term[0] in layout.blocks]:
        sentence = (
            f"The groups do not recur across {unseen[0]} enough to show how a difference varies "
            f"from one to the next, so the result speaks only of each {unseen[0]} as it was run."
        )
        yield Note(sentence, "within_blocks")
    if zero := [name for name, x in zip(model.sources, model.fit.variances, strict=True) if not x]:
        sentence = (
            f"The variance of {joined(zero)} was estimated as zero, as often happens with few "
            "levels. The test then takes it to be zero, and may be too sure; `variances` says how "
            "large it could be."
        )
        yield Note(sentence, "zero_variance", Level.CHOICE)
    if spared := [":".join(term) for term in model.unneeded if set(term) & set(layout.cell)]:
        sentence = (
            f"The data showed no sign of {joined(spared, last=' or ')}, so the model has no such "
            f"term. If you expect one, name it, as in random={spared[0]!r} (--random)."
        )
        yield Note(sentence, "terms_left_out", Level.CHOICE)


def _on_settings(grouped: Grouped) -> list[Note]:
    unlike = [
        name
        for name in ("method", "noise", "loss", "blank", "window")
        if len({getattr(record.settings, name) for record in grouped.table.records}) > 1
    ]
    sentence = (
        f"The fits had unlike options ({', '.join(unlike)}), which can itself move the values."
    )
    return [Note(sentence, "unlike_fits", Level.WARNING)] * bool(unlike)
