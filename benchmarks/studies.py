"""Print the tables of docs/validation.md on published plates.

    python benchmarks/studies.py [FOLDER]

The studies are read from the folder that FITKIT_REFERENCE_DATA names. FOLDER holds clones of the
two repositories of further_studies.py. The yardstick is a careful lab's sliding window: the
steepest slope of ln(reading - blank) over some hours, above a threshold that suits the instrument.
With no blanks, the blank is the plate's lowest reading.
"""

import os
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import further_studies
import numpy as np
import pandas as pd

import fitkit


class Recipe(NamedTuple):
    #: The labels that replicates share.
    replicates: list[str]
    threshold: float
    hours: float = 2


STUDIES = {
    "ecoli_minimal_media": Recipe(["plate", "strain"], 0.05),
    "yeast_stress_screen": Recipe(["strain", "condition"], 4),
    "pseudomonas_two_phases": Recipe(["plate", "population", "treatment", "medium"], 0.05),
    "four_bacteria": Recipe(["plate", "strain", "dose"], 0.025),
    "halobacterium_days": Recipe(["plate", "strain", "dose"], 0.05, 8),
    "halobacterium_mutant": Recipe(["strain", "medium"], 0.05, 8),
}
FURTHER = {
    "C_striatum_wetlab": (further_studies.corynebacterium, Recipe(["strain", "medium"], 0.03)),
    "pseudomonas-organic-acids": (
        further_studies.pseudomonas_in_acids,
        Recipe(["acid", "ph", "dose"], 0.04),
    ),
}


def load(folder, name):
    return pd.read_csv(next(Path(folder, "studies").glob(f"{name}.csv*")), dtype={"plate": str})


def steepest_slope(well, recipe):
    logs = np.log(well.value.where(well.value > recipe.threshold))
    width = max(5, round(recipe.hours / well.time.diff().median()) + 1)
    return (logs.rolling(width).cov(well.time) / well.time.rolling(width).var()).max()


def summary_of(data, **options):
    return fitkit.fit(data, **options).summary.set_index("series")


def rates(data, recipe):
    """A row for each culture that rose by a quarter of what its plate's better wells did."""
    data = data.dropna(subset="value")
    summary = summary_of(data)
    is_blank = data.series.map(summary.is_blank)
    blank = data.value.where(is_blank).groupby(data.plate).transform("median")
    blank = blank.fillna(data.value.groupby(data.plate).transform("min"))
    wells = data.assign(value=data.value - blank)[~is_blank].groupby("series")
    rise = wells.value.agg(lambda y: y.rolling(5).median().max() - y.iloc[:5].median())
    grew = rise > rise.groupby(wells.plate.first()).transform("quantile", 0.75) / 4
    found = summary.assign(sliding=wells[["time", "value"]].apply(steepest_slope, recipe))
    return found.loc[grew.index[grew]].query("sliding > 0")


def spread(wells, recipe):
    """The median and 90th-centile CV of replicates, for r and for the sliding window."""
    groups = wells.groupby(recipe.replicates)[["r", "sliding"]]
    return (groups.std() / groups.mean()).quantile([0.5, 0.9])


def shift_when_alone(data, wells):
    """How far a strain's median r moves when it is fitted with the blanks alone: the median over
    the strains, and the most."""
    shifts = []
    for strain in wells.strain.unique():
        alone = summary_of(data[data.strain.isin([strain, "blank"])])
        shifts.append(abs((alone.r / wells.r).median() - 1))
    return np.median(shifts), max(shifts)


def agreement(name, data, recipe):
    wells = rates(data, recipe)
    ours, theirs = (f"{cv[0.5]:.1%} ({cv[0.9]:.1%})" for _, cv in spread(wells, recipe).items())
    shift = "{:.0%} ({:.0%})".format(*shift_when_alone(data, wells)) if "strain" in data else ""
    return name, len(wells), f"{(wells.status == 'ok').mean():.0%}", ours, theirs, shift


def by_medium(ratio, medium):
    return ", ".join(f"{x:.2f} in {name}" for name, x in ratio.groupby(medium).median().items())


def against_authors(folder):
    data = load(folder, "ecoli_minimal_media")
    wells = summary_of(data).query("not is_blank")
    authors = load(folder, "ecoli_authors_rates").set_index("series").authors_rate
    bare = data.assign(value=data.value - data.groupby("series").value.transform("min"))
    for how, summary in {
        "r": wells,
        "r without the blanks": summary_of(data[data.strain != "blank"]),
        "the whole-run logistic": summary_of(bare, model="logistic", blank=None, window=None),
    }.items():
        yield f"E. coli: {how} over the authors'", by_medium(summary.r / authors, wells.medium)
    for method in ("mcmc", "ratio"):
        other = summary_of(data, method=method).loc[wells.index]
        share = f"; {(other.status == 'ok').mean():.0%} `ok`"
        yield (
            f"E. coli: `{method}` over the default",
            by_medium(other.r / wells.r, wells.medium) + share,
        )
    data = load(folder, "ecoli_flasks")
    flasks = summary_of(data)
    ratio = (flasks.r / flasks.authors_rate).groupby(flasks.medium).agg(["min", "max"])
    yield (
        "flasks: r over the authors'",
        ", ".join(f"{low:.2f} to {high:.2f} in {name}" for name, (low, high) in ratio.iterrows()),
    )
    wells = summary_of(load(folder, "pseudomonas_temperature")).query("phage == 'nophage'")
    rate = wells.groupby("temperature").r.median()
    authors = pd.read_csv(Path(folder, "responses/bacteria_tpc.csv")).query("phage == 'nophage'")
    ratio = (rate / authors.groupby("temp").rate.median()).median()
    yield (
        "Pseudomonas by temperature: r over the authors'",
        f"{ratio:.2f}; fastest at {rate.idxmax()} C",
    )


def print_table(header, rows):
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def main(clones=None):
    warnings.simplefilter("ignore")
    folder = os.environ["FITKIT_REFERENCE_DATA"]
    studies = [(name, load(folder, name), recipe) for name, recipe in STUDIES.items()]
    if clones:
        studies += [
            (name, read(Path(clones, name)), recipe) for name, (read, recipe) in FURTHER.items()
        ]
    header = "Study", "Cultures", "`ok`", "CV of r", "CV, sliding window", "Shift when alone"
    print_table(header, (agreement(*study) for study in studies))
    print_table(("Figure", "fitkit"), against_authors(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
