"""The difference between two groups in a parameter, on the scale of its span."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtr, stdtr

from fitkit.groups.statistics.contrasts import Observations, Pairs, Uncertain
from fitkit.groups.statistics.replicates import by_replicates
from fitkit.responses.statistics.intervals import Spread
from fitkit.responses.statistics.likelihood import CurveFit
from fitkit.responses.statistics.profile import ProfilePath, critical


@dataclass(frozen=True)
class ProfileDifference:
    """The profile of a joint fit. The curves share no parameter, so their own profiles add."""

    traces: tuple[ProfilePath, ProfilePath]
    sigmas: tuple[float, float]
    df: float
    test: str = "profile"

    @classmethod
    def of(
        cls, fits: tuple[CurveFit, ...], traces: tuple[ProfilePath, ProfilePath]
    ) -> "ProfileDifference":
        """One variance serves both groups, unless an F test tells theirs apart."""
        a, b = fits
        tail = fdtr(a.df, b.df, (a.sigma / b.sigma) ** 2)
        if 0.025 < tail < 0.975:
            sigma = np.sqrt((a.df * a.sigma**2 + b.df * b.sigma**2) / (a.df + b.df))
            return cls(traces, (sigma, sigma), a.df + b.df)
        noisier = a if a.sigma > b.sigma else b
        return cls(traces, (a.sigma, b.sigma), noisier.df)

    def p_value(self) -> float:
        (a, b), (sigma_a, sigma_b) = self.traces, self.sigmas
        shared = np.linspace(a.centre, b.centre, 1001)
        t = np.hypot(a.rise(shared) / sigma_a, b.rise(shared) / sigma_b).min()
        return float(2 * stdtr(self.df, -t))

    def limits(self, alpha: float) -> tuple[float, float]:
        (a, b), angle = self.traces, np.linspace(0, np.pi / 2, 181)
        shares = critical(self.df, alpha) * np.array([np.cos(angle), np.sin(angle)])
        rise_a, rise_b = shares * np.array(self.sigmas)[:, None]
        return np.min(a.lower(rise_a) - b.upper(rise_b)), np.max(a.upper(rise_a) - b.lower(rise_b))


@dataclass(frozen=True)
class CultureDifference:
    """The test that `compare` makes of replicates, on one estimate a culture."""

    contrast: Uncertain
    #: What the cultures' own open or bracketed estimates leave possible.
    least: float
    most: float
    test: str

    @classmethod
    def of(cls, a: Spread, b: Spread) -> "CultureDifference":
        value = np.concatenate([a.position, b.position])
        unit, unknown = np.arange(len(value)), np.full(len(value), np.nan)
        group = (unit >= len(a.position)).astype(int)
        sample = Observations(value, unknown, unknown, group, unit, np.zeros_like(unit))
        evidence = by_replicates(sample, Pairs(np.array([0]), np.array([1])))
        least, most = a.lower.mean() - b.upper.mean(), a.upper.mean() - b.lower.mean()
        return cls(evidence.contrasts, least, most, str(np.ravel(evidence.test)[0]))

    def p_value(self) -> float:
        if self.least < 0 < self.most:
            return 1.0
        return float(self.contrast.p_value()[0])

    def limits(self, alpha: float) -> tuple[float, float]:
        lower, upper = self.contrast.limits(alpha)
        return np.fmin(lower[0], self.least), np.fmax(upper[0], self.most)
