"""The answer of a response, in sentences that can be quoted."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.notes import Note
from fitkit.groups.verdicts import mostly_check, within_margin
from fitkit.groups.wording import p_text, percent
from fitkit.responses.analysis import GroupResponse
from fitkit.responses.experiment import Experiment
from fitkit.responses.statistics import checks

_MOST_GROUPS, _MOST_PAIRS = 12, 8
_TITLES = {"ec50": "EC50", "t_opt": "optimum", "ks": "half-saturation constant ks"}


def answer(groups: list[GroupResponse], pairs: pd.DataFrame) -> list[str]:
    tested, tally = pairs["test"] != "none", []
    count, adjusted = Counter(pairs["verdict"].where(tested, "not possible")), sum(tested) > 1
    if len(pairs) > _MOST_PAIRS:
        verdicts = ", ".join(f"{n:,} {verdict}" for verdict, n in count.items())
        follow = " The clearest differences follow." * ("different" in count)
        tally = [f"Of {len(pairs):,} comparisons: {verdicts}.{follow}"]
        pairs = pairs[pairs["verdict"] == "different"].nsmallest(_MOST_PAIRS, "p_value")
    each = [" ".join(_of_group(group)) for group in groups[:_MOST_GROUPS]]
    if (more := len(groups) - _MOST_GROUPS) > 0:
        each.append(f"{more:,} more groups are in the tables.")
    contrasts = (_of_pair(groups, pair, adjusted) for pair in pairs.itertuples())
    return [*each, *tally, *contrasts, *_on_doubt(groups)]


def _on_doubt(groups: list[GroupResponse]) -> list[Note]:
    experiment, table = groups[0].experiment, groups[0].experiment.table
    check = experiment.used & ~table.censored & (table.status == "check")
    counts = [
        (check[experiment.rows(one.code)].sum(), np.sum(~one.wells.censored)) for one in groups
    ]
    doubted, grew = np.array(counts).T
    overall = f"{check.sum():,} of the {experiment.used.sum():,} series"

    def name(place: int) -> str:
        return group_name(groups[place]) or "the experiment"

    return mostly_check(doubted, grew, overall, name)


def title(experiment: Experiment) -> str:
    key = experiment.question.curve.key
    return _TITLES.get(key, key)


def group_name(group: GroupResponse) -> str:
    """A bare number would read as a figure, so it comes with its label."""
    by, name = group.question.by, group.name
    return f"{by[0]} {name}" if len(by) == 1 and not any(map(str.isalpha, name)) else name


def opening(group: GroupResponse, sentence: str) -> str:
    """A sentence about a group, whose first word is one of ours."""
    if group.question.by:
        return f"In {group_name(group)}, {sentence}"
    return sentence[0].upper() + sentence[1:]


def dose_text(experiment: Experiment, value: float, tested: bool = False) -> str:
    """A tested value is written as it was typed."""
    number, unit = f"{value:g}" if tested else text.number(value, 3), experiment.doses.unit
    return f"{number}{unit}" if unit in ("", "%") else f"{number} {unit}"


def _limits(lower: float, upper: float, least: float) -> str:
    if lower <= least and np.isinf(upper):
        return "open at both ends"
    if np.isinf(upper):
        return f"{text.number(lower, 3)} or more"
    return f"{text.number(upper, 3)} or less" if lower <= least else text.interval(lower, upper)


def _of_group(group: GroupResponse) -> Iterator[str]:
    question, tests = group.question, group.tests
    yield opening(group, _finding(group) if group.curves else _no_curve(group))
    if (test := tests.get(question.model)) is not None:
        shown = "is" if test.p_value < question.alpha else "is not"
        figures = f"F({test.df1:g}, {round(test.df2, 1):g}) = {text.number(test.statistic, 3)}"
        yield f"Stimulation at low doses {shown} shown ({figures}, {p_text(test.p_value)})."
    if group.has_mic and group.curves and np.isfinite((mic := group.mic).estimate):
        low, high = (dose_text(group.experiment, end, True) for end in (mic.lower, mic.upper))
        yield f"The MIC is above {low} and at most {high}."


def _no_curve(group: GroupResponse) -> str:
    if group.status == "no_growth":
        return "nothing grew, so there is no curve."
    return f"there are too few {group.question.curve.axis.noun}s for a curve."


def _finding(group: GroupResponse) -> str:
    experiment, question, found = group.experiment, group.question, group.answer
    axis, name = question.curve.axis, f"{title(experiment)} for {question.param}"
    limits = _limits(found.lower, found.upper, 0 if axis.is_amount else -np.inf)
    limits = f"{percent(question.level)} interval {limits}"
    value = f"the value of {question.param}"
    if group.runs_wrong_way:
        way = "rises" if axis.direction < 0 else "falls"
        return f"{value} {way} with {question.x}, so it has no {title(experiment)}."
    if group.key.side:
        return f"the {name} {_beyond(group)} ({limits})."
    test = group.tests.get("response")
    flat = f"{value} is not shown to depend on {question.x}"
    flat += f" ({p_text(test.p_value)})" if test else ""
    end = checks.highest_end(group.wells) if group.responds and not axis.direction else 0
    if end and np.isnan(found.estimate):
        way = f"{value} is greatest at the {'highest' if end > 0 else 'lowest'} {axis.noun}"
        return f"{way}, so the {title(experiment)} is not determined ({limits})."
    if np.isnan(found.estimate):
        if group.responds:
            return f"the {name} is not determined ({limits})."
        return f"{flat}, so no {title(experiment)} is given."
    finding = f"the {name} is {dose_text(experiment, found.estimate)} ({limits})"
    return f"{finding}." if group.responds else f"{finding}, but {flat}."


def _beyond(group: GroupResponse) -> str:
    """It only seems so if the interval reaches back among the tested values."""
    axis, x, found = group.question.curve.axis, group.wells.x, group.answer
    x = x[x > 0] if axis.is_amount else x
    edge, limit = (x.max(), found.lower) if group.key.side > 0 else (x.min(), found.upper)
    verb = "is" if np.isclose(limit, edge, atol=0) else "seems to be"
    if len(lost := group.lost_beyond):
        without = text.listing(dose_text(group.experiment, one, tested=True) for one in lost)
        side, end = ("above", "highest") if group.key.side > 0 else ("below", "lowest")
        return (
            f"{verb} {side} {dose_text(group.experiment, edge, tested=True)}, the {end} "
            f"{axis.noun} with a usable value, since {without} gave none"
        )
    highest = "top" if axis.is_amount else "highest"
    where = f"above the {highest}" if group.key.side > 0 else "below the lowest"
    return f"{verb} {where} {axis.noun}, {dose_text(group.experiment, edge, tested=True)}"


def _why_untested(a: GroupResponse, b: GroupResponse) -> str:
    if lacking := [group_name(one) for one in (a, b) if not (one.key.path or one.key.cultures)]:
        return f"it has no value in {' or '.join(lacking)}"
    if a.key.side and a.key.side == b.key.side:
        side = "above" if a.key.side > 0 else "below"
        which = "usable" if len(a.lost_beyond) or len(b.lost_beyond) else "tested"
        return f"in both it lies {side} the {which} {a.question.curve.axis.noun}s"
    if a.question.is_grouped:
        return (
            f"they are confounded with {' or '.join(a.question.allowed_for)}, or have too few "
            "curves; run them together at least twice"
        )
    return "it does not vary"


def _of_pair(groups: list[GroupResponse], pair: Any, adjusted: bool) -> str:
    a, b = groups[pair.group], groups[pair.reference]
    experiment, first, second = a.experiment, group_name(a), group_name(b)
    start, as_ratio = f"The {title(experiment)}", pair.scale == "ratio"
    if pair.test == "none":
        return f"{start} cannot be compared between {first} and {second}: {_why_untested(a, b)}."
    value = " unknown" if np.isnan(pair.estimate) else f" {text.number(pair.estimate, 3)}"
    figures = (
        f"{pair.scale}{value}, {'adjusted ' * adjusted}{percent(a.question.level)} interval "
        f"{_limits(pair.lower, pair.upper, 0 if as_ratio else -np.inf)}; "
        f"{'adjusted ' * adjusted}{p_text(pair.p_adjusted)}"
    )
    margin = a.question.margin
    within = percent(margin) if as_ratio else f"{margin:g} degree{'s' * (margin != 1)}"
    if pair.verdict == "equivalent":
        return f"{start} is equivalent in {first} and {second}, to within {within} ({figures})."
    if pair.verdict == "inconclusive":
        return f"{start} is not shown to differ between {first} and {second} ({figures})."
    way = "higher" if pair.lower > (1 if as_ratio else 0) else "lower"
    rest = f" The difference is real but within the margin of {within}." * bool(within_margin(pair))
    return f"{start} is {way} in {first} than in {second} ({figures}).{rest}"
