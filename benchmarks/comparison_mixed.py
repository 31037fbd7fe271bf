"""The mixed model behind `compare` and `power`: its error rates, its plans, and its speed.

    python benchmarks/comparison_mixed.py [errors|lmer|plans|speed] [RUNS]

The part `lmer` needs Rscript with lmerTest.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from comparison_designs import BLOCKS, CULTURES, DAYS, EXPERIMENTS, READERS
from findings import Row, markdown
from scipy import stats

import fitkit
from fitkit.groups.design import Question, group_series
from fitkit.groups.estimates import table_of_estimates
from fitkit.groups.findings import find
from fitkit.groups.interactions import interactions_of

BOTH = [one for design in EXPERIMENTS for one in (design, design.with_gaps())]


def contrast(design, table):
    """The row of the first contrast, by the steps of `compare` that give its tables."""
    estimates = table_of_estimates(table)
    named = {name: estimates.named(name, given) for name, given in design.options.items()}
    with np.errstate(all="ignore"):
        question = Question(("group",), control="g0", adjust="none", **named)
        findings = find(group_series(estimates, question))
        interactions = interactions_of(findings)
    return (interactions.table if interactions else findings.pairs).iloc[0]


def found(design, runs, seed, effect=0.0):
    p = np.array([contrast(design, one)["p_value"] for one in design.tables(runs, seed, effect)])
    assert np.isfinite(p).mean() > 0.95, "an untested contrast would count as a success"
    return np.mean(p[np.isfinite(p)] < 0.05)


def errors(runs):
    for design in BOTH:
        yield Row("a false difference", design.name, found(design, runs, 0), None, (None, 0.065))


def by_lmer(tables, formula):
    with tempfile.TemporaryDirectory() as folder:
        given, answers = Path(folder, "in.csv"), Path(folder, "out.csv")
        runs = (table.assign(run=i, formula=formula) for i, table in enumerate(tables))
        pd.concat(runs).to_csv(given, index=False)
        script = Path(__file__).with_name("comparison_lmer.R")
        subprocess.run(["Rscript", script, given, answers], check=True)
        return pd.read_csv(answers)


def lmer(runs):
    """lmerTest is given the true terms, which fitkit has to read from the table."""
    for design in BOTH:
        tables = list(design.tables(runs, 1, design.effect))
        ours = pd.DataFrame([contrast(design, table) for table in tables]).reset_index()
        theirs = by_lmer(tables, design.formula)
        power, usual = ((each["p_value"] < 0.05).mean() for each in (ours, theirs))
        yield Row("power (usual: lmerTest)", design.name, power, usual, (usual - 0.03, None))
        upper = np.exp(theirs["estimate"] + stats.t.isf(0.025, theirs["df"]) * theirs["std_error"])
        alike = (abs(ours["upper"] / upper - 1) < 0.005) & (
            abs(ours["df"] / theirs["df"] - 1) < 0.02
        )
        yield Row("limit within 0.5% and df within 2% of lmerTest's", design.name, alike.mean())


def plans(runs):
    """Each plan is made from a large pilot, so that the pilot's own luck counts for little."""
    for design, axis in ((CULTURES, "line"), (DAYS, "line"), (READERS, "day"), (BLOCKS, "day")):
        pilot, effect = next(design.sized(**{axis: 4000}).tables(1, 2)), 0.7 * design.effect
        plan = fitkit.power(
            pilot.query("group < 'g2'"), "group", difference=np.expm1(effect), **design.options
        )
        planned = design.sized(group=2, **{axis: plan.replicates})
        data = f"{design.name}, replanned with {plan.replicates} of {axis} (usual: as planned)"
        yield Row("a planned 80%", data, found(planned, runs, 3, effect), plan.power, (0.75, 0.85))


def _seconds(work, times):
    work()
    started = time.process_time()
    for _ in range(times):
        work()
    return (time.process_time() - started) / times


def speed(_runs):
    from statsmodels.formula.api import mixedlm

    design = CULTURES.sized(line=16, culture=6)
    table = next(design.tables(1, 0))
    plate = np.random.default_rng(0).permutation(384) % 8
    table = table.assign(
        plate=[f"p{i}" for i in plate], r=table["r"] * np.exp(0.03 * np.sin(plate))
    )
    terms = {name: f"0 + C({name})" for name in ("line", "culture", "plate")}

    def theirs():
        model = mixedlm("np.log(r) ~ group + ring", table, groups=np.ones(384), vc_formula=terms)
        return model.fit()

    def ours():
        return fitkit.compare(table, "group", **design.options | {"random": "culture,plate"})

    assert np.isclose(np.log(ours().pairs["estimate"][0]), theirs().params.iloc[1], atol=2e-4)
    ratio = _seconds(ours, 10) / _seconds(theirs, 1)
    data = "384 wells; lines, cultures and plates"
    yield Row("time of compare, over MixedLM's", data, ratio, None, (None, 0.1), ".3f")
    tracemalloc.start()
    str(fitkit.compare(screen(), "strain", control="WT", block="plate", adjust="fdr"))
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    data = "5,000 strains in 2 wells on each of 2 of 60 plates"
    yield Row("memory, in MB", data, peak, None, (None, 1000), ".0f")


def screen(strains=5000, plates=60):
    rng = np.random.default_rng(0)
    strain = np.concatenate([np.tile(np.arange(1, strains + 1), 2), np.zeros(4 * plates, int)])
    plate = np.concatenate([rng.integers(plates, size=2 * strains), np.arange(4 * plates) % plates])
    log_r = (
        rng.normal(0, 0.1, plates)[plate]
        + rng.normal(0, 0.02, (strains + 1, plates))[strain, plate]
    )
    table = pd.DataFrame({"strain": np.where(strain, strain.astype(str), "WT"), "plate": plate})
    twice = (table.assign(r=np.exp(rng.normal(log_r, 0.03))) for _ in range(2))
    return pd.concat(twice, ignore_index=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (errors, lmer, plans, speed)}
    runs = int(sys.argv[2]) if sys.argv[2:] else 1000
    rows = [row for name in sys.argv[1:2] or parts for row in parts[name](runs)]
    print(markdown(rows))
    sys.exit(any(row.missed for row in rows))
