"""`Equations`: a typed formula or system, with its states, definitions and parameters."""

import os
import re
from collections.abc import Collection
from copy import copy
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fitkit.core.errors import FitkitError
from fitkit.models.custom import column_name
from fitkit.models.equations.built_in import SYSTEMS
from fitkit.models.equations.graph import Graph
from fitkit.models.equations.syntax import FUNCTIONS, MAX_LENGTH, Statement, Step, error_at, parse
from fitkit.models.model import Model, Parameter

if TYPE_CHECKING:
    import pandas as pd

MAX_STATES, MAX_PARAMETERS = 12, 40
#: Ends in an extension, which no formula can.
_FILE_NAME = re.compile(r"[^=#\n]*\.(?![eE]\d)[A-Za-z]\w*")


class Equations(Model):
    """A formula in `t`, or a system of differential equations, as a model for `fit`.

    `text` is the mathematics, or the name of a built-in system. Unlike text given straight to
    `model=`, it is never taken for the name of a file. `name` fills the `model` column.
    """

    #: The outputs that the data of a fit measure.
    measured: tuple[str, ...] = ()

    def __init__(self, text: str, *, name: str | None = None) -> None:
        if not isinstance(text, str):
            raise FitkitError(f"Equations must be text, not {type(text).__name__}.")
        if text in SYSTEMS:
            text, name = SYSTEMS[text].text, name or text
        self.text = text
        statements = _checked(text, parse(text))
        self.equation = "; ".join(statement.text for statement in statements)
        self.states = tuple(s.name for s in statements if s.is_rate)
        self.name = name or ("system" if self.states else "formula")
        self.graph, defined = Graph(), dict[str, int]()
        for statement in _in_order(text, statements):
            defined[statement.name] = self.graph.add(statement.steps, defined)

        def node(name: str) -> int:
            return self.graph.add([Step("name", name)], defined)

        self.rates = [self.graph.add(s.steps, defined) for s in statements if s.is_rate]
        self.starts = [node(f"{state}0") for state in self.states]
        varying = {"t", *self.states}
        #: What could be measured, by name: the states, then the definitions that change.
        self.outputs = {state: node(state) for state in self.states} | {
            s.name: defined[s.name]
            for s in statements
            if not s.is_rate and self.graph.names[defined[s.name]] & varying
        }
        used = [step.value for s in statements for step in s.steps if step.operation == "name"]
        #: The definitions that nothing else uses, which can only be meant for measuring.
        self.results = [n for n in self.outputs if n not in used and n not in self.states]
        sizes = [f"{state}0" for state in self.states]
        listed = dict.fromkeys([*(name for name in used if name not in sizes), *sizes])
        #: The parameters as they were typed.
        self.symbols = tuple(n for n in listed if n not in varying and n not in defined)
        positive = {*sizes, *self.graph.divisors()} if self.states else set()
        self.parameters = tuple(Parameter(column_name(n), log=n in positive) for n in self.symbols)
        self._check(statements)
        self.rate = "r" if "r" in self.names else self.names[0]
        #: For each state: whether its rate vanishes with it, so that it has a per-capita rate.
        self.per_capita = [
            self.graph.given_zero([state])[rate] is None
            for state, rate in zip(self.states, self.rates, strict=True)
        ]

    @classmethod
    def of(cls, model: Any) -> "Equations | None":
        """What `model=` makes of this: equations from text, from a text file or from a built-in
        system's name; or None, for any other model."""
        if isinstance(model, str) and (model in SYSTEMS or _is_typed(model)):
            return cls(model)
        if isinstance(model, os.PathLike) or (isinstance(model, str) and not _is_word(model)):
            return _from_file(Path(model).expanduser())
        return model if isinstance(model, cls) else None

    def read(self, source: Any, **options: Any) -> "pd.DataFrame":
        """As `fitkit.read`, but the columns that the equations name are taken as the values."""
        from fitkit.models.equations.columns import read_measured

        return read_measured(self, source, options)

    def measuring(self, outputs: Collection[str]) -> "Equations":
        bound = copy(self)
        bound.measured = tuple(outputs)
        return bound

    @property
    def as_typed(self) -> str:
        """What `model=` takes to give this model again, on the same data."""
        system = SYSTEMS.get(self.name)
        return (
            self.name
            if system and self.text == system.template.format(*self.states, "", "")
            else self.text
        )

    def __repr__(self) -> str:
        return f"Equations({self.text!r}, name={self.name!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equations) and (self.text, self.name) == (other.text, other.name)

    def __hash__(self) -> int:
        return hash(self.text)

    def acting(self, measured: Collection[str], absent: Collection[str]) -> list[bool]:
        """Which parameters have a say in what is measured, when some states are absent."""
        zero = [s for s, stays in zip(self.states, self.per_capita, strict=True) if stays]
        depends = self.graph.given_zero(set(zero) & set(absent))
        reached: set[str] = set().union(*(depends[self.outputs[name]] or () for name in measured))
        for _ in self.states:
            for state, rate, start in zip(self.states, self.rates, self.starts, strict=True):
                if state in reached:
                    reached |= depends[rate] or set()
                    reached |= set() if state in absent else self.graph.names[start]
        return [symbol in reached for symbol in self.symbols]

    def _check(self, statements: list[Statement]) -> None:
        for state, start in zip(self.states, self.starts, strict=True):
            if self.graph.names[start] & {"t", *self.states}:
                place = next(s.place for s in statements if s.name == f"{state}0")
                problem = f"{state}0 is a starting size, so it cannot depend on t or on a state."
                raise error_at(self.text, place, problem)
        if not self.outputs:
            raise FitkitError(
                f"The model {self.equation!r} does not change with time. Call the time t, as in "
                "a*exp(r*t), or give a rate, as in dN/dt = r*N."
            )
        if not self.symbols:
            raise FitkitError(f"The model {self.equation!r} has no parameter to fit. Name one.")
        if len(self.states) > MAX_STATES or len(self.symbols) > MAX_PARAMETERS:
            raise FitkitError(
                f"The model has {len(self.states)} states and {len(self.symbols)} parameters, "
                f"and the limits are {MAX_STATES} and {MAX_PARAMETERS}. Simplify it."
            )


