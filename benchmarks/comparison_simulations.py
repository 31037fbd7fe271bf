"""Simulated experiments for the calibration of `fitkit.compare`, and the usual recipes on them.

Every well is a logistic curve (r = 0.5, K = 1, n0 = 0.01) read 49 times over 24 h with normal noise
of SD 0.015, unless its design says otherwise, and is fitted by `fitkit.fit` with its defaults.
"""

import warnings
import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

import fitkit
from fitkit.groups.statistics.multiplicity import adjusted

STUDENT, MEAN_CURVE = "t test on wells", "mean curves"
_WELLS_A_CALL = 20_000


@dataclass(frozen=True)
class Design:
    """Tuples have one entry a group, and repeat if they are too short."""

    name: str
    cultures: tuple[int, ...]
    #: The SD of ln r between cultures.
    variation: tuple[float, ...] = (0.05,)
    ratio: tuple[float, ...] = (1.0,)
    capacity: tuple[float, ...] = (1.0,)
    correlation: float = 0.0
    readings: int = 49
    wells: int = 1
    #: Each day has its own cultures and its own effect on ln r, of SD 0.15.
    days: int = 1
    #: The SD of ln r by which a group departs from the day's effect.
    interaction: float = 0.0
    control: bool = False
    #: Only a verdict on the second group counts: it is the one that truly differs.
    only_second: bool = False
    usual: str = STUDENT
    #: Without readings, the true rates are compared, and `variation` is all their scatter.
    has_readings: bool = True


def wells_of(design: Design, runs: int, rng: np.random.Generator) -> pd.DataFrame:
    """One row a well, with its labels and true r."""
    groups = len(design.cultures)
    shape = (runs, design.days, groups, max(design.cultures), design.wells)
    labels = np.indices(shape)
    ratio, variation = (
        np.resize(x, groups)[:, None, None] for x in (design.ratio, design.variation)
    )
    log_r = np.log(0.5 * ratio) + variation * rng.normal(size=(*shape[:4], 1))
    if design.days > 1:
        log_r += 0.15 * rng.normal(size=(*shape[:2], 1, 1, 1))
        log_r += design.interaction * rng.normal(size=(*shape[:3], 1, 1))
    kept = labels[3] < np.array(design.cultures)[labels[2]]
    run, day, group, culture, _ = labels[:, kept]
    names = {"run": run, "batch": day, "group": group, "culture": 100 * day + culture}
    return pd.DataFrame(names).assign(true_r=np.exp(np.broadcast_to(log_r, shape)[kept]))


