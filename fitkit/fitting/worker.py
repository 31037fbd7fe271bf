"""One batch's work. It stands apart so that a worker process starts without loading pandas."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.diagnostics.judging import Judgement, judge, undermining
from fitkit.estimators.base import Batch, Estimates, Estimator


def fit_batch(
    estimator: Estimator, task: tuple[Array, Array, Batch]
) -> tuple[Array, Array, Array, Estimates, Judgement]:
    rows, index, batch = task
    _keep_freed_memory()
    with np.errstate(all="ignore"):
        estimates = estimator.estimate(batch)
        judgement = judge(batch, estimates, estimator)
    if estimator.raises_own_warnings:
        flags = {code: flag & ~estimates.failed for code, flag in estimates.flags.items()}
        undermined = undermining(flags, len(rows), estimator.handles)
        outlier = np.zeros_like(judgement.outlier)
        judgement = judgement._replace(flags=flags, undermined=undermined, outlier=outlier)
    return rows, index, batch.used, estimates, judgement


def _keep_freed_memory() -> None:
    """glibc hands freed memory back to the system at once, until it has seen one large array
    freed. Without this, every batch's temporaries are paged in anew, a third of a fit's time."""
    np.empty(3_900_000)
