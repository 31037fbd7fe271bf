"""Counts as people record them: do the statuses tell the truth, and do the intervals hold?

The curves and noises are written out here, so that nothing is taken from the code under test.
"""

import numpy as np
import pandas as pd
from findings import Row

import fitkit

HONEST, SELDOM, MOSTLY = (0.92, 0.98), (None, 0.10), (0.90, None)
LOGS = {"noise": "lognormal"}
LINE = {"model": "exponential", "noise": "lognormal"}
AUTO = {"model": "auto", "noise": "auto"}
#: Each series is given its own choice of curve and noise, which takes a second.
AUTO_RUNS = 40

BY_HAND = np.array([0, 2, 4, 6, 8, 10, 12, 16, 20, 24.0])
HOURLY = np.arange(19.0)


def culture(time, r=1.2, lag=0.0, n0=1e4, K=4e9, abrupt=False):
    """Logistic growth after a lag, which ends at once or as Baranyi and Roberts have it."""
    growth = np.exp(r * np.maximum(time - lag, 0))
    if not abrupt:
        growth = 1 + np.exp(-r * lag) * np.expm1(r * time)
    return K / (1 + (K / n0 - 1) / growth)


def table(time, value, **known):
    runs = len(value)
    columns = {"series": np.arange(runs).repeat(len(time)).astype(str), "time": np.tile(time, runs)}
    known = {f"value_{name}": np.broadcast_to(x, value.shape).ravel() for name, x in known.items()}
    return pd.DataFrame(columns | {"value": value.ravel()} | known)


class Simulator:
    def __init__(self, runs, seed):
        self.runs, self.rng = runs, np.random.default_rng(seed)

    def draws(self, mean):
        return self.rng.standard_normal((self.runs, len(mean)))

    def lognormal(self, mean, sigma):
        return mean * np.exp(sigma * self.draws(mean))

    def counts(self, mean, extra_cv=0.0):
        mean = np.tile(mean, (self.runs, 1))
        if extra_cv:
            mean = mean * self.rng.gamma(extra_cv**-2, extra_cv**2, mean.shape)
        return self.rng.poisson(mean) * 1.0


def verdicts(data, r, **options):
    """Whether each series is `ok`, and whether its interval holds r."""
    summary = fitkit.fit(data, **options).summary
    return summary["status"] == "ok", (summary["r_lower"] <= r) & (r <= summary["r_upper"])


def rows(runs, seed):
    parts = (missed_lags, wrong_noises, good_fits, known_errors, limits, dilutions)
    for number, part in enumerate((*parts, bands, automatic)):
        yield from part(Simulator(runs, [seed, number]))


def misled(label, data, r, **options):
    ok, holds = verdicts(data, r, **options)
    return Row("`ok`, but the interval misses r", label, (ok & ~holds).mean(), target=SELDOM)


def missed_lags(sim):
    for time, name in ((BY_HAND, "10 counts"), (HOURLY, "19 counts")):
        for lag, sigma, abrupt in (
            (3, 0.2, False),
            (3, 0.4, False),
            (3, 0.2, True),
            (1.5, 0.2, False),
        ):
            data = table(time, sim.lognormal(culture(time, lag=lag, abrupt=abrupt), sigma))
            label = f"{'abrupt ' * abrupt}lag of {lag} h, {name}, {sigma:.0%} noise"
            yield misled(f"{label}, logistic on logs", data, 1.2, **LOGS)
    yield misled(f"{label}, defaults", data, 1.2)
    time = np.arange(9.0)
    data = table(time, sim.lognormal(culture(time, lag=2), 0.2))
    yield misled("lag of 2 h, 9 counts, exponential on logs", data, 1.2, **LINE)
    time = np.linspace(0, 24, 25)
    mean = culture(time, r=0.5, lag=4, n0=50, K=500)
    yield misled(
        "lag of 4 h, tenfold growth, defaults", table(time, mean + 8 * sim.draws(mean)), 0.5
    )
    for lag, sigma in ((1, 0.3), (2, 0.6)):
        data = table(BY_HAND, sim.lognormal(culture(BY_HAND, lag=lag), sigma))
        label = f"lag of {lag} h under {sigma:.0%} noise, 10 counts, logistic on logs"
        yield misled(label, data, 1.2, **LOGS)


