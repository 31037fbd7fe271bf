"""Error rates of `fitkit.response`, on simulated rates and plates whose truth is known."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from findings import Row
from scipy import optimize, stats

import fitkit

COVERAGE, FALSE_ALARMS = (0.92, 0.98), (None, 0.065)
TOP, IC50 = 0.6, 2.6
DOSES = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16])
TEMPERATURES = np.array([12, 17, 22, 27, 32, 36, 39, 42])


@dataclass(frozen=True)
class Assay:
    cultures: int = 1
    wells: int = 3
    #: The SD of ln IC50 between cultures.
    spread: float = 0.0
    slope: float = 2.0
    ic50: float = IC50
    #: As a share of the top rate; or, if `proportional`, of each well's own.
    noise: float = 0.05
    proportional: bool = False
    #: A well slower than this share of the top rate is not seen to grow.
    limit: float = -np.inf
    weibull: bool = False

    def rates(self, rng, strain="A"):
        culture, dose = (
            np.repeat(column.ravel(), self.wells)
            for column in np.meshgrid(np.arange(self.cultures), DOSES)
        )
        ic50 = self.ic50 * rng.lognormal(0, self.spread, self.cultures)[culture]
        power = (dose / ic50) ** self.slope
        true = TOP * (0.5**power if self.weibull else 1 / (1 + power))
        r = true + self.noise * (true if self.proportional else TOP) * rng.normal(size=len(dose))
        dead = r < self.limit * TOP
        return pd.DataFrame(
            {
                "strain": strain,
                "culture": culture,
                "dose": dose,
                "r": np.where(dead, np.nan, r),
                "r_upper": np.where(dead, self.limit * TOP, np.nan),
                "status": np.where(dead, "no_growth", "ok"),
            }
        )


def usual_fit(table):
    """ln IC50, its standard error and df: the wells pooled, with a rate of 0 for the dead."""

    def curve(dose, top, log_ic50, log_slope):
        return top / (1 + (dose / np.exp(log_ic50)) ** np.exp(log_slope))

    start = [TOP, np.log(IC50), 0.5]
    dose, r = table[["dose", "r"]].fillna(0).to_numpy().T
    best, covariance = optimize.curve_fit(curve, dose, r, start, maxfev=20_000)
    return best[1], np.sqrt(covariance[1, 1]), len(table) - 3


def covers(groups, truth):
    return np.mean((groups["lower"] <= truth) & (truth <= groups["upper"]))


def two_equal_strains(assay, description, runs, rng, targets=(COVERAGE, FALSE_ALARMS), drop=()):
    found = []
    for _ in range(runs):
        tables = [assay.rates(rng, strain) for strain in "AB"]
        unit = "culture" if assay.cultures > 1 else None
        both = pd.concat(tables).drop(columns=list(drop))
        result = fitkit.response(both, "dose", by="strain", unit=unit)
        estimate, error, df = np.array([usual_fit(table) for table in tables]).T
        found.append(
            [
                covers(result.groups, assay.ic50),
                np.mean(np.abs(estimate - np.log(assay.ic50)) < error * stats.t.isf(0.025, df)),
                result.pairs["verdict"].iloc[0] == "different",
                np.ptp(estimate) > np.hypot(*error) * stats.t.isf(0.025, df.sum()),
                result.groups["warnings"].str.contains("lack_of_fit|stray").mean(),
            ]
        )
    covered, usually_covered, different, usually_different, alarms = np.mean(found, axis=0)
    yield Row("The IC50's interval covers", description, covered, usually_covered, targets[0])
    yield Row("Equal strains differ", description, different, usually_different, targets[1])
    yield Row("The curve is said to miss", description, alarms)


def inert(assay, description, runs, rng, **options):
    bounded = [
        np.isfinite(fitkit.response(assay.rates(rng), "dose", **options).groups["upper"].iloc[0])
        for _ in range(runs)
    ]
    yield Row("An inert drug has a bounded IC50", description, np.mean(bounded), None, FALSE_ALARMS)


def plate_a_temperature(runs, rng):
    """Rosso's curve from 5 to 45 C with its optimum at 36; plates differ more than wells."""
    x, found = np.repeat(TEMPERATURES, 6), []
    true = (x - 45) * (x - 5) ** 2 / (31 * (31 * (x - 36) + 9 * (41 - 2 * x)))
    for _ in range(runs):
        r = (
            true
            + np.repeat(rng.normal(0, 0.04, len(TEMPERATURES)), 6)
            + rng.normal(0, 0.02, x.size)
        )
        table = pd.DataFrame({"temperature": x, "r": r})
        both = table.assign(plate=[f"at {value}" for value in x]), table
        found.append([covers(fitkit.response(one, "temperature").groups, 36) for one in both])
    description = "8 temperatures, each one plate of 6 wells"
    yield Row("The optimum's interval covers", description, *np.mean(found, axis=0), COVERAGE)


