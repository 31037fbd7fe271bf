"""The forecast of one series, under each quota."""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.estimators.base import Estimator
from fitkit.estimators.steps.estimator import StepEstimator
from fitkit.field import futures
from fitkit.field.outlook import Outlook
from fitkit.field.past import Past, at_last_count
from fitkit.field.result import BANDS
from fitkit.field.risk import largest_harvest, risk_interval
from fitkit.models.steps.strides import usual_step

_MOST_STEPS = 10_000


@dataclass(frozen=True)
class Question:
    steps: int
    until: float | None
    quotas: tuple[float, ...] | None
    target: float | None
    threshold: float | None
    risk: float | None
    runs: int
    seed: int


class Answer(NamedTuple):
    bands: pd.DataFrame
    events: list[tuple]
    safe_harvest: list[tuple]


@dataclass(frozen=True)
class _Horizon:
    """The times of a forecast: `steps` that are shown, and more in which to meet a size."""

    past: Past
    question: Question
    estimator: Estimator
    step: float
    steps: int
    time: Array

    @classmethod
    def of(cls, past: Past, question: Question, estimator: Estimator, step: float) -> "_Horizon":
        last, until = np.append(past.batch.time, past.later_zeros)[-1], question.until
        if until is not None and until <= last:
            raise FitkitError(
                f"until is {until:g}, but {past.name!r} was last counted at {last:g}. Give a later "
                "time, or a number of steps."
            )
        steps = question.steps if until is None else max(math.ceil((until - last) / step - 1e-9), 1)
        if steps > _MOST_STEPS:
            raise FitkitError(f"That is {steps:,} steps ahead. The most is {_MOST_STEPS:,}.")
        time = last + step * np.arange(steps + futures.FURTHER_STEPS + 1)
        return cls(past, question, estimator, step, steps, time)

    def answer(
        self, moments: Iterator[futures.Moment], risks: Array | None, **scenario: float
    ) -> Answer:
        """Without `risks`, each set of parameters has one future, and so a risk of 0 or 1."""
        question, steps, level = self.question, self.steps, self.estimator.settings.level
        if self.past.total is not None:
            moments, risks = futures.never_falling(moments, self.past.total), None
        sizes, smooth = (question.target, question.threshold), self.estimator.follows_curve
        bands, passages = futures.follow(moments, steps, level, *sizes, between_steps=smooth)
        columns: dict[str, Any] = {"series": self.past.name, **scenario}
        columns |= {"time": self.time[: steps + 1], **dict(zip(BANDS, bands.T, strict=True))}
        events = []
        for event, size, when in passages:
            chance = np.searchsorted(np.sort(when), np.arange(steps + 1), side="right") / len(when)
            columns["p_below" if event == "falls_below" else "p_reached"] = chance
            if event == "falls_below":
                tail = (1 - level) / 2
                lower, upper = (chance > 1 - tail, chance > tail) if risks is None else risks
                columns["p_below_lower"] = np.minimum(lower, chance)
                columns["p_below_upper"] = np.maximum(upper, chance)
            arrival = self.time[0] + self.step * futures.quantiles(when, [level])
            found = (event, float(size), self.time[steps], chance[-1], *arrival)
            events.append((self.past.name, *scenario.values(), *found))
        return Answer(pd.DataFrame(columns), events, [])


@np.errstate(all="ignore")
def forecast_one(estimator: Estimator, question: Question, past: Past) -> Answer:
    if isinstance(estimator, StepEstimator):
        return _by_steps(estimator, question, past)
    ahead = _Horizon.of(past, question, estimator, usual_step(np.diff(past.batch.time))[0])
    needed = ahead.time if question.target or question.threshold else ahead.time[: ahead.steps + 1]
    return ahead.answer(futures.along_curve(estimator, past.state, needed, question.runs | 1), None)


def _by_steps(estimator: StepEstimator, question: Question, past: Past) -> Answer:
    """Every quota meets the same good and bad years."""
    settings, threshold = estimator.settings, question.threshold
    rng = np.random.default_rng([question.seed, past.batch.seed[0]])
    parts, census = at_last_count(estimator, past, question.runs, rng)
    ahead = _Horizon.of(past, question, estimator, census.step[0])
    usual = Outlook.after(census, ahead.time, settings.harvested)
    unit = past.state.get("individual", np.ones(1))[0]
    counted, answers = futures.counter(parts, estimator.reading_noise, unit, rng), []
    for quota in question.quotas or (usual.quota,):
        outlook, risks = replace(usual, quota=quota), None
        if threshold is not None and (settings.covariates or not settings.exact_path):
            risks = risk_interval(
                parts, outlook, threshold, ahead.steps, settings.level, deepcopy(rng)
            )
        sizes = futures.log_sizes(parts, outlook, deepcopy(rng))
        scenario = {"harvest": quota} if question.quotas or settings.harvested else {}
        answers.append(
            ahead.answer(futures.simulated(sizes, counted, settings.level), risks, **scenario)
        )
    safe = []
    if threshold is not None and question.risk is not None:
        most = largest_harvest(parts, usual, threshold, ahead.steps, question.risk, rng)
        safe.append((past.name, float(threshold), ahead.time[ahead.steps], question.risk, most))
    events = [event for answer in answers for event in answer.events]
    return Answer(pd.concat([answer.bands for answer in answers]), events, safe)