def wrong_noises(sim):
    for time in (BY_HAND, HOURLY):
        for sigma in (0.1, 0.3):
            data = table(time, sim.lognormal(culture(time), sigma))
            yield misled(
                f"{len(time)} counts over 5 powers of ten, {sigma:.0%} noise, defaults", data, 1.2
            )
    yield misled("the same, Poisson noise", data.round(), 1.2, noise="poisson")
    for name, r, n0, points in (
        ("growth", 1.4, 1e4, 7),
        ("growth", 0.6, 1e4, 7),
        ("growth", 1.4, 1e4, 4),
        ("death", -2.3, 1e7, 7),
    ):
        time = np.arange(points * 1.0)
        data = table(time, sim.lognormal(n0 * np.exp(r * time), 0.25))
        label = f"{np.exp(abs(r) * time[-1]):.0e}-fold {name}, {points} counts, exponential, normal"
        yield misled(label, data, r, model="exponential")
    time = np.linspace(0, 24, 25)
    mean = culture(time, r=0.5, n0=5, K=500)
    yield misled(
        "25 counts over 2 powers of ten, 20% noise, defaults",
        table(time, sim.lognormal(mean, 0.2)),
        0.5,
    )
    yield misled(
        "the same with even noise, on logs", table(time, mean + 4 * sim.draws(mean)), 0.5, **LOGS
    )


def good_fits(sim):
    years, minutes = np.arange(2000, 2020.0), np.arange(0, 14, 2.0)
    trend, death = 1000 * np.exp(0.03 * (years - 2000)), 1e7 * 10 ** (-minutes / 2)
    thrice = np.arange(5.0).repeat(3)
    slow, fall, noisy = 0.03, -np.log(10) / 2, sim.lognormal
    days, lagging = 1e4 * np.exp(0.4 * thrice), culture(HOURLY, lag=3)
    cases = [
        ("3% yearly trend, 20 years, 7% noise", years, noisy(trend, 0.07).round(), slow, LINE),
        ("the same, 15% noise", years, noisy(trend, 0.15), slow, LINE),
        ("the same, 7%, normal", years, noisy(trend, 0.07), slow, {"model": "exponential"}),
        ("straight death curve, 7 counts", minutes, noisy(death, 0.35), fall, LINE),
        ("5 days in triplicate, 60% noise", thrice, noisy(days, 0.6), 0.4, LINE),
        ("logistic, 10 counts", BY_HAND, noisy(culture(BY_HAND), 0.2), 1.2, LOGS),
        ("Baranyi, 19 counts", HOURLY, noisy(lagging, 0.2), 1.2, LOGS | {"model": "baranyi"}),
    ]
    for points in (3, 4):
        time = np.arange(points * 1.0)
        value = sim.lognormal(1e4 * np.exp(0.7 * time), 0.05)
        cases.append((f"exponential, {points} counts", time, value, 0.7, LINE))
    for label, time, value, r, options in cases:
        ok, holds = verdicts(table(time, value), r, **options)
        # Three counts leave one degree of freedom, and are `check` if r's sign is in doubt.
        target = MOSTLY if len(time) > 3 else (None, None)
        yield Row("a good fit is `ok`", label, ok.mean(), target=target)
        yield Row("interval covers r", label, holds.mean(), target=HONEST)


def covers(label, data, r, target=HONEST, **options):
    return Row("interval covers r", label, verdicts(data, r, **options)[1].mean(), target=target)


def known_errors(sim):
    years = np.arange(20.0)
    cv = np.where(years % 4 == 0, 0.45, 0.06)
    value = sim.lognormal(1000 * np.exp(0.03 * years), cv)
    data = table(years, value, error=cv * value)
    yield covers("known errors: surveys with a CV of 6% or 45%", data, 0.03, **LINE)
    data = table(years, value, error=cv * 1000 * np.exp(0.03 * years))
    yield covers("the same, with SDs of the true sizes", data, 0.03, **LINE)
    time = np.arange(0, 330, 40.0)
    mean = culture(time, r=0.025, n0=0.045, K=6)
    sd = 0.003 + 0.06 * mean
    data = table(time, mean + sd * sim.draws(mean), error=sd)
    yield covers("known errors: 9 optical densities", data, 0.025)
    triplicates = np.array([mean + sd * sim.draws(mean) for _ in range(3)])
    data = table(time, triplicates.mean(axis=0), error=triplicates.std(axis=0, ddof=1))
    yield covers("the same, with each SD from 3 replicates", data, 0.025, (None, None))


