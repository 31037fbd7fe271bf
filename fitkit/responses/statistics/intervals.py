"""A parameter's interval: from one curve by its profile, or from several cultures' curves."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.responses.statistics import checks
from fitkit.responses.statistics.likelihood import CurveFit
from fitkit.responses.statistics.profile import ProfilePath, critical, profile_paths

#: A standard error past this share of a parameter's span shows that the data leave it open.
_LOOSE = 1 / 6


class CultureEstimates(NamedTuple):
    """Each culture's estimate, and the range that the data cannot narrow (mostly a point)."""

    position: Array
    lower: Array
    upper: Array


class ParameterEstimate(NamedTuple):
    """A parameter on its working scale, with what a contrast needs to know of it."""

    #: NaN if the data give only a limit.
    position: float
    std_error: float
    lower: float
    upper: float
    #: 1 or -1 if it lies above or below the tested values.
    side: int = 0
    path: ProfilePath | None = None
    cultures: CultureEstimates | None = None


UNKNOWN = ParameterEstimate(np.nan, np.nan, -np.inf, np.inf)


#: From the cultures' estimates to their mean, its error and its df; None if they are independent.
Mean = Callable[[Array], tuple[float, float, float] | None]


def locate(
    groups: Sequence[Sequence[CurveFit]],
    name: str,
    alpha: float,
    linked: bool,
    compared: bool,
    means: Sequence[Mean],
) -> list[ParameterEstimate]:
    """A parameter in each group of curves. If groups are `compared`, whole profiles are kept.

    Cultures that are `linked` by shared plates share their errors, which their scatter hides.
    """
    single = [fits[0] for fits in groups if len(fits) == 1]
    cultures = [fit for fits in groups if len(fits) > 1 for fit in fits]
    unsure = [fit for fit in cultures if linked or not _is_pinned(fit, name)]
    paths = _paths(single, name, alpha, compared) | _paths(unsure, name, alpha, False)
    return [
        _of_curve(fits[0], name, alpha, paths[fits[0]])
        if len(fits) == 1
        else _of_cultures(fits, name, alpha, linked, paths, mean)
        for fits, mean in zip(groups, means, strict=True)
    ]


def _paths(fits: list[CurveFit], name: str, alpha: float, far: bool) -> dict[CurveFit, ProfilePath]:
    return {
        fit: path.opened(side) if (side := _unseen_side(fit, name)) else path
        for fit, path in zip(fits, profile_paths(fits, name, alpha, far), strict=True)
    }


def _is_pinned(fit: CurveFit, name: str) -> bool:
    outside = _side(fit.position[fit.problem.index(name)], _tested(fit, name))
    return not (_is_loose(fit) or outside or _unseen_side(fit, name))


def _of_curve(fit: CurveFit, name: str, alpha: float, path: ProfilePath) -> ParameterEstimate:
    index = fit.problem.index(name)
    position, edges = fit.position[index], _tested(fit, name)
    if side := _side(position, edges):
        path = path.beyond(edges[side > 0])
    mark = fit.sigma * critical(fit.df, alpha)
    lower, upper = float(path.lower(mark)), float(path.upper(mark))
    if np.isinf(lower) and np.isinf(upper):
        return UNKNOWN
    # Where the end of the span fits as well, the search merely stopped somewhere.
    arbitrary = min(path.below.rise[-1], path.above.rise[-1]) < 0.02 * fit.sigma
    if arbitrary or (name == fit.problem.curve.key and np.isinf(upper - lower)):
        return ParameterEstimate(np.nan, np.nan, lower, upper, side, path)
    return ParameterEstimate(
        position, np.sqrt(fit.covariance[index, index]), lower, upper, side, path
    )


