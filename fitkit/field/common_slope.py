"""The slope that many sites share, with an error that allows for the years that they share too.

ln(expected count) = site + r time + year + ln(effort), where the years' effects are normal. It is
fitted by penalised quasi-likelihood (Breslow and Clayton 1993), with their variance by REML.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import fdtrc

from fitkit.core.arrays import Array
from fitkit.field.indices import LONGEST_STEP, MOST_STEPS, Indices, SiteCounts

#: Twice the gain in restricted log-likelihood from a random walk that independent years exceed
#: about one time in twenty.
_CARRY_OVER = 2.0
#: The p-value below which the sites are said to have trends of their own.
_SITES_DIFFER = 0.005
_LARGEST_SD = 10.0


class Slope(NamedTuple):
    r: float = np.nan
    std_error: float = np.nan
    df: float = np.nan
    #: Of ln(size) in the good and bad years that the sites share.
    year_sd: float = np.nan
    years_carry_over: bool = False
    #: If the sites have trends of their own: the error of r as the mean of many more such sites.
    error_of_region: float = np.nan
    df_of_region: float = np.nan


class _Contrasts(NamedTuple):
    """The times' effects, turned into contrasts whose counting errors are independent."""

    #: (times, contrasts)
    axes: Array
    value: Array
    counting: Array
    #: The same contrasts of the times themselves.
    x: Array

    def weights(self, year_variance: float) -> Array:
        """Of the contrasts in the slope."""
        weights = self.x / (self.counting + year_variance)
        return weights / (weights @ self.x)

    def year_variance(self) -> float:
        def cost(sd: float) -> Array:
            return _deviance(self.value, self.x, self.counting + sd**2)

        found = minimize_scalar(cost, bounds=(0, _LARGEST_SD), options={"xatol": 1e-8})
        return float(found.x**2) if found.fun < cost(0.0) else 0.0


def has_slope(counts: SiteCounts) -> bool:
    """It is infinite if every site was occupied only at its first visit, or only at its last."""
    visits = np.cumsum(counts.effort > 0, axis=1)
    occupied = counts.count > 0
    return bool(np.any(occupied & (visits > 1)) and np.any(occupied & (visits < visits[:, -1:])))


def common_slope(counts: SiteCounts, found: Indices) -> Slope:
    span = np.ptp(counts.time)
    time = (counts.time - counts.time[0]) / span
    effects = np.zeros(len(time))
    for _ in range(MOST_STEPS):
        contrasts = _contrasts(counts, effects, time, found.dispersion)
        if len(contrasts.x) < 2:
            return Slope()
        years = contrasts.year_variance()
        weights = contrasts.weights(years)
        r = weights @ contrasts.value
        shared = (contrasts.value - r * contrasts.x) * years / (years + contrasts.counting)
        step = r * time + contrasts.axes @ shared - effects
        if np.abs(step).max() < 1e-6:
            break
        effects = effects + step / max(1.0, np.abs(step).max() / LONGEST_STEP)
    if np.abs(step).max() > 1e-2:
        return Slope()
    variance, df, carried = _error_of_years(contrasts, time, years)
    pull = contrasts.axes @ (weights * contrasts.counting) / found.dispersion
    extra, extra_df = _error_of_sites(counts.expected(effects), found.residuals, pull)
    total = variance + extra
    region = np.sqrt(total) / span, total**2 / (variance**2 / df + extra**2 / extra_df)
    return Slope(r / span, np.sqrt(variance) / span, df, np.sqrt(years), carried, *region)


def _contrasts(counts: SiteCounts, effects: Array, time: Array, dispersion: float) -> _Contrasts:
    score, information = counts.linearised(effects)
    roots, axes = np.linalg.eigh(information)
    known = roots > 1e-11 * roots.max()
    roots, axes = roots[known], axes[:, known]
    return _Contrasts(axes, effects @ axes + score @ axes / roots, dispersion / roots, time @ axes)


def _deviance(value: Array, x: Array, variance: Array) -> Array:
    """Minus twice the restricted log-likelihood of independent values about a line through 0."""
    xx, xy, yy = (np.sum(one / variance, axis=-1) for one in (x * x, x * value, value * value))
    return np.sum(np.log(variance), axis=-1) + np.log(xx) + yy - xy**2 / xx


def _error_of_years(contrasts: _Contrasts, time: Array, years: float) -> tuple[float, float, bool]:
    """The slope's variance, its df, and whether years carry over (a random walk)."""
    parts, sizes = [np.eye(len(contrasts.x))], [years]
    walk = contrasts.axes.T @ np.minimum.outer(time, time) @ contrasts.axes
    deviance, *with_walk = _best_walk(contrasts, walk, years)
    plain = _deviance(contrasts.value, contrasts.x, contrasts.counting + years)
    if carried := bool(len(contrasts.x) > 2 and plain - deviance > _CARRY_OVER):
        parts, sizes = ([*parts, walk], with_walk) if with_walk[0] else ([walk], with_walk[1:])
    covariance = np.diag(contrasts.counting) + np.tensordot(sizes, parts, 1)
    weights = contrasts.weights(years)
    variance = weights @ covariance @ weights
    # Satterthwaite's rule, with REML's information on the variances that were estimated.
    inverse = np.linalg.inv(covariance)
    along = inverse @ contrasts.x
    projected = (inverse - np.outer(along, along) / (along @ contrasts.x)) @ np.array(parts)
    information = np.einsum("aij,bji->ab", projected, projected)
    slopes = np.array(parts) @ weights @ weights
    df = variance**2 / (slopes @ np.linalg.lstsq(information, slopes, rcond=None)[0])
    return float(variance), float(np.clip(df, 1, len(contrasts.x) - 1)), carried


def _best_walk(contrasts: _Contrasts, walk: Array, years: float) -> tuple[float, float, float]:
    """The least deviance on a grid, with its variances of single years and of the walk."""
    tried = []
    walks = (years + contrasts.counting.min()) * np.geomspace(0.03, 300, 50)[:, None]
    for single in years * np.array([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9] if years else [0]):
        sd = np.sqrt(contrasts.counting + single)
        roots, axes = np.linalg.eigh(walk / np.outer(sd, sd))
        value, x = contrasts.value / sd @ axes, contrasts.x / sd @ axes
        deviances = _deviance(value, x, 1 + walks * np.maximum(roots, 0)) + 2 * np.log(sd).sum()
        tried.append((deviances.min(), single, walks[deviances.argmin(), 0]))
    return min(tried)


def _error_of_sites(expected: Array, residuals: Array, pull: Array) -> tuple[float, float]:
    """What the sites' own trends add to the slope's variance, and its df; NaN if none is shown.

    It is the sandwich variance with sites as clusters, less that with counts as independent.
    `pull` is the change in the slope for one more individual at each time.
    """
    pulls = pull - (expected @ pull / expected.sum(axis=1))[:, None]
    share = np.sum(pulls**2 * expected, axis=1)
    share /= share.sum()
    moves = pulls * residuals / np.sqrt(np.maximum(1 - share, 1e-9))[:, None]
    by_site, by_count = np.sum(moves.sum(axis=1) ** 2), np.sum(moves**2)
    if share.max() > 1 - 1e-6 or not by_site > by_count > 0:
        return np.nan, np.nan
    df = max(1 / np.sum(share**2) - 1, 1.0)
    p = fdtrc(df, max(np.count_nonzero(residuals) - len(share), 1), by_site / by_count)
    return (float(by_site - by_count), float(df)) if p < _SITES_DIFFER else (np.nan, np.nan)
