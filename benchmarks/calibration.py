"""Print the tables of docs/validation.md: stated error rates against simulations of known truth.

    python benchmarks/calibration.py [PART ...] [--runs 2000] [--mcmc-runs 300] [--seed 0]

It exits with 1 if a target is missed.
"""

import argparse
import sys
from importlib import import_module

from findings import markdown

PARTS = ("intervals", "comparisons", "mcmc", "plates", "counts", "responses", "field", "managed")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--mcmc-runs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")
    missed = False
    for part in options.parts or PARTS:
        runs = options.mcmc_runs if part == "mcmc" else options.runs
        rows = list(import_module(f"calibration_{part}").rows(runs, options.seed))
        print(f"## {part} ({runs:,} runs a cell)\n\n{markdown(rows)}\n", flush=True)
        missed |= any(row.missed for row in rows)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
