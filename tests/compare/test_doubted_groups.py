"""An answer says so when most of a group's series have the status check."""

import numpy as np
import pandas as pd
import pytest

import fitkit


def strains(doubted, **labels):
    """Five strains of four, of which only the first wells of `e` are doubted."""
    r = np.repeat([0.5, 0.5, 0.5, 0.5, 0.3], 4) * np.tile([0.98, 1, 1.01, 1.03], 5)
    table = pd.DataFrame({"strain": np.repeat(list("abcde"), 4), "r": r, "status": "ok", **labels})
    table.loc[16 : 15 + doubted, "status"] = "check"
    return table


@pytest.mark.parametrize("doubted", range(5))
def test_the_caution_follows_the_verdict_once_over_half_of_one_group_is_doubted(doubted):
    sentences = fitkit.compare(strains(doubted), "strain", control="a").sentences
    caution = (
        f"Take care: the status is check for {doubted} of the 20 series used, and for most of "
        f"those in e ({doubted} of 4)."
    )
    assert list(sentences[1:]) == [caution] * (doubted > 2)


def test_series_that_are_left_out_raise_no_caution():
    result = fitkit.compare(strains(3), "strain", control="a", only_ok=True)
    assert "Take care" not in " ".join(result.sentences)


def test_the_caution_names_the_level_and_nothing_crowds_it_out():
    table = pd.concat([strains(0, medium="LB"), strains(3, medium="M9")], ignore_index=True)
    table.loc[4, ["r", "status"]] = np.nan, "no_growth"
    table.loc[8, ["r", "status"]] = np.nan, "failed"
    result = fitkit.compare(table, "strain", control="a", within="medium")
    assert [one.code for one in result.sentences] == ["verdict", "mostly_check", "interaction"]
    assert "in e at M9 (3 of 4)." in result.sentences[1]
