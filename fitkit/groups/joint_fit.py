"""The readings behind some fits, set up to be fitted together for `test="f"`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch
from fitkit.estimators.least_squares.joint import Joint
from fitkit.estimators.noise import NOISES
from fitkit.estimators.settings import Settings
from fitkit.fitting.fit import fit_with
from fitkit.fitting.record import Record
from fitkit.fitting.registry import find_estimator
from fitkit.groups.design import Grouped
from fitkit.groups.estimates import EstimateTable, table_of_estimates
from fitkit.models.curves import CURVES, find_curve

_MOST_PAIRS = 100


def with_one_curve(table: EstimateTable, n_jobs: int) -> EstimateTable:
    """Wells are by default fitted by no one curve, so there is no parameter for them to share."""
    models = [record.settings.model for record in table.records if record.settings.follows_curve]
    if not any(isinstance(model, str) and model not in CURVES for model in models):
        return table
    fits = [
        fit_with(record.data, replace(record.settings, model=Settings.model), n_jobs)
        for record in table.records
    ]
    table = table_of_estimates(fits, table.param)
    sentence = (
        f"The F test needs one curve for all series, so they were refitted with the "
        f"{Settings.model} model. Its {table.param} is not that of the fits that were given."
    )
    return replace(table, notes=(Note(sentence, "refitted_for_f", Level.WARNING), *table.notes))


def check_f_test(grouped: Grouped, pairs: int) -> None:
    param, remedy = grouped.question.param, "Use test 'auto'."
    settings = [record.settings for record in grouped.table.records]
    if not settings:
        raise FitkitError(f"The F test refits the readings, which a table does not have. {remedy}")
    for record, one in zip(grouped.table.records, settings, strict=True):
        if not _is_plain_least_squares(record):
            raise FitkitError(
                "The F test needs plain least squares of one named curve: method 'nls' with normal "
                "or lognormal noise, and no huber loss, known errors, detection limits, starts, "
                "bounds or shared parameters. "
                "Fit that way, as with model='logistic' (--model logistic), or use test 'auto'."
            )
        if (one.noise, one.fixed) != (settings[0].noise, settings[0].fixed):
            raise FitkitError(f"The F test needs one noise and one `fixed` for all fits. {remedy}")
    curve = find_curve(settings[0].model)
    if param not in curve.names:
        raise FitkitError(
            f"The F test shares a parameter of the curve ({', '.join(curve.names)}), "
            f"and {param} is not one. {remedy}"
        )
    falls = param == curve.rate and (grouped.table.value[grouped.used] < 0).any()
    if falls and curve.parameters[curve.names.index(param)].bounds[0] == 0:
        raise FitkitError(f"The F test cannot share {param} with a series that falls. {remedy}")
    if pairs > _MOST_PAIRS:
        raise FitkitError(
            f"The F test refits the curves for every pair, and there are {pairs:,}; "
            f"it takes {_MOST_PAIRS}. Name a control, or use test 'auto'."
        )


def _is_plain_least_squares(record: Record) -> bool:
    settings = record.settings
    if settings.joint:
        return False
    if not settings.follows_curve or record.summary["model"][record.has_fit].nunique() > 1:
        return False
    weighted = record.residuals.columns.intersection(["value_error", "value_censored"])
    sampled, counts = find_estimator(settings).bayesian, NOISES[settings.noise].counts
    return not (sampled or counts or len(weighted)) and settings.loss == "squares"


def joint_problem(grouped: Grouped, rows: Array, log: bool) -> Joint:
    batches = []
    for number, record in enumerate(grouped.table.records):
        mine = np.flatnonzero(grouped.table.source[rows] == number)
        for chosen, batch in _batches(record, grouped.table.row[rows[mine]]):
            batches.append((mine[chosen], batch))
    settings = grouped.table.records[0].settings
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
