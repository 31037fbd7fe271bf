"""Time fitkit and its peers in one run, and print the table of docs/performance.md.

    python benchmarks/speed.py [PART ...]

Data are simulated unless marked real. Within a process, a time is the least CPU time of several, on
one core. Whole processes are timed by the clock and vary more, so their ratio is the median over
pairs run back to back. It exits with 1 if a target is missed.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import compileall
import json
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from importlib import import_module
from pathlib import Path
from unittest import mock

import lmfit
import numpy as np
from findings import Row, markdown
from scipy.optimize import curve_fit

import fitkit

TRUTH = {"r": 0.5, "K": 1.0, "n0": 0.01}
SERIES, POINTS = 3840, 97
#: The peers are timed on the first of the series; their loops cost the same for each.
PEER_SERIES = 480


def logistic(t, r, K, n0):
    return K / (1 + (K / n0 - 1) * np.exp(-r * t))


def curves(series=SERIES, points=POINTS, **options):
    time = np.linspace(0, 24, points)
    spread = {"r": 0.1, "K": 0.1, "n0": 0.2}
    data = fitkit.simulate(
        time=time, replicates=series, variation=spread, sigma=0.02, **TRUTH, **options
    )
    return data[["series", "time", "value"]]


def least_times(*works, repeats=7):
    return times_of(*works, repeats=repeats, clock=time.process_time).min(axis=0)


def times_of(*works, repeats, clock=time.perf_counter):
    """Taken in turns, so that a slow spell of the machine falls on all alike."""
    times = np.empty((repeats, len(works)))
    for turn, index in np.ndindex(times.shape):
        start = clock()
        works[index]()
        times[turn, index] = clock() - start
    return times


def summary_of(data):
    return fitkit.fit(data).summary


def ragged(data):
    rng = np.random.default_rng(1)
    shift = rng.uniform(-0.1, 0.1, len(data))
    value = (
        data["value"] + logistic(data["time"] + shift, **TRUTH) - logistic(data["time"], **TRUTH)
    )
    return data.assign(time=data["time"] + shift, value=value.mask(rng.random(len(data)) < 0.05))


def as_wells(data):
    number = np.arange(len(data)) // POINTS
    wells = np.array([f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)])
    return data.assign(well=wells[number % 96], plate=number // 96)


def throughput():
    data = curves()
    t, readings = data["time"].to_numpy()[:POINTS], data["value"].to_numpy().reshape(-1, POINTS)
    model, some = lmfit.Model(logistic), readings[:PEER_SERIES]
    start = model.make_params(**TRUTH)

    def scipy_loop():
        return [curve_fit(logistic, t, y, list(TRUTH.values()))[0][0] for y in some]

    def lmfit_loop():
        return [model.fit(y, start, t=t).params["r"].value for y in some]

    tables = data, as_wells(curves(baseline=0.09)), ragged(data)
    summaries = [summary_of(table) for table in tables]
    models = [set(summary["model"]) for summary in summaries]
    assert models == [{"logistic"}, {"first_phase"}, {"logistic"}], f"fitted by {models}"
    rates = summaries[0]["r"][:PEER_SERIES].to_numpy()
    gap = max(np.abs(rates / peer() - 1).max() for peer in (scipy_loop, lmfit_loop))
    times = least_times(scipy_loop, lmfit_loop, *(partial(summary_of, table) for table in tables))
    scipy_time, lmfit_time = times[:2] / PEER_SERIES
    plain, wells, uneven = times[2:] / SERIES
    print(
        f"Microseconds a series: fitkit {plain * 1e6:.0f}, as wells {wells * 1e6:.0f}, "
        f"curve_fit {scipy_time * 1e6:.0f}, lmfit {lmfit_time * 1e6:.0f}."
    )
    label = f"{SERIES:,} series of {POINTS} points"
    yield Row("largest relative gap to the peers' r", label, gap, None, (None, 1e-4), ".0e")
    yield ratio("times as fast as the lmfit loop", label, lmfit_time / plain, least=30)
    yield ratio("times as fast as the `curve_fit` loop", label, scipy_time / plain, least=5)
    yield ratio(
        "times as fast as the `curve_fit` loop",
        "the same as wells, with no blanks",
        scipy_time / wells,
        least=6,
    )
    yield ratio(
        "time over the regular case's",
        "the same with unequal times, 5% missing",
        uneven / plain,
        most=2,
    )


def exports():
    """The bundled plate, and the real 96-well exports if FITKIT_REFERENCE_DATA is set."""
    found = {"a 96-well export": fitkit.datasets.path("plate_simulated")}
    if folder := os.environ.get("FITKIT_REFERENCE_DATA"):
        plates = Path(folder, "plates")
        for name, facts in json.loads((plates / "expected.json").read_text()).items():
            if facts["n_wells"] == 96:
                found[f"real: `{name}`"] = plates / name
    return found


def start_up():
    def run(*arguments):
        return partial(
            subprocess.run, [sys.executable, *arguments], check=True, capture_output=True
        )

    for name, export in exports().items():
        works = run("-c", "import pandas"), run("-m", "fitkit", "fit", str(export))
        pandas_time, fit_time = times_of(*works, repeats=15).T
        claim = "`fitkit fit` over `import pandas`, whole process"
        yield ratio(claim, name, np.median(fit_time / pandas_time), most=3)
    for name, arguments in {
        "import fitkit": ["-c", "import fitkit"],
        "fitkit --help": ["-m", "fitkit", "--help"],
    }.items():
        imported = run("-X", "importtime", *arguments)().stderr.decode().split()
        heavy = len({"pandas", "scipy", "matplotlib"} & set(imported))
        yield Row(
            f"of pandas, scipy and matplotlib, loaded by `{name}`", "", heavy, None, (None, 0), "d"
        )


def scaling():
    few, many = curves(10_000), curves(100_000)

    def few_ten_times():
        """Both take as long, or only the short one could fit into a quiet spell of the machine."""
        for _ in range(10):
            summary_of(few)

    ten_few, one_many = least_times(few_ten_times, partial(summary_of, many), repeats=4)
    yield ratio("time", "100,000 against 10,000 series", 10 * one_many / ten_few, most=12)
    tables = curves(1, 10_000), curves(1, 100_000)
    short, long = least_times(*(partial(summary_of, table) for table in tables))
    label = "one series of 100,000 against 10,000 points"
    yield ratio("time", label, long / short, most=12)
    short, long = map(allocated, tables)
    yield ratio("memory that the fit allocates", label, long / short, most=12)


def allocated(data):
    """The most that a fit holds at once, without the block that it only reserves."""
    with mock.patch("fitkit.fitting.worker._keep_freed_memory"):
        tracemalloc.start()
        summary_of(data)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak


def rows_of(module):
    """A part that has a file of its own."""
    return lambda: import_module(module).rows()


def ratio(claim, data, value, least=None, most=None):
    return Row(claim, data, value, None, (least, most), ".2f")


def main(arguments):
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    parts = {part.__name__: part for part in (throughput, start_up, scaling)}
    parts |= {name: rows_of(f"speed_{name}") for name in ("memory", "mcmc", "responses")}
    parts["anova"] = rows_of("comparison_anova")
    if unknown := set(arguments) - set(parts):
        return f"Unknown part {', '.join(unknown)}. Choose from {', '.join(parts)}."
    # As an install does; otherwise a checkout may be compiled anew in every timed process.
    compileall.compile_dir(Path(fitkit.__file__).parent, quiet=1)
    rows = [row for name in arguments or parts for row in parts[name]()]
    print(markdown(rows).replace("Simulated data", "Data", 1))
    return int(any(row.missed for row in rows))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
