"""One batch's work. It stands apart so that a worker process starts without loading pandas."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.diagnostics.judging import Judgement, judge
from fitkit.estimators.base import Batch, Estimates, Estimator


def fit_batch(
    estimator: Estimator, task: tuple[Array, Array, Batch]
) -> tuple[Array, Array, Array, Estimates, Judgement]:
    rows, index, batch = task
    _keep_freed_memory()
    with np.errstate(all="ignore"):
        estimates = estimator.estimate(batch)
        judgement = judge(batch, estimates, estimator)
    return rows, index, batch.used, estimates, judgement


def _keep_freed_memory() -> None:
    """glibc hands freed memory back to the system at once, until it has seen one large array
    freed. Without this, every batch's temporaries are paged in anew, a third of a fit's time."""
    np.empty(3_900_000)
