"""Typed equations against R's optima and profiles, and NIST's certified values."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitkit

ROOT = os.environ.get("FITKIT_REFERENCE_DATA")
pytestmark = pytest.mark.skipif(not ROOT, reason="FITKIT_REFERENCE_DATA is not set")
FOLDER = Path(ROOT or "") / "equations"

NAMES = {"H0": "hare0", "L0": "lynx0", "X0": "biomass0", "A0": "aurelia0"}
NAMES |= {"rA": "r_aurelia", "KA": "K_aurelia", "rC": "r_caudatum", "KC": "K_caudatum"}
LOG = {"noise": "lognormal"}
KILL = LOG | {"interval": "profile"}
SHOULDER = "dS/dt = -k*S/(1 + C); dC/dt = -k*C; count = S + R; dR/dt = "


@pytest.mark.parametrize(
    ("file", "entry", "model", "options"),
    [
        ("hare_lynx", "lognormal_own_sd", "predator_prey", LOG),
        ("paramecium_competition", "normal_own_sd", "competition", {"shared": True}),
        ("monod_simulated", "normal_own_sd", "substrate", {}),
        ("monod_thiobacillus", "lognormal_one_sd", "substrate", LOG | {"shared": "sigma"}),
        ("kill_two_populations", "two_rates", "S' = -kS*S; R' = -kR*R; count = S + R", KILL),
        ("kill_two_populations", "constant_tail", "S' = -kS*S; R' = 0; count = S + R", KILL),
        ("kill_shoulder_tail", "constant_tail", SHOULDER + "0", KILL | {"t0": 0}),
    ],
)
def test_r_s_optimum_errors_and_profiles_with_no_starts(file, entry, model, options):
    known = json.loads((FOLDER / "reference.json").read_text())[f"{file}.csv"]["values"][entry]
    fits = fitkit.fit(FOLDER / f"{file}.csv", model=model, **options)
    found = fits.params.dropna(subset="estimate").drop_duplicates("param").set_index("param")
    names = NAMES | {"S0": "substrate0", "C0": "caudatum0"}
    assert fits.summary["log_lik"].sum() == pytest.approx(known["log_lik"], abs=1e-3)
    for name, value in known["estimate"].items():
        row = found.loc[name if name in found.index else names[name]]
        assert row["estimate"] == pytest.approx(value, rel=1e-3)
        assert row["std_error"] == pytest.approx(known["std_error"][name], rel=1e-2)
        if ends := known.get("profile_95", {}).get(name):
            assert [row["lower"], row["upper"]] == pytest.approx(
                [ends[0], ends[1] or np.inf], rel=5e-3
            )
    if "thiobacillus" in file:
        assert "No limit for mu and Ks; mu and Ks trade off" in fits.warnings[0]


@pytest.mark.parametrize("name", ["BoxBOD", "Eckerle4", "MGH09", "MGH10", "Rat43", "Roszman1"])
def test_nist_s_hard_problems_from_the_far_starts(name):
    """`benchmarks/equations.py nist` runs all of them."""
    known = json.loads((FOLDER / "nist.json").read_text())["problems"][name]
    data = pd.DataFrame({"series": name, "time": known["t"], "value": known["y"]})
    fits = fitkit.fit(data, model=known["formula"], start=known["start1"], interval="wald")
    found = fits.params.set_index("param")
    for column in ("estimate", "std_error"):
        assert found[column].to_dict() == pytest.approx(known[column], rel=1e-4)


def test_a_kill_with_a_tail():
    summary = fitkit.fit(
        FOLDER.parent / "reported/decay_to_floor.csv", model="biphasic_kill"
    ).summary
    assert summary["r"].tolist() == pytest.approx([-0.9] * 3, rel=0.05)
    assert summary["R0"].between(1000, 3000).all()
    assert (summary["status"] == "ok").all()
