"""The answer of a comparison, in sentences that can be quoted."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.groups.evidence import TIMES
from fitkit.groups.grouping import Grouped
from fitkit.groups.tabulating import Findings

_MOST_PAIRS, _MOST_GROUPS = 8, 4


def sentences(findings: Findings) -> list[str]:
    pairs, grouped = findings.pairs, findings.grouped
    adjusted = is_adjusted(findings)
    if len(pairs) > _MOST_PAIRS:
        pairs = pairs[pairs["verdict"] == "different"].nsmallest(_MOST_PAIRS, "p_value")
    return [
        *_tally(findings, len(pairs)),
        *_overall(findings),
        *(_pair_sentence(findings, pair, adjusted) for pair in pairs.itertuples()),
        *_reach(findings),
        *_doubt(grouped),
        *_exclusions(grouped),
    ]


def is_adjusted(findings: Findings) -> bool:
    several = int(findings.pairs["p_value"].count()) > 1
    return several and findings.grouped.question.adjust != "none"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def p_text(p: float) -> str:
    if p < 1e-4:
        return "p < 0.0001"
    # Rounding must not carry a value across the usual threshold.
    return f"p = {p:.4f}" if 0.049 < p < 0.051 else f"p = {p:#.2g}"


def noun(grouped: Grouped, count: int = 2) -> str:
    return "series" if "well" not in grouped.frame else "well" if count == 1 else "wells"


def group_name(grouped: Grouped, code: int) -> str:
    """A bare number would read as a figure, so it comes with its label."""
    name, by = grouped.group.names[code], grouped.question.by
    return f"{by[0]} {name}" if len(by) == 1 and not any(map(str.isalpha, name)) else name


def place(grouped: Grouped, stratum: int) -> str:
    within = grouped.question.within
    return f"{' / '.join(within)} {grouped.stratum.names[stratum]}" if within else ""


def _at(grouped: Grouped, stratum: int) -> str:
    return f"At {place(grouped, stratum)}, " if grouped.question.within else ""


def _tally(findings: Findings, quoted: int) -> list[str]:
    pairs, question = findings.pairs, findings.grouped.question
    if len(pairs) <= 3:
        return []
    count = Counter(pairs["verdict"][pairs["test"] != "none"])
    different = count["different"]
    parts = {
        "a difference": different,
        f"equivalence within {percent(question.margin)}": count["equivalent"],
        "neither a difference nor equivalence": count["inconclusive"],
    }
    shown = ", ".join(f"{n:,} show{'s' * (n == 1)} {what}" for what, n in parts.items() if n)
    untested = f"{len(pairs) - count.total():,} could not be made" * (len(pairs) > count.total())
    against = ""
    if question.control is not None:
        against = f" with {group_name(findings.grouped, pairs['reference'].iloc[0])}"
    more = f" The {quoted} clearest differences follow." if quoted < different else ""
    outcome = ", ".join(filter(None, [shown, untested]))
    return [f"Of {len(pairs):,} comparisons of {question.param}{against}, {outcome}.{more}"]


def _overall(findings: Findings) -> list[str]:
    question, test = findings.grouped.question, findings.overall.iloc[0]
    groups = int((findings.groups["n"] > 0).sum())
    if question.within or np.isnan(test["df1"]) or (groups < 3 and test["test"] != "f"):
        return []
    statistic = text.number(test["statistic"], 5 if test["test"] == "f" else 3)
    figures = f"F({test['df1']:.0f}, {round(test['df2'], 1):g}) = {statistic}"
    if groups == 2:
        return [
            f"The F test of a shared {question.param} gives {figures}, {_exact(test['p_value'])}."
        ]
    differs = "differs" if test["p_value"] < 1 - question.level else "is not shown to differ"
    return [
        f"Taken together, {question.param} {differs} among the {groups:,} groups "
        f"({figures}, {p_text(test['p_value'])})."
    ]


def _exact(p: float) -> str:
    return f"p = {p:.4f}" if p >= 1e-4 else p_text(p)


def _pair_sentence(findings: Findings, pair: Any, adjusted: bool) -> str:
    grouped, question = findings.grouped, findings.grouped.question
    group, reference = group_name(grouped, pair.group), group_name(grouped, pair.reference)
    start, margin = _at(grouped, pair.stratum) + question.param, percent(question.margin)
    if pair.test == "none":
        return (
            f"{start} cannot be compared between {group} and {reference}: {_why(findings, pair)}."
        )
    figures, unit = _figures(pair, question.level, adjusted), _unit(grouped)
    if pair.verdict == "different":
        small = pair.margin_lower < pair.lower and pair.upper < pair.margin_upper
        rest = f" The difference is real but within the margin of {margin}." if small else ""
        claim = f"is {_change(pair.estimate, pair.scale, unit)} in {group} than in {reference}"
    elif pair.verdict == "equivalent":
        claim, rest = f"is equivalent in {group} and {reference}, to within {margin}", ""
    else:
        claim, rest = (
            f"is not shown to differ between {group} and {reference}",
            _room(pair, group, unit),
        )
    return f"{start} {claim} ({figures}).{rest}{_chances(pair, group, margin)}"


def _unit(grouped: Grouped) -> str:
    """Of a difference, where it is known."""
    record, param = grouped.records[0], grouped.question.param
    if not (unit := record.data.attrs.get("time_unit")):
        return ""
    return f" {unit}" if param in TIMES else f" per {unit}" if param in ("r", "mu_max") else ""


def _figures(pair: Any, level: float, adjusted: bool) -> str:
    bayesian = pair.test in ("posterior", "hierarchical")
    kind = f"{'adjusted ' * adjusted}{percent(level)} {'credible ' * bayesian}interval"
    p = "" if bayesian else f"; {'adjusted ' * adjusted}{p_text(pair.p_adjusted)}"
    # A limit must not be rounded onto 1, where it would seem to contradict the verdict.
    close = pair.scale == "ratio" and min(abs(pair.lower - 1), abs(pair.upper - 1)) < 0.005
    limits = text.interval(pair.lower, pair.upper, 4 if close else 3)
    return f"{pair.scale} {text.number(pair.estimate, 3)}, {kind} {limits}{p}"


def _change(value: float, scale: str, unit: str) -> str:
    if scale == "difference":
        return f"{text.number(abs(value), 3)}{unit} {'higher' if value > 0 else 'lower'}"
    change = 100 * abs(value - 1)
    digits = f"{change:,.0f}" if 10 <= change < 99.5 or value > 1.1 else f"{change:.2g}"
    return f"{'over 99' if value < 0.005 else digits}% {'higher' if value > 1 else 'lower'}"


def _room(pair: Any, group: str, unit: str) -> str:
    wide = pair.scale == "ratio" and (pair.lower < 0.05 or pair.upper > 20)
    if wide or not np.isfinite(pair.upper - pair.lower):
        return " The data are too few to rule out even a large difference."
    low, high = (_change(end, pair.scale, unit) for end in (pair.lower, pair.upper))
    return f" It could be from {low} to {high} in {group}."


def _chances(pair: Any, group: str, margin: str) -> str:
    if not hasattr(pair, "prob_greater"):
        return ""
    greater, within = (
        "over 99.9%" if p > 0.999 else "under 0.1%" if p < 0.001 else f"{100 * p:.1f}%"
        for p in (pair.prob_greater, pair.prob_within_margin)
    )
    return (
        f" The probability that it is higher in {group} is {greater}, "
        f"and that the two lie within {margin} of each other, {within}."
    )


def _why(findings: Findings, pair: Any) -> str:
    grouped, groups = findings.grouped, findings.groups
    groups = groups[groups["stratum"] == pair.stratum].set_index("group")
    counts = groups.loc[[pair.group, pair.reference], "n"]
    if empty := [group_name(grouped, code) for code in counts.index[counts == 0]]:
        return f"there is no value for {' or '.join(empty)}"
    if grouped.question.block and np.isnan(pair.estimate):
        return f"no {' / '.join(grouped.question.block)} links the two, so they are confounded"
    if grouped.question.block or counts.max() == 1:
        return "there are no replicates to measure its uncertainty"
    return "its values do not vary between replicates, so their uncertainty is unknown"


def _reach(findings: Findings) -> list[str]:
    """What a test without biological replicates can speak of."""
    tests, grouped = findings.tests, findings.grouped
    these = "these two" if len(findings.groups) == 2 else "these particular"
    limit = (
        f"this speaks only of {these} cultures or populations, not of what a repeat would show. "
        "That takes independent replicates."
    )
    if "f" in tests and findings.groups["n"].max() > 1:
        return [
            "The F test counts every reading as independent and ignores how replicates differ, "
            "so it finds false differences far more often than it says. Quote test 'auto' instead."
        ]
    if "technical" in tests:
        return [f"With one {' / '.join(grouped.question.unit)} a group, {limit}"]
    if tests & {"fit_errors", "posterior", "f"}:
        where = "With" if tests <= {"fit_errors", "posterior", "f"} else "Where there is"
        return [f"{where} one series a group, {limit}"]
    return []


def _doubt(grouped: Grouped) -> list[str]:
    doubted, used = int(grouped.doubted.sum()), int(grouped.used.sum())
    if 2 * doubted < max(used, 1):
        return []
    return [f"Take care: the status is check for {doubted:,} of the {used:,} {noun(grouped)} used."]


def _exclusions(grouped: Grouped) -> list[str]:
    wording = {
        "no_growth": "did not grow",
        "failed": "could not be fitted",
        "undetermined": f"did not determine {grouped.question.param}",
        "check": "had the status check",
    }
    return [
        sentence
        for reason, verb in wording.items()
        for sentence in _losses(grouped, grouped.reason == reason, verb)
    ]


def _losses(grouped: Grouped, left: Array, verb: str) -> Iterator[str]:
    """Such as "3 of 3 mutant wells did not grow"; one sentence for all if many groups lost some."""
    group, stratum = grouped.group.code, grouped.stratum.code
    cells = sorted(set(zip(stratum[left], group[left], strict=True)))
    if len(cells) > _MOST_GROUPS:
        names = text.listing((group_name(grouped, code) for code in np.unique(group[left])), 12)
        yield (
            f"{left.sum():,} of {len(left):,} {noun(grouped)} {verb} and were left out, "
            f"in {names} ({text.listing(grouped.series[left])})."
        )
        return
    for level, code in cells:
        members = (stratum == level) & (group == code)
        lost, total = grouped.series[left & members], int(members.sum())
        yield (
            f"{_at(grouped, level)}{len(lost):,} of {total:,} {group_name(grouped, code)} "
            f"{noun(grouped, total)} {verb} and {'was' if len(lost) == 1 else 'were'} left out "
            f"({text.listing(lost)})."
        )
