"""What a reader of a comparison should know: its cautions, and the method that was used."""

import re
from dataclasses import replace

import numpy as np

from fitkit.core import text
from fitkit.groups.grouping import Factor, Grouped
from fitkit.groups.question import label_names
from fitkit.groups.statistics.blocks import label_effect
from fitkit.groups.tabulating import Findings, find
from fitkit.groups.verdicts import group_name, is_adjusted, noun, percent

_TREATMENT = re.compile(
    r"(^|[^a-z])(conc|dose|dosage|medi(um|a)|temp|treatment|ph([^a-z]|$))", re.I
)
# Strict, because several labels are tried and a false alarm teaches users to ignore the true ones.
_PLAINLY = 0.002
_DRAWN = {"posterior", "hierarchical"}

_TESTS = {
    "welch": "Welch's t test across replicates",
    "cochran_cox": "Cochran and Cox's t test across replicates (for unequal variances with two "
    "replicates or with groups of unequal size)",
    "borrowed": "a t test in which a group of one series is given the variance between the "
    "other groups' replicates (Crawford and Howell 1998)",
    "moderated": "a t test across replicates, with each group's variance moderated by empirical "
    "Bayes (after Smyth 2004)",
    "fit_errors": "a t test on the standard errors of the single fits",
    "technical": "a t test across technical replicates",
    "blocked": "a two-way analysis of variance of each group's mean in each {block}",
    "within_blocks": "a two-way analysis of variance of the replicates, by group and {block}",
    "f": "the extra-sum-of-squares F test of a joint least-squares fit",
    "posterior": "the posterior draws of the single fits",
    "hierarchical": "a hierarchical normal model of replicates within groups, sampled with emcee "
    "(a flat prior on each group's mean; on its SD between replicates, a half-t prior with 4 "
    "degrees of freedom, scaled to the larger of 10% and the pooled SD)",
}
_ADJUSTMENTS = {
    "family": "P-values and intervals were adjusted for {count:,} comparisons by Sidak's method.",
    "fdr": "The false discovery rate over {count:,} comparisons was held at {alpha} (Benjamini "
    "and Hochberg 1995), and intervals were widened to match (Benjamini and Yekutieli 2005).",
}
_SCALES = {"ratio": "ratios, on the log scale", "difference": "differences"}


def methods(findings: Findings) -> str:
    question, tested = findings.grouped.question, findings.pairs[findings.pairs["test"] != "none"]
    if tested.empty:
        return f"No groups could be compared in {question.param}."
    tests = [wording for name, wording in _TESTS.items() if name in findings.tests]
    scales = " or ".join(_SCALES[scale] for scale in _SCALES if (tested["scale"] == scale).any())
    scope = f", at each {' / '.join(question.within)}" if question.within else ""
    if question.control is not None:
        scope += f", each against {group_name(findings.grouped, tested['reference'].iloc[0])}"
    how = ", or ".join(tests).format(block=" / ".join(question.block))
    parts = [
        f"Values of {question.param} were split by {' and '.join(question.by)} and compared"
        f"{scope}, as {scales}, by {how}."
    ]
    if question.unit:
        parts.append(f"Series of one {' / '.join(question.unit)} were averaged and counted once.")
    elif findings.tests - {"fit_errors", "posterior", "f"}:
        parts.append(f"Each {noun(findings.grouped, 1)} counted as an independent replicate.")
    if (findings.overall["test"] == "welch_anova").any():
        parts.append("The overall test was Welch's analysis of variance.")
    if is_adjusted(findings):
        alpha = percent(1 - question.level)
        parts.append(_ADJUSTMENTS[question.adjust].format(count=len(tested), alpha=alpha))
    elif len(tested) > 1:
        parts.append("No adjustment was made for multiple comparisons.")
    if question.only_ok:
        parts.append("Series with the status check were left out.")
    parts.append(
        f"Groups were called equivalent if the {percent(question.level)} interval showed no "
        f"difference and lay within a margin of {percent(question.margin)}."
    )
    return " ".join(parts)


def pooling_warnings(grouped: Grouped) -> list[str]:
    """Labels that vary within the groups, and that name a treatment or plainly move the values."""
    question, rows = grouped.question, np.flatnonzero(grouped.used)
    if not len(rows):
        return []
    taken = {*question.by, *question.unit, *question.block, *question.within}
    cell = Factor.of(grouped.frame, [*question.by, *question.within, *question.block]).code
    return [
        f"The groups pool over {name}, {why}. Compare at each level (within={name!r}) or allow "
        f"for it (block={name!r}); if it names the cultures, count each once (unit={name!r})."
        for name in label_names(grouped.records)
        if name not in taken and (why := _matters(grouped, name, rows, cell))
    ]


def _matters(grouped: Grouped, name: str, rows: np.ndarray, cell: np.ndarray) -> str:
    label = Factor.of(grouped.frame, [name]).code
    rows = rows[label[rows] >= 0]
    cell, label = (np.unique(code[rows], return_inverse=True)[1] for code in (cell, label))
    both = set(zip(cell, label, strict=True))
    unit = grouped.unit.code[rows]
    # A label that only tells a unit's technical replicates apart is averaged out, as was asked.
    technical = len(set(zip(cell, unit, label, strict=True))) > len(
        set(zip(cell, unit, strict=True))
    )
    if len(both) == len(set(cell)):
        return ""
    value = grouped.value[rows]
    if (
        not technical
        and label_effect(np.log(value) if value.min() > 0 else value, cell, label) < _PLAINLY
    ):
        return f"which plainly affects {grouped.question.param}"
    return "which looks like a treatment" if _TREATMENT.search(str(name)) else ""


