import dataclasses
import inspect
import io
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fitkit
from fitkit.cli import comparing, options, parser, results
from fitkit.core.notes import Level, Note

EXAMPLES = [
    line.strip().removeprefix("fitkit ")
    for function in parser.COMMANDS
    for line in function.__doc__.partition("Examples:")[2].strip().splitlines()
    if function.__name__ != "app"  # It serves until Ctrl-C.
]
COUNTS = "time,count\n0,2\n1,4\n2,9\n3,17\n4,30\n5,41\n6,47\n7,49\n8,50\n"


def table(run):
    assert run.code == 0, run.err
    return pd.read_csv(io.StringIO(run.out))


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.parametrize("name", [f.__name__.replace("_", "-") for f in parser.COMMANDS])
def test_every_help_has_an_example(command, name):
    run = command(f"{name} --help")
    assert run.code == 0
    assert not re.search(r"<(bool|list|str|int|float|path)|\{[a-z_]+\}", run.out)
    assert f"fitkit {name}" in run.out.partition("Examples:")[2]


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_example_runs(command, example):
    run = command(example)
    assert run.code == 0, run.err
    assert run.out or list(Path().iterdir())


@pytest.mark.parametrize(
    ("call", "group", "elsewhere"),
    [
        ("read", options.SourceOptions, {"n_jobs"}),
        ("fit", options.Fitting, {"n_jobs"}),
        ("compare", comparing.Comparing, {"n_jobs", "level", "covariates"}),
    ],
)
def test_every_option_of_a_call_has_a_flag(call, group, elsewhere):
    keywords = set(list(inspect.signature(getattr(fitkit, call)).parameters)[1:])
    assert keywords - elsewhere <= {field.name for field in dataclasses.fields(group)}


def test_the_help_names_every_model_and_data_set(command):
    from fitkit.models.curves import CURVES
    from fitkit.models.steps import STEP_MODELS

    shown = command("fit --help").out
    assert [n for n in (*CURVES, *STEP_MODELS, *fitkit.datasets.names()) if n not in shown] == []


def test_the_foxes_by_the_ratio_method(command):
    row = table(command("fit fox --method ratio --format csv")).iloc[0]
    assert (row.r, row.K) == pytest.approx((0.2732159, 2133.029), rel=3e-7)


def test_the_yeast_by_the_f_test(command):
    result = strict_json(command("compare yeast --by ploidy --test f --format json").out)
    overall = result["overall"][0]
    assert (overall["df1"], overall["df2"]) == (1, 13)
    assert (overall["statistic"], overall["p_value"]) == pytest.approx((1.7516, 0.2085), abs=1e-4)
    pairs = table(command("compare yeast --by ploidy --param K --format csv"))
    assert list(pairs["verdict"]) == ["different"]


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--blank none --window none", {"blank": None, "window": None}),
        ("--blank 0.09 --window 1,12", {"blank": 0.09, "window": (1, 12)}),
        ("--window ,12 --fixed K=1,n0=0.01", {"window": (0, 12), "fixed": {"K": 1, "n0": 0.01}}),
        ("--t0 -1 --level 0.8 --interval wald", {"t0": -1, "level": 0.8, "interval": "wald"}),
    ],
)
def test_flags_do_what_the_keywords_do(command, flags, keywords):
    columns = ["r", "r_lower", "K", "n0"]
    expected = fitkit.fit("plate_simulated", **keywords).summary[columns]
    assert_frame_equal(
        table(command(f"fit plate_simulated {flags} --format csv"))[columns], expected
    )


class Reached(Exception):
    pass


@pytest.mark.parametrize(
    "line",
    [
        "fit plate_simulated",
        "compare plate_simulated --by strain",
        "power plate_simulated --by strain --difference 0.1",
        "report plate_simulated",
        "response doses_simulated --x dose",
        "select plate_simulated",
        "forecast plate_simulated",
    ],
)
@pytest.mark.parametrize(
    "given", [{}, {"crowding": 0}, {"floor": 0.02, "span": 1.5, "crowding": 0.5}], ids=str
)
def test_only_the_flags_that_were_given_reach_the_fit(command, monkeypatch, line, given):
    def stop(data, **keywords):
        raise Reached(keywords)

    monkeypatch.setattr(fitkit, "select" if "select" in line else "fit", stop, raising=False)
    with pytest.raises(Reached) as reached:
        command(line + "".join(f" --{name} {value}" for name, value in given.items()))
    passed = reached.value.args[0]
    assert {n: passed[n] for n in ("floor", "span", "crowding") if n in passed} == given


