"""What the app shows is what its downloads give when they are run elsewhere."""

import io
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import fitkit
from fitkit.app.analysis import Inputs
from fitkit.app.labelling import series_list_of
from fitkit.app.uploads import NamedBytes

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

WELLS = ["A1", "A2", "A3", "B1", "B2", "B3"]
STRAINS = ["WT", "WT", "WT", "-Δ, $x", "-Δ, $x", "-Δ, $x"]


def curves(names, seed=0):
    rng, time = np.random.default_rng(seed), np.arange(25.0)
    rates = rng.uniform(0.4, 0.6, len(names))
    sizes = 1 / (1 + 99 * np.exp(-np.outer(time, rates))) + rng.normal(0, 0.002, (25, len(names)))
    return pd.DataFrame(sizes, pd.Index(time, name="Time (h)"), names)


def wide(names, seed=0):
    return curves(names, seed).to_csv().encode()


def long_with_labels(**labels):
    table = curves(WELLS).melt(ignore_index=False, var_name="well", value_name="OD")
    columns = {name: np.repeat(values, 25) for name, values in labels.items()}
    return table.assign(**columns).to_csv().encode()


def table(content):
    return pd.read_csv(io.BytesIO(content))


# A layout that is given takes the place of this one, blank and all.
GEN5_LAYOUT = b"Layout\n,1,2,3\nA,BLK,SPL1,SPL2\nB,SPL3,SPL4,SPL5\n\n600\n"
CASES = {
    "wells": ({"-my run.csv": wide(WELLS)}, STRAINS),
    "numbered wells": ({"a.csv": wide([f"Well {n}" for n in range(101, 107)])}, STRAINS),
    "flasks": ({"a.csv": wide([f"flask, {letter}" for letter in "uvwxyz"])}, STRAINS),
    "two plates": ({"1.csv": wide(WELLS), "2.csv": wide(WELLS, 1)}, STRAINS + STRAINS[::-1]),
    "plates named like numbers": (
        {"10.10.csv": wide(WELLS), "10.0.csv": wide(WELLS, 1), "10.1.csv": wide(WELLS, 2)},
        STRAINS + STRAINS[::-1] + ["x"] * 6,
    ),
    "one plate of two": ({"a.csv": wide(WELLS), "b.csv": wide(WELLS, 1)}, STRAINS + [""] * 6),
    "one table of two": ({"a.csv": wide([*"uvw"]), "b.csv": wide([*"xyz"])}, [*"ppq", "", "", ""]),
    "two tables": ({"a.csv": wide([*"uvw"]), "b.csv": wide([*"uvw"], 1)}, STRAINS),
    "own layout": ({"a.csv": GEN5_LAYOUT + wide(WELLS)}, STRAINS),
    "own labels": ({"a.csv": long_with_labels(strain=[*"pqpqpq"], day=[*"mmnnoo"])}, STRAINS),
}


@pytest.mark.parametrize("case", CASES)
def test_the_saved_layout_gives_the_painted_labels_and_the_same_fits(client, case, tmp_path):
    files, strains = CASES[case]
    request = {"inputs": client.inputs(files), "labels": [{"name": "strain", "values": strains}]}
    for name, content in (files | {"map.csv": client.download("layout", **request)}).items():
        (tmp_path / name).write_bytes(content)
    data = fitkit.read([tmp_path / name for name in files], layout=tmp_path / "map.csv")
    expected, shown = fitkit.fit(data).summary, table(client.download("estimates", **request))
    assert list(expected["strain"].fillna("")) == strains
    assert list(shown.columns) == list(expected.columns)
    np.testing.assert_allclose(shown["r"], expected["r"], rtol=1e-12)


def test_the_zip_file_runs_as_it_is(client, run_here):
    request = {
        "inputs": client.inputs(CASES["wells"][0], time_unit="min"),
        "labels": [{"name": "strain", "values": STRAINS}],
        "fit": {"window": [-30, None], "blank": "none", "model": "gompertz"},
        "call": "compare",
        "question": {"by": "strain", "control": STRAINS[-1], "param": "K"},
    }
    zipfile.ZipFile(io.BytesIO(client.download("everything", **request))).extractall()
    shown = table(client.download("answer", **request))
    assert_frame_equal(pd.read_csv("report/pairs.csv"), shown)
    run_here(shlex.split(Path("fitkit-command.txt").read_text(encoding="utf-8")))
    assert_frame_equal(pd.read_csv("fitkit-report/pairs.csv"), shown)
    names = {}
    lines = Path("fitkit-analysis.py").read_text(encoding="utf-8").splitlines()
    exec("\n".join(lines[:-1]), names)
    assert names["result"].pairs["p_value"][0] == pytest.approx(shown["p_value"][0], rel=1e-12)
    assert names["fits"].time_unit == "min"


