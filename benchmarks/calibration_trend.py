"""Coverage of `trend`'s 95% intervals on simulated counts: python benchmarks/calibration_trend.py

An argument sets the number of runs in each row.
"""

import sys

import numpy as np
from scipy.special import stdtrit

from fitkit.field.common_slope import common_slope, has_slope
from fitkit.field.indices import SiteCounts, indices

R = -0.02
ROWS = {
    "3 sites": {"sites": 3},
    "10 sites": {"sites": 10},
    "50 sites": {"sites": 50},
    "10 sites, 8 years": {"years": 8},
    "3 sites, no shared years": {"sites": 3, "shared": 0},
    "50 sites, no shared years": {"sites": 50, "shared": 0},
    "10 sites, a rare species": {"size": 0.3},
    "10 sites, each with its own trend": {"own_trend": 0.04},
    "50 sites, each with its own trend": {"sites": 50, "own_trend": 0.04},
    "10 sites, half of a year carries over": {"carried": 0.5},
    "10 sites, all of a year carries over": {"carried": 1.0},
}


def simulate(rng, sites=10, years=20, shared=0.2, size=20, own_trend=0.0, carried=0.0):
    """Negative binomial counts at sites of uneven size, with a fifth of the visits missed."""
    time, year = np.arange(years, dtype=float), rng.normal(0, shared, years)
    for t in range(1, years):
        year[t] += carried * year[t - 1]
    own = rng.normal(0, own_trend, (sites, 1)) * (time - time.mean())
    mean = size * np.exp(rng.normal(0, 1, (sites, 1)) + R * time + year + own)
    visited = rng.random(mean.shape) > 0.2
    count = rng.poisson(rng.gamma(10, mean / 10)) * visited
    return SiteCounts(time, count.astype(float), visited.astype(float)), R * time + year


def coverage(runs, **design):
    rng, slopes, years, flags = np.random.default_rng(1), [], [], []
    for _ in range(runs):
        counts, truth = simulate(rng, **design)
        counts = counts.informative()
        if not has_slope(counts):
            continue
        found = indices(counts, 0.95)
        slope = common_slope(counts, found)
        slopes.append(abs(slope.r - R) <= slope.std_error * stdtrit(slope.df, 0.975))
        flags.append((slope.years_carry_over, np.isfinite(slope.error_of_region)))
        base, truth = np.argmax(found.index > 0), truth[counts.time.astype(int)]
        index = np.exp(truth - truth[base])
        years += list(np.delete((found.lower <= index) & (index <= found.upper), base))
    return np.mean(slopes), np.mean(years), *np.mean(flags, axis=0)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 600
    print(f"{'':40}{'trend':>8}{'index':>8}{'carry':>8}{'differ':>8}")
    for name, design in ROWS.items():
        print(f"{name:40}" + "".join(f"{share:8.1%}" for share in coverage(runs, **design)))
