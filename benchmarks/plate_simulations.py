"""Simulated wells with known truth, written from closed forms and not with fitkit's own curves."""

import numpy as np
import pandas as pd

HOURS = np.arange(97) / 4
MEDIUM = 0.09


def logistic(t, r, K, n0):
    return K / (1 + (K / n0 - 1) * np.exp(-r * t))


def time_to_reach(share, r, start_share):
    """When a logistic that starts at `start_share` of K reaches `share` of it."""
    return np.log(share / (1 - share) * (1 / start_share - 1)) / r


def with_decline(t, r, n0, rate=0.03, from_share=0.99):
    """K = 1; readings fall by `rate` an hour once they have reached `from_share`."""
    since = np.maximum(t - time_to_reach(from_share, r, n0), 0)
    return logistic(t, r, 1.0, n0) * np.exp(-rate * since)


def with_second_rise(t, r, n0, size=0.25, pace=0.4, delay=6.0):
    """K = 1; a second logistic of rate `pace` has its middle `delay` hours after the plateau."""
    middle = time_to_reach(0.95, r, n0) + delay
    return logistic(t, r, 1.0, n0) + size / (1 + np.exp(-pace * (t - middle)))


def stopping_abruptly(t, r, n0):
    """Exponential until the substrate runs out at 1."""
    return np.minimum(n0 * np.exp(r * t), 1.0)


def after_sudden_lag(t, r, n0, lag=4.0):
    return logistic(np.maximum(t - lag, 0), r, 1.0, n0)


def after_gradual_lag(t, r, n0, lag=4.0):
    """Baranyi and Roberts (1994)."""
    grown = np.log(np.exp(-r * t) + np.exp(-r * lag) - np.exp(-r * (t + lag))) / r + t
    return logistic(grown, r, 1.0, n0)


def with_slower_phase(t, r, n0, shift=0.35, share=0.3):
    """Exponential to `shift`, and at once a logistic to 1 at this share of r."""
    when = np.log(shift / n0) / r
    return np.where(t < when, n0 * np.exp(r * t), logistic(t - when, share * r, 1.0, shift))


def slowing_early(t, r, n0, half=0.45):
    """dN/dt = r N (1 - N) / (1 + N / half), from its inverse."""
    size = n0 + (1 - n0) * (1 - np.geomspace(1, 1e-9, 20_000))
    time = (np.log(size / n0) - (1 + 1 / half) * np.log((1 - size) / (1 - n0))) / r
    return np.interp(t, time, size)


#: Courses that no named curve follows, and how far the median r may be from the truth.
SHAPES = {
    "an abrupt stop": (stopping_abruptly, 0.1),
    "a sudden lag": (after_sudden_lag, 0.1),
    "a gradual lag": (after_gradual_lag, 0.1),
    "a second phase with no pause": (with_slower_phase, 0.1),
    "growth that slows early": (slowing_early, 0.25),
}


def plates_of(rng, t, sizes, plates, blanks, cultures=20, sd=0.003, offsets=0.002):
    """Wells whose backgrounds differ by the SD `offsets`, and whose inocula differ by 15%."""
    tables = []
    for plate in range(plates):
        grown = [sizes(t, 0.01 * rng.lognormal(0, 0.15)) for _ in range(cultures)]
        readings = np.vstack([grown, np.zeros((blanks, len(t)))])
        readings += rng.normal(MEDIUM, offsets, (len(readings), 1)) + noise(rng, readings.shape, sd)
        table = as_table(t, readings[:cultures], readings[cultures:])
        tables.append(table.assign(plate=plate, series=f"p{plate}" + table.series))
    return pd.concat(tables, ignore_index=True)


def noise(rng, shape, sd, correlation=0.0):
    """Stationary AR(1) noise; `sd` is the SD of one reading."""
    errors = rng.standard_normal(shape)
    for i in range(1, shape[1] if correlation else 0):
        errors[:, i] = correlation * errors[:, i - 1] + np.sqrt(1 - correlation**2) * errors[:, i]
    return sd * errors


def as_table(t, readings, blanks=None, wells=True):
    """A tidy table with one series a row of `readings`; any blanks come last."""
    cultures = len(readings)
    if blanks is not None:
        readings = np.vstack([readings, blanks])
    names = np.repeat([f"w{i}" for i in range(len(readings))], len(t))
    table = pd.DataFrame(
        {"series": names, "time": np.tile(t, len(readings)), "value": readings.ravel()}
    )
    if wells:
        table["well"] = names
    if blanks is not None:
        table["strain"] = np.where(np.arange(len(table)) < cultures * len(t), "WT", "blank")
    return table
