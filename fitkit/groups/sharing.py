"""The readings behind some fits, set up to be fitted together for `test="f"`."""

from collections.abc import Iterator

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.estimators.base import Batch
from fitkit.estimators.least_squares.joint import Joint
from fitkit.estimators.noise import NOISES
from fitkit.fitting.record import Record
from fitkit.groups.grouping import Grouped
from fitkit.models.curves import find_curve

_MOST_PAIRS = 100


def check_f_test(grouped: Grouped, pairs: int) -> None:
    param, remedy = grouped.question.param, "Use test 'auto'."
    settings = [record.settings for record in grouped.records]
    for one in settings:
        if (one.method, one.loss) != ("nls", "squares") or one.noise not in ("normal", "lognormal"):
            raise FitkitError(
                "The F test needs plain least squares: method 'nls' with normal or lognormal "
                f"noise and no huber loss. {remedy}"
            )
        if (one.noise, one.fixed) != (settings[0].noise, settings[0].fixed):
            raise FitkitError(f"The F test needs one noise and one `fixed` for all fits. {remedy}")
    curve = find_curve(settings[0].model)
    if param not in curve.names:
        raise FitkitError(
            f"The F test shares a parameter of the curve ({', '.join(curve.names)}), "
            f"and {param} is not one. {remedy}"
        )
    falls = param == curve.rate and (grouped.value[grouped.used] < 0).any()
    if falls and curve.parameters[curve.names.index(param)].bounds[0] == 0:
        raise FitkitError(f"The F test cannot share {param} with a series that falls. {remedy}")
    if pairs > _MOST_PAIRS:
        raise FitkitError(
            f"The F test refits the curves for every pair, and there are {pairs:,}; "
            f"it takes {_MOST_PAIRS}. Name a control, or use test 'auto'."
        )


def joint_problem(grouped: Grouped, rows: Array, log: bool) -> Joint:
    batches = []
    for number, record in enumerate(grouped.records):
        mine = np.flatnonzero(grouped.source[rows] == number)
        for chosen, batch in _batches(record, grouped.row[rows[mine]]):
            batches.append((mine[chosen], batch))
    settings = grouped.records[0].settings
    curve, noise = find_curve(settings.model), NOISES[settings.noise]
    return Joint(batches, curve, noise, settings.fixed, grouped.question.param, log)


def _batches(record: Record, rows: Array) -> Iterator[tuple[Array, Batch]]:
    """The readings as they were fitted: less the blank, and within the window."""
    summary, readings = record.summary.take(rows), record.residuals[record.residuals["used"]]
    places = readings.groupby("series", observed=True).indices
    time, value = readings["time"].to_numpy(), readings["value"].to_numpy()
    has_baseline = np.zeros(len(rows), dtype=bool)
    if "baseline" in summary and "baseline" not in find_curve(record.settings.model).names:
        has_baseline = summary["baseline"].notna().to_numpy()
    for baseline in np.unique(has_baseline):
        chosen = np.flatnonzero(has_baseline == baseline)
        each = [places[name] for name in summary["series"].take(chosen)]
        count = np.array([len(index) for index in each])
        index = np.array([np.pad(own, (0, count.max() - len(own)), "edge") for own in each])
        used, t0 = np.arange(count.max()) < count[:, None], summary["t0"].to_numpy()[chosen]
        yield chosen, Batch(time[index], value[index], used, t0, chosen, bool(baseline))
