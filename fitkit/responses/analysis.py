"""One group's curves, its estimates, and what is wrong with them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.responses.curves.base import NoResponse, ResponseCurve
from fitkit.responses.experiment import Experiment
from fitkit.responses.modelled import group_mean
from fitkit.responses.question import ResponseQuestion
from fitkit.responses.statistics import checks
from fitkit.responses.statistics.intervals import UNKNOWN, ParameterEstimate, is_vague, locate
from fitkit.responses.statistics.likelihood import CurveFit, by_landmark, fit_curves
from fitkit.responses.statistics.profile import critical
from fitkit.responses.statistics.tobit import CensoredRates, CurveProblem

#: Tight replicates show any curve to be wrong. It matters past this share of the highest rate.
_MATERIAL_MISS = 0.03
_RATE_WORDS = ("rate", "growth", "slope")


class Estimate(NamedTuple):
    estimate: float = np.nan
    std_error: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


@dataclass(frozen=True)
class CurveBatch:
    """The curves of many groups. What one group is asked is worked out for all, which is faster."""

    experiment: Experiment
    #: By the code of the group.
    fits: dict[int, list[CurveFit]]
    names: dict[int, list[str]]
    _located: dict[str, list[ParameterEstimate]] = field(default_factory=dict)
    _tests: dict[ResponseCurve, list[checks.FTest | None]] = field(default_factory=dict)

    def located(self, code: int, name: str) -> ParameterEstimate:
        if name not in self._located:
            experiment, question = self.experiment, self.experiment.question
            groups = list(self.fits.values())
            if name in question.curve.landmarks:
                moved = iter(by_landmark([fit for fits in groups for fit in fits], name))
                groups = [[next(moved) for _ in fits] for fits in groups]
            compared = name == question.curve.key and len(experiment.groups) > 1
            linked = experiment.plate_a_dose
            means = [partial(group_mean, experiment, code, self.names[code]) for code in self.fits]
            self._located[name] = locate(groups, name, question.alpha, linked, compared, means)
        return self._located[name][list(self.fits).index(code)]

    def against(self, code: int, simpler: ResponseCurve) -> checks.FTest | None:
        if simpler not in self._tests:
            self._tests[simpler] = checks.against(list(self.fits.values()), simpler)
        return self._tests[simpler][list(self.fits).index(code)]


@dataclass(frozen=True)
class GroupResponse:
    experiment: Experiment
    code: int
    #: By the name of the culture, or "" for the one curve of all the wells.
    curves: dict[str, CurveFit]
    #: The cultures that have no curve, each with the code of the reason.
    unfitted: dict[str, str]
    batch: CurveBatch

    @property
    def question(self) -> ResponseQuestion:
        return self.experiment.question

    @property
    def name(self) -> str:
        return self.experiment.group.names[self.code]

    @property
    def fits(self) -> list[CurveFit]:
        return list(self.curves.values())

    @cached_property
    def wells(self) -> CensoredRates:
        return self.experiment.rates.take(self.experiment.rows(self.code))

    @cached_property
    def tests(self) -> dict[str, checks.FTest]:
        if not self.curves:
            return {}
        tests = {"response": self.batch.against(self.code, NoResponse())}
        if (simpler := self.question.curve.simpler) is not None:
            tests[self.question.model] = self.batch.against(self.code, simpler)
        # Plates miss the curve as wholes, and the interval already allows for that.
        if not self.experiment.plate_a_dose:
            tests["lack_of_fit"] = checks.lack_of_fit(self.fits)
        return {name: test for name, test in tests.items() if test is not None}

    @property
    def responds(self) -> bool:
        test = self.tests.get("response")
        return test is not None and test.p_value < self.question.alpha

    @cached_property
    def key(self) -> ParameterEstimate:
        """The parameter that is quoted and compared."""
        placed = self.curves and not self.runs_wrong_way
        return self._locate(self.question.curve.key) if placed else UNKNOWN

    @property
    def lost_beyond(self) -> Array:
        """The values that were tested on the side where the key lies, but gave nothing to fit."""
        tested = np.unique(self.experiment.rates.x[self.experiment.members(self.code)])
        used = self.wells.x
        if self.question.curve.axis.is_amount:
            tested, used = tested[tested > 0], used[used > 0]
        if not self.key.side:
            return tested[:0]
        return tested[tested > used.max() if self.key.side > 0 else tested < used.min()]

    def _locate(self, name: str) -> ParameterEstimate:
        found, curve = self.batch.located(self.code, name), self.question.curve
        if name not in (curve.key, *curve.landmarks) or curve.axis.direction >= 0 or self.responds:
            return found
        # Noise about a flat line has a midpoint somewhere; a fall to a fixed floor is yet to come.
        return found if found.side > 0 and "bottom" in self.question.fixed else UNKNOWN

    def natural(self, found: ParameterEstimate, name: str) -> Estimate:
        if not self.curves:
            return Estimate()
        problem = self.fits[0].problem
        parameter = problem.free[problem.index(name)]
        value, lower, upper = parameter.natural(
            np.array([found.position, found.lower, found.upper])
        )
        return Estimate(value, found.std_error * (value if parameter.log else 1), lower, upper)

    @property
    def answer(self) -> Estimate:
        return self.natural(self.key, self.question.curve.key)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        curve, fixed = self.question.curve, self.question.fixed
        wanted = {name: fixed.get("bottom") != 0 for name in curve.landmarks if "absolute" in name}
        wanted["gr50"] = is_rate(self.question.param)
        names = [name for name in curve.names if name not in fixed]
        names += [name for name in curve.landmarks if wanted.get(name, True)]
        found = {name: self._estimate(name) if self.curves else Estimate() for name in names}
        return found | ({"mic": self.mic} if self.has_mic else {})

    def _estimate(self, name: str) -> Estimate:
        if name == self.question.curve.key:
            return self.answer
        unplaced = np.isnan(self.key.position)
        if self.runs_wrong_way or (unplaced and name in self.question.curve.need_key):
            return Estimate()
        found = self._locate(name)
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
    def stray_wells(self) -> Array:
        """The rows of the wells whose lack of growth the dose does not explain."""
        rows = self.experiment.rows(self.code)
        return rows[checks.stray_wells(self.wells, self.band(self.wells.x)[0])]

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
        miss, size = self.tests.get("lack_of_fit"), self.fits[0].problem.size
        if miss and miss.p_value < 0.01 and miss.effect > _MATERIAL_MISS * size:
            yield "lack_of_fit"
        if len(self.stray_wells):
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
    return len(question.curve.names) - len(question.fixed) + 1


def analyse(experiment: Experiment, codes: Sequence[int]) -> list[GroupResponse]:
    question = experiment.question
    problems: dict[tuple[int, str], CurveProblem] = {}
    unfitted: dict[int, dict[str, str]] = {}
    for code in codes:
        samples = experiment.samples(code) if len(experiment.rows(code)) else {}
        unfitted[code] = {} if samples else {"": "few_doses"}
        for name, rates in samples.items():
            if not np.any(rates.y[~rates.censored] > 0):
                unfitted[code][name] = "no_growth"
            elif len(np.unique(rates.x)) < doses_needed(question):
                unfitted[code][name] = "few_doses"
            else:
                problems[code, name] = CurveProblem(question.curve, rates, question.fixed)
    curves: dict[int, dict[str, CurveFit]] = {code: {} for code in codes}
    for (code, name), fit in zip(problems, fit_curves(list(problems.values())), strict=True):
        curves[code][name] = fit
    fits = {code: [*its.values()] for code, its in curves.items() if its}
    batch = CurveBatch(experiment, fits, {code: list(curves[code]) for code in fits})
    return [GroupResponse(experiment, code, curves[code], unfitted[code], batch) for code in codes]
