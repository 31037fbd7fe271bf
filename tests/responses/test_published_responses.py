"""Other people's data, against R's answers."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fitkit
from fitkit.cli.parser import run

FREE = {"fixed": {"bottom": None}}
ENTRIES = {
    "ryegrass": FREE,
    "ryegrass_ec10": FREE,
    "lettuce": {"model": "hormesis"},
    "lettuce_monotone": {},
    "algae_erc50": {},
    "algae_erc10": {},
    "algae_gr50": {},
    "oecd201_erc50": {},
    "chlorella_peak": {"model": "schoolfield"},
    "bacteria_nophage": {"model": "schoolfield"},
    "ecoli_ctmi_unrooted": {"model": "cardinal"},
    "monod": {"model": "monod"},
}
#: Limits as `eh` grows without bound, where any search stops somewhere.
DEGENERATE = {("chlorella_peak", "t_opt"), ("chlorella_peak", "r_opt")}


@pytest.fixture(scope="module")
def folder(reference_data):
    return reference_data / "responses"


@pytest.fixture(scope="module")
def answers(folder):
    return json.loads((folder / "reference.json").read_text())


def rates_in(path):
    """The doses and the response, as the last two columns."""
    table = pd.read_csv(path)
    if "day" in table:
        sizes = table.pivot_table(table.columns[-1], ["flask", "dose"], "day")
        last = sizes.columns[-1]
        return (np.log(sizes[last] / sizes[0]) / last).rename("r").reset_index()
    return table[table["phage"] == "nophage"] if "phage" in table else table


@pytest.mark.parametrize("name", ENTRIES)
def test_estimates_errors_and_profiles_match_r(name, folder, answers):
    table = rates_in(folder / answers[name]["file"])
    result = fitkit.response(table, table.columns[-2], param=table.columns[-1], **ENTRIES[name])
    params = result.params.set_index("param")
    for param, expected in answers[name]["parameters"].items():
        ours = params.loc[param.replace("erc", "ec")]
        lower, upper = expected["profile"]
        assert ours["estimate"] == pytest.approx(expected["estimate"], rel=1e-4)
        assert ours["std_error"] == pytest.approx(expected["std_error"], rel=1e-3)
        assert ours["lower"] == pytest.approx(lower, rel=5e-3)
        if (name, param) not in DEGENERATE:
            assert ours["upper"] == pytest.approx(upper or np.inf, rel=5e-3)
    for test, key in {"lack_of_fit": "lack_of_fit", "hormesis": "hormesis_test"}.items():
        if expected := answers[name].get(key):
            ours = result.tests.set_index("test").loc[test, "statistic":].tolist()
            assert ours == pytest.approx([expected["F"], *expected["df"], expected["p"]], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "contrast", "options"),
    [
        ("s_alba", "ratio", {"by": "herbicide", "control": "Glyphosate", "param": "dry_matter"}),
        ("bacteria_t_opt_shift", "shift", {"by": "phage"}),
        ("bacteria_t_opt_shift_on_means", "shift", {"by": "phage", "unit": "temp"}),
    ],
)
def test_contrasts_match_the_profile_of_a_joint_fit(name, contrast, options, folder, answers):
    x, model = ("dose", None) if contrast == "ratio" else ("temp", "schoolfield")
    result = fitkit.response(folder / answers[name]["file"], x, model=model, **options)
    pair, expected = result.pairs.iloc[0], answers[name]["parameters"][contrast]
    assert pair["estimate"] == pytest.approx(expected["estimate"], rel=1e-4)
    assert pair["lower"] == pytest.approx(expected["profile"][0], rel=1e-2)
    # On the means R stops short of the upper end, which the next test checks.
    assert "unit" in options or pair["upper"] == pytest.approx(expected["profile"][1], rel=1e-2)
    assert pair["verdict"] == ("inconclusive" if "unit" in options else "different")


def test_a_contrast_follows_the_ridge_of_an_ever_sharper_peak(folder, answers):
    """The joint fit at the upper end is just as bad as t allows, with `eh` at its bound."""
    known = answers["bacteria_t_opt_shift_on_means"]
    options = {"model": "schoolfield", "by": "phage", "unit": "temp"}
    shift = fitkit.response(folder / known["file"], "temp", **options).pairs["upper"][0]
    means = pd.read_csv(folder / known["file"]).groupby(["phage", "temp"])["rate"].mean()
    phage, t = means.index.get_level_values(0) == "phage", means.index.get_level_values(1)

    def peaked(r, e, eh, t_opt):
        w = (1 / (t_opt + 273.15) - 1 / (t + 273.15)) / 8.62e-5
        return r * eh * np.exp(e * w) / (eh - e + e * np.exp(eh * w))

    def residuals(p):
        first, second = peaked(*p[:2], 500, p[2]), peaked(*p[3:], p[2] - shift)
        return np.where(phage, first, second) - means.to_numpy()

    squares = 2 * optimize.least_squares(residuals, [0.6, 0.2, 36.85, 0.7, 0.9, 2.3]).cost
    t_value = np.sqrt((squares / known["rss"] - 1) * known["df"])
    assert t_value == pytest.approx(stats.t.isf(0.025, known["df"]), rel=1e-2)


def test_algae_from_raw_readings(folder):
    fits = fitkit.fit(folder / "algae_oecd201.csv", model="exponential")
    assert fitkit.response(fits, "dose").groups["estimate"][0] == pytest.approx(0.595, rel=0.15)


def test_algae_read_three_times_a_flask_match_the_rates_of_the_guideline(folder, answers):
    fits = fitkit.fit(folder / "algae_atrazine.csv", model="exponential", noise="lognormal")
    expected = answers["algae_erc50"]["parameters"]["erc50"]["estimate"]
    assert fitkit.response(fits, "dose").groups["estimate"][0] == pytest.approx(expected, rel=0.01)


def test_pseudomonas_from_raw_readings(reference_data):
    path = reference_data / "studies" / "pseudomonas_temperature.csv.gz"
    result = fitkit.response(path, "temperature", by="phage")
    assert 26 < result.groups.set_index("group").loc["nophage", "estimate"] < 31
    assert "plate_a_dose" in [note.code for note in result.notes]


def test_tetracycline_from_raw_readings(reference_data, capsys):
    """On a log axis D and T keep their slope up to 31.25, and R loses half at the lowest dose."""
    path = reference_data / "plates" / "long_tetracycline.csv"
    flags = "--x conc --by strain --format json"
    with pytest.raises(SystemExit, match="0"):
        run(["response", str(path), *flags.split()])
    groups = pd.DataFrame(json.loads(capsys.readouterr().out)["groups"]).set_index("group")
    assert groups.loc[["D", "T"], "estimate"].between(31.25, 125).all()
    # R keeps half its rate over a hundredfold range of doses, which places no EC50.
    assert groups["status"].tolist() == ["ok", "check", "ok"]


def test_recorded_temperatures(reference_data):
    path = reference_data / "recorded" / "temperature.csv"
    found = fitkit.response(path, "temperature", model="ratkowsky").params.set_index("param")
    assert found.loc[["t_min", "t_opt", "t_max"], "estimate"].tolist() == pytest.approx(
        [4.5, 37.7, 46.4], abs=0.6
    )


def test_recorded_doses(reference_data):
    result = fitkit.response(reference_data / "recorded" / "alga_doses.csv", "dose")
    assert result.groups["estimate"][0] == pytest.approx(10.7, rel=0.1)
