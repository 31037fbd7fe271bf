"""Options that mend a doubtful fit. None is named before it has been tried on that series."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.errors import FitkitError
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.model_choice import comparable
from fitkit.diagnostics.seen_growth import UNSEEN_IN_A_REMEDY, fastest_seen
from fitkit.diagnostics.thresholds import KILL, POWERS_OF_TEN
from fitkit.estimators.least_squares.estimator import quick_settings
from fitkit.estimators.settings import FIRST_PHASE, Settings
from fitkit.fitting.choosing import suited_curves, suited_noises, try_each
from fitkit.fitting.options import checked
from fitkit.fitting.pipeline import fit_record
from fitkit.fitting.record import Record
from fitkit.fitting.wild_readings import has_wild_reading
from fitkit.models.curves import CURVES
from fitkit.plates.roles import roles_of

_STEADY_STEPS = 3


@dataclass(frozen=True)
class Remedy:
    """Options of `fit` to add to those that were given, or to put in their place."""

    options: tuple[tuple[str, Any], ...]

    @classmethod
    def of(cls, **options: Any) -> "Remedy":
        return cls(tuple(options.items()))

    @property
    def flags(self) -> str:
        """As typed on the command line."""
        return " ".join(f"--{name} {_typed(x)}" for name, x in self.options)

    @property
    def keywords(self) -> str:
        """As typed in Python."""
        return ", ".join(f"{name}={x!r}".replace("'", '"') for name, x in self.options)

    def __str__(self) -> str:
        return f"{self.flags} (in Python, {self.keywords})"


def _typed(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or "none"
    return ",".join(f"{number:.12g}" for number in np.ravel(value))


def find_remedies(record: Record, names: Iterable[str] | None = None) -> dict[str, Remedy]:
    """For each doubtful series (of those named), options under which its status is `ok`.

    It refits them many times, so ask only for those that will be shown.
    """
    return {name: found[0] for name, found in _remedies(record, names).items()}


def shared_remedy(record: Record, names: Iterable[str] | None = None) -> Remedy | None:
    """Options for all these series at once: those that make the most of them `ok`, if more are
    than at present. Rates can be compared only under the same options."""
    wanted = record.summary["series"].tolist() if names is None else list(names)
    votes = Counter(remedy for found in _remedies(record, wanted).values() for remedy in found)
    most, best = len(_ok(record) & set(wanted)), None
    for remedy, _ in votes.most_common(3):
        if (count := len(_mended(record, wanted, remedy))) > most:
            most, best = count, remedy
    return best


def remedy_table(record: Record) -> pd.DataFrame:
    found = find_remedies(record)
    columns = {
        "series": list(found),
        "flags": [remedy.flags for remedy in found.values()],
        "options": [dict(remedy.options) for remedy in found.values()],
    }
    return pd.DataFrame(columns, dtype=object)


def _remedies(record: Record, names: Iterable[str] | None) -> dict[str, list[Remedy]]:
    """Each series' remedies, the best first."""
    summary, settings = record.summary, record.settings
    doubtful = summary["series"][summary["status"].isin(["check", "failed"])]
    wanted = (doubtful if names is None else doubtful[doubtful.isin(list(names))]).tolist()
    # A well's remedies lie in its blank and window, and a user's own curve is theirs to keep.
    if not wanted or not settings.follows_curve or not isinstance(settings.model, str):
        return {}
    if settings.joint:
        return {}
    if record.estimator.from_stretch or roles_of(SeriesTable.from_frame(record.data)).on_plate:
        return {}
    # No curve passes through a wild reading. The search for one is slow, and what it finds is
    # false, such as a window that ends on the spike.
    table = SeriesTable.from_frame(record.only(wanted).data)
    wild = table.labels["series"][has_wild_reading(table)].tolist()
    # Where a curve's form has outrun the readings, another curve's would too.
    unseen = summary["series"][summary["warnings"].str.contains("rate_unseen")]
    unseen = [name for name in wanted if name in set(unseen) - set(wild)]
    found = (_by_ruler(record, unseen) if unseen else {}) | _by_robust_loss(record, wild)
    if not (others := [name for name in wanted if name not in (*unseen, *wild)]):
        return {name: found[name] for name in wanted if name in found}
    data = record.only(others).data
    found |= _other_curves(data, SeriesTable.from_frame(data), settings)
    for name in [name for name in others if name not in found]:
        own = record.only([name])
        mends = (remedy for remedy in _last_resorts(own) if _mended(own, [name], remedy))
        if remedy := next(mends, None):
            found[name] = [remedy]
    return {name: found[name] for name in wanted if name in found}


def _by_ruler(record: Record, names: list[str]) -> dict[str, list[Remedy]]:
    """Counts have no medium behind them, so the floor need only keep out zeros."""
    sizes = record.only(names).data["value"]
    floor = float(f"{sizes[sizes > 0].min() / 2:.1g}")
    remedy = Remedy.of(model=FIRST_PHASE, blank=None, floor=floor)
    return {name: [remedy] for name in _mended(record, names, remedy)}


