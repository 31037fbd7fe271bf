"""A joint problem's best fit to full precision, and the covariance of its estimates."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Batch
from fitkit.estimators.equations.layout import Layout
from fitkit.estimators.equations.problem import JointProblem
from fitkit.estimators.equations.search import descend, rescaled, search
from fitkit.estimators.least_squares.optimum import find_optimum, finish, refine_spread
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.least_squares.uncertainty import Uncertainty, assess, with_blank_error
from fitkit.estimators.levenberg import Solution
from fitkit.models.equations.built_in import SYSTEMS


class Fitted(NamedTuple):
    problem: JointProblem
    layout: Layout
    solution: Solution
    found: Uncertainty
    #: (rows, columns): the likely size of each parameter.
    typical: Array
    #: For each reading, the variance of its output over that of all the outputs.
    balance: Array
    #: Whether the covariance allows for uneven and correlated noise.
    robust: bool


def best_fit(problem: JointProblem, layout: Layout, batch: Batch, robust: bool) -> Fitted:
    """The sandwich follows one series through time, so it serves only series fitted alone."""
    best, typical = search(problem) if problem.law.typed else _from_curves(problem, layout, batch)
    problem, x = rescaled(problem, _in_order(problem, best), typical)
    tolerance = 1e-5 if problem.law.states else 2e-9
    solution = finish(problem, x, tolerance)
    problem = cast(JointProblem, refine_spread(problem, solution, tolerance))
    weighted, balance = problem, np.ones(problem.t.shape)
    if problem.own_noise:
        variance = problem.variances(problem.misfit(problem.mean(solution.x))[0])
        balance = variance / (solution.cost / problem.used.sum(axis=1))[:, None]
        error = np.sqrt(balance) * (1.0 if problem.error is None else problem.error)
        weighted = replace(problem, error=error, own_noise=False)
    robust = robust and len(layout.row) == len(problem.t) and not problem.own_noise
    robust = robust and bool((problem.free == problem.free[0]).all()) and batch.censored is None
    found = assess(weighted, solution.x, robust)
    if robust and batch.blank_error is not None:
        found = with_blank_error(found, problem, solution.x, *batch.blank_error.T)
    return Fitted(problem, layout, solution, found, typical, balance, robust)


def _in_order(problem: JointProblem, best: Array) -> Array:
    """A built-in system's parameters by their roles, unless limits or sharing forbid the swap."""
    model = problem.law.typed
    system = SYSTEMS.get(model.name) if model else None
    if not (model and system and system.ordered and model.text == system.text):
        return best
    place, swapped = problem.place[:, :-1], best.copy()
    own = np.moveaxis(system.ordered(np.moveaxis(best[:, place], 2, 0)), 0, 2)
    swapped[:, place] = own
    allowed = ((swapped >= problem.least) & (swapped <= problem.most)).all(axis=1)
    allowed &= (swapped[:, place] == own).all(axis=(1, 2))
    return np.where(allowed[:, None], swapped, best)


def _from_curves(problem: JointProblem, layout: Layout, batch: Batch) -> tuple[Array, Array]:
    """Fit each series alone, and try several of their values for what they share."""
    law = problem.law
    fixed = {name: x for name, x in zip(law.names, law.fixed, strict=True) if not np.isnan(x)}
    batch = replace(batch, baseline=bool(layout.acting[:, -1].any()))
    alone = Problem.from_batch(batch, law.model, problem.noise, fixed)
    x, own = find_optimum(alone).x, np.zeros(layout.columns.shape)
    likely = np.ones(own.shape) * alone.units.value_scale[:, None]
    for i, parameter in enumerate(alone.curve.parameters):
        own[:, i] = alone.units.natural(parameter, x[:, i])
        likely[:, i] = alone.units.factor(parameter) * (5 if parameter.unit == "rate" else 1)
    if not law.model.rescalable:
        likely = np.where(np.abs(own) > 0, np.abs(own), 1.0)
    shares = (0.5, 0.1, 0.9) if law.shared.any() else (0.5,)
    tried = [np.where(law.shared, np.nanquantile(own, q, axis=0), own) for q in shares]
    # A series that fits badly alone may have run off along a ridge, so all also start alike.
    tried += [np.tile(np.nanmedian(own, axis=0), (len(own), 1))] * int(law.shared.any())
    if not np.isnan(law.start).all():
        tried.insert(0, np.where(np.isnan(law.start), tried[0], law.start))
    starts, typical = np.empty((len(tried), *problem.scale.shape)), np.empty(problem.scale.shape)
    starts[:, layout.row[:, None], layout.columns] = tried
    typical[layout.row[:, None], layout.columns] = likely
    found, costs = descend(problem.scaled(typical), starts, 1e-5, 80)
    return found[costs.argmin(axis=0), np.arange(len(typical))], typical