def censored(time, value, limit, side=-1):
    beyond = side * (value - limit) > 0
    return table(time, np.where(beyond, limit, value), censored=side * beyond)


def limits(sim):
    r = -np.log(10) / 2
    for time in (np.arange(0, 18, 2.0).repeat(2), np.arange(0, 18, 2.0)):
        data = censored(time, sim.lognormal(3e7 * np.exp(r * time), 0.6), 100)
        yield covers(f"a third censored: death, {len(time)} counts", data, r, **LINE)
    time = np.linspace(0, 24, 25)
    mean = culture(time, r=0.5, n0=5, K=500)
    data = censored(time, mean + 15 * sim.draws(mean), 160)
    yield covers("a third censored: the start of a logistic", data, 0.5)
    data = censored(HOURLY, sim.lognormal(1e3 * np.exp(0.3 * HOURLY), 0.3), 4e4, side=1)
    yield covers("a third censored: too many to count", data, 0.3, **LINE)
    for noise, extra_cv in (("poisson", 0), ("negbin", 0.3)):
        data = censored(HOURLY, sim.counts(400 * np.exp(-0.3 * HOURLY), extra_cv), 10)
        yield covers(
            f"a third censored: {noise} counts", data, -0.3, model="exponential", noise=noise
        )


def dilutions(sim):
    mean = culture(BY_HAND)
    dilution = 10 ** np.floor(np.log10(mean / 20))
    for name, extra_cv, options in (
        ("Poisson", 0, {"noise": "poisson"}),
        ("Poisson, defaults", 0, {}),
        ("20% pipetting error, defaults", 0.2, {}),
    ):
        data = table(BY_HAND, sim.counts(mean / dilution, extra_cv) * dilution, dilution=dilution)
        yield covers(f"20 to 200 colonies a plate, {name}", data, 1.2, **options)
    days = np.arange(0, 24, 3.0)
    data = table(days, sim.lognormal(2e5 * np.exp(0.55 * days) / 4 ** (days / 3), 0.05), passage=4)
    yield covers("split fourfold after each of 8 counts, defaults", data, 0.55)


def bands(sim):
    mean, time = culture(BY_HAND), BY_HAND
    cv = np.where(np.arange(len(time)) < 5, 0.4, 0.1)
    dilution = 10 ** np.floor(np.log10(mean / 20))
    for label, draw, known, options in (
        ("lognormal", lambda: sim.lognormal(mean, 0.3), {}, LOGS),
        ("known errors", lambda: sim.lognormal(mean, cv), {"error": cv}, LOGS),
        (
            "diluted",
            lambda: sim.counts(mean / dilution, 0.1) * dilution,
            {"dilution": dilution},
            {},
        ),
    ):
        value = draw()
        known = {"error": cv * value} if "error" in known else known
        band = fitkit.fit(table(time, value, **known), **options).predict(time)
        new, truth = draw().ravel(), np.tile(mean, sim.runs)
        label = f"10 counts over 5 powers of ten, {label}"
        held = (band["lower"] <= truth) & (truth <= band["upper"])
        yield Row("band covers the curve", label, held.mean())
        held = (band["prediction_lower"] <= new) & (new <= band["prediction_upper"])
        yield Row("band covers a new count", label, held.mean())


def automatic(sim):
    sim.runs = min(sim.runs, AUTO_RUNS)
    minutes = np.arange(0, 14, 2.0)
    for label, time, mean, r in (
        ("lag of 3 h, 10 counts", BY_HAND, culture(BY_HAND, lag=3), 1.2),
        ("straight death curve", minutes, 1e7 * np.exp(-minutes), -1),
    ):
        found = [verdicts(table(time, one[None]), r, **AUTO) for one in sim.lognormal(mean, 0.2)]
        right = np.mean([ok[0] and holds[0] for ok, holds in found])
        yield Row("`auto` is `ok` and covers r", f"{label} ({sim.runs} runs)", right)