def _by_robust_loss(record: Record, names: list[str]) -> dict[str, list[Remedy]]:
    found: dict[str, list[Remedy]] = {}
    for remedy in (Remedy.of(noise="lognormal", loss="huber"), Remedy.of(loss="huber")):
        if left := [name for name in names if name not in found]:
            found |= {name: [remedy] for name in _mended(record, left, remedy)}
    return found


def _other_curves(
    data: pd.DataFrame, table: SeriesTable, settings: Settings
) -> dict[str, list[Remedy]]:
    """What `model="auto", noise="auto"` would choose for them all, then each one's runners-up."""
    names = table.labels["series"]
    found: dict[str, list[Remedy]] = {}
    # A zero in one series must not deny the others a lognormal noise.
    has_zero = table.count(table.value <= 0) > 0
    if has_zero.any() and not has_zero.all():
        for chosen in (has_zero, ~has_zero):
            part = data[data["series"].isin(names[chosen])]
            found |= _other_curves(part, SeriesTable.from_frame(part), settings)
        return found
    curves = suited_curves(settings)
    # No curve with a K is `ok` for a kill, and searching for one is slow.
    if (table.value[table.offsets[1:] - 1] * KILL < table.value[table.offsets[:-1]]).all():
        curves = [name for name in curves if "K" not in CURVES[name].names] or curves
    try:
        trials = try_each(data, table, settings, curves, suited_noises(table, settings))
    except FitkitError:
        return {}
    present = Remedy.of(noise=settings.noise, model=settings.model)
    each = [Remedy.of(noise=r.settings.noise, model=r.settings.model) for r in trials.records]
    # One command fits them all, so the best for all comes first wherever it serves.
    scores = trials.handicapped
    series, ranked = comparable(scores)
    scores[:, np.where(ranked, scores[series].sum(axis=0), np.inf).argmin()] = -np.inf
    with np.errstate(all="ignore"):
        seen = fastest_seen(table, table.value, np.isfinite(table.value) & table.measured)
    rates = np.column_stack([record.summary["r"] for record in trials.records])
    believed = trials.sound & ~(rates > UNSEEN_IN_A_REMEDY * seen[:, None])
    for name, score, sound in zip(names, scores, believed, strict=True):
        if mends := [each[i] for i in np.argsort(score) if sound[i] and each[i] != present]:
            found[name] = mends
    return found


def _last_resorts(own: Record) -> Iterator[Remedy]:
    """For one series that no curve and noise will fit as it stands."""
    readings, settings = own.residuals[own.residuals["used"]], own.settings
    if len(readings) < 2:
        return
    time, value = readings["time"].to_numpy(dtype=float), readings["value"].to_numpy()
    if readings["outlier"].any() and settings.loss != "huber":
        yield Remedy.of(loss="huber")
    peak = value.argmax()
    dies = value[-1] < value[peak] / 2
    if value[peak] > 4 * value[0] and dies:
        # Growth, and then death: the growth ends before the first reading that is clearly lower.
        end = time[peak + np.argmax(value[peak:] < value[peak] / 2) - 1]
        window = (float(time[0]), float(end))
        part = replace(settings, window=window)
        for found in _other_curves(own.data, SeriesTable.from_frame(own.data), part).values():
            yield Remedy((*found[0].options, ("window", window)))
        yield Remedy.of(window=window)
    elif dies and peak >= _STEADY_STEPS and (np.diff(value[: peak + 1]) > 0).all():
        # A steady rise, though too small to give a rate, and then a fall: no one r describes both.
        return
    elif value.min() > 0 and value.max() < POWERS_OF_TEN * value.min():
        # Counts that keep no course: they wander as a wild population's do, or stay level.
        change = np.diff(value)
        if (np.diff(time) > 0).all() and change.min() < 0 < change.max():
            yield Remedy.of(noise="process", model="ricker")
            yield Remedy.of(noise="process", model="exponential")
        yield Remedy.of(noise="lognormal", model="exponential")


def _mended(record: Record, names: list[str], remedy: Remedy) -> set[str]:
    """Which of these series are `ok` under the remedy."""
    data = record.only(names).data
    # Sampling and the bootstrap take too long to try, and both follow the likelihood.
    slow = record.settings.interval == "bootstrap"
    quick = quick_settings(record.settings, "auto" if slow else record.settings.interval)
    try:
        settings = checked(replace(quick, **dict(remedy.options)))
        return _ok(fit_record(data, SeriesTable.from_frame(data), settings))
    except FitkitError:
        return set()


def _ok(record: Record) -> set[str]:
    return set(record.summary["series"][record.summary["status"] == "ok"])
