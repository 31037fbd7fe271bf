"""The parser: it computes what the mathematics says, and refuses all else with a place."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fitkit
from fitkit import FitkitError
from fitkit.models import Equations
from fitkit.models.equations.syntax import MAX_LENGTH, MAX_NESTING

VALUES = {"a": 1.7, "b": 0.6, "t": 2.3}
quick = settings(max_examples=200, deadline=None, derandomize=True)


def value_of(text):
    model = Equations(f"y = {text}; z = a*t")
    last = Equations(f"y = ({text}) + 0*t; z = a*t")
    assert model.names == last.names
    with np.errstate(all="ignore"):
        return last.graph.function([last.outputs["y"]], VALUES)()[0]


def _bracketed(part, least):
    text, _, rank = part
    return text if rank >= least else f"({text})"


def _joined(sign, left, right, gap):
    """Text with only the brackets that it needs, its value, and how tightly it binds."""
    rank, operation = {
        "+": (1, np.add),
        "-": (1, np.subtract),
        "*": (2, np.multiply),
        "/": (2, np.divide),
        "^": (4, np.power),
        "**": (4, np.power),
    }[sign]
    needs = (5, 3) if rank == 4 else (rank, rank + 1)
    with np.errstate(all="ignore"):
        value = operation(left[1], right[1])
    return f"{_bracketed(left, needs[0])}{gap}{sign}{gap}{_bracketed(right, needs[1])}", value, rank


expressions = st.recursive(
    st.sampled_from([(name, value, 5) for name, value in VALUES.items()])
    | st.floats(0, 1e6).map(lambda x: (repr(x), x, 5)),
    lambda parts: (
        st.builds(
            _joined,
            st.sampled_from(["+", "-", "*", "/", "^", "**"]),
            parts,
            parts,
            st.sampled_from(["", " "]),
        )
        | parts.map(lambda part: (f"-{_bracketed(part, 3)}", -part[1], 3))
        | parts.map(lambda part: (f"tanh({part[0]})", np.tanh(part[1]), 5))
    ),
    max_leaves=10,
)


@quick
@given(expressions)
def test_any_expression_has_the_value_that_it_was_built_with(expression):
    np.testing.assert_allclose(value_of(expression[0]), expression[1], rtol=1e-12)


@quick
@given(
    st.text(max_size=30)
    | st.lists(
        st.sampled_from([*"abtNe2.+-*/^(),=;'#\n ", "dN/dt", "exp", "min", "N0", "1e999"]),
        max_size=14,
    ).map("".join)
)
def test_any_text_is_a_model_or_a_clear_error(text):
    try:
        model = Equations(text)
    except FitkitError:
        return
    assert Equations(model.equation).names == model.names


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a^2", -(1.7**2)),
        ("2^3^2", 512),
        ("a/b*t", 1.7 / 0.6 * 2.3),
        ("e^(-b*t)", math.exp(-0.6 * 2.3)),
        ("ln(a) - log10(1e3) + max(a, pi)", math.log(1.7) - 3 + math.pi),
        ("a \u00d7 b \u2212 t", 1.7 * 0.6 - 2.3),
    ],
)
def test_the_blackboard_s_conventions(text, expected):
    assert value_of(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "dN/dt = r*N*(1 - N/K)",
        "N' = r*N*room; room = 1 - N/K",
        "# Verhulst\nN' = r*N*(1 -\n N/K)\n",
    ],
)
def test_ways_to_write_a_rate(text):
    model = Equations(text)
    assert (model.states, model.names) == (("N",), ("r", "K", "N0"))


@pytest.mark.parametrize(
    ("text", "at", "words"),
    [
        ("dN/dt = 2N", "N", r"2\*N"),
        ("a*exq(r*t)", "exq(r*t)", "Did you mean exp"),
        ("a*(t + 1", "(t + 1", "never closed"),
        ("a*t)", ")", "never opened"),
        ("0,5*a*t", ",5*a*t", "decimals with a point"),
        ("a*t.real", ".real", "no meaning"),
        ("open('x')", "open('x')", "no function open"),
        ("a*t\u00b2", "\u00b2", "no meaning"),
        ("N = r*N*t", "N = r*N*t", "defined by itself"),
        ("N' = a; N' = b", "N' = b", "twice"),
        ("N' = a; N0 = t", "N0 = t", "starting size"),
    ],
)
def test_a_mistake_is_pointed_at(text, at, words):
    with pytest.raises(FitkitError, match=words) as error:
        Equations(text)
    _, line, mark = str(error.value).split("\n")
    assert line[mark.index("^") :] == at


def test_length_and_nesting_have_limits():
    assert Equations("a*" + "(" * MAX_NESTING + "t" + ")" * MAX_NESTING).names == ("a",)
    assert Equations("a" + "+t" * (MAX_LENGTH // 2 - 1)).names == ("a",)
    for text in ("(" * 1000 + "t", "-" * 1000 + "t", "t^" * 1000 + "a", "exp(" * 500):
        with pytest.raises(FitkitError, match="nested"):
            Equations(text)
    with pytest.raises(FitkitError, match="limit is 4,000"):
        Equations("a" + "+t" * MAX_LENGTH)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_is_opened_by_model_but_never_by_equations(tmp_path, encoding):
    path = tmp_path / "growth.txt"
    path.write_bytes("dN/dt = \u03bc*N\r\n".encode(encoding))
    assert Equations.of(str(path)).names == Equations.of(path).names == ("\u03bc", "N0")
    with pytest.raises(FitkitError, match="Cannot read the model"):
        Equations(str(path))
    with pytest.raises(FitkitError, match="Cannot open"):
        Equations.of(str(tmp_path / "missing.txt"))


def test_a_misspelt_name_is_no_formula():
    with pytest.raises(FitkitError, match="Did you mean 'competition'"):
        fitkit.fit("fox", model="competiton")
