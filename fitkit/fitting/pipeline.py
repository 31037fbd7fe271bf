"""From a tidy table and settled options to everything that a fit finds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.core.notes import Note
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.declines import with_declines
from fitkit.diagnostics.seen_growth import unseen_rates
from fitkit.estimators.base import Estimator
from fitkit.estimators.settings import Settings
from fitkit.fitting.batches import require_readings, run
from fitkit.fitting.drivers import check_drivers, effort_notes, per_effort
from fitkit.fitting.readings import (
    flag_readings,
    reading_notes,
    require_support,
    require_usual_scale,
    undo_passages,
)
from fitkit.fitting.record import Record
from fitkit.fitting.registry import find_estimator, find_preparation
from fitkit.fitting.tables import assemble
from fitkit.plates.prepared import Prepared
from fitkit.plates.screening import with_missed_rates


def fit_record(
    data: pd.DataFrame,
    table: SeriesTable,
    settings: Settings,
    n_jobs: int = 1,
    notes: Sequence[Note] = (),
) -> Record:
    """`table` holds `data`, and `settings` name one model, noise and loss."""
    estimator, preparation = find_estimator(settings), find_preparation(settings)
    with np.errstate(all="ignore"):
        # Read: each size as the model is to see it.
        notes = [*notes, *effort_notes(table)]
        table = per_effort(undo_passages(table, settings))
        require_usual_scale(table)

        # Prepare: blanks, dead wells, windows, and what the series share.
        prepared = preparation.prepare(table, settings)
        _require_support_in_window(table, prepared, estimator)
        if table.drivers:
            usable = prepared.in_window & np.isfinite(table.value) & estimator.admits(table.value)
            notes += check_drivers(table, prepared.in_window, usable, settings)

        # Estimate, batch by batch. Each batch's residuals are judged while they are at hand.
        outcome = run(table, prepared, estimator, n_jobs)
        require_readings(data, table, outcome, estimator.min_points)

        # Judge what needs the whole table.
        if settings.priors:
            from fitkit.fitting.prior_checks import judge_priors

            judge_priors(table, prepared, outcome, estimator, n_jobs)
        on_readings = flag_readings(prepared.flags, table, prepared, outcome.used, data.attrs)
        found = with_declines(outcome.quantities, outcome.flags, estimator)
        prepared = preparation.review(table, prepared, found, outcome.fitted, settings.level)
        outcome.doubt("rate_unseen", unseen_rates(table, prepared, outcome.used, found, estimator))
        outcome.quantities = with_missed_rates(table, prepared.screened, found, estimator.rate)

        # Tabulate.
        said = [*notes, *on_readings, *prepared.notes, *reading_notes(table, outcome.used)]
        record = assemble(data, table, prepared, outcome, estimator, [*said, *estimator.notes()])
        return replace(record, notes=(*estimator.findings(record.summary), *record.notes))


def _require_support_in_window(
    table: SeriesTable, prepared: Prepared, estimator: Estimator
) -> None:
    """A detection limit outside the window asks nothing of the estimator."""
    if table.censored is not None and not table.censored[prepared.in_window].any():
        table = replace(table, censored=None)
    require_support(table, estimator)
