"""What some equations predict.

Parameters are (parameters, variants, rows) in the user's units, `time` is (rows, readings) on the
equations' clock, and `output` numbers what each reading measures. Sizes come back as (variants,
rows, readings). Callers silence NumPy's floating-point warnings.
"""

from collections.abc import Mapping

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.models.custom import column_name
from fitkit.models.equations.integrator import FINE, Effort, Rates, integrate
from fitkit.models.equations.system import Equations

#: Stands for a size of zero where it must divide, and for its logarithm.
_LOG_LEAST, _LOG_ZERO = -345.0, -1e30


def solve(
    model: Equations, p: Array, origin: Array, time: Array, output: Array, effort: Effort = FINE
) -> Array:
    """The states have their starting sizes at `origin`.

    A state with a per-capita rate is integrated as its logarithm. It then stays positive, and a
    substrate that runs out does not make the system stiff.
    """
    if not model.states:
        return _measured(model, p, [], time, output)
    start, logged = _start(model, p)

    def toward(sign: float) -> Array:
        def rates_of(rows: Array) -> Rates:
            return _rates(model, p[:, :, rows], origin[rows], logged, sign)

        return integrate(rates_of, start, sign * (time - origin[:, None]), logged, effort)

    states = toward(1.0)
    if (before := time < origin[:, None]).any():
        states = np.where(before, toward(-1.0), states)
    return _measured(model, p, _sizes(states, logged), time, output)


def follow(model: Equations, p: Array, guide: Array, time: Array, output: Array) -> Array:
    """As `solve`, but the rates are those at the sizes `guide` (states, rows, readings), summed by
    the trapezoid rule. A fit to this regresses growth on the sizes that were seen, and so cannot
    settle on a wrong number of cycles."""
    start, logged = _start(model, p)
    constants = dict(zip(model.symbols, p[..., None], strict=True))
    rates = model.graph.function(model.rates, constants, ("t", *model.states))(time, *guide)
    half_steps = np.diff(time, axis=1) / 2
    states = np.zeros((*start.shape, time.shape[1]))
    for i, rate in enumerate(rates):
        rate = np.broadcast_to(rate / guide[i] if logged[i] else rate, states.shape[1:])
        np.cumsum((rate[..., 1:] + rate[..., :-1]) * half_steps, axis=2, out=states[i, ..., 1:])
    return _measured(model, p, _sizes(states + start[..., None], logged), time, output)


def simulated(
    model: Equations, times: Array, values: Mapping[str, Array]
) -> tuple[list[str], Array]:
    """What would be measured, and its sizes (measured * series, times) from the first time on."""
    values = {column_name(name): each for name, each in values.items()}
    for name in values.keys() - model.names:
        raise unknown_name(f"parameter of the {model.name} model:", name, model.names)
    for name in [name for name in model.names if name not in values]:
        raise FitkitError(f"The {model.name} model needs {', '.join(model.names)}. Give {name}.")
    measured = model.results or list(model.states)
    p = np.array([np.tile(values[name], len(measured)) for name in model.names])
    numbers = [list(model.outputs).index(name) for name in measured]
    time = np.tile(times, (p.shape[1], 1))
    output = np.broadcast_to(np.repeat(numbers, len(time) // len(numbers))[:, None], time.shape)
    sizes = solve(model, p[:, None], time[:, 0], time, output, Effort(1e-9, 20 * FINE.steps))[0]
    if not np.isfinite(sizes).all():
        raise FitkitError(
            f"The {model.name} model has no value at time {time[~np.isfinite(sizes)].min():g}: it "
            "blows up or is too stiff with these parameters. Change them, or the times."
        )
    return measured, sizes


def rates_at(model: Equations, p: Array, time: float, sizes: Array) -> Array:
    """Each state's rate of change at `sizes` (states, ...), for one set of parameters."""
    known = dict(zip((*model.symbols, *model.states), (*p, *sizes), strict=True)) | {"t": time}
    rates = model.graph.function(model.rates, known)()
    return np.array([np.broadcast_to(rate, sizes.shape[1:]) for rate in rates])


def _start(model: Equations, p: Array) -> tuple[Array, Array]:
    sizes = model.graph.function(model.starts, dict(zip(model.symbols, p, strict=True)))()
    start = np.array([np.broadcast_to(size, p.shape[1:]) for size in sizes])
    logged = np.array(model.per_capita) & ~(start < 0).any(axis=(1, 2))
    start[logged] = np.maximum(np.log(start[logged]), _LOG_ZERO)
    return start, logged


def _sizes(states: Array, logged: Array) -> list[Array]:
    return [np.exp(state) if log else state for state, log in zip(states, logged, strict=True)]


def _rates(model: Equations, p: Array, origin: Array, logged: Array, sign: float) -> Rates:
    constants = dict(zip(model.symbols, p, strict=True))
    evaluate = model.graph.function(model.rates, constants, ("t", *model.states))
    timed = any("t" in model.graph.names[rate] for rate in model.rates)
    all_logged, logs = logged.all(), logged.tolist()

    def rates(elapsed: Array, states: Array, out: Array) -> None:
        sizes = np.exp(np.maximum(states, _LOG_LEAST))
        if not all_logged:
            sizes[~logged] = states[~logged]
        for i, rate in enumerate(evaluate(origin + sign * elapsed if timed else None, *sizes)):
            np.divide(rate, sizes[i] if logs[i] else 1.0, out=out[i])
        if sign < 0:
            out *= sign

    return rates


def _measured(model: Equations, p: Array, states: list[Array], time: Array, output: Array) -> Array:
    nodes = list(model.outputs.values())
    wanted = [i for i in range(len(nodes)) if (output == i).any()]
    known = dict(zip((*model.symbols, *model.states), (*p[..., None], *states), strict=True))
    first, *others = model.graph.function([nodes[i] for i in wanted], known | {"t": time})()
    for i, other in zip(wanted[1:], others, strict=True):
        first = np.where(output == i, other, first)
    return np.broadcast_to(first, (*p.shape[1:], time.shape[1]))
