"""The readings of a finished fit as its estimator saw them, and the true sizes behind them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.seeds import series_seeds
from fitkit.core.series import SeriesTable
from fitkit.core.tidy import reading_columns
from fitkit.estimators.base import Batch
from fitkit.fitting.drivers import Schedules
from fitkit.fitting.readings import complete_errors
from fitkit.fitting.record import Record


def readings_of(record: Record) -> SeriesTable:
    """The residuals' rows, which are already in the order of series and time."""
    readings, labels = record.residuals, record.summary[["series"]]
    counts = readings["series"].value_counts().reindex(labels["series"]).to_numpy()
    time, value = readings["time"].to_numpy(), readings["value"].to_numpy()
    table = SeriesTable(labels, np.r_[0, np.cumsum(counts)], time, value)
    return table.with_columns(
        {name: readings[name].to_numpy() for name in reading_columns(readings)}
    )


def in_window(record: Record) -> pd.Series:
    window = record.settings.window
    return record.residuals["time"].between(
        *window if isinstance(window, tuple | list) else (-np.inf, np.inf)
    )


def batches_of(record: Record, table: SeriesTable) -> Iterator[tuple[int, Batch]]:
    """Each fitted series' row, and a batch of it alone. `table` is `readings_of(record)`."""
    used = record.residuals["used"].to_numpy()
    known = {"error": complete_errors(table), "dilution": table.count_unit}
    known["censored"] = table.censored
    schedules = Schedules.of(table, in_window(record).to_numpy())
    for row in np.flatnonzero(record.has_fit).tolist():
        own = np.arange(*table.offsets[row : row + 2])
        index = own[used[own]][None]
        given = {
            k: x[index] for k, x in known.items() if x is not None and np.isfinite(x[index]).all()
        }
        given |= {} if schedules is None else {"drivers": schedules.padded(np.array([row]))}
        time = table.time[index]
        seed = series_seeds([table.labels["series"].iloc[row]], record.settings.seed)
        yield row, Batch(time, table.value[index], used[index], time[:, 0], seed, **given)


def size_name(record: Record) -> dict[str, str]:
    """What to call true sizes on an axis, as `attrs`, where the readings' own name will not do."""
    if record.settings.exact_path and "q" in record.summary:
        return {"value_name": "Stock, in the unit of the catch"}
    if "value_effort" in record.residuals:
        return {
            "value_name": f"{record.data.attrs.get('value_name') or 'Count'} per unit of effort"
        }
    return {}


def sizes_read(record: Record) -> pd.DataFrame:
    """The residuals, with an index divided by q so that it is in the unit of the stock."""
    readings = record.residuals
    if not (record.settings.exact_path and "q" in record.summary):
        return readings
    q = readings["series"].map(record.summary.set_index("series")["q"]).astype(float)
    return readings.assign(value=readings["value"] / q)


def states_by_row(record: Record) -> dict[int, Array]:
    """For each fitted series: times, sizes, and the lower and upper ends of their intervals."""
    estimator = record.estimator
    with np.errstate(all="ignore"):
        return {
            row: estimator.states(batch, record.state_of(np.array([row])))
            for row, batch in batches_of(record, readings_of(record))
        }


def states(record: Record) -> pd.DataFrame:
    if not record.estimator.has_states:
        raise FitkitError(
            "These fits have no hidden sizes. For the smoothed abundance, fit with method "
            "'state_space'; for a stock's biomass, with model 'schaefer'."
        )
    found = states_by_row(record)
    table = pd.DataFrame(
        np.hstack([np.empty((4, 0)), *found.values()]).T, columns=["time", "size", "lower", "upper"]
    )
    rows = np.repeat(list(found), [each.shape[1] for each in found.values()]).astype(int)
    table.insert(0, "series", record.summary["series"].array.take(rows))
    return table
