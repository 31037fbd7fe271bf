"""The default priors of a curve. They are set in scaled units, so they follow the data's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitkit.estimators.noise import Noise
from fitkit.estimators.posterior.autocorrelation import PRIOR_SHAPE
from fitkit.estimators.posterior.priors import Beta, Flat, Given, HalfNormal, Prior, Student
from fitkit.models.baseline import BASELINE
from fitkit.models.curve import Curve
from fitkit.models.model import Parameter

#: Of the noise of two readings that lie one usual step apart.
CORRELATION = Parameter("correlation", "none", bounds=(0.0, 1.0))

#: By unit, and by whether the working value is a logarithm. The rate and n0 have heavy tails,
#: because a steep rise late in a long run takes both far from any centre.
_BY_UNIT: dict[tuple[str, bool], Prior] = {
    ("rate", False): Student(0, 50, df=3),
    ("rate", True): Student(2.5, 2, log=True),
    ("size", False): Student(0, 2),
    ("size", True): Student(0, 2, log=True),
    ("slope", True): Student(1, 2, log=True),
    ("time", False): Student(0, 0.5, df=4),
    ("none", True): Student(0, 1.5, log=True),
}
_BY_NAME: dict[str, Prior] = {
    "n0": Student(-3, 10, df=4, log=True),
    "sigma": Student(-3, 3, log=True),
    "extra_cv": HalfNormal(1),
}
_SCALED = {"rate": "{} T", "size": "{}/M", "slope": "{} T/M", "time": "{}/T", "none": "{}"}


def spread_parameter(noise: Noise) -> tuple[Parameter, ...]:
    """The noise's own parameter, if it has one."""
    if noise.spread_name is None:
        return ()
    return (Parameter(noise.spread_name, "size" if noise.additive else "none", log=True),)


def noise_parameters(noise: Noise) -> tuple[Parameter, ...]:
    """All that a series' noise may have. Counts have no likelihood with a correlation."""
    return spread_parameter(noise) if noise.counts else (*spread_parameter(noise), CORRELATION)


def default_prior(parameter: Parameter, curve: Curve) -> Prior:
    if parameter is CORRELATION:
        return Beta(PRIOR_SHAPE)
    if not curve.rescalable and parameter in curve.parameters and parameter != BASELINE:
        return Flat()
    return _BY_NAME.get(parameter.name) or _BY_UNIT.get((parameter.unit, parameter.log), Flat())


def real_bounds(parameter: Parameter, curve: Curve) -> tuple[float, float]:
    """The limits that the model sets, without those that only keep a search in range."""
    if parameter is CORRELATION or (not curve.rescalable and parameter != BASELINE):
        return parameter.bounds
    signed = parameter.log or (curve.reversible and parameter.name == curve.rate)
    return (0.0 if parameter.bounds[0] == 0 and not signed else -np.inf), np.inf


def describe_priors(
    curve: Curve, noise: Noise, given: Mapping[str, Any], fixed: Mapping[str, float], baseline: bool
) -> list[str]:
    """Sentences from which the posterior can be written down again."""
    parameters = [p for p in (*curve.parameters, *noise_parameters(noise)) if p.name not in fixed]
    formulas = [_formula(parameter, curve, given) for parameter in parameters]
    if baseline:
        formulas.append(f"any fitted {_formula(BASELINE, curve, given)}")
    sentences = [
        f"Priors: {'; '.join(formulas)}.",
        "M is each series' largest reading and T its span of time (columns prior_size and "
        "prior_span).",
    ]
    if curve.reversible:
        sentences[-1] += f" A negative {curve.rate} goes only with n0 below K."
    return sentences


def _formula(parameter: Parameter, curve: Curve, given: Mapping[str, Any]) -> str:
    name, prior = parameter.name, default_prior(parameter, curve)
    if name in given:
        formula = f"{Given(given[name]).describe(name)} (yours)"
    else:
        formula = prior.describe(_SCALED[parameter.unit].format(name))
    if parameter is CORRELATION:
        return formula
    lower, upper = real_bounds(parameter, curve)
    limits = [f"at least {lower:g}"] * (lower > -np.inf) + [f"at most {upper:g}"] * (upper < np.inf)
    return ", ".join([formula, *limits])
