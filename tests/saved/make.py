"""Write saved results of the present format version, from simulated data, for the tests to keep.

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

if __name__ == "__main__":
    data = fitkit.simulate(time=np.arange(25), noise="lognormal", sigma=0.02, r=0.5, K=1000, n0=10)
    for name, options in METHODS.items():
        fitkit.fit(data, **options).save(Path(__file__).with_name(f"v{VERSION}_{name}.fitkit"))
