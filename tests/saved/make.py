"""Write saved results of the present format version, for the tests to keep.

Run this once for each new version. The files of a released version are never written again.
"""

from pathlib import Path

import numpy as np

import fitkit
from fitkit.fitting.storage import VERSION

METHODS = {
    "nls": {},
    "mcmc": {"method": "mcmc", "priors": {"r": "norm(0.5, 0.2)"}},
    "ratio": {"method": "ratio"},
    "process": {"noise": "process"},
    "process_mcmc": {"method": "mcmc", "noise": "process"},
    "state_space": {"method": "state_space"},
}


def cases():
    truth = {"time": np.arange(25), "r": 0.5, "K": 1000, "n0": 10}
    counts = fitkit.simulate(noise="lognormal", sigma=0.02, **truth)
    for name, options in METHODS.items():
        yield name, fitkit.fit(counts, **options)
    recorded = counts.assign(value_error=0.02 * counts["value"], value_censored=0)
    recorded.loc[:1, ["value", "value_censored"]] = 20, -1
    yield "recorded", fitkit.fit(recorded)
    yield "equations", fitkit.fit(counts, model="dN/dt = r*N*(1 - N/K)", noise="lognormal")
    harvested = counts.assign(value_harvest=1.0, covariate_rain=np.cos(counts["time"]))
    yield "harvest", fitkit.fit(harvested, noise="process")
    yield "schaefer", fitkit.fit("albacore", fixed={"n0": "K"})
    wells = fitkit.simulate(sigma=2, baseline=90, replicates=3, **truth)
    wells["well"] = "A" + wells["replicate"].astype(str)
    for method, left_out in {"nls": ["A3"], "ratio": [], "mcmc": ["A2", "A3"]}.items():
        yield f"wells_{method}", fitkit.fit(wells, method=method, exclude=left_out)


if __name__ == "__main__":
    for name, fits in cases():
        fits.save(Path(__file__).with_name(f"v{VERSION}_{name}.fitkit"))
