"""How large each parameter is likely to be, by dimensional analysis.

Terms that are added are taken to be of like size, a function's argument to be about one, and each
state to turn over a few times in the course of the readings. In logarithms these are linear
equations, which are solved by least squares.
"""

from collections.abc import Sequence

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.equations.system import Equations

_TURNOVERS, _ARGUMENT = 5.0, 2.0
#: The weight of a guess that only settles what the equations leave open.
_FAINT = 0.01


def magnitudes(model: Equations, measured: Sequence[str]) -> Array:
    """(parameters, 2 + measured): times 1, ln of the span of time and ln of each measured size,
    this gives the logarithm of each parameter's size."""
    unknown = [*model.symbols, *model.states]
    basis = np.eye(len(unknown) + 2 + len(measured))
    one, span, *sizes = basis[len(unknown) :]
    named = dict(zip(unknown, basis, strict=False)) | {"t": span}
    of_node: list[Array] = []
    balances: list[Array] = []
    vanishes = [names is None for names in model.graph.given_zero(())]
    for operation, arguments, value in model.graph.nodes:
        parts = [of_node[i] for i in arguments if not vanishes[i]] or [0 * one]
        a, b, size = parts[0], parts[-1], 0 * one
        if operation == "name":
            size = named[value]
        elif operation == "number":
            size = one * np.log(value or 1.0)
        elif operation in ("+", "-", "min", "max", "negate", "abs"):
            size = (a + b) / 2
            balances.append(a - b)
        elif operation in ("*", "/"):
            size = a + b if operation == "*" else a - b
        elif operation == "sqrt":
            size = a / 2
        elif operation == "^":
            size = a * _exponent(model, arguments[1])
            balances.append(b)
        else:
            balances.append(a - one * np.log(_ARGUMENT))
        of_node.append(size)
    for state, rate, start in zip(model.states, model.rates, model.starts, strict=True):
        if not vanishes[rate]:
            balances.append(of_node[rate] - named[state] + span - one * np.log(_TURNOVERS))
        if not vanishes[start]:
            weight = 1.0 if f"{state}0" in model.symbols else _FAINT
            balances.append(weight * (of_node[start] - named[state]))
        balances.append(_FAINT * (named[state] - np.mean(sizes, axis=0)))
    for name, size in zip(measured, sizes, strict=True):
        balances.append(of_node[model.outputs[name]] - size)
    left, right = np.hsplit(np.array(balances), [len(unknown)])
    return np.linalg.lstsq(left, -right, rcond=1e-9)[0][: len(model.symbols)]


def _exponent(model: Equations, node: int) -> float:
    """With every name in it at one."""
    with np.errstate(all="ignore"):
        (value,) = model.graph.function([node], dict.fromkeys(model.graph.names[node], 1.0))()
    return float(np.clip(np.nan_to_num(value), -10, 10))
