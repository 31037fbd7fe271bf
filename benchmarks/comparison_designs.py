"""Simulated nested and crossed experiments, each with the model that a statistician would fit."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Experiment:
    """`group` has two or more levels, and the truth sets level 1 apart from level 0."""

    name: str
    #: How many of each, crossed in full; a label in `inside` is named afresh in its holders.
    sizes: dict[str, int]
    inside: dict[str, str]
    #: The SD of ln r for each term. Wells add `noise`.
    spread: dict[str, float]
    options: dict
    #: The labels of the cells, of which some may be lost whole.
    cells: str
    #: A difference in ln r that is found about two times in three.
    effect: float
    noise: float = 0.02
    lost: float = 0.0
    #: How much lower ln r is in the outer wells, which group 1 gets more often.
    edge: float = 0.0
    #: Terms that the formula for lmerTest has beside those of `spread`.
    also: tuple[str, ...] = field(default=())

    @property
    def formula(self):
        fixed = "group" + " * level" * ("within" in self.options) + " + ring" * bool(self.edge)
        return f"log(r) ~ {fixed}" + "".join(f" + (1|{x})" for x in (*self.spread, *self.also))

    def with_gaps(self):
        return replace(self, name=f"{self.name}, a third lost", lost=1 / 3)

    def sized(self, **sizes):
        return replace(self, sizes=self.sizes | sizes)

    def tables(self, runs, seed, effect=0.0):
        rng = np.random.default_rng([seed, zlib.crc32(self.name.encode())])
        index = pd.MultiIndex.from_product(map(range, self.sizes.values()), names=list(self.sizes))
        labels = index.to_frame(index=False)
        moved = (labels["group"] == 1) & (labels.get("level", 1) == 1)
        labels = pd.DataFrame({name: name[0] + x.astype(str) for name, x in labels.items()})
        for name, holders in self.inside.items():
            labels[name] = labels[[*holders.split(":"), name]].agg("".join, axis=1)
        codes = {
            term: labels.groupby(term.split(":")).ngroup().to_numpy()
            for term in (*self.spread, self.cells)
        }
        labels, cell = labels.drop(columns="copy"), codes[self.cells]
        for _ in range(runs):
            log_r = effect * moved + rng.normal(-0.7, self.noise, len(labels))
            for term, sd in self.spread.items():
                log_r += rng.normal(0, sd, codes[term].max() + 1)[codes[term]]
            outer = rng.random(len(labels)) < np.where(moved, 0.6, 0.25)
            table = labels.assign(r=np.exp(log_r - self.edge * outer))
            if self.edge:
                table["ring"] = np.where(outer, "outer", "inner")
            yield table[rng.permutation(cell.max() + 1)[cell] >= self.lost * (cell.max() + 1)]


ANCESTORS = Experiment(
    "6 lines and their ancestors in each of 2 treatments, on 4 days",
    {"level": 2, "line": 6, "group": 2, "day": 4, "copy": 2},
    {"line": "level"},
    {"line": 0.15, "line:group": 0.02, "day": 0.1},
    {"within": "level", "unit": "line", "block": "day"},
    "line:group:day",
    0.05,
)
READERS = Experiment(
    "3 strains on 5 days and 3 readers",
    {"group": 3, "day": 5, "reader": 3, "copy": 2},
    {},
    {"day": 0.05, "day:group": 0.03, "reader": 0.02, "reader:group": 0.005},
    {"block": ["day", "reader"]},
    "day:reader",
    0.055,
)
CULTURES = Experiment(
    "8 lines a group, 3 cultures, 2 wells, slower outer wells",
    {"group": 2, "line": 8, "culture": 3, "copy": 2},
    {"line": "group", "culture": "line"},
    {"line": 0.03, "culture": 0.02},
    {"unit": "line", "random": "culture", "covariates": "ring"},
    "culture",
    0.045,
    edge=0.05,
)
DAYS = Experiment(
    "5 lines a group on 4 days",
    {"group": 2, "line": 5, "day": 4, "copy": 2},
    {"line": "group"},
    {"line": 0.06, "day": 0.06, "line:day": 0.02},
    {"unit": "line", "block": "day"},
    "line:day",
    0.11,
)
MEDIA = Experiment(
    "8 lines a group in 2 media",
    {"group": 2, "line": 8, "level": 2, "copy": 2},
    {"line": "group"},
    {"line": 0.04, "line:level": 0.04},
    {"within": "level", "unit": "line"},
    "line:level",
    0.08,
)
BLOCKS = Experiment(
    "3 strains on 4 days",
    {"group": 3, "day": 4, "copy": 3},
    {},
    {"day": 0.1, "day:group": 0.03},
    {"block": "day"},
    "day:group",
    0.07,
)
FAVOURED = replace(
    DAYS,
    name="5 lines a group on 4 days, which favour one group or the other",
    spread={"line": 0.03, "day": 0.06, "line:day": 0.02, "day:group": 0.02},
    effect=0.07,
)
EXPERIMENTS = (ANCESTORS, READERS, CULTURES, DAYS, MEDIA, BLOCKS, FAVOURED)