def readings_of(design: Design, wells: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    capacity = np.resize(design.capacity, len(design.cultures))[wells["group"], None]
    errors, rho = rng.normal(size=(len(wells), design.readings)), design.correlation
    for i in range(1, design.readings):
        errors[:, i] = rho * errors[:, i - 1] + np.sqrt(1 - rho**2) * errors[:, i]
    decay = np.exp(-np.outer(wells["true_r"], np.linspace(0, 24, design.readings)))
    return capacity / (1 + (capacity / 0.01 - 1) * decay) + 0.015 * errors


def fitted(labels: pd.DataFrame, readings: np.ndarray, **options: object) -> fitkit.Fits:
    time = np.linspace(0, 24, readings.shape[1])
    labels = labels.drop(columns="true_r", errors="ignore").reset_index(drop=True)
    data = labels.assign(series=labels.index.astype(str)).take(labels.index.repeat(len(time)))
    data = data.assign(time=np.tile(time, len(labels)), value=readings.ravel())
    return fitkit.fit(data.reset_index(drop=True), **options)


def our_verdicts(design: Design, fits: fitkit.Fits | pd.DataFrame) -> pd.DataFrame:
    """For each run, whether any contrast was `different`, and whether any was `equivalent`.

    The runs are the levels of `within`, and each is then adjusted alone, as its own call would be.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fitkit.FitkitWarning)
        pairs = fitkit.compare(
            fits,
            "group",
            within="run",
            adjust="none",
            unit="culture" if design.wells > 1 else None,
            block="batch" if design.days > 1 else None,
            control=0 if design.control else None,
        ).pairs
    assert pairs["p_value"].notna().mean() > 0.999, "an untested contrast would count as a success"
    chosen = slice(1 if design.only_second else None)
    least = pairs.groupby("run")["p_value"].agg(
        lambda p: adjusted(p.to_numpy(), "family", 0.05)[0][chosen].min()
    )
    equivalent = (pairs["verdict"] == "equivalent").groupby(pairs["run"]).any()
    return pd.DataFrame({"different": least < 0.05, "equivalent": equivalent})


def students_t(design: Design, summary: pd.DataFrame) -> np.ndarray:
    """Every well a replicate, one variance, no allowance for days or for many pairs."""
    by_group = summary.groupby(["run", "group"])["r"].agg(["mean", "var", "count"]).fillna(0)
    mean, variance, n = (by_group[name].unstack().to_numpy() for name in by_group)
    a, b = _pairs(design)
    df = n[:, a] + n[:, b] - 2
    pooled = ((n * variance - variance)[:, a] + (n * variance - variance)[:, b]) / df
    t = (mean[:, a] - mean[:, b]) / np.sqrt(pooled * (1 / n[:, a] + 1 / n[:, b]))
    return (np.abs(t) > stats.t.isf(0.025, df))[:, : 1 if design.only_second else None].any(axis=1)


def mean_curves(design: Design, wells: pd.DataFrame, readings: np.ndarray) -> np.ndarray:
    """Fit each group's mean curve, and compare by the textbook standard errors."""
    means = pd.DataFrame(readings).groupby([wells["run"], wells["group"]]).mean()
    params = fitted(means.index.to_frame(), means.to_numpy(), interval="wald").params
    rates = params[params["param"] == "r"].set_index(["run", "group"])
    r, error = (rates[name].unstack().to_numpy() for name in ("estimate", "std_error"))
    a, b = _pairs(design)
    t = (r[:, a] - r[:, b]) / np.hypot(error[:, a], error[:, b])
    return (np.abs(t) > stats.t.isf(0.025, 2 * (design.readings - 3))).any(axis=1)


def _pairs(design: Design) -> tuple[np.ndarray, np.ndarray]:
    a, b = np.triu_indices(len(design.cultures), 1)
    return (a[a == 0], b[a == 0]) if design.control else (a, b)


def _generator(design: Design, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(design.name.encode())])


def rates(design: Design, runs: int, seed: int, **options: object) -> pd.Series:
    """The shares of runs with `different`, `equivalent`, and a difference by the usual recipe."""
    rng, found = _generator(design, seed), []
    calls = 1 + runs * sum(design.cultures) * design.wells * design.days // _WELLS_A_CALL
    for part in np.array_split(np.arange(runs), calls):
        wells = wells_of(design, len(part), rng)
        fits = summary = wells.rename(columns={"true_r": "r"})[["run", "group", "r"]]
        if design.has_readings:
            readings = readings_of(design, wells, rng)
            fits = fitted(wells, readings, **options)
            summary = fits.summary
        by_curves = design.usual == MEAN_CURVE
        usual = mean_curves(design, wells, readings) if by_curves else students_t(design, summary)
        found.append(our_verdicts(design, fits).assign(usual=usual))
    return pd.concat(found).mean()


def screen_rates(design: Design, runs: int, seed: int) -> np.ndarray:
    rng = _generator(design, seed)
    return np.mean([_screen(design, rng) for _ in range(runs)], axis=0)


def _screen(design: Design, rng: np.random.Generator) -> np.ndarray:
    """The share of hits that are false, and of true ones found: ours and the usual recipe's."""
    wells = wells_of(design, 1, rng)
    fits = fitted(wells, readings_of(design, wells, rng))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fitkit.FitkitWarning)
        ours = (
            fitkit.compare(fits, "group", control=0, adjust="fdr").pairs["verdict"] == "different"
        )
    r = fits.summary["r"].to_numpy()
    usual = stats.ttest_ind(r[12:].reshape(-1, 3), r[None, :12], axis=1).pvalue < 0.05
    hits, true = np.array([ours, usual]), np.resize(design.ratio, 501)[1:] != 1
    false = (hits & ~true).sum(axis=1) / np.maximum(hits.sum(axis=1), 1)
    return np.array([false, (hits & true).sum(axis=1) / max(true.sum(), 1)])
