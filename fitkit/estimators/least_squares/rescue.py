"""lmfit's turn: fixed parameters, users' own curves, and series that did not converge."""

import lmfit
import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.levenberg import Solution


def refit_with_lmfit(problem: Problem, solution: Solution) -> Solution:
    """Carry on from each solution, and keep lmfit's answer where it is better."""
    runs = [_run(problem.take(np.array([row])), x) for row, x in enumerate(solution.x)]
    x, settled = np.array([x for x, _ in runs]), np.array([settled for _, settled in runs])
    cost, gram = problem.linearise(x)
    better = (cost < solution.cost * (1 - 1e-10)) & np.isfinite(gram).all(axis=(1, 2))
    solution.put(np.flatnonzero(better), Solution(x, cost, gram, settled).take(better))
    solution.converged[:] |= settled
    return solution


def _run(problem: Problem, start: Array) -> tuple[Array, bool]:
    if not problem.free.any():
        return start, True
    parameters = lmfit.Parameters()
    for column, (low, high) in enumerate(zip(problem.lower[0], problem.upper[0], strict=True)):
        limits = {"min": low, "max": high} if high - low > 1e-9 else {"vary": False}
        parameters.add(f"x{column}", value=start[column], **limits)

    def residuals(trial: lmfit.Parameters) -> Array:
        residual, _, deviance = problem.misfit(problem.curve.value(problem.t, _values(trial)[None]))
        if deviance is not None:
            residual = np.sign(residual) * np.sqrt(np.abs(deviance))
        # lmfit either raises on NaN or drops the reading; a wall turns the search back instead.
        return np.nan_to_num(residual[problem.used], nan=1e30, posinf=1e30, neginf=-1e30)

    try:
        # `leastsq` reports success at a wrong optimum from a start on a bound.
        result = lmfit.minimize(
            residuals, parameters, method="least_squares", x_scale="jac", max_nfev=600
        )
    except (ValueError, np.linalg.LinAlgError):
        return start, False
    return _values(result.params), bool(result.success)


def _values(parameters: lmfit.Parameters) -> Array:
    return np.array([parameter.value for parameter in parameters.values()])
