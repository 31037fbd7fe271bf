"""From typed text to statements. The text is only ever parsed: nothing in it is run."""

import math
import re
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from fitkit.core.errors import FitkitError
from fitkit.core.text import plain

MAX_LENGTH, MAX_NESTING = 4000, 40

FUNCTIONS: dict[str, Any] = {
    name: getattr(np, name)
    for name in (
        "exp",
        "log",
        "log10",
        "log2",
        "sqrt",
        "abs",
        "sin",
        "cos",
        "tan",
        "tanh",
        "arctan",
    )
} | {"ln": np.log, "arctan": np.arctan, "atan": np.arctan, "min": np.minimum, "max": np.maximum}
#: What a word processor makes of the signs. Each stays one character, so that places hold.
_TYPESET = str.maketrans("\u2212\u2013\u00d7\u00b7\u22c5\u00f7\u2032\u2019\u00a0\r", "--***/''  ")
_SUPERSCRIPTS = "\u00b2\u00b3\u00b9\u2070-\u207f"
_TOKEN = re.compile(
    r"(?P<skip>[ \t]+|#[^\n]*)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)"
    r"|(?P<sign>\*\*|[-+*/^(),=';\n])"
    r"|(?P<other>.)"
)


class Token(NamedTuple):
    #: "number", "name", "end", or the sign itself.
    kind: str
    text: str
    place: int


class Step(NamedTuple):
    """One step of an expression in postfix order."""

    #: "number", "name", "negate", an operator or a function.
    operation: str
    value: Any = None


class Statement(NamedTuple):
    #: What stands on the left; empty for a bare formula.
    name: str
    is_rate: bool
    steps: tuple[Step, ...]
    place: int
    text: str


def parse(text: str) -> list[Statement]:
    if len(text) > MAX_LENGTH:
        raise FitkitError(
            f"The equations are {len(text):,} characters long, and the limit is {MAX_LENGTH:,}. "
            "Name any part that repeats, as in uptake = mu*S/(Ks + S)."
        )
    return _Parser(text).statements()


def error_at(text: str, place: int, problem: str) -> FitkitError:
    """The message, then the line with a mark under the place."""
    start = text.rfind("\n", 0, place) + 1
    line, column = text[start:].split("\n")[0], place - start
    where = f"character {column + 1}"
    if "\n" in text.strip():
        where = f"line {text.count(chr(10), 0, place) + 1}, {where}"
    first = max(column - 50, 0)
    shown = "".join(c if c.isprintable() else " " for c in line[first : column + 25])
    mark = " " * (column - first) + "^"
    return FitkitError(f"Cannot read the model at {where}: {plain(problem)}\n  {shown}\n  {mark}")


