"""The profile search, on likelihoods whose limits have a closed form."""

from dataclasses import dataclass

import numpy as np
from scipy.special import lambertw

from fitkit.estimators.levenberg import inverse_hessian, minimise
from fitkit.estimators.profile import profile_limits


@dataclass(frozen=True)
class TwoCounts:
    """Poisson counts with the means exp(a) and exp(b); the cost is the deviance."""

    counts: np.ndarray

    @property
    def lower(self):
        return np.full(self.counts.shape, -30.0)

    @property
    def upper(self):
        return -self.lower

    def take(self, rows):
        return TwoCounts(self.counts[rows])

    def cost(self, x):
        y = self.counts
        return 2 * np.sum(y * (np.log(np.maximum(y, 1)) - x) - y + np.exp(x), axis=1)

    def linearise(self, x):
        root = np.exp(x / 2)
        rows = np.concatenate([root[:, None] * np.eye(2), (self.counts / root - root)[:, None]], 1)
        return self.cost(x), rows @ rows.mT


def test_limits_of_a_poisson_mean_match_the_closed_form_and_a_zero_leaves_one_open():
    likelihood, rise = TwoCounts(np.array([[1.0, 400.0], [7.0, 0.0]])), 3.841
    with np.errstate(all="ignore"):
        best = minimise(likelihood, np.ones((2, 2)), likelihood.lower, likelihood.upper)
        wanted = np.ones((2, 2), dtype=bool)
        inverse = inverse_hessian(best.gram, wanted)
        found = np.exp(profile_limits(likelihood, best, inverse, np.full((2, 2), rise), wanted))
    y = np.array([1.0, 400.0, 7.0])
    exact = [-y * lambertw(-np.exp(-1 - rise / (2 * y)), branch).real for branch in (0, -1)]
    np.testing.assert_allclose(found.reshape(2, 4)[:, :3], exact, rtol=1e-3)
    np.testing.assert_allclose(found[:, 1, 1], [0, rise / 2], rtol=5e-3)