def test_a_response_is_repeated_by_its_command(client, run_here):
    doses = [f"{dose} µM" for dose in (0, 1, 2, 4, 8, 16)] * 2
    rates = [0.5 / (1 + (dose / 4) ** 2) for dose in (0, 1, 2, 4, 8, 16)]
    rates = dict(enumerate(rate * factor for factor in (0.98, 1.02) for rate in rates))
    data = fitkit.simulate("exponential", time=range(9), r=rates, n0=100, sigma=0.1, seed=1)
    Path("a.csv").write_text(data[["series", "time", "value"]].to_csv(index=False))
    request = {
        "inputs": client.inputs({"a.csv": Path("a.csv").read_bytes()}),
        "labels": [{"name": "dose", "values": doses}],
        "fit": {"model": "exponential"},
        "call": "response",
        "question": {"x": "dose", "model": "log_logistic"},
    }
    answer, shown = client.result("answer", **request), table(client.download("answer", **request))
    assert shown.set_index("param")["estimate"]["ec50"] == pytest.approx(4, rel=0.02)
    Path("fitkit-layout.csv").write_bytes(client.download("layout", **request))
    run_here(shlex.split(answer["command"]))
    assert_frame_equal(pd.read_csv("fitkit-report/response_params.csv"), shown)


def test_a_label_of_the_file_that_was_cleared_is_said_to_remain(client):
    labels = [{"name": "strain", "values": STRAINS}, {"name": "day", "values": [""] * 6}]
    fits = client.result("fit", inputs=client.inputs(CASES["own labels"][0]), labels=labels)
    assert {"text": "You gave no 'day', so the file's own is used.", "warns": True} in fits["notes"]


WORDS = st.text("abcXYZ<>&\"',;=+-@Δµ%/\\ ", min_size=1, max_size=8).map(lambda text: f"{text}q")


@given(st.lists(WORDS.map(lambda text: " ".join(text.split())), min_size=6, max_size=6))
def test_any_text_comes_back_from_a_layout(strains):
    data = pd.DataFrame({"series": WELLS, "time": 0.0, "value": 1.0, "well": WELLS})
    layout = series_list_of(data, Inputs()).layout((("strain", tuple(strains)),))
    assert list(fitkit.read(data, layout=NamedBytes("a.csv", layout))["strain"]) == strains


def test_a_label_that_a_layout_cannot_state_is_not_offered():
    data = pd.DataFrame({"series": [*"aabb"], "time": [0.0, 1] * 2, "value": 1.0, "well": "A1"})
    data = data.assign(day=[1, 1, 2, 2], heat=[30, 31, 30, 31], dose=0.5)
    assert series_list_of(data, Inputs()).labels == (("dose", ("0.5", "0.5")),)


def test_a_layout_dropped_with_the_data_is_told_from_them(client, export):
    layout = fitkit.datasets.path("plate_simulated", layout=True).read_bytes()
    found = client.result("identify", inputs=client.inputs({"a": layout, "b": export, "c": b"x"}))
    assert ["problem" in file for file in found] == [True, False, True]


def test_equations_with_their_settings_are_repeated_by_the_command_and_the_lines(client, run_here):
    Path("a.csv").write_bytes(wide([*"uv"]))
    fit = {"equations": "# as on the board\ndN/dt = g*N*(1 - N/top)", "shared": "top"}
    fit |= {"start": "g=0,5, top=1", "bounds": "g=0:, top=0.5:2", "fixed": "N0=0.01"}
    request = {"inputs": client.inputs({"a.csv": Path("a.csv").read_bytes()}), "fit": fit}
    answer, shown = (
        client.result("answer", **request),
        table(client.download("estimates", **request)),
    )
    assert shown["top"][0] == shown["top"][1] == pytest.approx(1, rel=0.01)
    run_here(shlex.split(answer["command"]))
    assert_frame_equal(pd.read_csv("fitkit-report/summary.csv"), shown)
    names = {}
    exec(answer["python"].rpartition("\n")[0], names)
    np.testing.assert_allclose(names["fits"].summary["g"], shown["g"], rtol=1e-12)
