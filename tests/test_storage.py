import datetime
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import stats

import fitkit
from fitkit.fitting import archive
from fitkit.fitting.result import record_of
from fitkit.report import page

KEPT = Path(__file__).parent / "saved"
CASES = {
    "plate": ("plate_simulated", {"window": (None, 20)}),
    "fixed": ("yeast", {"model": "gompertz", "noise": "lognormal", "fixed": {"K": 3e8}}),
    "ratio": ("fox", {"method": "ratio"}),
    "process": ("elk", {"noise": "process", "model": "ricker"}),
    "state_space": ("elk", {"method": "state_space", "model": "gompertz"}),
    "mcmc": ("fox", {"method": "mcmc", "priors": {"r": stats.norm(0.25, scale=0.1)}}),
}


def saturating(t, top=2000.0, rate=0.1):
    return top * (1 - np.exp(-rate * t))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "yeast.fitkit"
    fitkit.fit("yeast").save(path)
    return path


def rewritten(saved, path, change):
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return path


def round_trip(content):
    return archive.unpack(io.BytesIO(archive.pack({}, content)), lambda header: None)


@pytest.mark.parametrize("case", CASES)
def test_a_result_comes_back_whole(case, tmp_path):
    source, options = CASES[case]
    fits = fitkit.fit(source, **options)
    fits.save(tmp_path / "kept")
    back = fitkit.load(tmp_path / "kept")
    tables = (
        "summary",
        "params",
        "residuals",
        "data",
        "draws" if case == "mcmc" else "diagnostics",
    )
    for name in tables:
        assert_frame_equal(getattr(back, name), getattr(fits, name), check_exact=True)
    time = fits.data["time"].unique()[:5]
    assert_frame_equal(back.predict(time), fits.predict(time), check_exact=True)
    assert (back.data.attrs, back.notes, str(back)) == (fits.data.attrs, fits.notes, str(fits))
    if case == "mcmc":
        assert record_of(back).settings.priors == {"r": "norm(0.25, scale=0.1)"}
    else:
        assert record_of(back).settings == record_of(fits).settings


def test_a_loaded_result_compares_as_the_first_did(saved):
    pairs = [
        fitkit.compare(fits, "ploidy").pairs for fits in (fitkit.load(saved), fitkit.fit("yeast"))
    ]
    assert_frame_equal(*pairs)


def test_saving_again_replaces_our_file_with_the_same_bytes(saved):
    before = saved.read_bytes()
    fitkit.load(saved).save(saved)
    assert saved.read_bytes() == before


def test_saving_never_replaces_another_file(saved, tmp_path):
    (tmp_path / "counts.csv").write_text("mine")
    with pytest.raises(fitkit.FitkitError, match="did not write"):
        fitkit.load(saved).save(tmp_path / "counts.csv")
    assert (tmp_path / "counts.csv").read_text() == "mine"


def test_a_users_curve_is_given_back_on_loading(tmp_path):
    fits, path = fitkit.fit("fox", model=saturating), tmp_path / "own.fitkit"
    fits.save(path)
    without = fitkit.load(path)
    assert_frame_equal(without.summary, fits.summary)
    assert_frame_equal(without.diagnostics, fits.diagnostics)
    with pytest.raises(fitkit.FitkitError, match="model=your_curve"):
        without.predict([1910])
    assert_frame_equal(fitkit.load(path, model=saturating).predict([1910]), fits.predict([1910]))
    for other in (lambda t, top, rate: top * rate * t / 2, "logistic"):
        with pytest.raises(fitkit.FitkitError, match="not the curve"):
            fitkit.load(path, model=other)


def test_every_kind_of_label_keeps_its_type():
    table = pd.DataFrame(
        {
            "text": ["007", None, "NA"],
            "mixed": pd.Series([1, "1", datetime.date(2020, 1, 2)], dtype=object),
            "whole": pd.array([1, None, 3], dtype="Int64"),
            "flag": pd.array([True, None, False], dtype="boolean"),
            "ranked": pd.Categorical(["low", None, "high"], ["low", "high"], ordered=True),
            "day": pd.to_datetime(["2020-01-01", None, "2021-01-01"]),
            "zoned": pd.to_datetime(["2020-01-01", None, "2021-01-01"], utc=True),
            "number": [np.inf, np.nan, 0.1],
        }
    )
    table.attrs = {"sources": [{"name": "a"}], "pair": (1, float("inf"))}
    back = round_trip(table)
    assert_frame_equal(back, table, check_exact=True)
    assert back.attrs == table.attrs


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
        lambda part: st.lists(part) | st.tuples(part, part) | st.dictionaries(st.text(), part),
        max_leaves=8,
    )
)
def test_plain_values_come_back_equal(content):
    assert round_trip(content) == content


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("name", ["nls", "mcmc", "ratio", "process", "process_mcmc", "state_space"])
def test_released_files_still_work(name, version):
    """If this fails, the format has changed: convert old files in `load`, and keep these."""
    fits = fitkit.load(KEPT / f"v{version}_{name}.fitkit")
    assert fits.summary["K"][0] == pytest.approx(1000, rel=0.05)
    assert "K" in str(fits)
    predicted = fits.predict([24]).iloc[0]
    assert predicted.fitted == pytest.approx(1000, rel=0.05)
    assert 700 < predicted.prediction_lower < predicted.lower < predicted.fitted
    assert predicted.fitted < predicted.upper < predicted.prediction_upper < 1400
    assert fits.forecast(2, runs=200).table["time"].max() == 26
    assert fits.diagnostics["n_outliers"][0] < 5
    assert "Simulated" in page.make_page(fits, None, [], None, None)


