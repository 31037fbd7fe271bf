"""`noise="auto"`: one noise for all the series, by AICc."""

from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.least_squares.estimator import LeastSquares
from fitkit.estimators.noise import NOISES, Noise
from fitkit.estimators.settings import Settings
from fitkit.fitting.batches import run
from fitkit.plates import wells


def best_noise(table: SeriesTable, settings: Settings) -> tuple[str, str]:
    """The noise with the least AICc summed over the series, and a sentence that says so."""
    plain = replace(
        settings, method="nls", noise="normal", interval="wald", loss="squares", priors={}
    )
    prepared = wells.prepare(table, plain)
    values = prepared.value[prepared.in_window & table.per_reading(prepared.status == "")]
    values = values[np.isfinite(values)]
    names = [
        name
        for name, noise in NOISES.items()
        if _could_produce(noise, values) and not (noise.counts and settings.loss == "huber")
    ]
    if len(names) == 1:
        return "normal", "Normal noise was chosen: no other kind can give these readings."
    scores = np.array(
        [
            run(table, prepared, LeastSquares(replace(plain, noise=name))).columns.get(
                "aicc", np.full(len(table), np.nan)
            )
            for name in names
        ]
    )
    comparable = np.isfinite(scores).all(axis=0)
    if not comparable.any():
        return "normal", "Normal noise was kept: no series has the readings to choose by AICc."
    behind = scores[:, comparable].sum(axis=1)
    behind -= behind.min()
    best, *others = np.argsort(behind, kind="stable")
    rivals = ", ".join(f"{names[other]} by {behind[other]:,.1f}" for other in others)
    return names[best], (
        f"The {names[best]} noise was chosen by AICc over {comparable.sum():,} series; "
        f"it beats {rivals}."
    )


def _could_produce(noise: Noise, values: Array) -> bool:
    """Likelihoods compare only on the same readings, so a noise must admit them all."""
    return bool(noise.admits(values).all() and not (noise.counts and (values % 1).any()))
