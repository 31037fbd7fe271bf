"""All of a model's expressions as one list of NumPy operations, each after its arguments."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fitkit.models.equations.syntax import FUNCTIONS, Step

_OPERATIONS = FUNCTIONS | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
}


class Node(NamedTuple):
    operation: str
    arguments: tuple[int, ...] = ()
    #: The number or the name, of a leaf.
    value: Any = None


class Graph:
    """An expression is the number of its last node. A part that repeats is computed once."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        #: The names on which each node depends.
        self.names: list[frozenset[str]] = []
        self._numbers: dict[Node, int] = {}

    def add(self, steps: Iterable[Step], defined: Mapping[str, int]) -> int:
        stack: list[int] = []
        for operation, value in steps:
            if operation == "name" and value in defined:
                stack.append(defined[value])
                continue
            count = _OPERATIONS[operation].nin if operation in _OPERATIONS else 0
            node = Node(operation, tuple(stack[len(stack) - count :]), value)
            if node not in self._numbers:
                self._numbers[node] = len(self.nodes)
                self.nodes.append(node)
                own = frozenset([value] if operation == "name" else [])
                self.names.append(own.union(*(self.names[i] for i in node.arguments)))
            stack[len(stack) - count :] = [self._numbers[node]]
        return stack[0]

    def function(
        self, results: Sequence[int], constants: Mapping[str, Any], variables: Sequence[str] = ()
    ) -> Callable[..., list[Any]]:
        """The results as a function of the variables. What they leave alone is computed now."""
        slots: list[Any] = [None] * len(self.nodes)
        inputs: list[tuple[int, int]] = []
        program: list[tuple[Any, ...]] = []
        for i in self._needed(results):
            operation, arguments, value = self.nodes[i]
            if operation == "name" and value in variables:
                inputs.append((i, variables.index(value)))
            elif not arguments:
                slots[i] = constants[value] if operation == "name" else np.float64(value)
            elif self.names[i].isdisjoint(variables):
                slots[i] = _OPERATIONS[operation](*(slots[j] for j in arguments))
            else:
                program.append((i, _OPERATIONS[operation], *(*arguments, None)[:2]))

        def evaluate(*values: Any) -> list[Any]:
            for slot, position in inputs:
                slots[slot] = values[position]
            for slot, apply, a, b in program:
                slots[slot] = apply(slots[a]) if b is None else apply(slots[a], slots[b])
            return [slots[i] for i in results]

        return evaluate

    def _needed(self, results: Iterable[int]) -> list[int]:
        needed = set(results)
        for i in reversed(range(len(self.nodes))):
            if i in needed:
                needed.update(self.nodes[i].arguments)
        return sorted(needed)

    def given_zero(self, zero: Collection[str]) -> list[frozenset[str] | None]:
        """With these names at zero: the names on which each node still depends, or None if it is
        zero too."""
        found: list[frozenset[str] | None] = []
        for own, (operation, arguments, value) in zip(self.names, self.nodes, strict=True):
            vanish = [found[i] is None for i in arguments]
            if not arguments:
                found.append(None if value == 0 or value in zero else own)
            elif (
                (operation == "*" and any(vanish))
                or (operation in ("/", "^", "negate", "sqrt", "abs") and vanish[0])
                or (operation in ("+", "-") and all(vanish))
            ):
                found.append(None)
            else:
                found.append(frozenset().union(*(found[i] or () for i in arguments)))
        return found

    def divisors(self) -> frozenset[str]:
        """The names that are factors or added terms of a denominator."""
        parts: list[frozenset[str]] = []
        for own, (operation, arguments, _) in zip(self.names, self.nodes, strict=True):
            through = {"+": arguments, "*": arguments, "/": arguments, "^": arguments[:1]}
            inner = frozenset().union(*(parts[i] for i in through.get(operation, ())))
            parts.append(inner if arguments else own)
        below = (parts[node.arguments[1]] for node in self.nodes if node.operation == "/")
        return frozenset().union(*below)