def notes(findings: Findings) -> list[str]:
    grouped = findings.grouped
    return [
        *_on_checks(findings),
        *_on_left_out(findings),
        *_on_tests(findings),
        *_on_power(findings),
        *_on_settings(grouped),
    ]


def _on_checks(findings: Findings) -> list[str]:
    grouped = findings.grouped
    doubted = grouped.doubted
    if not doubted.any():
        return []
    codes = sorted(set(";".join(grouped.frame["warnings"][doubted]).split(";")) - {""})
    return [
        f"{doubted.sum():,} of the {grouped.used.sum():,} {noun(grouped)} used "
        f"{'has' if doubted.sum() == 1 else 'have'} the status check "
        f"({text.listing(grouped.series[doubted])}; warnings: {', '.join(codes)}). Look at the "
        f"curves before you quote this.{_without(findings, doubted)}"
    ]


def _without(findings: Findings, doubted: np.ndarray) -> str:
    grouped = findings.grouped
    if findings.tests & {*_DRAWN, "f"}:
        return ""
    rest = find(replace(grouped, reason=np.where(doubted, "check", grouped.reason))).pairs
    if (rest["test"] == "none").sum() > (findings.pairs["test"] == "none").sum():
        return ""
    changed = int((rest["verdict"] != findings.pairs["verdict"]).sum())
    outcome = f"changes {changed:,} of {len(rest):,} verdicts" if changed else "changes no verdict"
    if changed and len(rest) == 1:
        outcome = f"makes the verdict {rest['verdict'].iloc[0]}"
    return f" Leaving such {noun(grouped)} out (only_ok) {outcome}."


def _on_left_out(findings: Findings) -> list[str]:
    grouped, groups, found = findings.grouped, findings.groups, []
    if ((groups["n"] > 0) & (groups["n_excluded"] > 0)).any():
        found.append(
            f"A group that lost {noun(grouped)} is described by the rest alone, which may be its "
            "faster ones. Report the losses with the estimates."
        )
    if (unlabelled := grouped.reason == "unlabelled").any():
        question = grouped.question
        needed = ", ".join([*question.by, *question.within, *question.block, *question.unit])
        found.append(
            f"Left out for lack of a label ({needed}): {unlabelled.sum():,} "
            f"{noun(grouped, unlabelled.sum())} ({text.listing(grouped.series[unlabelled])})."
        )
    if grouped.blanks:
        found.append(f"Blanks take no part in a comparison ({grouped.blanks:,} here).")
    return found


def _on_tests(findings: Findings) -> list[str]:
    grouped, tests, scales = findings.grouped, findings.tests, set(findings.pairs["scale"])
    question, groups = grouped.question, findings.groups
    block = " / ".join(question.block)
    lone = groups["group"][groups["n"] == 1].unique()
    cases = {
        f"Only one replicate: {text.listing(group_name(grouped, code) for code in lone)}. It is "
        "assumed to vary as much as the other groups' replicates do.": len(lone) > 0
        and bool(tests & {"borrowed", "moderated", "hierarchical"}),
        f"The groups do not recur across {block} enough to show how a difference varies from one "
        f"to the next, so the result speaks only of each {block} as it was run.": "within_blocks"
        in tests,
        f"There is only one {block}, so there is nothing to allow for.": bool(block)
        and len(grouped.block.names) == 1,
        f"Differences stand in for ratios where {question.param} may be zero or less. Their "
        f"margin is {percent(question.margin)} of the reference's value.": "difference" in scales,
        "With blocks, the probabilities come from the t distribution of the two-way analysis, "
        "and not from the hierarchical model.": grouped.posterior and "blocked" in tests,
        "The sampler of the hierarchical model did not settle. Check the result with "
        "test 'welch'.": not findings.converged,
        "The moderated test takes the groups' variances to be of one family. A group that is "
        "far noisier than the rest can appear as a false hit, so retest the hits.": "moderated"
        in tests,
    }
    return [sentence for sentence, applies in cases.items() if applies]


def _on_power(findings: Findings) -> list[str]:
    pairs, groups = findings.pairs, findings.groups
    unsure = (pairs["verdict"] == "inconclusive") & pairs["test"].isin(["welch", "cochran_cox"])
    if not is_adjusted(findings) or unsure.mean() < 0.5 or groups["n"].median() > 3:
        return []
    if len(groups) < 6 and groups["n"].median() > 2:
        return []
    return [
        "So few replicates say little of each group's own variance, so only very large "
        "differences can be shown. If the groups scatter alike, test 'moderated' shares that "
        "information between them; for a screen, adjust 'fdr' finds more."
    ]


def _on_settings(grouped: Grouped) -> list[str]:
    unlike = [
        name
        for name in ("method", "noise", "loss", "blank", "window")
        if len({getattr(record.settings, name) for record in grouped.records}) > 1
    ]
    if not unlike:
        return []
    return [f"The fits had unlike options ({', '.join(unlike)}), which can itself move the values."]
