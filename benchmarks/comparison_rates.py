"""Simulated tables of rates, for designs that need a call of their own for each run.

ln r is normal. Each run goes through the steps of `fitkit.compare` that give its tables.
"""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fitkit.groups.design import Question, group_series
from fitkit.groups.estimates import table_of_estimates
from fitkit.groups.findings import find
from fitkit.groups.interactions import interactions_of


@dataclass(frozen=True)
class Factorial:
    """Strains by media. Tuples have one entry for each strain in each medium, and repeat."""

    name: str
    strains: int = 2
    media: int = 2
    cultures: tuple[int, ...] = (3,)
    #: The SD of ln r between cultures in one medium.
    variation: tuple[float, ...] = (0.05,)
    wells: int = 1
    days: int = 1
    #: SDs of ln r that a day adds to everything, to each strain, and to each medium.
    day_effects: tuple[float, float, float] = (0.15, 0.05, 0.1)
    #: If above 0, the same lines are grown in every medium on every day, and differ by this SD.
    lines: float = 0.0
    #: Each medium has its own plate on each day, and plates are the blocks.
    own_plates: bool = False
    #: The true ratio of ratios, for the last strain in the last medium.
    ratio: float = 1.0
    #: The chance that a well does not grow, in every group alike.
    failing: float = 0.0
    options: dict = field(default_factory=dict)


def _runs(design: Factorial, runs: int, seed: int):
    rng = np.random.default_rng([seed, zlib.crc32(design.name.encode())])
    cells = design.strains, design.media
    shape = (design.days, *cells, max(design.cultures), design.wells)
    index = np.indices(shape)
    kept = index[3] < np.resize(design.cultures, cells)[index[1], index[2]]
    day, strain, medium, culture, _ = index[:, kept]
    labels = {
        "strain": strain,
        "medium": medium,
        "culture": culture + (0 if design.lines else 100 * (medium + 100 * day)),
        "day": day + 100 * medium * design.own_plates,
    }
    table = table_of_estimates(pd.DataFrame(labels).assign(r=1.0))
    question = Question(
        by=("strain",),
        control=0,
        within=("medium",) * (design.media > 1),
        unit=("culture",) * (design.wells > 1 or design.lines > 0),
        block=("day",) * (design.days > 1),
        **design.options,
    )
    grouped = group_series(table, question)
    last = (strain == design.strains - 1) & (medium == design.media - 1)
    truth = (
        np.log(0.5) - 0.1 * strain * (design.media > 1) - 0.3 * medium + last * np.log(design.ratio)
    )
    spread = np.resize(design.variation, cells)[strain, medium]
    for _ in range(runs):

        def draw(*keys):
            return rng.normal(size=[key.max() + 1 for key in keys])[keys]

        log_r = (
            truth + spread * draw(day, strain, medium, culture) + 0.02 * rng.normal(size=len(day))
        )
        log_r += design.lines * draw(strain, culture)
        if design.days > 1:
            log_r += design.day_effects @ np.array(
                [draw(day), draw(day, strain), draw(day, medium)]
            )
        dead = rng.random(len(day)) < design.failing
        value, limit = np.where(dead, np.nan, np.exp(log_r)), np.where(dead, 0.02, np.nan)
        yield replace(grouped, table=replace(table, value=value, limit=limit))


def found(design: Factorial, runs: int, seed: int) -> float:
    """The share of runs that show any interaction; with one medium, any difference."""
    count = tested = 0
    for grouped in _runs(design, runs, seed):
        with np.errstate(all="ignore"):
            findings = find(grouped)
            interactions = interactions_of(findings)
        rows = findings.pairs if interactions is None else interactions.table
        tested += rows["p_value"].notna().all()
        count += (rows["verdict"] == "different").any()
    assert tested > 0.98 * runs, "an untested contrast would count as a success"
    return count / runs