def test_no_log_overrules_the_choice_of_a_log_axis(command, monkeypatch):
    scales = []
    monkeypatch.setattr(
        results, "save_plot", lambda fig, _: scales.append(fig.axes[0].get_yscale())
    )
    Path("fall.csv").write_text("time,cells\n0,9e6\n1,1e6\n2,8e4\n3,1e4\n4,900\n")
    for flag in ("", "--no-log"):
        command(f"fit fall.csv --model exponential --noise lognormal --plot a.png {flag}")
    assert scales == ["log", "linear"]
    assert "needs --plot" in command("fit fall.csv --no-log").err


def test_a_prior_reaches_the_sampler(command):
    run = command("fit fox --method mcmc --prior 'r=norm(0.4, 0.0001)' --format csv")
    assert table(run)["r"][0] == pytest.approx(0.4, abs=1e-3)


def test_json_has_null_for_nan_and_text_for_infinity(command):
    Path("a.csv").write_text("time,rising,flat\n0,1,5\n1,2.1,5\n2,3.9,5\n3,8.2,5\n4,16,5\n5,33,5\n")
    rising, flat = strict_json(command("fit a.csv --format json").out)["summary"]
    assert (rising["K_upper"], flat["r"]) == ("Infinity", None)


def test_each_note_is_said_once_and_never_among_csv(command):
    for form in ("table", "csv"):
        run = command(f"fit plate_simulated --format {form}")
        assert " ".join((run.out + run.err).split()).count("Simulated data") == 1
    assert "Simulated" not in run.out
    assert len(table(run)) == 96


def test_routine_notes_are_left_to_read(command):
    rows = [f"{s};{t};{n},5" for s in "ab" for t, n in enumerate([2, 5, 12, 24, 37, 45, 49, 50])]
    Path("a.csv").write_text("\n".join(["site;day;count", *rows]))
    assert "separated by semicolons" in command("read a.csv").out
    assert "separated by semicolons" in command("fit a.csv --format json").out
    assert "semicolons" not in command("fit a.csv").err + command("compare a.csv --by site").err


def test_read_shows_what_it_understood_and_its_csv_reads_back(command):
    shown = command("read plate_simulated").out
    assert all(fact in shown for fact in ("96: A1, A2", "from 0 to 24 h", "WT (16)", "Simulated"))
    Path("tidy.csv").write_text(command("read plate_simulated --format csv").out)
    assert_frame_equal(fitkit.read("tidy.csv"), fitkit.read("plate_simulated"))


def test_several_files_become_plates(command):
    for name in ("monday.csv", "tuesday.csv"):
        Path(name).write_text(COUNTS)
    assert table(command("fit monday.csv tuesday.csv --format csv"))["plate"].nunique() == 2


def test_a_saved_result_is_a_source(command):
    assert command("fit yeast --noise lognormal --save y.fitkit").code == 0
    direct = command("compare yeast --noise lognormal --by ploidy")
    assert command("compare y.fitkit --by ploidy").out == direct.out
    assert "already read and fitted, so --noise" in command("fit y.fitkit --noise normal").err
    assert "is an input" in command("fit y.fitkit --save y.fitkit").err


def test_a_plot_can_be_made_again_but_not_over_another_file(command):
    for flags in ("", "--log"):
        assert command(f"fit fox --plot a.PDF {flags}").code == 0
        assert Path("a.PDF").read_bytes().startswith(b"%PDF")
    Path("a.PDF").write_text("mine")
    assert command("fit fox --plot a.PDF").code == 2
    assert Path("a.PDF").read_text() == "mine"


