"""The bundled dose plate through the figure, the command and the report."""

import json

import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit.cli.parser import run


@pytest.fixture(scope="module")
def fits():
    return fitkit.fit("doses_simulated")


@pytest.fixture(scope="module")
def result(fits):
    return fitkit.response(fits, "dose", by="strain", unit="culture", control="WT")


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as leaving:
        run([str(word) for word in arguments])
    return leaving.value.code, *capsys.readouterr()


def test_the_plate_gives_the_doses_that_it_was_simulated_with(result):
    groups, pair = result.groups.set_index("group"), result.pairs.iloc[0]
    for strain, truth in {"WT": 2, "resistant": 8}.items():
        assert groups.loc[strain, "lower"] < truth < groups.loc[strain, "upper"] < 1.6 * truth
    assert pair["lower"] < 4 < pair["upper"]
    assert (set(groups["status"]), result.x_unit) == ({"ok"}, "µM")
    assert "The EC50 is higher in resistant than in WT" in result.sentences[2]
    assert "Simulated data" in str(result)


def test_the_figure_has_every_well_and_the_control_left_of_a_log_axis(result):
    (ax,) = result.plot().axes
    wells = [line for line in ax.lines if line.get_marker() in [*"osv"] and line.get_ms() != 6.5]
    x = np.concatenate([line.get_xdata() for line in wells])
    assert (ax.get_xscale(), ax.get_xlabel(), len(x)) == ("log", "dose (µM)", 88)
    assert ax.get_xticklabels()[0].get_text() == "0"
    assert ax.get_xlim()[0] < ax.get_xticks()[0] == x.min() < 0.125


def test_the_figure_draws_no_curve_or_band_that_says_nothing(rates, cultures):
    rising = fitkit.response(rates().assign(r=lambda table: 0.8 - table["r"]), "dose").plot()
    assert {line.get_linestyle() for line in rising.axes[0].lines} == {"None"}
    assert "wrong_way" in rising.get_supxlabel()
    two = fitkit.response(cultures([1, 6]), "dose", unit="culture").plot()
    assert not two.axes[0].collections and "is not drawn" in two.get_supxlabel()


@pytest.mark.parametrize(("ec50", "line"), [(2.6, "-"), (np.inf, "--")])
def test_a_curve_no_better_than_a_flat_line_is_dashed(rates, ec50, line):
    figure = fitkit.response(rates(ec50), "dose").plot()
    curves = [one for one in figure.axes[0].lines if len(one.get_xdata()) > 100]
    assert [one.get_linestyle() for one in curves] == [line]
    assert ("dashed" in figure.get_supxlabel()) == (line == "--")


def test_a_well_too_uncertain_to_use_is_drawn_as_a_cross(rates):
    table = rates().assign(
        r_lower=0.0, r_upper=lambda table: np.where(table.index == 12, np.inf, 1)
    )
    (ax,) = fitkit.response(table, "dose").plot().axes
    (cross,) = (line for line in ax.lines if line.get_marker() == "x")
    assert cross.get_xydata().tolist() == [table.loc[12, ["dose", "r"]].tolist()]


def test_many_groups_get_a_panel_each_and_labels_stay_text(rates):
    names = ["$a_{$", "<b>", "_c", "d", "e"]
    table = pd.concat([rates(wells=1, strain=name) for name in names])
    result = fitkit.response(table, "dose", by="strain", control="e")
    titles = [ax.get_title() for ax in result.plot().axes]
    assert (len(titles), titles[0]) == (5, r"\$a_{\$")
    assert "<b>" not in result._repr_html_()


def test_the_report_has_the_answer_the_figure_and_the_methods(fits, result, rates, tmp_path):
    page = fitkit.report(fits, tmp_path, response=result).read_text(encoding="utf-8")
    assert result.sentences[2].split("(")[0] in page
    assert "One curve was fitted to each culture." in page and "response.png" in page
    saved = pd.read_csv(tmp_path / "response_params.csv")
    np.testing.assert_allclose(saved["estimate"], result.params["estimate"])
    with pytest.raises(fitkit.FitkitError, match="made from other fits"):
        fitkit.report(fits, tmp_path, response=fitkit.response(rates(), "dose"))


def test_the_options_of_a_result_repeat_it(rates):
    result = fitkit.response(rates(), "dose", fixed={"bottom": "free", "slope": 2})
    pd.testing.assert_frame_equal(fitkit.response(rates(), **result.options).groups, result.groups)


def test_model_and_fixed_serve_both_curves(rates, tmp_path, capsys):
    flasks = rates(noise=0.002, wells=1).reset_index(names="flask")
    readings = flasks.merge(pd.Series(range(6), name="day"), how="cross")
    readings["cells"] = 100 * np.exp((readings.pop("r") + 0.3) * readings["day"])
    readings.to_csv(path := tmp_path / "algae.csv", index=False)
    flags = "--x dose --model exponential,log_logistic --fixed bottom=free,n0=100 --format json"
    code, out, _ = command(capsys, "response", path, *flags.split())
    found = {row["param"]: row["estimate"] for row in json.loads(out)["params"]}
    assert (code, found["ec50"], found["bottom"]) == pytest.approx((0, 2.6, 0.3), rel=0.03)


def test_words_among_the_rates_can_be_read_as_missing(rates, tmp_path, capsys):
    table = rates().astype(object)
    table.loc[4, "r"] = "spilt"
    table.to_csv(path := tmp_path / "rates.csv", index=False)
    code, out, _ = command(capsys, "response", path, "--x", "dose", "--missing", "spilt")
    assert code == 0 and "1 of 24 series" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model hormeses", "Did you mean 'hormesis'"),
        ("--model monod,cardinal", "one response and one growth curve"),
        ("--blank 0.1", "table of rates, so --blank cannot apply"),
        ("--fixed slope=steep", "bottom=free"),
    ],
)
def test_the_command_refuses_what_cannot_apply(rates, tmp_path, capsys, flags, message):
    rates().to_csv(path := tmp_path / "rates.csv", index=False)
    code, _, error = command(capsys, "response", path, "--x", "dose", *flags.split())
    assert code == 2 and message in error
