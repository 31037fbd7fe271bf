"""What a reader of a response has to know: its faults with their remedies, and its reach."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.notes import Level, Note
from fitkit.groups.wording import p_text
from fitkit.responses.analysis import GroupResponse, doses_needed, is_rate
from fitkit.responses.experiment import Experiment
from fitkit.responses.sentences import group_name, title
from fitkit.responses.statistics import checks

_LOSSES = {
    "unlabelled": "lacked a label",
    "no_growth": "did not grow",
    "failed": "could not be fitted",
    "undetermined": "did not determine {param}",
}


def cautions(groups: list[GroupResponse]) -> list[Note]:
    experiment = groups[0].experiment
    kept = (note for note in experiment.table.notes if note.code != "assumed_limit")
    return [
        *_faults(groups),
        *_pooled_labels(groups),
        *_losses(experiment),
        *_reach(groups),
        *_choices(experiment),
        *kept,
    ]


def _faults(groups: list[GroupResponse]) -> Iterator[Note]:
    for code in dict.fromkeys(code for group in groups for code in group.warnings):
        some = [group for group in groups if code in group.warnings]
        where = f" in {text.listing(map(group_name, some))}" if groups[0].question.by else ""
        if sentence := _fault(code, some, where):
            yield Note(sentence, code, Level.WARNING)


def _fault(code: str, groups: list[GroupResponse], where: str) -> str | None:
    experiment, question = groups[0].experiment, groups[0].question
    noun, name = question.curve.axis.noun, title(experiment)
    if code == "lack_of_fit":
        return _lack_of_fit(groups, where)
    if code == "beyond_range" and any(len(one.lost_beyond) for one in groups):
        return (
            f"The {name} was not found among the {noun}s that gave a value of {question.param}"
            f"{where}, but others were tested. {for_lost_series(experiment)}"
        )
    stray = experiment.table.series[np.unique(np.concatenate([one.stray_wells for one in groups]))]
    lost = [f"{one.name} {culture}".strip() for one in groups for culture in one.unfitted]
    more = "plates" if experiment.plate_a_dose else "replicates"
    return {
        "few_doses": f"This curve needs {doses_needed(question)} different {noun}s, and there are "
        f"fewer{where}. Test more, or hold a parameter with fixed= (--fixed).",
        "wrong_way": f"The {question.model} curve cannot follow {question.param}{where}. "
        + (
            "For a nutrient, use model='monod' (--model monod); for a rise from one level to "
            "another, fixed={'bottom': None} (--fixed bottom=free)."
            if question.curve.axis.direction < 0
            else "For an inhibitor, use model='log_logistic' (--model log_logistic)."
        ),
        "beyond_range": f"The {name} was not found among the tested {noun}s{where}: "
        f"{_unseen(groups)}. Extend the series that way.",
        "no_response": f"A flat line fits as well as the curve{where}. Test a wider range of "
        f"{noun}s, or more {more}.",
        "wide_interval": f"The data hardly bound the {name}{where}. Test a wider range of {noun}s "
        f"or more {more}, or hold a parameter with fixed= (--fixed).",
        "stray_wells": f"Some wells did not grow where others did{where} ({text.listing(stray)}), "
        "and they pull the curve down. If they were not inoculated, leave them out "
        f"{experiment.table.how_to_exclude}.",
        "lost_cultures": f"Some cultures did not grow, or have too few {noun}s for a curve, and "
        f"were left out ({text.listing(lost)}).",
        "lost_wells": f"So many series were left out{where}, overall or at one {noun}, that the "
        f"curve may be biased. {for_lost_series(experiment)}",
    }.get(code)


def for_lost_series(experiment: Experiment) -> str:
    if not experiment.table.records:
        return "If they did not grow, write no_growth for them in a column named status."
    return (
        "If the counts never level off, fit the exponential model on the log scale (--model "
        "exponential --noise lognormal); or use a figure that every series has, such as "
        "param='auc_data' (--param auc_data)."
    )


def _unseen(groups: list[GroupResponse]) -> str:
    question, sides = groups[0].question, sorted({group.key.side for group in groups})
    words = {1: "only rises", -1: "only falls"}
    if question.curve.axis.is_amount:
        words = {1: "has not fallen by half at the highest", -1: "is below half at the lowest"}
    return f"{question.param} {', or '.join(words[side] for side in sides if side)}"


def _lack_of_fit(groups: list[GroupResponse], where: str) -> str:
    question = groups[0].question
    noun, p = question.curve.axis.noun, max(one.tests["lack_of_fit"].p_value for one in groups)
    other = question.curve.alternative
    others = [f"model={other!r} (--model {other})"] if other else []
    if "bottom" in question.fixed:
        others.append("fixed={'bottom': None} (--fixed bottom=free) for a floor other than 0")
    sentence = (
        f"The curve misses the {noun}s' means by more than replicates differ{where} ({p_text(p)}), "
        "so the interval may be too narrow. Look at the figure."
    )
    sentence += f" Try {', or '.join(others)}." if others else ""
    if not question.unit:
        sentence += (
            f" If the replicates of a {noun} share an error, as on one plate or from one dilution, "
            f"unit={question.x!r} (--unit {question.x}) counts each {noun} once."
        )
    return sentence


def _pooled_labels(groups: list[GroupResponse]) -> Iterator[Note]:
    """Labels, such as a strain, whose wells plainly lie on curves of their own."""
    experiment, question = groups[0].experiment, groups[0].question
    single = [one for one in groups if len(one.fits) == 1]
    for label in experiment.table.label_names:
        code = pd.factorize(experiment.table.labels[label])[0]
        if label in (question.x, *question.by, *question.allowed_for) or not single:
            continue
        tests = [checks.by_label(one.wells, code[experiment.rows(one.code)]) for one in single]
        if any(test and test.p_value < 0.001 / len(single) for test in tests):
            yield Note(
                f"{question.param} also depends on {label!r}, whose wells were pooled into one "
                f"curve. Give by={label!r} (--by) to compare them, or unit={label!r} (--unit) if "
                "they are replicate cultures.",
                "pooled_label",
                Level.WARNING,
            )


def _losses(experiment: Experiment) -> Iterator[Note]:
    table, param = experiment.table, experiment.question.param
    for reason, verb in _LOSSES.items():
        if len(lost := table.series[experiment.reason == reason]):
            yield Note(
                f"{len(lost):,} of {len(table):,} series {verb.format(param=param)}, and "
                f"{'was' if len(lost) == 1 else 'were'} left out ({text.listing(lost)}).",
                "left_out",
                Level.WARNING,
                lost,
            )
    checked = experiment.used & (table.status == "check")
    if 2 * len(doubted := table.series[checked]) >= experiment.used.sum():
        codes = Counter(re.findall(r"\w+", ";".join(table.warnings[checked])))
        why = f" ({text.listing((code for code, _ in codes.most_common()), 3)})" * bool(codes)
        yield Note(
            f"The status is check for {len(doubted):,} of the {experiment.used.sum():,} "
            f"series used{why}. `fitkit fit` gives the remedies.",
            "doubted_series",
            Level.WARNING,
            doubted,
        )


def _reach(groups: list[GroupResponse]) -> Iterator[Note]:
    """What the intervals speak of."""
    experiment, question = groups[0].experiment, groups[0].question
    noun, unit = question.curve.axis.noun, " / ".join(experiment.curve_labels)
    if experiment.plate_a_dose:
        yield Note(
            f"Each plate has one {noun}, so its wells are not replicates of that {noun}. The "
            "intervals were widened to allow for the scatter of whole plates about the curve.",
            "plate_a_dose",
            Level.CHOICE,
        )
    elif not question.allowed_for:
        plates = (
            f" If each {noun} was one plate or incubator, give unit={question.x!r} "
            f"(--unit {question.x})."
        )
        yield Note(
            "Every series counts as independent. If they come from one culture, the intervals "
            "speak only of that culture, not of what a repeat would show; if from several, name "
            f"the label of the culture with unit= (--unit).{plates * (noun == 'temperature')}",
            "no_unit",
            Level.CHOICE,
        )
    lone = [one for one in groups if experiment.has_cultures and len(one.fits) == 1]
    if lone:
        where = f" in {text.listing(map(group_name, lone))}" if question.by else ""
        yield Note(
            f"With one {unit}{where}, the interval speaks only of that culture, not of what a "
            "repeat would show.",
            "one_culture",
            Level.WARNING,
        )


def _choices(experiment: Experiment) -> Iterator[Note]:
    question, doses, series = experiment.question, experiment.doses, experiment.table.series
    if len(dead := series[experiment.used & experiment.rates.censored]):
        count, limit = experiment.assumed
        assumed = (
            f" For {count:,} no limit is known, and {text.number(limit, 2)} was taken from the "
            "slowest growth that was seen; in a table, the column r_upper sets it."
        )
        yield Note(
            f"{len(dead):,} series did not grow. Each counts as a rate below what could have been "
            f"detected, not as 0.{assumed * bool(count)}",
            "censored_rates",
            Level.CHOICE,
            dead,
        )
    zeros = series[experiment.used & (experiment.rates.y == 0)]
    if len(zeros) and is_rate(question.param):
        yield Note(
            f"A rate of exactly 0 was taken as measured in {len(zeros):,} series. If it only means "
            "that no growth was seen, it biases the curve: write no_growth in a column named "
            "status.",
            "zero_rates",
            Level.WARNING,
            zeros,
        )
    if doses.log_base:
        sentence = (
            f"The heading {question.x!r} names a logarithm, so its values were taken as the "
            f"{doses.log_base}, and every result is a {question.curve.axis.noun} itself. If "
            "that is wrong, rename the column."
        )
        yield Note(sentence, "log_doses", Level.CHOICE)
    if doses.converted:
        sentence = f"Values in {text.listing(doses.converted)} were converted to {doses.unit}."
        yield Note(sentence, "converted_doses", Level.CHOICE)
    if len(shared := series[experiment.shared]):
        sentence = f"The {len(shared):,} series at a dose of 0 serve as controls for every group."
        yield Note(sentence, "shared_controls", Level.CHOICE, shared)
    if question.fixed.get("bottom") != 0 and "bottom" in question.curve.held:
        yield Note(
            "ec10, ec50 and ec90 lie 10%, 50% and 90% of the way from top to bottom. The doses "
            f"that lower {question.param} itself by those shares are ec10_absolute, ec50_absolute "
            "and ec90_absolute.",
            "free_floor",
            Level.CHOICE,
        )
