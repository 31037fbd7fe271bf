"""From a tidy table and settled options to everything that a fit finds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Note
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.declines import with_declines
from fitkit.diagnostics.seen_growth import UNSEEN_RATE, fastest_seen
from fitkit.estimators.base import Estimator, Quantity
from fitkit.estimators.settings import Settings
from fitkit.fitting.batches import Outcome, run
from fitkit.fitting.readings import flag_readings, reading_notes, require_support, undo_passages
from fitkit.fitting.record import Record
from fitkit.fitting.registry import find_estimator, find_preparation
from fitkit.fitting.tables import assemble
from fitkit.plates.prepared import Prepared
from fitkit.plates.screening import missed_rates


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
        table = undo_passages(table, settings)
        prepared = preparation.prepare(table, settings)
        if table.censored is not None and not table.censored[prepared.in_window].any():
            require_support(replace(table, censored=None), estimator)
        else:
            require_support(table, estimator)
        outcome = run(table, prepared, estimator, n_jobs)
        _require_readings(data, table, outcome, estimator.min_points)
        notes = [*notes, *flag_readings(prepared.flags, table, prepared, outcome.used, data.attrs)]
        outcome.quantities = with_declines(outcome.quantities, outcome.flags, estimator)
        prepared = preparation.review(
            table, prepared, outcome.quantities, outcome.fitted, settings.level
        )
        outcome.flags |= _unseen_rates(table, prepared, outcome, estimator)
        _limit_missed_rates(table, prepared, outcome, estimator)
        said = [*notes, *prepared.notes, *reading_notes(table, outcome.used), *estimator.notes()]
        return assemble(data, table, prepared, outcome, estimator, said)


def _unseen_rates(
    table: SeriesTable, prepared: Prepared, outcome: Outcome, estimator: Estimator
) -> dict[str, Array]:
    """Wells are judged with their plate, and a user's own r may mean anything."""
    settings, found = estimator.settings, outcome.quantities
    judged = (
        estimator.follows_curve and isinstance(settings.model, str) and "r" not in settings.fixed
    )
    if not judged or prepared.curved_wells or not {"r", "K"} <= set(found) or "baseline" in found:
        return {}
    seen = fastest_seen(table, prepared.value, outcome.used & table.measured)
    unseen = found["r"].estimate > UNSEEN_RATE * seen
    outcome.undermined |= unseen
    return {"rate_unseen": unseen}


def _limit_missed_rates(
    table: SeriesTable, prepared: Prepared, outcome: Outcome, estimator: Estimator
) -> None:
    """A well that did not grow has no r, but r has an upper limit."""
    if estimator.rate != "r" or not prepared.screened.roles.on_plate:
        return
    missing = Quantity.missing(len(table))
    limit = missed_rates(table, prepared.screened, outcome.quantities.get("n0", missing).estimate)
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
