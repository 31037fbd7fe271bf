"""One group's curves, its estimates, and what is wrong with them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.responses.curves.base import NoResponse
from fitkit.responses.experiment import Experiment
from fitkit.responses.question import ResponseQuestion, parameter_names
from fitkit.responses.statistics import checks
from fitkit.responses.statistics.intervals import UNKNOWN, Located, is_vague, of_cultures, of_curve
from fitkit.responses.statistics.likelihood import CensoredRates, CurveFit, by_landmark, fit_curve
from fitkit.responses.statistics.profile import critical

#: Tight replicates show any curve to be wrong. It matters past this share of the highest rate.
_MATERIAL_MISS = 0.03
_RATE_WORDS = ("rate", "growth", "slope")


class Estimate(NamedTuple):
    estimate: float = np.nan
    std_error: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


@dataclass(frozen=True)
class GroupResponse:
    experiment: Experiment
    code: int
    #: By the name of the culture, or "" for the one curve of all the wells.
    curves: dict[str, CurveFit]
    #: The cultures that have no curve, each with the code of the reason.
    unfitted: dict[str, str]

    @property
    def question(self) -> ResponseQuestion:
        return self.experiment.question

    @property
    def name(self) -> str:
        return self.experiment.group.names[self.code]

    @property
    def fits(self) -> list[CurveFit]:
        return list(self.curves.values())

    @property
    def wells(self) -> CensoredRates:
        return self.experiment.rates.take(self.experiment.rows(self.code))

    @cached_property
    def tests(self) -> dict[str, checks.FTest]:
        if not self.curves:
            return {}
        tests = {"response": checks.against(self.fits, NoResponse())}
        if (simpler := self.question.curve.simpler) is not None:
            tests[self.question.model] = checks.against(self.fits, simpler)
        # Plates miss the curve as wholes, and the interval already allows for that.
        if not self.experiment.plate_a_dose:
            tests["lack_of_fit"] = checks.lack_of_fit(self.fits)
        return {name: test for name, test in tests.items() if test is not None}

    @property
    def responds(self) -> bool:
        test = self.tests.get("response")
        return test is not None and test.p_value < self.question.alpha

    @cached_property
    def key(self) -> Located:
        """The parameter that is quoted and compared."""
        return self._locate(self.fits, self.question.curve.key) if self.curves else UNKNOWN

    def _locate(self, fits: list[CurveFit], name: str) -> Located:
        experiment, curve = self.experiment, fits[0].objective.curve
        if len(fits) > 1:
            found = of_cultures(fits, name, self.question.alpha, experiment.plate_a_dose)
        else:
            compared = name == self.question.curve.key and len(experiment.groups) > 1
            found = of_curve(fits[0], name, self.question.alpha, far=compared)
        if name != curve.key or curve.axis.direction >= 0 or self.responds:
            return found
        # Noise about a flat line has a midpoint somewhere; a fall to a fixed floor is yet to come.
        return found if found.side > 0 and "bottom" in self.question.fixed else UNKNOWN

    def natural(self, found: Located, name: str) -> Estimate:
        if not self.curves:
            return Estimate()
        spans = self.fits[0].objective.spans
        span = spans.get(name, spans[self.question.curve.key])
        value, lower, upper = span.value(np.array([found.position, found.lower, found.upper]))
        return Estimate(value, found.std_error * (value if span.log else 1), lower, upper)

    @property
    def answer(self) -> Estimate:
        return self.natural(self.key, self.question.curve.key)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        curve, fixed = self.question.curve, self.question.fixed
        wanted = {"gr50": is_rate(self.question.param), "ec50_absolute": fixed.get("bottom") != 0}
        names = [name for name in parameter_names(curve) if name not in fixed]
        names += [name for name in curve.landmarks if wanted.get(name, True)]
        found = {name: self._estimate(name) if self.curves else Estimate() for name in names}
        return found | ({"mic": self.mic} if self.has_mic else {})

    def _estimate(self, name: str) -> Estimate:
        if name == self.question.curve.key:
            return self.answer
        unplaced = np.isnan(self.key.position)
        if self.runs_wrong_way or (unplaced and name in self.question.curve.need_key):
            return Estimate()
        is_landmark = name in self.question.curve.landmarks
        fits = [by_landmark(fit, name) for fit in self.fits] if is_landmark else self.fits
        found = self._locate(fits, name)
        # With the curve itself unplaced, an open interval means that any value would do.
        if unplaced and np.isinf(found.upper - found.lower):
            found = found._replace(position=np.nan, std_error=np.nan)
        return self.natural(found, name)

    @property
    def has_mic(self) -> bool:
        grows = is_rate(self.question.param) or self.question.param in ("auc_data", "max_value")
        return grows and self.question.curve.axis.direction < 0

    @property
    def mic(self) -> Estimate:
        """By convention its value is the lowest tested dose without growth."""
        if not len(self.wells.x):
            return Estimate()
        lower, upper = checks.mic_bracket(self.wells)
        return Estimate(upper if 0 < upper < np.inf else np.nan, np.nan, lower, upper or np.nan)

    @cached_property
    def strays(self) -> Array:
        """The rows of the wells whose lack of growth the dose does not explain."""
        rows = self.experiment.rows(self.code)
        return rows[checks.strays(self.wells, self.band(self.wells.x)[0])]

    @cached_property
    def runs_wrong_way(self) -> bool:
        """Whether the rate rises where the curve can only fall, or the reverse."""
        curve = self.question.curve
        can_turn = not curve.axis.direction or curve.held.keys() - self.question.fixed.keys()
        return (
            bool(self.curves) and not can_turn and checks.trend(self.wells) == -curve.axis.direction
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._faults() if self.curves else sorted(set(self.unfitted.values())))

    def _faults(self) -> Iterator[str]:
        if self.runs_wrong_way:
            yield "wrong_way"
            return
        if self.key.side:
            yield "beyond_range"
        elif not self.responds:
            yield "no_response"
        elif is_vague(self.key, self.fits[0]):
            yield "wide_interval"
        miss, size = self.tests.get("lack_of_fit"), self.fits[0].objective.size
        if miss and miss.p_value < 0.01 and miss.effect > _MATERIAL_MISS * size:
            yield "lack_of_fit"
        if len(self.strays):
            yield "stray_wells"
        if self.unfitted:
            yield "lost_cultures"
        members = self.experiment.members(self.code)
        lost = self.experiment.table.lack[members] != ""
        if checks.biasing_loss(self.experiment.rates.x[members], lost):
            yield "lost_wells"

    @property
    def status(self) -> str:
        if not self.curves:
            return "no_growth" if self.warnings == ("no_growth",) else "failed"
        return "check" if self.warnings else "ok"

    def band(self, x: Array) -> Array:
        """The curve and its pointwise limits; of several cultures, their mean curve."""
        if not self.curves or self.runs_wrong_way:
            return np.full((3, len(x)), np.nan)
        band, floor = self.even_band(x), self.question.fixed.get("bottom")
        if self.question.curve.only_falls and floor is not None:
            # On a steep fall, the delta method reaches rates that no such curve can have.
            top, _, ceiling = self.even_band(np.zeros(1))[:, 0]
            return np.clip(band, floor, ceiling) if top > floor else band
        return band

    def even_band(self, x: Array) -> Array:
        """With limits as far below the curve as above it."""
        fits = self.fits
        rates = np.array([fit.rate(x) for fit in fits])
        alpha, count = self.question.alpha, len(fits)
        errors = np.array([fit.rate_error(x) for fit in fits])
        # Cultures that share their plates share their errors, which averaging does not shrink.
        apart = 1 if self.experiment.plate_a_dose else count
        df = apart * np.mean([fit.df for fit in fits])
        reach = np.sqrt(np.mean(errors**2, axis=0) / apart) * critical(df, alpha)
        if count > 1:
            # Where the cultures' curves cross, their scatter alone would claim no error at all.
            between = rates.std(axis=0, ddof=1) / np.sqrt(count) * critical(count - 1, alpha)
            reach = np.maximum(reach, between)
        return rates.mean(axis=0) + np.array([[0], [-1], [1]]) * reach


def is_rate(param: str) -> bool:
    name = re.split(r"\s*[(\[]", param.lower())[0]
    return name in ("r", "r2", "mu", "mu_max", "mumax") or any(word in name for word in _RATE_WORDS)


def doses_needed(question: ResponseQuestion) -> int:
    """With no more doses than parameters, any curve passes through every mean."""
    return len(parameter_names(question.curve)) - len(question.fixed) + 1


def analyse(experiment: Experiment, group: int) -> GroupResponse:
    question, curves, unfitted = experiment.question, {}, {}
    samples = experiment.samples(group) if len(experiment.rows(group)) else {}
    for name, rates in samples.items():
        if not np.any(rates.y[~rates.censored] > 0):
            unfitted[name] = "no_growth"
        elif len(np.unique(rates.x)) < doses_needed(question):
            unfitted[name] = "few_doses"
        else:
            curves[name] = fit_curve(question.curve, rates, question.fixed)
    return GroupResponse(experiment, group, curves, unfitted if samples else {"": "few_doses"})
