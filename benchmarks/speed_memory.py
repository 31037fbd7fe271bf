"""The peak memory of a fresh process that fits 100,000 simulated series of 97 readings.

    python benchmarks/speed_memory.py wells     (or: curves)

prints, in bytes, the process's peak before the fit and after it. It needs Linux or macOS.
"""

import re
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from findings import Row

import fitkit

SERIES, TIME = 100_000, np.linspace(0, 24, 97)
WELLS = [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)]
MODELS = {"wells": "first_phase", "curves": "logistic"}


def peak():
    """On Linux, `getrusage` would count the peak of the process that started this one."""
    if (status := Path("/proc/self/status")).exists():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def table(kind):
    """Made a plate at a time, so that making it takes no more memory than it holds."""
    rng, value = np.random.default_rng(0), np.empty((SERIES, len(TIME)))
    for plate in np.array_split(value, SERIES // len(WELLS)):
        r, top, first = rng.lognormal(np.log([0.5, 1, 0.01]), [0.1, 0.1, 0.2], (len(plate), 3)).T
        size = top / (1 + (top / first - 1) * np.exp(-r * TIME[:, None]))
        plate[:] = rng.normal(size.T + 0.09 * (kind == "wells"), 0.02)
    labels = pd.DataFrame({"series": [f"s{i}" for i in range(SERIES)]})
    if kind == "wells":
        labels = labels.assign(well=np.resize(WELLS, SERIES), plate=labels.index // len(WELLS))
    columns = {name: labels[name].array.repeat(len(TIME)) for name in labels}
    readings = {"time": np.tile(TIME, SERIES), "value": value.ravel()}
    return pd.DataFrame(columns | readings, copy=False)


def measure(kind):
    fit, data = fitkit.fit, table(kind)
    before = peak()
    summary = fit(data).summary
    assert set(summary["model"]) == {MODELS[kind]}
    assert summary["r"].notna().all()
    print(before, peak())


def rows():
    for kind, most in {"wells": 1, "curves": 2}.items():
        done = subprocess.run([sys.executable, __file__, kind], check=True, capture_output=True)
        before, after = np.array(done.stdout.split(), dtype=float) / 1e9
        data = f"{SERIES:,} {kind}"
        yield Row(
            "peak memory in GB, with Python and the table", data, after, None, (None, most), ".2f"
        )
        yield Row("of that, added by the fit", data, after - before, style=".2f")


if __name__ == "__main__":
    measure(sys.argv[1])