@pytest.mark.parametrize("method", ["nls", "mcmc", "ratio"])
@pytest.mark.parametrize("version", [2, 3])
def test_released_wells_still_work(method, version):
    fits = fitkit.load(KEPT / f"v{version}_wells_{method}.fitkit")
    assert record_of(fits).settings.model == "first_phase"
    # From version 3 on, the ratio method has only the few readings of one stretch.
    assert fits.summary["r"][0] == pytest.approx(
        0.5, rel=0.1 if (method, version) == ("ratio", 3) else 0.05
    )
    assert fits.phases["rate"][0] == fits.summary["r"][0]
    readings = fits.residuals.query("used").iloc[2]
    assert fits.predict([readings.time]).fitted[0] == pytest.approx(readings.value, rel=0.25)
    assert "Simulated" in page.make_page(fits, None, [], None, None)


@pytest.mark.parametrize("name", ["equations", "harvest"])
def test_released_equations_and_harvests_still_work(name):
    fits = fitkit.load(KEPT / f"v3_{name}.fitkit")
    assert fits.summary["r"][0] == pytest.approx(0.5, rel=0.15)
    assert fits.predict([24]).fitted[0] == pytest.approx(1000, rel=0.05)
    assert ("b_rain" in fits.summary) == (name == "harvest")
    assert "Simulated" in page.make_page(fits, None, [], None, None)


def test_a_released_stock_still_works():
    kept, new = fitkit.load(KEPT / "v3_schaefer.fitkit"), fitkit.fit("albacore", fixed={"n0": "K"})
    assert kept.summary["msy"][0] == pytest.approx(new.summary["msy"][0], rel=1e-3)
    assert kept.states["size"].tolist() == pytest.approx(new.states["size"].tolist(), rel=1e-3)


@pytest.mark.parametrize("version", [2, 3])
def test_released_limits_and_errors_still_work(version):
    fits = fitkit.load(KEPT / f"v{version}_recorded.fitkit")
    assert fits.residuals["value_censored"].tolist()[:3] == [-1, -1, 0]
    assert fits.summary["r"][0] == pytest.approx(0.5, rel=0.02)
    assert fitkit.fit(fits.data).summary["r"][0] == pytest.approx(fits.summary["r"][0], rel=0.01)


def test_a_newer_format_is_refused(saved, tmp_path):
    def newer(name, content):
        return json.dumps(json.loads(content) | {"version": 99}) if "json" in name else content

    with pytest.raises(fitkit.FitkitError, match="version 99"):
        fitkit.load(rewritten(saved, tmp_path / "newer", newer))


def test_a_pickled_array_is_not_opened(saved, tmp_path):
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}], dtype=object), allow_pickle=True)
    path = rewritten(saved, tmp_path / "p", lambda n, c: pickled.getvalue() if n == "0.npy" else c)
    with pytest.raises(fitkit.FitkitError, match="allow_pickle=False"):
        fitkit.load(path)


@given(share=st.floats(0, 0.98), cut=st.booleans())
def test_a_damaged_file_is_refused_or_unharmed(saved, share, cut):
    content = bytearray(saved.read_bytes())
    place = int(share * len(content))
    content[place] ^= 0xFF
    path = saved.with_name("damaged")
    path.write_bytes(content[:place] if cut else content)
    try:
        assert_frame_equal(fitkit.load(path).summary, fitkit.load(saved).summary)
    except fitkit.FitkitError as error:
        assert str(path) in str(error)


def test_what_is_no_saved_result_is_named(tmp_path):
    with pytest.raises(fitkit.FitkitError, match="does not exist"):
        fitkit.load(tmp_path / "absent")
    with pytest.raises(fitkit.FitkitError, match="not a result saved"):
        fitkit.load(Path(__file__))
