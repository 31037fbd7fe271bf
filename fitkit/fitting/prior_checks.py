"""Whether a user's prior contradicts the data, or outweighs them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Estimator, Quantity
from fitkit.estimators.posterior.priors import check_priors
from fitkit.fitting.batches import Outcome, run
from fitkit.fitting.registry import find_estimator
from fitkit.plates.prepared import Prepared

#: A prior that is right is then said to conflict about once in a hundred fits.
_LEVEL = 0.99


def judge_priors(
    table: SeriesTable, prepared: Prepared, outcome: Outcome, estimator: Estimator, n_jobs: int
) -> None:
    """Add the warnings. What the data say alone comes from a fit by least squares."""
    settings = estimator.settings
    priors = check_priors(settings.priors, settings.priors)
    fixed = {name: value for name, value in settings.fixed.items() if name != "correlation"}
    plain = replace(settings, method="nls", priors={}, fixed=fixed, level=_LEVEL)
    try:
        alone: Mapping[str, Quantity] = run(
            table, prepared, find_estimator(plain), n_jobs
        ).quantities
    except FitkitError:  # As when the noise is all that is left to estimate.
        alone = {}
    conflict, decides = np.zeros((2, len(table)), dtype=bool)
    for name in priors.keys() & outcome.quantities.keys():
        decides |= outweighs(priors[name], outcome.quantities[name], settings.level)
        if name in alone:
            conflict |= conflicts(priors[name], alone[name])
            decides |= np.isinf(alone[name].upper) & np.isfinite(outcome.quantities[name].upper)
    outcome.doubt("prior_conflict", conflict & outcome.has_fit)
    outcome.flags["prior_decides"] = decides & ~conflict & outcome.has_fit


def conflicts(prior: Any, data: Quantity) -> Array:
    """Whether the two lie further apart than their intervals allow, taken together as independent
    errors. Each counts with the side that faces the other, since either may be lopsided."""
    low, middle, high = prior.ppf([(1 - _LEVEL) / 2, 0.5, (1 + _LEVEL) / 2])
    # Where the data give only a limit, the estimate is taken to lie at it.
    estimate = np.where(
        np.isnan(data.estimate), np.clip(middle, data.lower, data.upper), data.estimate
    )
    above = estimate > middle
    own = np.where(above, estimate - data.lower, data.upper - estimate)
    return np.abs(estimate - middle) > np.hypot(own, np.where(above, high - middle, middle - low))


def outweighs(prior: Any, posterior: Quantity, level: float) -> Array:
    """Whether the prior gives over half of the posterior's precision, going by the intervals."""
    low, high = prior.ppf([(1 - level) / 2, (1 + level) / 2])
    return posterior.upper - posterior.lower > (high - low) / np.sqrt(2)