def test_labels_stay_text_in_the_terminal(command):
    rows = [f"{name},{row}" for name in ("[red]a", "\x1b[2Jb") for row in COUNTS.split()[1:]]
    Path("a.csv").write_text("\n".join(["strain,time,count", *rows]))
    for line in (
        "read a.csv",
        "fit a.csv",
        "compare a.csv --by strain",
        "compare a.csv --by strain --control c",
    ):
        run = command(line)
        assert "[red]a" in run.out + run.err
        assert "\x1b" not in run.out + run.err


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        ("", "", ["bad.csv", "empty"]),
        (COUNTS, "--value cells", ["cells", "count"]),
        (COUNTS, "--time hour", ["hour", "time"]),
        ("count\n1\n2\n3\n4\n", "", ["time"]),
        (COUNTS.replace("17", "seventeen"), "", ["seventeen"]),
        ("time,count\n0,1\n1,2\n", "", ["too few points", "bad.csv"]),
        (COUNTS, "--metod nls", ["--metod", "--method"]),
        (COUNTS, "--method ratoi", ["Did you mean 'ratio'"]),
        (COUNTS, "--format cvs", ["Did you mean 'csv'"]),
        (COUNTS, "--blank some", ["--blank", "0.09"]),
        (COUNTS, "--window 5", ["--window", "0,10"]),
        (COUNTS, "--fixed K", ["--fixed", "K=1.2"]),
        (COUNTS, "--fixed K=1 --fixed K=2", ["twice"]),
        (COUNTS, "--level high", ["--level"]),
        (COUNTS, "--plot a.jpg", [".png"]),
        (COUNTS, "--plot absent/a.png", ["no folder absent"]),
        (COUNTS, "--plot a.png --kind diagnostic", ["Did you mean 'diagnostics'"]),
        (COUNTS, "--plot a.png --show Z9", ["Z9"]),
        (COUNTS, "--log", ["--plot"]),
        (COUNTS, "--save bad.csv", ["bad.csv is an input"]),
    ],
)
def test_bad_input_gets_a_message_and_exit_2(command, content, flags, words):
    Path("bad.csv").write_text(content)
    run = command(f"fit bad.csv {flags}")
    assert (run.code, run.out) == (2, "")
    assert all(word in run.err for word in words), run.err
    assert [path.name for path in Path().iterdir()] == ["bad.csv"]
    assert Path("bad.csv").read_text() == content


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit absent.csv", "absent.csv"),
        ("compare yeast", "These data have: ploidy"),
        ("compare yeast --by ploidi", "Did you mean 'ploidy'"),
        ("report yeast --control haploid", "--control needs --by"),
        ("select yeast --model logistic", "--models"),
        ("power --difference 0.2 --cv 0.1 --model gompertz", "--model applies to a pilot"),
    ],
)
def test_a_command_that_cannot_run_says_what_it_needs(command, line, words):
    run = command(line)
    assert run.code == 2
    assert words in run.err


def test_notes_are_sorted_by_their_level_whatever_they_say(command, monkeypatch):
    data = fitkit.read("yeast")
    data.attrs["notes"] = [Note(f"A {level.name} remark.", "remark", level) for level in Level]
    monkeypatch.setattr(fitkit, "read", lambda *_, **__: data)
    said = command("fit yeast --format csv").err
    assert [level.name for level in Level if level.name not in said] == ["ROUTINE"]


def test_the_help_names_a_new_curve_unasked(command, monkeypatch):
    from fitkit.models.curves import CURVES

    monkeypatch.setitem(CURVES, "bertalanffy", CURVES["logistic"])
    assert "bertalanffy" in command("fit --help").out


def test_an_input_that_a_wildcard_names_is_not_overwritten(command):
    Path("a.csv").write_text(COUNTS)
    assert "a.csv is an input" in command("fit *.csv --save a.csv").err


def test_a_tilde_is_the_home_folder(command, monkeypatch, tmp_path):
    (home := tmp_path / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    assert command("fit fox --save ~/fox.fitkit").code == 0
    assert (home / "fox.fitkit").exists()


def test_every_keyword_of_a_response_has_a_flag(command):
    keywords = set(list(inspect.signature(fitkit.response).parameters)[1:]) - {"n_jobs"}
    flags = set(re.findall(r"--([\w-]+)", command("response --help").out))
    assert {name.replace("_", "-") for name in keywords} <= flags
