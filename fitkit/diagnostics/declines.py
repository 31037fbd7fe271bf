"""What is reported of a population that falls."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Estimator, Quantity


def with_declines(
    quantities: dict[str, Quantity], flags: dict[str, Array], estimator: Estimator
) -> dict[str, Quantity]:
    """A fall gets a halving time and a D-value, and never a rate of growth."""
    quantities = dict(quantities)
    means_growth = estimator.follows_curve or estimator.rate == "r"
    if estimator.rate in quantities and "declining" in flags and means_growth:
        # A model with a K can mimic a kill as an approach from above, at a positive rate.
        mimics = flags["declining"] & (quantities[estimator.rate].estimate >= 0)
        # In a user's own curve, a positive rate may well mean decay.
        settings = estimator.settings
        if isinstance(settings.model, str) and estimator.rate not in settings.fixed:
            for name in {estimator.rate, "doubling_time"} & set(quantities):
                quantities[name] = _withheld(quantities[name], mimics)
    if estimator.follows_curve and {"K", "n0", "doubling_time"} <= set(quantities):
        halves = quantities["n0"].estimate > 2 * quantities["K"].estimate
        quantities["doubling_time"] = _withheld(quantities["doubling_time"], halves)
    rate = quantities.get("r")
    if rate is not None and "doubling_time" in quantities and (rate.estimate < 0).any():
        quantities.setdefault("halving_time", time_to_fall(rate, 2))
        quantities.setdefault("d_value", time_to_fall(rate, 10))
    return quantities


def time_to_fall(rate: Quantity, factor: float) -> Quantity:
    """ln(factor) / -r. For a factor of 10 it is the D-value, or decimal reduction time."""
    falls = np.where(rate.estimate < 0, np.log(factor), np.nan)
    estimate = falls / -rate.estimate
    return rate._replace(
        estimate=estimate,
        std_error=estimate * rate.std_error / -rate.estimate,
        lower=falls / -rate.lower,
        upper=falls / np.abs(np.minimum(rate.upper, 0.0)),
    )


def _withheld(quantity: Quantity, rows: Array) -> Quantity:
    numbers = ("estimate", "std_error", "lower", "upper")
    return quantity._replace(
        **{name: np.where(rows, np.nan, getattr(quantity, name)) for name in numbers}
    )
