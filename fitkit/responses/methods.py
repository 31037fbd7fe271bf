"""What was done, as a paragraph for a paper."""

from collections.abc import Iterator

import pandas as pd

from fitkit.groups.wording import percent
from fitkit.responses.analysis import GroupResponse
from fitkit.responses.doses import axis_title
from fitkit.responses.experiment import Experiment
from fitkit.responses.sentences import title

_TESTS = {
    "profile": "the profile of a joint fit",
    "welch": "Welch's t test on the cultures' estimates",
    "cochran_cox": "Cochran and Cox's t test on the cultures' estimates",
    "borrowed": "a t test in which a single culture takes the scatter of the other group's",
    "blocked": "a two-way analysis of variance of the curves' estimates, by group and block",
    "mixed": "a linear mixed model of the curves' estimates (REML, Satterthwaite's degrees of "
    "freedom)",
}


def methods(groups: list[GroupResponse], pairs: pd.DataFrame, formula: str) -> str:
    experiment = groups[0].experiment
    parts = [*_fitting(experiment), *_intervals(groups), *_comparing(experiment, pairs)]
    if formula and (pairs["test"] != "none").any():
        parts.append(f"In lme4's notation, the model was {formula}.")
    return " ".join(parts)


def _fitting(experiment: Experiment) -> Iterator[str]:
    question = experiment.question
    held = " and ".join(f"{name} held at {value:g}" for name, value in question.fixed.items())
    x = question.x
    if experiment.doses.log_base:
        x = axis_title(x, experiment.doses, question.curve.axis)
    yield (
        f"The dependence of {question.param} on {x} was described by "
        f"{question.curve.description}{f', with {held}' * bool(held)}, fitted by least squares."
    )
    if experiment.rates.censored[experiment.used].any():
        yield "Series that did not grow entered as rates below their detection limits (Tobit)."
    if experiment.counted is not None:
        unit = "plate" if experiment.plate_a_dose else " / ".join(question.unit)
        yield f"The series of each {unit} were averaged, and counted once."


def _intervals(groups: list[GroupResponse]) -> Iterator[str]:
    question, level = groups[0].question, percent(groups[0].question.level)
    if any(len(group.fits) > 1 for group in groups):
        labels = groups[0].experiment.curve_labels
        how = " from a mixed model of each group's curves" * (
            question.is_grouped and len(labels) > 1
        )
        yield (
            f"One curve was fitted to each {' / '.join(labels)}. Estimates are means over these "
            f"curves (geometric for positive quantities), with Student's {level} intervals{how}, "
            "widened where the scatter of the wells, or the curves' own profile intervals, "
            "required it."
        )
    if any(len(group.fits) == 1 for group in groups):
        yield f"The {level} intervals of a single curve are profile intervals."
    if any("lack_of_fit" in group.tests for group in groups):
        yield "Lack of fit was tested against the scatter of replicates (F test)."
    if question.curve.simpler is not None:
        yield "Stimulation was tested against the log-logistic curve (extra-sum-of-squares F test)."


def _comparing(experiment: Experiment, pairs: pd.DataFrame) -> Iterator[str]:
    tested = pairs[pairs["test"] != "none"]
    if len(tested):
        tests = " or ".join(_TESTS.get(name, "a t test") for name in tested["test"].unique())
        family = f", with Sidak's adjustment for {len(tested):,} comparisons" * (len(tested) > 1)
        scale = tested["scale"].iloc[0]
        name = title(experiment)
        yield f"Groups were compared by the {scale} in {name}, using {tests}{family}."
