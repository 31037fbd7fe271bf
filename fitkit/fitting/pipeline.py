"""From a tidy table and settled options to everything that a fit finds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.core.errors import FitkitError
from fitkit.core.notes import Note
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.declines import with_declines
from fitkit.estimators.base import Estimator, Quantity
from fitkit.estimators.registry import find_estimator
from fitkit.estimators.settings import Settings
from fitkit.fitting.batches import Outcome, run
from fitkit.fitting.readings import flag_readings, reading_notes, require_support, undo_passages
from fitkit.fitting.record import Record
from fitkit.fitting.tables import assemble
from fitkit.plates import wells


def fit_record(
    data: pd.DataFrame,
    table: SeriesTable,
    settings: Settings,
    n_jobs: int = 1,
    notes: Sequence[Note] = (),
) -> Record:
    """`table` holds `data`, and `settings` name one model, noise and loss."""
    estimator = find_estimator(settings)
    with np.errstate(all="ignore"):
        table = undo_passages(table, settings)
        prepared = wells.prepare(table, settings)
        if table.censored is not None and not table.censored[prepared.in_window].any():
            require_support(replace(table, censored=None), estimator)
        else:
            require_support(table, estimator)
        outcome = run(table, prepared, estimator, n_jobs)
        _require_readings(data, table, outcome, estimator.min_points)
        notes = [*notes, *flag_readings(prepared.flags, table, prepared, outcome.used, data.attrs)]
        outcome.quantities = with_declines(outcome.quantities, outcome.flags, estimator)
        prepared = wells.review(table, prepared, outcome.quantities, outcome.fitted, settings)
        _limit_missed_rates(table, prepared, outcome, estimator)
        said = [*notes, *prepared.notes, *reading_notes(table, outcome.used), *estimator.notes()]
        return assemble(data, table, prepared, outcome, estimator, said)


def _limit_missed_rates(
    table: SeriesTable, prepared: wells.Prepared, outcome: Outcome, estimator: Estimator
) -> None:
    """A well that did not grow has no r, but r has an upper limit."""
    if estimator.rate != "r" or not prepared.screened.roles.on_plate:
        return
    missing = Quantity.missing(len(table))
    limit = wells.missed_rates(table, prepared, outcome.quantities.get("n0", missing).estimate)
    rate = outcome.quantities.setdefault("r", missing)
    np.copyto(rate.upper, limit, where=np.isfinite(limit))


def _require_readings(
    data: pd.DataFrame, table: SeriesTable, outcome: Outcome, needed: int
) -> None:
    """One short series never stops the rest, but with nothing to fit there is no result."""
    if not outcome.too_short.all():
        return
    source = ", ".join(source["name"] for source in data.attrs.get("sources", [])) or "The data"
    count = table.count(outcome.used & table.measured)
    remedy = "Add readings, fix a parameter"
    if 3 <= count.max() < needed:
        remedy = "Fit with --model exponential, which needs 3; or add readings, fix a parameter"
    raise FitkitError(
        f"{source}: too few points to fit. The longest series, "
        f"{table.labels['series'].iloc[count.argmax()]!r}, has {count.max()} usable readings, and "
        f"this model needs {needed} at different times. {remedy}, or check "
        "the window and that the right columns were read."
    )
