"""Print the table of docs/validation.md on published plates: how well replicates agree on r.

    python benchmarks/studies.py [TABLE:LABEL,LABEL[:THRESHOLD] ...]

The studies are read from the folder that FITKIT_REFERENCE_DATA names. A further tidy table can be
named with the labels that its replicates share. There are two yardsticks. The sliding window is
the steepest 2-hour slope of ln(reading - blank) above a threshold that suits the instrument; with
no blanks, the blank is the plate's lowest reading. The whole-run logistic is growthcurver's recipe.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fitkit

#: Each study's file, the labels that replicates share, and the sliding window's threshold.
STUDIES = {
    "E. coli, with blanks": ("ecoli_minimal_media", ["plate", "strain"], 0.05),
    "yeast screen, no blanks": ("yeast_stress_screen", ["strain", "condition"], 4),
    "Pseudomonas, two phases": (
        "pseudomonas_two_phases",
        ["plate", "population", "treatment", "medium"],
        0.05,
    ),
}
WAYS = ("fitkit", "sliding window", "whole-run logistic")


def steepest_slope(well, threshold):
    logs = np.log(well.value.where(well.value > threshold))
    width = max(5, round(2 / well.time.diff().median()) + 1)
    return (logs.rolling(width).cov(well.time) / well.time.rolling(width).var()).max()


def rates(data, threshold):
    """A row for each culture that rose by a quarter of what its plate's better wells did."""
    data = data.dropna(subset="value")
    summary = fitkit.fit(data).summary.set_index("series")
    plate = data["plate"] if "plate" in data else 0 * data.time
    is_blank = data.series.map(summary.is_blank)
    blank = data.value.where(is_blank).groupby(plate).transform("median")
    blank = blank.fillna(data.value.groupby(plate).transform("min"))
    cultures = data.assign(value=data.value - blank, plate=plate)[~is_blank]
    wells = cultures.groupby("series")
    rise = wells.value.agg(lambda y: y.rolling(5).median().max() - y.iloc[:5].median())
    grew = rise > rise.groupby(wells.plate.first()).transform("quantile", 0.75) / 4
    bare = cultures.assign(value=cultures.value - wells.value.transform("min"))
    logistic = fitkit.fit(bare, model="logistic", blank=None, window=None, interval="wald").summary
    found = summary.assign(
        **{
            WAYS[0]: summary.r,
            WAYS[1]: wells[["time", "value"]].apply(steepest_slope, threshold),
            WAYS[2]: logistic.set_index("series").r,
        }
    )
    return found.loc[grew.index[grew]]


def agreement(name, wells, labels):
    groups = wells.groupby(labels)[list(WAYS)]
    cv = groups.std() / groups.mean()
    for figure, share in (("median", 0.5), ("90th-centile", 0.9)):
        yield f"{name}: {figure} CV of replicates", *(f"{x:.1%}" for x in cv.quantile(share))
    yield f"{name}: cultures `ok`, of {len(wells)}", f"{(wells.status == 'ok').mean():.0%}", "", ""


def by_medium(ratios):
    return ", ".join(f"{x:.2f} in {medium}" for medium, x in ratios.items())


def against_authors(folder, wells, data):
    authors = pd.read_csv(folder / "studies/ecoli_authors_rates.csv", index_col="series")
    ratios = wells[list(WAYS)].div(authors.authors_rate, axis=0)
    for medium, ratio in ratios.groupby(wells.medium).median().iterrows():
        yield f"E. coli in {medium}: r over the authors'", *(f"{x:.2f}" for x in ratio)
    unlabelled = data.drop(columns="strain")
    for how, table in {"unlabelled": unlabelled, "removed": data[data.strain != "blank"]}.items():
        rate = fitkit.fit(table).summary.set_index("series").r
        ratio = (rate / authors.authors_rate).groupby(wells.medium).median()
        yield f"E. coli with the blanks {how}: r over the authors'", by_medium(ratio), "", ""
    for method in ("mcmc", "ratio"):
        other = fitkit.fit(data, method=method).summary.set_index("series").loc[wells.index]
        ratio = (other.r / wells.r).groupby(wells.medium).median()
        ok = (other.status == "ok").mean()
        yield (
            f"E. coli: `{method}` over the default r",
            f"{by_medium(ratio)}; {ok:.0%} `ok`",
            "",
            "",
        )


def optimum(folder):
    data = pd.read_csv(folder / "studies/pseudomonas_temperature.csv.gz")
    wells = rates(data, 0.005).query("phage == 'nophage'")
    best = wells.groupby("temperature")[list(WAYS)].median().idxmax()
    yield "Pseudomonas: temperature of the highest r (authors: 25 to 30 C)", *map(str, best)


def rows(further):
    if folder := os.environ.get("FITKIT_REFERENCE_DATA"):
        for name, (file, labels, threshold) in STUDIES.items():
            data = pd.read_csv(Path(folder, f"studies/{file}.csv.gz"))
            wells = rates(data, threshold)
            if file.startswith("ecoli"):
                yield from against_authors(Path(folder), wells, data)
            yield from agreement(name, wells, labels)
        yield from optimum(Path(folder))
    for table in further:
        path, labels, *threshold = table.split(":")
        wells = rates(pd.read_csv(path), float(threshold[0]) if threshold else 0.05)
        yield from agreement(Path(path).stem, wells, labels.split(","))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(f"| Figure | {' | '.join(WAYS)} |\n|---|---|---|---|")
    for row in rows(sys.argv[1:]):
        print(f"| {' | '.join(row)} |", flush=True)
