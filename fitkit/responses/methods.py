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
}


def methods(groups: list[GroupResponse], pairs: pd.DataFrame) -> str:
    experiment = groups[0].experiment
    return " ".join([*_fitting(experiment), *_intervals(groups), *_comparing(experiment, pairs)])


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
        yield (
            f"One curve was fitted to each {' / '.join(question.unit)}. Estimates are means over "
            f"these curves (geometric for positive quantities), with Student's {level} intervals, "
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
