"""The default r on published plates. benchmarks/studies.py prints the figures."""

import pandas as pd
import pytest
import studies

import fitkit

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")


def test_e_coli_grows_at_its_authors_rates(reference_data):
    wells = fitkit.fit(reference_data / "studies/ecoli_minimal_media.csv.gz").summary
    authors = pd.read_csv(reference_data / "studies/ecoli_authors_rates.csv")
    wells = wells.merge(authors[["series", "authors_rate"]])
    ratios = (wells.r / wells.authors_rate).groupby(wells.medium).median()
    assert ratios.tolist() == pytest.approx([1, 1], abs=0.1)
    assert (wells.status == "ok").mean() > 0.95


def test_the_medium_is_found_without_labelled_blanks(reference_data):
    data = pd.read_csv(reference_data / "studies/ecoli_minimal_media.csv.gz")
    labelled, bare = (fitkit.fit(table).summary for table in (data, data.drop(columns="strain")))
    ratios = (bare.r / labelled.r).groupby(labelled.medium).median()
    assert ratios.tolist() == pytest.approx([1, 1], abs=0.15)


def test_the_logistic_is_doubted_where_it_is_far_off(reference_data):
    data = pd.read_csv(reference_data / "studies/ecoli_minimal_media.csv.gz")
    wells = fitkit.fit(data.query("medium == 'glucose'"), model="logistic").summary
    far_off = wells.status[wells.r > 1.5 * 1.06]  # The authors' rate is about 1.06.
    assert len(far_off) > 50
    assert (far_off == "check").all()


@pytest.mark.parametrize("study", studies.STUDIES)
def test_replicates_agree_about_as_well_as_by_a_sliding_window(reference_data, study):
    recipe = studies.STUDIES[study]
    wells = studies.rates(studies.load(reference_data, study), recipe)
    ours, theirs = studies.spread(wells, recipe).loc[0.9]
    assert ours < max(1.2 * theirs, 0.07)
    assert (wells.r > 0).mean() > 0.97


def test_deletions_that_outgrow_the_wild_type_are_not_called_slower(reference_data):
    fits = fitkit.fit(studies.load(reference_data, "cryptococcus").query("medium == 'RPMI'"))
    pairs = fitkit.compare(fits, by="strain", control="H99", unit="culture").pairs
    assert not (pairs.verdict.eq("different") & (pairs.estimate < 0.75)).any()


def test_butanol_only_slows_growth(reference_data):
    wells = fitkit.fit(reference_data / "plates/bmg_butanol_with_layout.xlsx").summary
    wild = wells[wells.strain == "WT"]
    rates = wild.r.fillna(0).groupby(wild.treatment).median()
    assert rates.idxmax() == "0% butanol"
    assert not (wild.status[wild.treatment == "2.5% butanol"] == "ok").any()


def test_an_assay_that_is_fastest_at_its_start_has_no_rate_to_quote(reference_data):
    wells = fitkit.fit(reference_data / "plates/softmax_grid_per_time.txt").summary
    assert set(wells.status) == {"check", "no_growth"}
