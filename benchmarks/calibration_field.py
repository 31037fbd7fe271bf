"""Fits, forecasts and tests for field counts, against simulated populations of known truth.

The populations are simulated here from each model's equation, not by the package.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from findings import Row
from scipy import stats

import fitkit
from fitkit.diagnostics.warning_codes import WARNINGS

K, AHEAD = 1000.0, 5
HONEST, FORECAST, LEVEL = (0.92, 0.98), (0.90, 0.98), (None, 0.065)
UNPROMISED = (None, None)
NEXT = {
    "logistic": lambda n, r: K / (1 + (K / n - 1) * np.exp(-r)),
    "ricker": lambda n, r: n * np.exp(r * (1 - n / K)),
    "discrete_logistic": lambda n, r: n * (1 + r * (1 - n / K)),
    "theta_logistic": lambda n, r: n * np.exp(r * (1 - (n / K) ** 2)),
    "gompertz": lambda n, return_rate: n * (K / n) ** return_rate,
    "exponential": lambda n, r: n * np.exp(r),
}


@dataclass(frozen=True)
class Design:
    name: str
    model: str = "logistic"
    rate: float = 0.3
    start: float = K / 40
    counts: int = 30
    sigma: float = 0.1
    error: float = 0.0
    missing: tuple[int, ...] = ()

    def simulate(self, runs, rng):
        """The table of counts, and the true sizes, which go on for `AHEAD` more years."""
        sizes = [np.full(runs, self.start)]
        unseen = 30 if self.start == K else 0
        for _ in range(unseen + self.counts + AHEAD - 1):
            shock = np.exp(self.sigma * rng.standard_normal(runs))
            sizes.append(NEXT[self.model](sizes[-1], self.rate) * shock)
        sizes = np.array(sizes[unseen:]).T
        years = np.setdiff1d(np.arange(self.counts), self.missing)
        counts = sizes[:, years] * np.exp(self.error * rng.standard_normal((runs, len(years))))
        series = np.repeat(np.arange(runs).astype(str), len(years))
        table = {"series": series, "time": np.tile(years, runs), "value": counts.ravel()}
        return pd.DataFrame(table), sizes

    @property
    def rate_name(self):
        return "return_rate" if self.model == "gompertz" else "r"


GAPS = (3, 7, 8, 12, 17, 18, 19, 20, 25)
GROWING = Design("logistic from K/40, r = 0.3")
OTHER_GROWTH = (
    Design("logistic from K/40, r = 0.15", rate=0.15),
    Design("logistic from K/40, r = 0.6", rate=0.6),
    Design("logistic from K/40, 9 of 30 years missing", missing=GAPS),
    Design("Ricker from K/40, r = 0.3", "ricker"),
    Design("Ricker in a two-year cycle, r = 2.2, 9 years missing", "ricker", 2.2, missing=GAPS),
    Design("discrete logistic from K/40, r = 0.3", "discrete_logistic"),
    Design("theta-logistic from K/40, theta = 2", "theta_logistic"),
    Design("Gompertz from K/40, c = 0.8", "gompertz", 0.2),
    Design("exponential, r = 0.05", "exponential", 0.05),
)
WANDERING = [
    Design(f"logistic about K, r = {r}, {n} counts", rate=r, start=K, counts=n)
    for r, n in ((0.1, 30), (0.3, 30), (0.6, 30), (0.3, 100))
]
MISCOUNTED = (
    Design("logistic from K/40, counting error 0.1", error=0.1),
    Design("logistic from K/40, process SD 0.2, counting error 0.3", sigma=0.2, error=0.3),
    Design("logistic from K/40, no counting error"),
    Design("Gompertz about K, c = 0.7, both SDs 0.2", "gompertz", 0.3, K, sigma=0.2, error=0.2),
)
REGULATED = MISCOUNTED[-1]
WALK = Design("random walk of 21 counts", "exponential", 0.0, counts=21)
WALKS = (
    WALK,
    replace(WALK, name="the same, drift 0.05", rate=0.05),
    replace(WALK, name="the same, drift -0.1, SD 0.5", rate=-0.1, sigma=0.5),
    replace(WALK, name="random walk of 8 counts", counts=8),
    replace(WALK, name="random walk, 9 of 30 years missing", counts=30, missing=GAPS),
)
MISCOUNTED_WALK = replace(WALK, name="random walk of 21 counts, counting error 0.1", error=0.1)


def rows(runs, seed):
    rng = np.random.default_rng(seed)
    yield from promised_rows(runs, rng)
    for design in OTHER_GROWTH:
        yield from fit_rows(design, runs, rng)
    yield from fit_rows(GROWING, max(runs * 3 // 20, 2), rng, method="mcmc", forecast=FORECAST)
    for design in WANDERING:
        wanted = UNPROMISED if design is WANDERING[1] else None
        yield from fit_rows(design, runs, rng, target=UNPROMISED, forecast=wanted, bias=True)
    data, sizes = WALK.simulate(runs, rng)
    yield forecast_row(fitkit.fit(data, noise="process"), None, sizes, f"{WALK.name}, logistic fit")
    for design in (*WALKS[1:], MISCOUNTED_WALK):
        yield rejection_row(design, runs, rng, UNPROMISED if design.error else LEVEL)
    for design in (GROWING, *WANDERING[:3]):
        yield pointer_row(design, runs, rng)
    yield from counting_error_rows(runs, np.random.default_rng([seed, 1]))


def counting_error_rows(runs, rng):
    for design in MISCOUNTED:
        yield from state_space_rows(design, runs, rng)
    yield from likelihood_ratio_rows(runs, rng)
    yield from known_error_rows(runs, rng)


def known_error_rows(runs, rng):
    """Each count has its own CV, from 0.03 to 0.5. The usual recipe is not told them."""
    for design in (GROWING, replace(WALK, name="exponential, r = 0.03", rate=0.03, counts=20)):
        data, sizes = design.simulate(runs, rng)
        cv = np.exp(rng.uniform(np.log(0.03), np.log(0.5), len(data)))
        data["value"] *= np.exp(cv * rng.standard_normal(len(data)))
        known, options = data.assign(value_error=cv * data["value"]), {"model": design.model}
        fits, usual = (fitkit.fit(d, method="state_space", **options) for d in (known, data))
        label = f"{design.name}, known errors, state space"
        yield Row("r covered", label, *(covers(f, "r", design.rate) for f in (fits, usual)), HONEST)
        yield forecast_row(fits, None, sizes, label)


def promised_rows(runs, rng):
    yield from fit_rows(GROWING, runs, rng, forecast=FORECAST)
    yield rejection_row(WALK, runs, rng, LEVEL)


def covers(fits, name, truth):
    summary = fits.summary
    return ((summary[f"{name}_lower"] <= truth) & (truth <= summary[f"{name}_upper"])).mean()


def fit_rows(design, runs, rng, *, method="nls", target=HONEST, forecast=None, bias=False):
    """The usual recipe is the smooth logistic by least squares, with its profile interval."""
    data, sizes = design.simulate(runs, rng)
    fits = fitkit.fit(data, method=method, model=design.model, noise="process")
    usual = fitkit.fit(data, interval="profile") if design.model == "logistic" else None
    label = design.name + (f", mcmc ({runs} runs)" if method == "mcmc" else "")
    truths = {design.rate_name: design.rate} | ({} if design.model == "exponential" else {"K": K})
    for name, truth in truths.items():
        ours, theirs = covers(fits, name, truth), usual and covers(usual, name, truth)
        yield Row(f"{name} covered", label, ours, theirs, target if name != "K" else UNPROMISED)
    if bias:
        yield Row("median r / true r", label, fits.summary["r"].median() / design.rate, style=".2f")
    if forecast:
        yield forecast_row(fits, usual, sizes, label, forecast)
        yield risk_row(fits, sizes, label)


def forecast_row(fits, usual, sizes, label, target=UNPROMISED):
    """Forecasts are slow, so those without a target use only some of the series."""
    count = len(fits) if target != UNPROMISED else max(len(fits) // 5, 1)
    truth, some = sizes[:count, -1], list(fits)[:count]
    last = fits[some].forecast(AHEAD, runs=2000).table.groupby("series", sort=False).tail(1)
    ours = np.mean((last["lower"] <= truth) & (truth <= last["upper"]))
    theirs = None
    if usual is not None:
        band = usual[some].predict(last["time"].iloc[0])
        theirs = np.mean((band["prediction_lower"] <= truth) & (truth <= band["prediction_upper"]))
    claim = f"size {AHEAD} steps ahead covered" + (f" ({count} runs)" if count < len(fits) else "")
    return Row(claim, label, ours, theirs, target)


def risk_row(fits, sizes, label):
    threshold, some = 0.85 * K, list(fits)[: max(len(fits) // 5, 1)]
    stated = fits[some].forecast(AHEAD, threshold=threshold, runs=400).events["probability"].mean()
    happened = (sizes[: len(some), -AHEAD:] < threshold).any(axis=1).mean()
    claim = f"mean stated chance of falling below 0.85 K; {happened:.1%} of {len(some)} did"
    return Row(claim, label, stated)


def state_space_rows(design, runs, rng):
    """The usual recipe here is the fit with process noise alone, which ignores counting error."""
    data, sizes = design.simulate(runs, rng)
    fits = fitkit.fit(data, method="state_space", model=design.model)
    usual = fitkit.fit(data, noise="process", model=design.model)
    label, rate = f"{design.name}, state space", design.rate_name
    for name, truth in {rate: design.rate, "K": K}.items():
        yield Row(f"{name} covered", label, covers(fits, name, truth), covers(usual, name, truth))
    ratios = (found.summary[rate].median() / design.rate for found in (fits, usual))
    yield Row(f"median {rate} / true {rate}", label, *ratios, style=".2f")
    for name, spread in (
        ("process_variance", design.sigma),
        ("observation_variance", design.error),
    ):
        yield Row(f"{name} covered", label, covers(fits, name, spread**2))
    warned = fits.summary["warnings"].str.contains("variances_unresolved").mean()
    yield Row("`variances_unresolved` raised", label, warned)
    if design.model == "logistic":
        yield approximation_row(data, fits, label)
    if design is MISCOUNTED[0]:
        yield forecast_row(fits, None, sizes, label)


def approximation_row(data, fits, label):
    """Where both variances are positive, since the grid cannot resolve one near zero."""
    summary = fits.summary.query("process_variance > 1e-3 and observation_variance > 1e-3").head(
        200
    )
    counts = data.groupby("series")["value"]
    gaps = [
        abs(exact_log_lik(counts.get_group(fit.series).to_numpy(), fit) - fit.log_lik)
        for fit in summary.dropna(subset="K").itertuples()
    ]
    claim = f"error of the filter's log-likelihood, 95th centile of {len(gaps)} fits"
    return Row(claim, label, np.quantile(gaps, 0.95), style=".2f")


def exact_log_lik(counts, fit):
    """The logistic state-space likelihood of yearly counts given the first, summed on a grid."""
    grid = np.arange(np.log(counts.min()) - 2, np.log(counts.max()) + 2, 0.02)
    ahead = np.log(fit.K / (1 + (fit.K / np.exp(grid) - 1) * np.exp(-fit.r)))
    moves = 0.02 * stats.norm.pdf(grid[:, None], ahead, np.sqrt(fit.process_variance))
    seen = stats.norm.pdf(np.log(counts)[:, None], grid, np.sqrt(fit.observation_variance))
    belief, total = seen[0] / seen[0].sum(), 0.0
    for count, density in zip(counts[1:], seen[1:], strict=True):
        belief = density * (moves @ belief)
        total += np.log(belief.sum() / count)
        belief /= belief.sum()
    return total


def rejection_row(design, runs, rng, target):
    """The usual recipe is the one-sided t test of the ratio regression's slope."""
    tested = fitkit.density_dependence(design.simulate(runs, rng)[0])
    plain = stats.t.cdf(tested["statistic"], tested["n_obs"] - 3)
    rejected = (np.mean(p <= 0.05) for p in (tested["p_value"], plain))
    return Row("false density dependence", design.name, *rejected, target)


def likelihood_ratio_rows(runs, rng):
    """With 19 bootstrap runs, p <= 0.05 is still a test at 5%, and far quicker."""
    for kind, design, count in (
        ("false", MISCOUNTED_WALK, runs // 4),
        ("true", REGULATED, runs // 10),
    ):
        data = design.simulate(max(count, 1), rng)[0]
        ours = fitkit.density_dependence(data, method="state_space", runs=19)
        shares = (np.mean(t["p_value"] <= 0.05) for t in (ours, fitkit.density_dependence(data)))
        claim = f"{kind} density dependence, state-space against plain bootstrap ({count} runs)"
        yield Row(claim, design.name, *shares)


def pointer_row(design, runs, rng):
    pointing = [code for code, warning in WARNINGS.items() if "process noise" in warning.remedy]
    warned = fitkit.fit(design.simulate(runs, rng)[0]).summary["warnings"]
    share = warned.str.contains("|".join(pointing)).mean()
    return Row("a default smooth fit points to process noise", design.name, share)