def _is_word(text: str) -> bool:
    """Such text is a model's name, though it may be misspelt."""
    return bool(re.fullmatch(r"[\w ]*|[A-Za-z]{3,}-[A-Za-z]{3,}", text))


def _is_typed(text: str) -> bool:
    return not _is_word(text) and not _FILE_NAME.fullmatch(text)


def _from_file(path: Path) -> Equations:
    try:
        with path.open("rb") as stream:
            content = stream.read(4 * MAX_LENGTH + 4)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FitkitError(f"Cannot open the model's file {path} ({reason}).") from None
    try:
        # Notepad and PowerShell may write UTF-16.
        wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        name = path.name if path.stem in SYSTEMS else path.stem
        return Equations(content.decode("utf-16" if wide else "utf-8-sig"), name=name)
    except UnicodeDecodeError:
        raise FitkitError(f"{path} is not plain text. Save the equations as UTF-8.") from None
    except FitkitError as error:
        raise FitkitError(f"{path}: {error}") from None


def _checked(text: str, statements: list[Statement]) -> list[Statement]:
    """Each name is defined once. A bare formula gets a name that no parameter can have."""
    named = [s if s.name else s._replace(name="the formula") for s in statements]
    seen = set()
    for statement in named:
        if statement.name in ("t", "pi", *FUNCTIONS):
            problem = f"{statement.name} has a meaning already. Choose another name."
            raise error_at(text, statement.place, problem)
        if statement.name in seen:
            problem = f"{statement.name} is given twice. Give each equation a name of its own."
            raise error_at(text, statement.place, problem)
        seen.add(statement.name)
    return named


def _in_order(text: str, statements: list[Statement]) -> list[Statement]:
    """The definitions, each after those that it uses."""
    definitions = {s.name: s for s in statements if not s.is_rate}
    uses = {
        name: [step.value for step in s.steps if step.value in definitions]
        for name, s in definitions.items()
    }
    try:
        return [definitions[name] for name in TopologicalSorter(uses).static_order()]
    except CycleError as error:
        name = error.args[1][0]
        problem = f"{name} is defined by itself. For its rate of change, write d{name}/dt."
        raise error_at(text, definitions[name].place, problem) from None