def _of_cultures(
    fits: Sequence[CurveFit],
    name: str,
    alpha: float,
    linked: bool,
    paths: Mapping[CurveFit, ProfilePath],
    modelled: Mean,
) -> ParameterEstimate:
    """Student's interval for the mean of the cultures' estimates."""
    each = [_of_culture(fit, name, alpha, linked, paths.get(fit)) for fit in fits]
    cultures = CultureEstimates(*np.array(each).T)
    plain, count = cultures.position.mean(), len(fits)
    independent = plain, cultures.position.std(ddof=1) / np.sqrt(count), count - 1
    mean, error, df = modelled(cultures.position) or independent
    reach = max(error * critical(df, alpha), _error_of_wells(fits, name))
    lower = min(mean - reach, cultures.lower.mean() + (mean - plain))
    upper = max(mean + reach, cultures.upper.mean() + (mean - plain))
    # Two cultures that disagree can give limits such as 1e-14, which mean no limit.
    least, most = fits[0].problem.bounds[:, fits[0].problem.index(name)]
    lower, upper = (lower if lower > least else -np.inf), (upper if upper < most else np.inf)
    tested = np.array([_tested(fit, name) for fit in fits])
    edges = tested[:, 0].max(), tested[:, 1].min()
    if (side := _side(mean, edges)) > 0:
        lower, upper = min(lower, edges[1]), np.inf
    elif side < 0:
        lower, upper = -np.inf, max(upper, edges[0])
    if np.isinf(lower) and np.isinf(upper):
        return UNKNOWN
    if np.isinf(upper - lower):
        mean = error = np.nan
    return ParameterEstimate(mean, error, lower, upper, side, cultures=cultures)


def _error_of_wells(fits: Sequence[CurveFit], name: str) -> float:
    """The standard error that the wells' scatter alone gives the mean of the cultures.

    Two or three cultures can agree far better than this, by luck. A floor of two such errors
    would make the interval cover 99% where cultures do not differ; one leaves it near its level.
    """
    index = fits[0].problem.index(name)
    variances = [fit.covariance[index, index] for fit in fits if not _is_loose(fit)]
    return float(np.sqrt(np.sum(variances)) / len(fits))


def _of_culture(
    fit: CurveFit, name: str, alpha: float, linked: bool, path: ProfilePath | None
) -> tuple[float, ...]:
    """A fall between two doses puts every culture's ec50 at one place, however they differ.

    So a curve that is not pinned down keeps its own interval, which averaging does not shrink.
    """
    position = fit.position[fit.problem.index(name)]
    if path is None:
        return position, position, position
    edges, mark = _tested(fit, name), fit.sigma * critical(fit.df, alpha)
    lower, upper = float(path.lower(mark)), float(path.upper(mark))
    if np.isfinite(upper - lower):
        return (position, lower, upper) if linked or _is_loose(fit) else (position,) * 3
    if side := _side(position, edges):
        position = edges[side > 0]
    elif np.isinf(edges[0]) and np.isfinite(lower) != np.isfinite(upper):
        position = lower if np.isfinite(lower) else upper
    return position, min(lower, position), max(upper, position)


def _unseen_side(fit: CurveFit, name: str) -> int:
    """Where no fall from a peak was seen, only the curve's assumed shape would bound it."""
    curve, rates = fit.problem.curve, fit.problem.rates
    return checks.highest_end(rates) if name == curve.key and not curve.axis.direction else 0


def is_vague(found: ParameterEstimate, fit: CurveFit) -> bool:
    """Whether the key parameter's interval is open, or rules out none of the tested values."""
    low, high = _tested(fit, fit.problem.curve.key)
    return bool(np.isinf(found.upper - found.lower) or (found.lower < low and high < found.upper))


def _is_loose(fit: CurveFit) -> bool:
    errors = np.sqrt(np.diag(fit.covariance))
    return bool(np.any(errors > _LOOSE * np.ptp(fit.problem.bounds, axis=0)))


def _tested(fit: CurveFit, name: str) -> tuple[float, float]:
    """The range outside which a parameter is not quoted. Half saturation is quoted anywhere."""
    curve, x = fit.problem.curve, fit.problem.rates.x
    if name != curve.key or curve.axis.direction > 0:
        return -np.inf, np.inf
    places = fit.problem.free[fit.problem.index(name)].working(
        x[x > 0] if curve.axis.is_amount else x
    )
    return places.min(), places.max()


def _side(position: float, edges: tuple[float, float]) -> int:
    """The mean of cultures that were all set at an edge lies on it, but for rounding."""
    return int(position > edges[1] - 1e-9) - int(position < edges[0] + 1e-9)
