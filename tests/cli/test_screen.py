"""One screen of output, the help, and the flags of figures."""

import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import fitkit
from fitkit.cli import screenful
from fitkit.core import text
from fitkit.core.notes import Level, Note

RULER = r"floor of [\d.]+, over a span of [\d.]+, corrected for a crowding of [\d.]+"


@pytest.mark.parametrize(
    "line",
    [
        "fit doses_simulated",
        "compare doses_simulated --by dose --within strain",
        "dynamics ricker --r 2.2 --K 100 --steps 200",
    ],
)
def test_long_output_is_cut_to_a_screen_unless_all_is_given(command, line):
    short, whole = command(line), command(f"{line} --all")
    assert len((short.out + short.err).splitlines()) <= 40 < len(whole.out.splitlines())
    assert short.out.splitlines()[0] == whole.out.splitlines()[0]
    assert "--all" in short.err and short.err.splitlines()[-1].startswith("Next: ")
    if "doses" in line:
        said = " ".join((short.out + short.err).split())
        assert re.search(RULER, said) and "Simulated data" in said


def test_csv_is_never_cut(command):
    assert len(command("fit plate_simulated --format csv").out.splitlines()) == 97


def prose(count, start):
    sentences = (
        f"{start} {i} is said here. " + "More of it follows. " * (i % 9) for i in range(count)
    )
    return [sentence.strip() for sentence in sentences]


@given(st.integers(1, 60), st.lists(st.integers(1, 90), max_size=4), *[st.integers(0, 60)] * 2)
def test_any_result_fits_and_accounts_for_its_rows(answers, tables, warnings, notes):
    def paragraph(sentences):
        return "\n".join(line for one in sentences for line in screenful.wrapped(one))

    grids = [text.table(pd.DataFrame({"name": ["row"] * n, "n": range(n)})) for n in tables]
    parts = [paragraph(prose(answers, "Answer")), *grids, paragraph(prose(warnings, "Warning"))]
    minor = [Note(one, "minor", Level.METHOD) for one in prose(notes, "Note")]
    origin = Note("Simulated data.", "origin")
    out, err = screenful.cut_to(39, "\n\n".join(filter(None, parts)), [*minor, origin])
    assert len(out) + sum(len(screenful.wrapped(line)) for line in err) <= 39
    assert out[0] == "Answer 0 is said here." and "Note: Simulated data." in err
    assert not warnings or "Warning 0 is said here." in out
    if tables:
        first = "\n".join(out).split("\n\n")[1]
        hidden = re.search(r"and (\d+) more rows", first)
        assert len(re.findall("^row", first, re.M)) + int(hidden[1] if hidden else 0) == tables[0]


def test_a_results_own_count_of_hidden_rows_is_added():
    grid = text.table(pd.DataFrame({"name": ["row"] * 50, "n": range(50)}))
    result = f"Answer.\n\n{grid}\n1,000 more rows are in .pairs, or with --format json."
    out, _ = screenful.cut_to(20, result, [])
    assert out[-1] == f"... and {1050 - sum(line.startswith('row') for line in out):,} more rows."


def test_a_very_long_label_does_not_pad_every_row():
    for names in (["x" * 5000, "b", "c"], ["x" * 99 + f"{i}" + "x" * 99 for i in "12"] + ["c"]):
        rows = text.table(pd.DataFrame({"name": names, "r": [1.0, 2.0, 3.0]})).splitlines()
        assert len(rows[-1]) < 50
        assert len({row.split()[0] for row in rows}) == 4


def test_field_counts_get_field_advice(command):
    said = " ".join("".join(command("fit elk --noise process")[1:]).split())
    assert "wanders about a level" in said and "fitkit trend" in said
    assert not re.search("during the rise|wells", said)
    assert "lyapunov" not in command("fit fox --model ricker --noise process").out


def test_help_opens_with_the_common_options_and_omits_idle_ones(command):
    def flags(name):
        return re.findall(r"^\W+?(--[\w-]+)", command(f"{name} --help").out, re.M)

    assert flags("compare")[1:4] == ["--by", "--control", "--unit"]
    assert {"--model", "--floor"}.isdisjoint(flags("select"))
    assert {"--floor", "--blank", "--layout"}.isdisjoint(flags("forecast"))
    assert "--method" not in flags("cross-check") and "--size" in flags("trend")


def test_the_flags_of_a_figure_reach_it(command):
    run = command(
        "fit doses_simulated --by dose --facet strain --unit culture --band se --size 85x60 "
        '--order WT --colors plasma --labels "y=OD, corrected,WT=Wild type" --plot a.svg --numbers'
    )
    assert run.code == 0, run.err
    drawn = re.findall(r"<text[^>]*>([^<]*)", Path("a.svg").read_text("utf-8"))
    assert drawn.index("Wild type") < drawn.index("resistant") and "OD, corrected" in drawn
    table = pd.read_csv("a_numbers.csv")
    assert list(table) == ["strain", "dose", "time", "n", "mean", "lower", "upper"]
    assert command("cross-check fox --size column --plot b.png").code == 0
    assert Image.open("b.png").width == pytest.approx(85 / 25.4 * 600, abs=1)
    assert "--size needs --plot" in command("fit fox --size page").err


def test_a_report_prints_its_verdict_and_is_titled_for_all_its_files(command):
    data = fitkit.read("yeast")
    for name, rows in data.groupby("ploidy"):
        rows.to_csv(f"{name}.csv", index=False)
    run = command("report diploid.csv haploid.csv --by ploidy -o out")
    assert run.out.startswith("r is not shown to differ"), run.err
    assert "<title>Growth by ploidy: diploid.csv, haploid.csv" in Path("out/report.html").read_text(
        "utf-8"
    )
