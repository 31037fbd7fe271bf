"""The public names on which the command and the app stand."""

import ast
import io
import json
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import fitkit
from fitkit import FitkitError

PACKAGE = Path(fitkit.__file__).parent
PUBLIC = {"fitkit": fitkit} | {
    name: getattr(fitkit, name) for name in ("datasets", "models", "plots", "report")
}
RATES = b"strain;dose;%s\na;0;0,5\na;1;0,4\nb;0;0,3\nb;1;0,1\n"


def unlisted(code):
    """What `lint-imports` cannot see: private attributes, and names that no `__all__` lists."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Attribute):
            owner, names = ast.unparse(node.value), [node.attr]
            if owner != "self" and node.attr.startswith("_") and not node.attr.endswith("__"):
                yield node.attr
        elif isinstance(node, ast.ImportFrom):
            owner, names = node.module, [alias.name for alias in node.names]
        else:
            continue
        if module := PUBLIC.get(owner.removeprefix("fitkit.")):
            yield from set(names) - {*module.__all__, "__version__", "core"}


def test_the_command_and_the_app_use_only_listed_names():
    files = [*PACKAGE.glob("cli/*.py"), *PACKAGE.glob("app/*.py")]
    assert len(files) > 20
    assert [(f.name, name) for f in files for name in unlisted(f.read_text("utf-8"))] == []
    faulty = "from fitkit.plots import FIT_KINDS; fits._record; fitkit.fitting"
    assert set(unlisted(faulty)) == {"FIT_KINDS", "_record", "fitting"}


def test_choices_names_what_the_calls_take():
    assert {"first_phase", "logistic"} <= set(fitkit.choices("curve"))
    assert "ricker" in fitkit.choices("step_model").keys() - fitkit.choices("curve")
    assert fitkit.choices("response")["cardinal"]["x"] == "temperature"
    assert "ks" in fitkit.choices("response")["monod"]["parameters"]
    assert fitkit.choices("dataset")["plate_simulated"]["kind"] == "simulated"
    with pytest.raises(FitkitError, match="Did you mean 'method'"):
        fitkit.choices("methods")


def test_a_saved_result_is_known_by_its_content(tmp_path):
    fitkit.fit("fox").save(tmp_path / "a.csv")
    (tmp_path / "b.fitkit").write_text("time,n\n0,1\n")
    known = [fitkit.is_saved(tmp_path / name) for name in ("a.csv", "b.fitkit", "absent")]
    assert known == [True, False, False]


def test_read_any_tells_estimates_from_readings():
    table = fitkit.read_any(io.BytesIO(RATES % b"r"))
    assert table["r"].tolist() == [0.5, 0.4, 0.3, 0.1]
    assert (table.attrs["param"], table.attrs["labels"]) == ("r", ["strain", "dose"])
    assert fitkit.read_any(io.BytesIO(RATES % b"mu"), x="dose").attrs["param"] == "mu"
    strain_r = fitkit.read_any(io.BytesIO(b"time,r,s\n0,1,1\n1,2,3\n2,4,9\n"))
    assert set(strain_r["series"]) == {"r", "s"}
    assert "param" not in strain_r.attrs
    assert_frame_equal(fitkit.read_any("plate_simulated"), fitkit.read("plate_simulated"))


def test_read_any_refuses_an_option_that_a_table_of_rates_cannot_use():
    with pytest.raises(FitkitError, match=r"\(--scale\) cannot apply"):
        fitkit.read_any(io.BytesIO(RATES % b"r"), x="dose", scale="ln")


@pytest.mark.parametrize("line", ["compare *.csv --by strain", "response *.csv --x dose"])
def test_a_wildcard_may_name_a_table_of_estimates(command, line):
    rows = [f"{s},{d},{(1 + i / 50) / (1 + d)}" for s in "ab" for d in range(6) for i in range(2)]
    Path("rates.csv").write_text("\n".join(["strain,dose,r", *rows]))
    run = command(line)
    assert run.code == 0, run.err
    assert "rates.csv is taken as a table of" in run.err


def test_the_options_of_fits_repeat_them():
    fits = fitkit.fit("yeast", window=(None, 20), fixed={"n0": 1e5}, level=0.9)
    assert fits.options["window"] == (None, 20)
    fits.options["fixed"].clear()
    assert_frame_equal(fitkit.fit("yeast", **fits.options).summary, fits.summary)


def test_fits_describe_themselves():
    yeast, plate = fitkit.fit("yeast"), fitkit.fit("plate_simulated")
    assert (yeast.labels, yeast.rate_name, yeast.has_wells) == (("ploidy",), "r", False)
    assert plate.has_wells
    elk = fitkit.fit("elk")
    assert elk.warnings[0].startswith(tuple(elk.summary["warnings"][0].split(";")))
    assert elk.summary["status"][0] != "ok"
    assert fitkit.fit("elk", **elk.shared_remedy()).summary["status"][0] == "ok"


def test_content_can_be_sent_as_json():
    fits = fitkit.fit("yeast")
    parts = {
        fits: ["sentences", "warnings", "tables", "facts", "rate_label", "chart", "plates"],
        fitkit.compare(fits, by="ploidy"): ["sentences", "tables"],
    }
    for result, names in parts.items():
        content = fitkit.report.Content(result)
        json.dumps([getattr(content, name) for name in names], allow_nan=False)
    assert fitkit.report.Content(fits.data).facts[0] == ("Series", "2")
    with pytest.raises(FitkitError, match="the result of fit"):
        _ = fitkit.report.Content(fits.data).warnings
