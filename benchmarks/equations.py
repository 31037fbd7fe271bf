"""Typed equations. Name the parts to run: nist, speed, integrator, search, coverage.

`nist` reads NIST's problems from the folder that FITKIT_REFERENCE_DATA names. `search` and
`coverage` use simulated data. Times are process CPU time.
"""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import least_squares

import fitkit
from fitkit.models import Equations
from fitkit.models.equations.integrator import FINE
from fitkit.models.equations.solution import solve

PREDATION = "dhare/dt = a*hare - b*hare*lynx; dlynx/dt = d*hare*lynx - c*lynx"
GOOD_START = np.array([0.55, 0.028, 0.024, 0.8, 30, 4])
#: Equations, true parameters, times, and the species that are measured.
SYSTEMS = {
    "five cycles": (
        PREDATION,
        {"a": 0.6, "b": 3e-5, "d": 2e-5, "c": 0.8, "hare0": 3e4, "lynx0": 5e3},
        np.arange(50.0),
        ["hare", "lynx"],
    ),
    "hidden predator": (
        PREDATION.replace("b*", ""),
        {"a": 0.6, "d": 0.02, "c": 0.8, "hare0": 30, "lynx0": 0.15},
        np.arange(30.0),
        ["hare"],
    ),
    "saturating predator": (
        "dN/dt = r*N*(1 - N/K) - g*N*P/(H + N); dP/dt = e*g*N*P/(H + N) - m*P",
        {"r": 1.5, "K": 600, "g": 5, "H": 150, "e": 0.3, "m": 0.7, "N0": 100, "P0": 20},
        np.arange(0, 25, 0.5),
        ["N", "P"],
    ),
    "epidemic": (
        "dS/dt = -b*S*I; dI/dt = b*S*I - g*I",
        {"b": 0.0022, "g": 0.45, "S0": 760, "I0": 2},
        np.arange(15.0),
        ["I"],
    ),
    "chain": (
        "dA/dt = -k1*A; dB/dt = k1*A - k2*B; dC/dt = k2*B - k3*C",
        {"k1": 6e-4, "k2": 2e-4, "k3": 1e-4, "A0": 100, "B0": 2, "C0": 1},
        np.arange(0, 2e4, 1500.0),
        ["A", "B", "C"],
    ),
}


def reference(name):
    return Path(os.environ["FITKIT_REFERENCE_DATA"]) / "equations" / name


def least_time(work, repeats=3):
    def once():
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def nist():
    problems = json.loads(reference("nist.json").read_text())["problems"]
    for starts in ("start1", "start2", None):
        missed, worse = [], []
        for name, one in problems.items():
            data = pd.DataFrame({"series": name, "time": one["t"], "value": one["y"]})
            fits = fitkit.fit(data, model=one["formula"], start=one.get(starts), interval="wald")
            row = fits.summary.iloc[0]
            if not all(abs(row.get(b, np.nan) / x - 1) < 1e-4 for b, x in one["estimate"].items()):
                (missed if row["rss"] < one["rss"] * (1 + 1e-6) + 1e-20 else worse).append(name)
        matched = len(problems) - len(missed) - len(worse)
        print(f"{starts}: {matched} of {len(problems)}; as good a fit: {missed}; worse: {worse}")


def _predation(_, size, a, b, d, c):
    hare, lynx = size
    return [a * hare - b * hare * lynx, d * hare * lynx - c * lynx]


def _solvers(times):
    def with_ivp(p, **options):
        return solve_ivp(_predation, times[[0, -1]], p[4:], t_eval=times, args=p[:4], **options).y

    return {
        "solve_ivp, defaults": with_ivp,
        "solve_ivp, rtol 1e-8": lambda p: with_ivp(p, rtol=1e-8, atol=1e-10),
        "DOP853, rtol 1e-8": lambda p: with_ivp(p, method="DOP853", rtol=1e-8, atol=1e-10),
        "odeint": lambda p: odeint(_predation, p[4:], times, tuple(p[:4]), tfirst=True).T,
    }


def speed():
    pelts = fitkit.read("hare_lynx")
    logs, times = np.log(pelts["value"].to_numpy()), np.arange(21.0)
    ours = least_time(lambda: fitkit.fit(pelts, model=PREDATION, noise="lognormal"))
    for name, solver in list(_solvers(times).items())[1:]:
        peer = least_time(
            lambda solver=solver: least_squares(
                lambda x: np.log(solver(np.exp(x))).ravel() - logs, np.log(GOOD_START)
            )
        )
        print(f"hare and lynx: {ours:.2f} s, {ours / peer:.1f} times one fit with {name}")
    plate = fitkit.read("plate_simulated")
    typed, named = (
        least_time(lambda model=model: fitkit.fit(plate, model=model))
        for model in ("dN/dt = r*N*(1 - N/K)", "logistic")
    )
    print(f"96 wells: {typed:.2f} s, {typed / named:.1f} times the built-in logistic")


def integrator():
    """A search solves many copies at once, so 100 are timed."""
    times, model = np.arange(21.0), Equations(PREDATION)
    copies = GOOD_START * np.exp(np.random.default_rng(0).normal(0, 0.3, (100, 6)))
    exact = np.array(
        [
            solve_ivp(_predation, (0, 20), p[4:], "DOP853", times, args=p[:4], rtol=1e-13, atol=0).y
            for p in copies
        ]
    )
    both, output = np.tile(times, (100, 2)), np.tile(np.repeat([0, 1], 21), (100, 1))
    ways = {
        name: lambda f=f: np.array([f(p) for p in copies]) for name, f in _solvers(times).items()
    }
    ways["fitkit"] = lambda: solve(model, copies.T[:, None], np.zeros(100), both, output, FINE)
    for name, way in ways.items():
        with np.errstate(all="ignore"):
            error = np.abs(way().reshape(exact.shape) / exact - 1).max()
            print(f"{name}: {1000 * least_time(way, 1):.0f} ms, largest error {error:.0e}")


def _simulated(name, count, sigma, variation):
    text, truth, times, measured = SYSTEMS[name]
    data = fitkit.simulate(
        text,
        time=times,
        noise="lognormal",
        sigma=sigma,
        replicates=count,
        variation=dict.fromkeys(truth, variation),
        seed=1,
        **truth,
    )
    return data[data["species"].isin(measured)]


def search(count=12):
    """With no starts, how often the fit leaves no more than the noise that was put in."""
    for name, (text, *_) in SYSTEMS.items():
        data, exact = (_simulated(name, count, sigma, 0.2) for sigma in (0.2, 0.0))
        start = time.process_time()
        fits = fitkit.fit(data, model=text, noise="lognormal", interval="wald")
        spent = (time.process_time() - start) / count
        noise = (np.log(data["value"] / exact["value"]) ** 2).groupby(data["series"]).sum()
        found = fits.summary.set_index("series")
        gain = np.log(found["rss"] / noise).groupby(found["replicate"]).sum(min_count=1)
        print(f"{name}: {(gain < 0).sum()} of {count} as good as the truth, {spent:.1f} s each")


def coverage(count=200):
    text, truth, _, _ = SYSTEMS["five cycles"]
    data = fitkit.simulate(
        text, time=np.arange(21.0), noise="lognormal", sigma=0.25, replicates=count, **truth
    )
    rows = fitkit.fit(data, model=text, noise="lognormal").summary.drop_duplicates("replicate")
    for name, value in truth.items():
        held = (rows[f"{name}_lower"] < value) & (value < rows[f"{name}_upper"])
        print(f"{name}: {held.mean():.1%} of {count} intervals hold the truth")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (nist, speed, integrator, search, coverage)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
