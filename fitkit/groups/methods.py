"""What a comparison did, as a paragraph for a paper."""

from fitkit.groups import shared_years
from fitkit.groups.choosing_tests import BELOW_LIMIT, MEAN_RATE
from fitkit.groups.findings import Findings
from fitkit.groups.interactions import Interactions
from fitkit.groups.mixed import MIXED
from fitkit.groups.wording import group_name, joined, noun, percent, place

_TESTS = {
    "welch": "Welch's t test across replicates",
    "cochran_cox": "Cochran and Cox's t test across replicates (for unequal variances with two "
    "replicates or with groups of unequal size)",
    "borrowed": "a t test in which a group of one series is given the variance between the "
    "other groups' replicates (Crawford and Howell 1998)",
    "moderated": "a t test across replicates, with each group's variance moderated by empirical "
    "Bayes (after Smyth 2004)",
    "shared": "a t test across replicates in which each group's variance is drawn toward the mean "
    "of all groups' variances (after Smyth 2004, with 2.5 to 3 prior degrees of freedom)",
    "pooled": "Student's t test across replicates, with one variance for all groups",
    "fit_errors": "a t test on the standard errors of the single fits",
    "technical": "a t test across technical replicates",
    "blocked": "a two-way analysis of variance of each group's mean in each {block}",
    MIXED: "a linear mixed model, fitted by REML, with Satterthwaite's degrees of freedom",
    "f": "the extra-sum-of-squares F test of a joint least-squares fit",
    "posterior": "the posterior draws of the single fits",
    "hierarchical": "a hierarchical normal model of replicates within groups, sampled with emcee "
    "(a flat prior on each group's mean; on its SD between replicates, a half-t prior with 4 "
    "degrees of freedom, scaled to the larger of 10% and the pooled SD)",
}
_WITHOUT_GROWTH = {
    MEAN_RATE: "Where only some of a group's series grew, the others were counted at their "
    "detection limit, and mean rates were compared by a t test with Fieller's interval, allowing "
    "for the skew of a geometric mean.",
    BELOW_LIMIT: "For a group that did not grow, the other group's rate was tested against its "
    "detection limit, without adjustment, and only a limit of the ratio is given.",
}
_OVERALL = {"welch_anova": "Welch's analysis of variance", "anova": "the analysis of variance"}
_ADJUSTMENTS = {
    "family": "P-values and intervals were adjusted for {count:,} comparisons by {family}.",
    "fdr": "The false discovery rate over {count:,} comparisons was held at {alpha} (Benjamini "
    "and Hochberg 1995), and intervals were widened to match (Benjamini and Yekutieli 2005).",
}
_SCALES = {"ratio": "ratios, on the log scale", "difference": "differences"}


def methods(findings: Findings, interactions: Interactions | None) -> str:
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
        f"{scope}, as {scales}{f', by {how}' * bool(how)}.",
        *(sentence for name, sentence in _WITHOUT_GROWTH.items() if name in findings.tests),
    ]
    parts += _on_model(findings) if findings.modelled else _on_replicates(findings)
    if any(one.analysis.shares_years for one in findings.tested):
        parts.append(shared_years.SENTENCE)
    if findings.modelled and MEAN_RATE in findings.tests:
        parts.append("Mean rates were first cleared of the effects of any blocks and covariates.")
    overall = set(findings.overall["test"])
    parts += [f"The overall test was {name}." for test, name in _OVERALL.items() if test in overall]
    if findings.is_adjusted:
        figures = {"count": findings.family_size, "alpha": percent(1 - question.level)}
        parts.append(_ADJUSTMENTS[question.adjust].format(family=_family(findings), **figures))
    elif findings.family_size > 1:
        parts.append("No adjustment was made for multiple comparisons.")
    if interactions is not None and interactions.table["p_value"].notna().any():
        parts.append(_on_interactions(findings, interactions))
    if question.only_ok:
        parts.append("Series with the status check were left out.")
    parts.append(
        f"Groups were called equivalent if the {percent(question.level)} interval showed no "
        f"difference and lay within a margin of {percent(question.margin)}."
    )
    return " ".join(parts)


def _on_replicates(findings: Findings) -> list[str]:
    question, parts = findings.grouped.question, []
    if question.unit:
        parts.append(f"Series of one {' / '.join(question.unit)} were averaged and counted once.")
    if "blocked" in findings.tests:
        parts.append(f"Each {' / '.join(findings.grouped.layout.blocks)} counted as one replicate.")
    elif not question.unit and findings.tests - {"fit_errors", "posterior", "f"}:
        parts.append(f"Each {noun(findings.grouped, 1)} counted as an independent replicate.")
    return parts


def _on_model(findings: Findings) -> list[str]:
    grouped, parts = findings.grouped, []
    for scale in findings.pairs["scale"][findings.pairs["test"] == MIXED].unique():
        model = findings.scales.model(scale == "ratio")
        assert model
        formula = model.formula(grouped.question.param, scale == "ratio")
        notation = "lme4's" if model.terms else "R's"
        parts.append(f"In {notation} notation, the model was {formula}.")
        if unneeded := [":".join(term) for term in model.unneeded]:
            parts.append(f"Adding {joined(unneeded, 8)} did not lower its AIC.")
    counted = " / ".join(grouped.layout.replicate) or noun(grouped, 1)
    return [*parts, f"Each {counted} is counted once in a group's n."]


def _family(findings: Findings) -> str:
    exact = sorted(findings.families - {"sidak"})
    if not exact:
        return "Sidak's method"
    across = " at each level, and Sidak's across them" * (len(findings.tested) > 1)
    return f"{exact[0].title()}'s method{across if findings.grouped.question.within else ''}"


def _on_interactions(findings: Findings, interactions: Interactions) -> str:
    question, table = findings.grouped.question, interactions.table
    ratios = (table["scale"] == "ratio").any()
    what = (
        "ratios of ratios, against a multiplicative"
        if ratios
        else "differences, against an additive"
    )
    how = "t tests with Satterthwaite's degrees of freedom"
    if "cochran_cox" in findings.tests:
        how += " (and Cochran and Cox's rule for groups smaller than the rest)"
    if MIXED in findings.tests:
        how = "contrasts of the same model"
    elif interactions.paired:
        how = f"comparing the change within each {' / '.join(question.block or question.unit)}"
    elif interactions.overall.test == "anova":
        how = "a two-way analysis of variance"
    several = int(table["p_value"].count()) > 1 and question.adjust != "none"
    return (
        f"Interactions with {' / '.join(question.within)} were tested as {what} null, each level "
        f"against {place(findings.grouped, table['reference_level'].iloc[0])}, by {how}"
        f"{', and adjusted as a family of their own' * several}."
    )
