"""The answer of a comparison, in sentences that can be quoted."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.groups.design import Grouped
from fitkit.groups.findings import Findings
from fitkit.groups.interactions import Interactions
from fitkit.groups.verdicts import mostly_check, within_margin
from fitkit.groups.wording import (
    amount,
    at,
    change,
    direction,
    group_name,
    joined,
    noun,
    p_text,
    percent,
    place,
    unit_of,
)

_LOSSES = {
    "no_growth": "did not grow",
    "failed": "could not be fitted",
    "undetermined": "did not determine {param}",
    "one_phase": "showed no second phase",
    "check": "had the status check",
}


def verdict(findings: Findings, remedy: Note | None) -> list[Note]:
    """One sentence, however many contrasts there are, and what to do about those that failed."""
    pairs, grouped = findings.pairs, findings.grouped
    if remedy is not None and not findings.tests:
        subject = "the groups" if len(pairs) > 1 else " and ".join(_sides(grouped, pairs))
        start = f"{grouped.question.param} cannot be compared between {subject}"
        return [remedy.reworded(f"{start}: {remedy}.")]
    if len(pairs) == 1:
        sentence = _one_pair(findings, next(pairs.itertuples()))
    elif len(pairs.drop_duplicates(["group", "reference"])) == 1:
        group, reference = _sides(grouped, pairs)
        names = [place(grouped, code) for code in pairs["stratum"]]
        outcomes = _outcomes(grouped, pairs, names, "at")
        sentence = f"In {group} against {reference}, {grouped.question.param} {outcomes}."
    elif grouped.question.control is not None and not grouped.question.within:
        outcomes = _outcomes(grouped, pairs, [group_name(grouped, g) for g in pairs["group"]], "in")
        control = group_name(grouped, pairs["reference"][0])
        sentence = f"Against {control}, {grouped.question.param} {outcomes}."
    else:
        sentence = _tally(findings)
    if allowed := _allowed_for(findings):
        sentence = f"{sentence[:-1]}; this allows for {joined(allowed, 8)}."
    found = Note(sentence, "verdict", Level.METHOD)
    if remedy is None:
        return [found]
    return [found, remedy.reworded(f"{remedy[0].upper()}{remedy[1:]}.")]


def _allowed_for(findings: Findings) -> list[str]:
    """The labels that the options name, but for those with nothing to allow for."""
    layout, question = findings.grouped.layout, findings.grouped.question
    idle = {name for name in (*question.block, *question.covariates) if layout.count([name]) < 2}
    idle |= set() if layout.own_unit else set(question.unit)
    return [name for name in question.allowed_for if name not in idle]


def _sides(grouped: Grouped, pairs: pd.DataFrame) -> list[str]:
    return [group_name(grouped, pairs[side][0]) for side in ("group", "reference")]


def _nearest(pair: Any) -> float:
    """The estimate; for a group that did not grow, the limit that is known."""
    if np.isfinite(pair.estimate):
        return pair.estimate
    return pair.upper if np.isfinite(pair.upper) else pair.lower


def _outcomes(grouped: Grouped, pairs: pd.DataFrame, names: list[str], where: str) -> str:
    """Such as "is lower in a (by 20%) and b (by 9%), and equivalent to within 10% in c"."""
    equal = f"equivalent to within {percent(grouped.question.margin)}"
    kinds = {"equivalent": equal, "inconclusive": "not shown to differ"}
    found: dict[str, list[str]] = {
        kind: [] for kind in ("lower", "higher", *kinds.values(), "impossible to compare")
    }
    pairs = pairs.assign(name=names)
    for pair in (pairs.sort_values("p_value") if len(pairs) > 5 else pairs).itertuples():
        if pair.verdict == "different":
            size = amount(_nearest(pair), pair.scale, unit_of(grouped))
            least = "at least " * bool(np.isnan(pair.estimate))
            found[direction(_nearest(pair), pair.scale)].append(f"{pair.name} (by {least}{size})")
        else:
            kind = "impossible to compare" if pair.test == "none" else kinds[pair.verdict]
            found[kind].append(pair.name)
    clauses = [f"{kind} {where} {joined(each)}" for kind, each in found.items() if each]
    return "is " + joined(clauses, 5, ", and ")


def _tally(findings: Findings) -> str:
    pairs, grouped = findings.pairs, findings.grouped
    question, count = grouped.question, Counter(pairs["verdict"][pairs["test"] != "none"])
    parts = {
        "a difference": count["different"],
        f"equivalence within {percent(question.margin)}": count["equivalent"],
        "neither a difference nor equivalence": count["inconclusive"],
    }
    shown = [f"{n:,} show{'s' * (n == 1)} {what}" for what, n in parts.items() if n]
    if untested := len(pairs) - count.total():
        shown.append(f"{untested:,} could not be made")
    against = clearest = ""
    if question.control is not None:
        against = f" with {group_name(grouped, pairs['reference'].iloc[0])}"
    measured = pairs[(pairs["verdict"] == "different") & pairs["estimate"].notna()]
    for pair in measured.nsmallest(1, "p_value").itertuples():
        clearest = f"; {'most clearly, ' * (len(measured) > 1)}it {_claim(grouped, pair)}"
    return f"Of {len(pairs):,} comparisons of {question.param}{against}, {joined(shown)}{clearest}."


def _claim(grouped: Grouped, pair: Any) -> str:
    group, reference = group_name(grouped, pair.group), group_name(grouped, pair.reference)
    where, margin = at(grouped, pair.stratum), percent(grouped.question.margin)
    if pair.verdict == "different":
        least = "at least " * bool(np.isnan(pair.estimate))
        size = change(_nearest(pair), pair.scale, unit_of(grouped))
        return f"is {least}{size} in {group} than in {reference}{where}"
    if pair.verdict == "equivalent":
        return f"is equivalent in {group} and {reference}{where}, to within {margin}"
    return f"is not shown to differ between {group} and {reference}{where}"


def _one_pair(findings: Findings, pair: Any) -> str:
    grouped, question = findings.grouped, findings.grouped.question
    group = group_name(grouped, pair.group)
    rest = ""
    if pair.verdict == "inconclusive":
        rest = f"; {_room(pair, group, unit_of(grouped))}"
    elif within_margin(pair):
        small = f"; the difference is real but within the margin of {percent(question.margin)}"
        rest = small * (pair.verdict == "different")
    figures = _figures(pair, pair.scale, question.level, False)
    if pair.test == "f":
        test = findings.overall.iloc[0]
        statistic = f"F(1, {test['df2']:g}) = {text.number(test['statistic'], 5)}"
        exact = f"p = {pair.p_value:.4f}" if pair.p_value >= 1e-4 else p_text(pair.p_value)
        figures = f"{figures.rpartition(';')[0]}; {statistic}, {exact}"
    return f"{question.param} {_claim(grouped, pair)} ({figures}){rest}."


def _figures(pair: Any, name: str, level: float, adjusted: bool) -> str:
    bayesian = getattr(pair, "test", "") in ("posterior", "hierarchical")
    kind = f"{'adjusted ' * adjusted}{percent(level)} {'credible ' * bayesian}"
    p = "" if bayesian else f"; {'adjusted ' * adjusted}{p_text(pair.p_adjusted)}"
    if np.isnan(pair.estimate):
        side = "below" if np.isfinite(pair.upper) else "above"
        return f"{name} {side} {text.number(_nearest(pair), 3)}, with {kind}confidence{p}"
    # A limit must not be rounded onto 1, where it would seem to contradict the verdict.
    close = pair.scale == "ratio" and min(abs(pair.lower - 1), abs(pair.upper - 1)) < 0.005
    limits = text.interval(pair.lower, pair.upper, 4 if close else 3)
    return f"{name} {text.number(pair.estimate, 3)}, {kind}interval {limits}{p}"


def _room(pair: Any, group: str, unit: str) -> str:
    wide = pair.scale == "ratio" and (pair.lower < 0.05 or pair.upper > 20)
    if wide or not np.isfinite(pair.upper - pair.lower):
        return "the data are too few to rule out even a large difference"
    low, high = (change(end, pair.scale, unit) for end in (pair.lower, pair.upper))
    return f"it could be from {low} to {high} in {group}"


def on_interactions(grouped: Grouped, found: Interactions | None) -> list[Note]:
    """The question that two verdicts side by side invite, and do not answer."""
    if found is None or (tested := found.table.dropna(subset="p_value")).empty:
        return []
    question, row = grouped.question, next(tested.nsmallest(1, "p_value").itertuples())
    by, within = (" / ".join(labels) for labels in (question.by, question.within))
    ratio, several = row.scale == "ratio", len(tested) > 1
    null = f"the null that the effects of {by} and {within} {'multiply' if ratio else 'add up'}"
    name = "ratio of ratios" if ratio else "difference of differences"
    figures = _figures(row, name, question.level, several and question.adjust != "none")
    pair = f"{group_name(grouped, row.group)} against {group_name(grouped, row.reference)}"
    levels = f"from {place(grouped, row.reference_level)} to {place(grouped, row.level)}"
    if not several:
        claim = {
            "different": "changes",
            "equivalent": f"changes by less than {percent(question.margin)}",
            "inconclusive": "is not shown to change",
        }[row.verdict]
        sentence = f"The contrast of {pair} {claim} {levels} ({figures}), against {null}."
    else:
        count = int((tested["verdict"] == "different").sum())
        shown = found.overall.p_value < 1 - question.level
        clearest = f", most clearly for {pair} {levels}" * (count > 0)
        sentence = (
            f"The effect of {by} {'depends' if shown else 'is not shown to depend'} on {within} "
            f"(overall {p_text(found.overall.p_value)}, against {null}): {count or 'none'} of "
            f"{len(tested):,} interactions {'is' if count < 2 else 'are'} shown{clearest}."
        )
    return [Note(sentence, "interaction", Level.METHOD)]


def on_chances(findings: Findings) -> list[Note]:
    pairs, grouped = findings.pairs, findings.grouped
    if len(pairs) > 1 or "prob_greater" not in pairs or np.isnan(pairs["prob_greater"][0]):
        return []
    greater, within = (
        "over 99.9%" if p > 0.999 else "under 0.1%" if p < 0.001 else f"{100 * p:.1f}%"
        for p in pairs.loc[0, ["prob_greater", "prob_within_margin"]]
    )
    sentence = (
        f"The probability that it is higher in {group_name(grouped, pairs['group'][0])} is "
        f"{greater}, and that the two lie within {percent(grouped.question.margin)} of each "
        f"other, {within}."
    )
    return [Note(sentence, "probabilities", Level.CHOICE)]


def on_reach(findings: Findings) -> list[Note]:
    """What a test without biological replicates can speak of."""
    tests, grouped = findings.tests, findings.grouped
    single = {"fit_errors", "posterior", "f"}
    if "f" in tests and findings.groups["n"].max() > 1:
        sentence = (
            "The F test counts every reading as independent and ignores how replicates differ, so "
            "it finds false differences far more often than it says: quote test 'auto' instead."
        )
        return [Note(sentence, "counts_readings", Level.WARNING)]
    layout = grouped.layout
    if "technical" in tests or (tests and layout.unit and not layout.own_unit):
        start = f"With one {' / '.join(grouped.question.unit)} a group"
    elif tests & single or (tests and findings.groups["n"].max() == 1):
        start = (
            f"{'With' if findings.groups['n'].max() == 1 else 'Where there is'} one series a group"
        )
    else:
        return []
    these = "these two" if len(findings.groups) == 2 else "these particular"
    sentence = (
        f"{start}, this speaks only of {these} cultures or populations; what a repeat would show "
        "takes independent replicates."
    )
    return [Note(sentence, "no_replicates", Level.WARNING)]


def on_doubt(grouped: Grouped) -> list[Note]:
    cell, size = grouped.cell[grouped.measured], len(grouped.group.names)
    doubted = np.bincount(cell, grouped.doubted[grouped.measured]).astype(int)

    def name(code: int) -> str:
        return group_name(grouped, code % size) + at(grouped, code // size)

    overall = f"{grouped.doubted.sum():,} of the {grouped.used.sum():,} {noun(grouped)}"
    return mostly_check(doubted, np.bincount(cell), overall, name)


def on_no_growth(grouped: Grouped) -> list[Note]:
    if not grouped.has_censored:
        return []
    limit = text.number(grouped.table.limit[grouped.censored].max(), 2) + unit_of(grouped)
    counts = "it counts as a rate" if grouped.censored.sum() == 1 else "they count as rates"
    sentence = f"{_share_of(grouped, grouped.censored)} did not grow; {counts} below {limit}."
    return [Note(sentence, "no_growth", Level.WARNING, grouped.table.series[grouped.censored])]


def on_losses(grouped: Grouped) -> list[Note]:
    found = []
    for reason, verb in _LOSSES.items():
        if len(lost := grouped.table.series[grouped.reason == reason]):
            sentence = (
                f"{_share_of(grouped, grouped.reason == reason)} "
                f"{verb.format(param=grouped.question.param)} and "
                f"{'was' if len(lost) == 1 else 'were'} left out ({text.listing(lost)})."
            )
            found.append(Note(sentence, f"left_out_{reason}", Level.WARNING, lost))
    return found


def _share_of(grouped: Grouped, chosen: Array) -> str:
    """Such as "3 of 3 mutant wells"; one count for all if many groups have some."""
    group, stratum = grouped.group.code, grouped.stratum.code
    cells = sorted(set(zip(stratum[chosen], group[chosen], strict=True)))
    if len(cells) > 3:
        names = joined([group_name(grouped, code) for code in np.unique(group[chosen])], 6)
        return f"{chosen.sum():,} of {len(chosen):,} {noun(grouped)}, in {names},"
    parts = []
    for level, code in cells:
        members = (stratum == level) & (group == code)
        parts.append(
            f"{(chosen & members).sum():,} of {members.sum():,} {group_name(grouped, code)} "
            f"{noun(grouped, members.sum())}{at(grouped, level)}"
        )
    return joined(parts)