class _Parser:
    """Recursive descent. A power binds tighter than a minus sign, and groups to the right."""

    def __init__(self, text: str) -> None:
        self.text, self.at, self.depth = text, 0, 0
        self.tokens = self._tokens()
        self.steps: list[Step] = []

    def _tokens(self) -> list[Token]:
        tokens: list[Token] = []
        opened = 0
        for match in _TOKEN.finditer(self.text.translate(_TYPESET)):
            kind, word = str(match.lastgroup), match[0]
            if kind == "other":
                problem = f"{word!r} has no meaning here. Use + - * / ^ and round brackets."
                raise error_at(self.text, match.start(), problem)
            opened += (word == "(") - (word == ")")
            unfinished = opened > 0 or (tokens and tokens[-1].kind in tuple("+-*/^="))
            if kind == "skip" or (word == "\n" and unfinished):
                continue
            if kind == "sign":
                kind = {"**": "^", ";": "end", "\n": "end"}.get(word, word)
            tokens.append(Token(kind, word, match.start()))
        return [*tokens, Token("end", "", len(self.text.rstrip()))]

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def _take(self, *kinds: str) -> Token | None:
        if self.next.kind not in kinds:
            return None
        self.at += 1
        return self.tokens[self.at - 1]

    def _error(self, token: Token, problem: str) -> FitkitError:
        return error_at(self.text, token.place, problem)

    def statements(self) -> list[Statement]:
        found = []
        while self.at < len(self.tokens):
            if self._take("end"):
                continue
            place, self.steps = self.next.place, []
            name, is_rate = self._left_side()
            self._sum()
            self._expect("end")
            last = self.tokens[self.at - 2]
            words = re.sub("#.*", "", self.text[place : last.place + len(last.text)]).split()
            found.append(Statement(name, is_rate, tuple(self.steps), place, " ".join(words)))
        if not found:
            raise FitkitError("The model is empty. Type one, such as dN/dt = r*N*(1 - N/K).")
        return found

    def _left_side(self) -> tuple[str, bool]:
        first, end = self.next, self.at
        while self.tokens[end].kind not in ("=", "end"):
            end += 1
        if self.tokens[end].kind == "end":
            return "", False
        rest = [token.text for token in self.tokens[self.at + 1 : end]]
        self.at = end + 1
        if first.kind == "name":
            if rest in ([], ["(", "t", ")"]):
                return first.text, False
            if rest in (["'"], ["\u2032"], ["'", "(", "t", ")"]):
                return first.text, True
            if rest == ["/", "dt"] and first.text[0] == "d" and first.text[1:].isidentifier():
                return first.text[1:], True
        raise self._error(first, "the left of = must be a name, or a rate such as dN/dt or N'.")

    def _expect(self, kind: str, opening: Token | None = None) -> None:
        if self._take(kind):
            return
        token, before = self.next, self.tokens[self.at - 1]
        if token.kind in ("name", "number", "("):
            problem = f"a sign is missing. For a product, write {before.text}*{token.text}."
            raise self._error(token, problem)
        if opening and token.kind in ("end", "="):
            raise self._error(opening, "this bracket is never closed.")
        problems = {
            ")": "this bracket was never opened.",
            ",": "write decimals with a point, and put ; between equations.",
            "=": "an equation has one =. Put ; between equations.",
        }
        raise self._error(token, problems.get(token.kind, "a rate belongs on the left of =."))

    def _chain(self, part: Callable[[], None], *signs: str) -> None:
        part()
        while sign := self._take(*signs):
            part()
            self.steps.append(Step(sign.kind))

    def _sum(self) -> None:
        self._chain(lambda: self._chain(self._factor, "*", "/"), "+", "-")

    def _factor(self) -> None:
        if self.depth > MAX_NESTING:
            problem = f"this is nested over {MAX_NESTING} deep. Give the inner part a name."
            raise self._error(self.next, problem)
        self.depth += 1
        if sign := self._take("+", "-"):
            self._factor()
            self.steps += [Step("negate")] * (sign.kind == "-")
        elif self.next.text == "e" and self.tokens[self.at + 1].kind == "^":
            # Anywhere else, e is a parameter, as an efficiency often is.
            self.at += 2
            self._factor()
            self.steps.append(Step("exp"))
        else:
            self._atom()
            if self._take("^"):
                self._factor()
                self.steps.append(Step("^"))
        self.depth -= 1

    def _atom(self) -> None:
        token = self._take("number", "name", "(")
        if token is None:
            raise self._error(self.next, "a number, a name or a bracket is missing here.")
        if token.kind == "(":
            self._sum()
            self._expect(")", token)
        elif token.kind == "number":
            if not math.isfinite(float(token.text)):
                raise self._error(token, "this number is too large.")
            self.steps.append(Step("number", float(token.text)))
        elif opening := self._take("("):
            self._call(token, opening)
        elif token.text in FUNCTIONS:
            raise self._error(token, f"{token.text} is a function, so write {token.text}(...).")
        elif token.text == "dt":
            raise self._error(token, "a rate belongs on the left of =, as in dN/dt = r*N.")
        else:
            is_pi = token.text in ("pi", "\u03c0")
            self.steps.append(Step("number", math.pi) if is_pi else Step("name", token.text))

    def _call(self, name: Token, opening: Token) -> None:
        if name.text not in FUNCTIONS:
            nearest = get_close_matches(name.text.lower(), FUNCTIONS, n=1)
            hint = f"Did you mean {nearest[0]}?" if nearest else f"Use {', '.join(FUNCTIONS)}."
            problem = f"there is no function {name.text}. {hint}"
            raise self._error(name, f"{problem} For a product, write {name.text}*(...).")
        self._sum()
        count = 1
        while self._take(","):
            self._sum()
            count += 1
        self._expect(")", opening)
        if count != (wanted := FUNCTIONS[name.text].nin):
            arguments = "one argument" if wanted == 1 else "two arguments"
            raise self._error(name, f"{name.text} takes {arguments}, not {count}.")
        self.steps.append(Step(name.text))
