"""Random tables read back equal, and random cells never crash the reader."""

import io
import random

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from fitkit import FitkitError

NAMES = ["WT", "007", "NA", "1E5", "Île, nord", 'the "big" one', "a;b", "x y", "=1+1"]


@st.composite
def written_tables(draw):
    series = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    times = [t / 4 for t in sorted(draw(st.sets(st.integers(0, 400), min_size=5, max_size=7)))]
    cell = st.one_of(st.integers(0, 10**9).map(lambda n: n / 100), st.just(np.nan))
    values = {name: [0.25, *(draw(cell) for _ in times[1:])] for name in series}
    separator, decimal = draw(st.sampled_from(",;\t ")), draw(st.sampled_from(".,"))
    thousands, missing = (
        draw(st.sampled_from(["", " ", ",."[decimal == ","]])),
        draw(st.sampled_from(["NA", "n/a", "-", ""])),
    )

    def number(x):
        return missing if x != x else f"{x:,.2f}".translate({44: thousands, 46: decimal})

    time = draw(
        st.sampled_from(
            [number, lambda t: f"{int(t)}:{int(t % 1 * 60):02}:00", lambda t: f"{int(t * 3600)}s"]
        )
    )
    case = draw(st.sampled_from([str.lower, str.upper, str.title]))
    shape = draw(st.sampled_from(["long", "wide", "across"]))
    if shape == "long":
        rows = [
            [name, time(t), number(v)]
            for name in series
            for t, v in zip(times, values[name], strict=True)
        ]
        rows = [[case("strain"), case("time (h)"), case("count")], *draw(st.permutations(rows))]
    else:
        rows = [[case("time (h)" if shape == "wide" else "strain"), *map(time, times)]]
        rows += [[name, *map(number, values[name])] for name in series]
        rows = [list(row) for row in zip(*rows, strict=True)] if shape == "wide" else rows

    def field(text):
        if separator in text or '"' in text or (separator == " " and not text):
            return '"' + text.replace('"', '""') + '"'
        return text

    indent = [""] * draw(st.integers(0, 1)) * (separator != " ")
    lines = [separator.join(map(field, indent + row)) for row in rows]
    lines = ["Growth", ""] * draw(st.booleans()) + lines + ["", "Checked."] * draw(st.booleans())
    encoding = draw(
        st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
    )
    data = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines).encode(encoding)
    return data, pd.DataFrame(values, index=times)


@settings(max_examples=100)
@given(written_tables())
def test_random_tables_in_random_dialects_read_back_equal(quiet, written):
    data, truth = written
    wide = quiet(io.BytesIO(data)).pivot(index="time", columns="series", values="value")
    assert sorted(wide.columns) == sorted(truth.columns)
    np.testing.assert_array_equal(wide.index, truth.index)
    np.testing.assert_array_equal(wide[truth.columns], truth)


def test_jumbles_of_cells_give_our_error_or_a_table(quiet):
    cells = [
        "",
        "",
        "0",
        "1",
        "2",
        "3",
        "1,5",
        "time",
        "year",
        "month",
        "date",
        "well",
        "n",
        "A1",
        "A2",
        "A",
        "B",
    ]
    cells += [
        "NA",
        "x",
        '"',
        "1:30",
        "2:00:00",
        "2020-01-02",
        "5 h",
        "series",
        "value",
        "1e999",
        "Total",
    ]
    rng = random.Random(0)
    for _ in range(300):
        columns = [rng.sample(cells, 3) for _ in range(rng.randint(1, 5))]
        rows = [
            [rng.choice(cells) for _ in columns],
            *([rng.choice(c) for c in columns] for _ in range(rng.randint(0, 5))),
        ]
        try:
            assert np.isfinite(quiet("\n".join(map(";".join, rows)) + "\n")["time"]).all()
        except FitkitError as error:
            assert str(error).startswith("the open file")
