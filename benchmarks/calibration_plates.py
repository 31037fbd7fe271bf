"""Simulated plate wells, fitted with the defaults.

The usual recipe subtracts each well's minimum and fits every reading, with Wald's interval.
"""

from functools import partial
from itertools import cycle

import numpy as np
from findings import Row
from plate_simulations import (
    HOURS,
    MEDIUM,
    SHAPES,
    after_sudden_lag,
    as_table,
    logistic,
    noise,
    plates_of,
    with_decline,
    with_second_rise,
)

import fitkit

R, N0, SD = 0.6, 0.01, 0.003
HONEST = (0.9, None)
ANY = (None, None)
#: Wells on one plate share the error of its background, so each cell is spread over many plates.
WELLS_A_PLATE, BLANKS_A_PLATE = 20, 4


def rows(runs, seed):
    rng = np.random.default_rng(seed)
    wells = max(runs // 2, WELLS_A_PLATE)
    yield from flat_wells(rng, wells)
    yield from weak_wells(rng, wells)
    yield from rates(rng, wells)
    yield from coverage(rng, runs)
    yield from shapes(rng, wells)
    yield from equal_rates(rng, wells)
    yield from model_free(rng, wells)
    yield from lone_wells(rng, wells // 5)


def fitted(readings, t=HOURS, wells=True):
    table = as_table(t, readings, wells=wells)
    if wells:
        table["plate"] = np.repeat(np.arange(len(readings)) // WELLS_A_PLATE, len(t))
    return fitkit.fit(table).summary


def fitted_with_blanks(rng, readings, sd=SD, offsets=0.0):
    plates = -(-len(readings) // WELLS_A_PLATE)
    blanks = MEDIUM + noise(rng, (plates * BLANKS_A_PLATE, len(HOURS)), sd)
    table = as_table(HOURS, readings, blanks + rng.normal(0, offsets, (len(blanks), 1)))
    plate = [np.arange(len(readings)) // WELLS_A_PLATE, np.arange(len(blanks)) // BLANKS_A_PLATE]
    table["plate"] = np.repeat(np.concatenate(plate), len(HOURS))
    return fitkit.fit(table).summary[: len(readings)]


def usual(readings, t=HOURS):
    table = as_table(t, readings - readings.min(axis=1, keepdims=True))
    return fitkit.fit(table, model="logistic", blank=None, window=None, interval="wald").summary


def read(rng, count, sizes, sd=SD, correlation=0.0):
    return MEDIUM + sizes + noise(rng, (count, np.shape(sizes)[-1]), sd, correlation)


def flat_wells(rng, count):
    level, progress = np.zeros(len(HOURS)), HOURS / HOURS[-1]
    kinds = {
        "independent noise": read(rng, count, level),
        "AR(1) 0.8": read(rng, count, level, correlation=0.8),
        "steady drift of up to 10 SD": read(
            rng, count, rng.uniform(-10, 10, (count, 1)) * SD * progress
        ),
        "a random walk of 5 SD": read(
            rng, count, noise(rng, (count, len(HOURS)), SD / 2).cumsum(axis=1)
        ),
    }
    for name, readings in kinds.items():
        for how, summary in {
            "no blanks": fitted(readings),
            "blanks": fitted_with_blanks(rng, readings),
            "as a plain table": fitted(readings, wells=False),
        }.items():
            share = (summary.status == "ok").mean()
            yield Row("flat wells that are ok", f"{name}; {how}", share, target=(None, 0.01))


def weak_wells(rng, count):
    for name, t, correlation in [
        ("97 readings", HOURS, 0),
        ("97 readings, AR(1) 0.8", HOURS, 0.8),
        ("25 readings", HOURS[::4], 0),
    ]:
        rate, start = rng.uniform(0.3, 1.5, (count, 1)), 10 ** rng.uniform(-3, -1, (count, 1))
        shape = logistic(t, rate, 1, start)
        sizes = 20 * SD * shape / np.ptp(shape, axis=1, keepdims=True)
        share = (fitted(read(rng, count, sizes, SD, correlation), t).status == "no_growth").mean()
        yield Row("wells called no_growth", f"a rise of 20 SD; {name}", share, target=(None, 0.01))


def rates(rng, count):
    def row(name, summary, readings, limit, t=HOURS):
        error, usual_error = (found.r.median() / R - 1 for found in (summary, usual(readings, t)))
        target = (-limit, limit) if limit else ANY
        return Row("error of the median r", name, error, usual_error, target, "+.1%")

    for start in (0.001, 0.01, 0.1):
        readings = read(rng, count, logistic(HOURS, R, 1, start))
        yield row(f"n0/K = {start}; blanks", fitted_with_blanks(rng, readings), readings, 0.05)
        yield row(f"n0/K = {start}; no blanks", fitted(readings), readings, 0.05)
    t = np.arange(145) / 4
    decline, second = with_decline(t, R, N0), with_second_rise(t, R, N0)
    for name, sizes, sd, limit in [
        ("decline of 3% an hour", decline, SD, 0.05),
        ("the same, noise 2% of K", decline, 0.02, 0.05),
        ("decline from 90% of K", with_decline(t, R, N0, from_share=0.9), SD, None),
        ("second rise of K/4", second, SD, 0.1),
        ("the same, noise 2% of K", second, 0.02, 0.1),
        ("the same, noise 5% of K", second, 0.05, None),
        ("second rise of K/4 with no pause", with_second_rise(t, R, N0, delay=1), SD, None),
    ]:
        readings = read(rng, count, sizes, sd)
        yield row(name, fitted(readings, t), readings, limit, t)


def covered(summary):
    return ((summary.r_lower <= R) & (summary.r_upper >= R)).mean()


def shapes(rng, count):
    for name, (course, limit) in SHAPES.items():
        for blanks in (BLANKS_A_PLATE, 0):
            sizes = partial(_at_true_rate, course)
            table = plates_of(rng, HOURS, sizes, count // WELLS_A_PLATE, blanks)
            summary = fitkit.fit(table).summary.query("not is_blank")
            cultures = table[table.series.isin(summary.series)]
            recipe = usual(cultures.value.to_numpy().reshape(len(summary), -1))
            data = f"{name}; {blanks or 'no'} blanks"
            errors = (found.r.median() / R - 1 for found in (summary, recipe))
            yield Row("error of the median r", data, *errors, (-limit, limit), "+.1%")
            yield Row("95% interval covers r", data, covered(summary), covered(recipe))


def equal_rates(rng, count):
    """Half of each plate's cultures differ from the rest, but not in r."""
    for name, other in {
        "K differs 1.6-fold": lambda t, n0: logistic(t, R, 1.6, n0),
        "the inoculum differs 1.6-fold": lambda t, n0: logistic(t, R, 1, 1.6 * n0),
        "one lags by 4 h": lambda t, n0: after_sudden_lag(t, R, n0),
    }.items():
        for blanks in (BLANKS_A_PLATE, 0):
            courses = cycle([other, lambda t, n0: logistic(t, R, 1, n0)])
            table = plates_of(
                rng, HOURS, partial(_in_turn, courses), count // WELLS_A_PLATE, blanks
            )
            rate = fitkit.fit(table).summary.query("not is_blank").r.to_numpy()
            data = f"{name}; {blanks or 'no'} blanks"
            ratio = rate[::2].mean() / rate[1::2].mean()
            yield Row("ratio of two strains' r", data, ratio, None, (0.97, 1.03), ".3f")


def _in_turn(courses, t, n0):
    return next(courses)(t, n0)


def lone_wells(rng, count):
    for name, (course, _) in SHAPES.items():
        table = plates_of(rng, HOURS, partial(_at_true_rate, course), count, 0, cultures=1)
        summary, data = fitkit.fit(table).summary, f"{name}; one well, no blank"
        yield Row("error of the median r", data, summary.r.median() / R - 1, style="+.1%")
        yield Row("95% interval covers r", data, covered(summary))


def _at_true_rate(course, t, n0):
    return course(t, R, n0)


def coverage(rng, count):
    def row(name, summary, readings, target=HONEST):
        return Row(
            "95% interval covers r", name, covered(summary), covered(usual(readings)), target
        )

    clean = logistic(HOURS, R, 1, N0)
    for name, sizes, sd, correlation in [
        ("n0/K = 0.001", logistic(HOURS, R, 1, 0.001), SD, 0),
        ("n0/K = 0.1", logistic(HOURS, R, 1, 0.1), SD, 0),
        ("noise 1% of K", clean, 0.01, 0),
        ("noise 5% of K", clean, 0.05, 0),
        ("noise 1% of K, AR(1) 0.8", clean, 0.01, 0.8),
        ("noise 5% of K, AR(1) 0.8", clean, 0.05, 0.8),
    ]:
        readings = read(rng, count, sizes, sd, correlation)
        summary = fitted(readings)
        yield row(f"no blanks; {name}", summary, readings)
        second = summary.warnings.str.contains("second_phase").mean()
        yield Row("logistic wells given a second phase", name, second)
    readings = read(rng, count, clean)
    yield row("4 blanks", fitted_with_blanks(rng, readings), readings)
    readings = readings + rng.normal(0, SD, (count, 1))
    summary = fitted_with_blanks(rng, readings, offsets=SD)
    yield row("4 blanks; wells' backgrounds differ by 1 SD", summary, readings, ANY)
    for name, sizes in [
        ("decline of 3% an hour", with_decline(HOURS, R, N0)),
        ("second rise of K/4", with_second_rise(HOURS, R, N0)),
    ]:
        readings = read(rng, count, sizes)
        yield row(f"no blanks; {name}", fitted(readings), readings, ANY)


def model_free(rng, count):
    sizes = logistic(np.maximum(HOURS - 4, 0), R, 1, N0)
    for sd in (SD, 0.01):
        summary = fitted_with_blanks(rng, read(rng, count, sizes, sd), sd)
        name = f"lag of 4 h; blanks; noise {sd:.1%} of K"
        yield Row("median mu_max / r", name, summary.mu_max.median() / R, style=".2f")
        yield Row("median lag (h)", name, summary.lag.median(), style=".1f")
