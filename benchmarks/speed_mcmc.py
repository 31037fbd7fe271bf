"""MCMC against emcee as its tutorial runs it, on real wells, and in two processes against one."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import emcee
import numpy as np
import studies
from arviz_stats.base import array_stats
from findings import Row

import fitkit

TIME = np.linspace(0, 24, 97)
TRUTH = {"r": 0.5, "K": 1.0, "n0": 0.01}
SIGMA = 0.01
PAIRS = 7


def fitkit_rate(data):
    """Effective samples per CPU second of the whole call, and r's posterior mean and SD."""
    started = time.process_time()
    fits = fitkit.fit(data, method="mcmc")
    ess = fits.summary["ess"][0]
    return ess / (time.process_time() - started), fits.draws["r"].mean(), fits.draws["r"].std()


def tutorial_rate(data, steps=5000, burn=300):
    """32 walkers, the default move and a scalar function. It starts at the truth, and only its
    sampling is timed. Its ESS is the least bulk ESS, where fitkit's also counts the tails."""
    y = data["value"].to_numpy()

    def log_probability(theta):
        r, k, n0, log_sigma = theta
        if not (r > 0 and 0 < n0 < k):
            return -np.inf
        miss = y - k / (1 + (k / n0 - 1) * np.exp(-r * TIME))
        return -len(y) * log_sigma - 0.5 * np.sum(miss**2) * np.exp(-2 * log_sigma)

    random = np.random.RandomState(0)
    start = np.array([*TRUTH.values(), np.log(SIGMA)]) * (1 + 1e-4 * random.randn(32, 4))
    sampler = emcee.EnsembleSampler(32, 4, log_probability)
    started = time.process_time()
    sampler.run_mcmc(emcee.State(start, random_state=random.get_state()), steps)
    seconds = time.process_time() - started
    chain = sampler.get_chain(discard=burn)
    ess = array_stats.ess(chain, chain_axis=1, draw_axis=0).min()
    return ess / seconds, chain[..., 0].mean(), chain[..., 0].std()


def sampling():
    curves = [fitkit.simulate(time=TIME, sigma=SIGMA, seed=seed, **TRUTH) for seed in range(21)]
    fitkit_rate(curves.pop())  # imports are not timed for either
    ours = np.array([fitkit_rate(data) for data in curves])
    theirs = np.array([tutorial_rate(data) for data in curves[:3]])
    assert np.all(np.abs(ours[:3, 1] - theirs[:, 1]) < 0.2 * theirs[:, 2]), "different posteriors"
    rate, peer = np.median(ours[:, 0]), np.median(theirs[:, 0])
    work = "one curve of 97 points"
    print(f"Effective samples a second: fitkit {rate:,.0f}, tutorial emcee {peer:,.0f}.")
    yield Row("MCMC: times tutorial emcee", work, rate / peer, target=(20, None), style=".0f")


def correlated_noise():
    """Whole calls in turn, so that a busy machine slows both alike."""
    seconds = np.zeros((21, 2))
    for seed, kind in np.ndindex(seconds.shape):
        data = fitkit.simulate(time=TIME, sigma=SIGMA, correlation=0.8 * kind, seed=seed, **TRUTH)
        started = time.process_time()
        summary = fitkit.fit(
            data, method="mcmc", fixed=None if kind else {"correlation": 0}
        ).summary
        seconds[seed, kind] = time.process_time() - started
        assert not kind or summary["correlation"][0] > 0, "the noise was taken as independent"
    independent, correlated = seconds[1:].sum(axis=0)  # the first pair pays for the imports
    claim, work = "MCMC: cost with correlated noise, times independent", "20 curves of 97 points"
    yield Row(claim, work, correlated / independent, None, (None, 3), ".1f")


def real_wells(count=8):
    """The first cultures of a real plate, with its blanks, against as many plain curves."""
    if not (folder := os.environ.get("FITKIT_REFERENCE_DATA")):
        return
    data = studies.load(folder, "ecoli_minimal_media")
    plate = data[data["plate"] == data["plate"].iloc[0]]
    is_blank = plate["strain"] == "blank"
    wells = plate[is_blank | plate["series"].isin(plate["series"][~is_blank].unique()[:count])]
    curves = fitkit.simulate(time=TIME, sigma=SIGMA, replicates=count, **TRUTH)
    tables = {"first_phase": wells, "logistic": curves}
    seconds = {model: [] for model in tables}
    for model in [*tables] * 3:
        started = time.process_time()
        summary = fitkit.fit(tables[model], method="mcmc", model=model).summary
        seconds[model].append(time.process_time() - started)
        assert summary["ess"].notna().sum() == count, "not every series was sampled"
    well, curve = (min(each) / count for each in seconds.values())
    print(f"CPU seconds for MCMC: a real well {well:.3f}, a plain curve {curve:.3f}.")
    claim, work = "MCMC: cost of a well, times a plain curve's", f"real: {count} E. coli wells"
    yield Row(claim, work, well / curve, None, (None, 2), ".2f")


def jobs():
    """Wall-clock time of the whole command, so it needs two idle cores."""
    options = {"sigma": SIGMA, "baseline": 0.09, "replicates": 96, "variation": 0.05}
    plate = fitkit.simulate(time=TIME, **options, **TRUTH)
    plate["well"] = [f"{'ABCDEFGH'[i // 12]}{i % 12 + 1}" for i in plate["replicate"] - 1]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    seconds, outputs = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plate.csv")
        plate[["well", "time", "value"]].to_csv(path, index=False)
        command = [sys.executable, "-m", "fitkit", "fit", path, "--method=mcmc", "--format=csv"]
        for count in (1, 2) * PAIRS:
            started = time.perf_counter()
            done = subprocess.run(
                [*command, f"--jobs={count}"], capture_output=True, check=True, env=one_thread
            )
            seconds.append(time.perf_counter() - started)
            outputs.append(done.stdout)
    assert len(set(outputs)) == 1, "the results depend on --jobs"
    one, two = np.reshape(seconds, (-1, 2)).T
    print(f"Seconds for MCMC on 96 wells: one job {one.round(1)}, two jobs {two.round(1)}.")
    claim, work = "MCMC: speed-up of `--jobs 2`, whole process", "96 wells of 97 points"
    yield Row(claim, work, np.median(one / two), None, (1.6, None), ".2f")


def rows():
    yield from sampling()
    yield from correlated_noise()
    yield from real_wells()
    yield from jobs()