def from_readings(runs, rng):
    """Logistic wells over a blank, for a day: the slowest never leave the noise."""
    assay, hours, found = Assay(3, 1, 0.2, noise=0.04, proportional=True), np.arange(73) / 3, []
    for _ in range(runs):
        wells = assay.rates(rng)[["culture", "dose", "r"]]
        size = 1 / (1 + 199 * np.exp(-np.outer(wells.pop("r"), hours)))
        wells["well"] = [
            f"{'ABC'[int(c)]}{np.searchsorted(DOSES, d) + 1}" for c, d in wells.to_numpy()
        ]
        readings = wells.loc[wells.index.repeat(hours.size)].assign(
            series=lambda table: table["well"],
            time=np.tile(hours, len(wells)),
            value=0.09 + size.ravel() + rng.normal(0, 0.002, size.size),
        )
        result = fitkit.response(fitkit.fit(readings, blank=0.09), "dose", unit="culture")
        found.append(covers(result.groups, IC50))
    description = "optical densities of 3 such cultures, with dead wells"
    yield Row("The IC50's interval covers", description, np.mean(found), None, COVERAGE)


def cells():
    """Each with its share of the runs. A run of two strains gives two intervals."""
    varied, dead = Assay(cultures=3, wells=2, spread=0.2), Assay(limit=0.3)
    both = replace(varied, limit=0.3, proportional=True)
    none, free = Assay(ic50=np.inf), {"bottom": None}
    three = replace(none, cultures=3, wells=1)
    pair, hard = two_equal_strains, partial(two_equal_strains, targets=((0.92, None), FALSE_ALARMS))
    return [
        (1 / 2, partial(pair, varied, "3 cultures whose IC50 varies by 20%")),
        (1 / 4, partial(pair, replace(varied, spread=0), "3 cultures that do not differ")),
        (1, partial(pair, dead, "1 culture; wells under 30% of the top rate are dead")),
        (1 / 2, partial(pair, both, "3 cultures, dead wells, and noise in proportion to r")),
        (1 / 2, partial(hard, dead, "dead wells whose limit is not given", drop=["r_upper"])),
        (1 / 2, partial(hard, replace(varied, weibull=True), "3 cultures; a Weibull curve")),
        (1 / 8, partial(hard, replace(varied, slope=8), "3 cultures; a fall between two doses")),
        (1 / 8, partial(hard, replace(varied, ic50=14), "3 cultures; an IC50 near the top dose")),
        (1 / 4, partial(inert, none, "1 culture")),
        (1 / 2, partial(inert, none, "1 culture; a free floor", fixed=free)),
        (1 / 8, partial(inert, three, "3 cultures; a free floor", unit="culture", fixed=free)),
        (1 / 4, plate_a_temperature),
        (1 / 4, from_readings),
    ]


def rows(runs, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for number, (share, cell) in enumerate(cells()):
            count = max(round(share * runs), 1)
            for row in cell(count, np.random.default_rng([seed, number])):
                yield row._replace(data=f"{row.data} ({count:,} runs)")
