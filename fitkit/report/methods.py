"""The methods paragraph. Each sentence is read off the result, so it is true to what was run."""

import math
from typing import TYPE_CHECKING

from fitkit import __version__
from fitkit.core import text
from fitkit.core.text import counted
from fitkit.estimators.posterior.priors import as_text
from fitkit.fitting.printing_wells import holds_wells
from fitkit.fitting.record import Record
from fitkit.fitting.remedies import Remedy
from fitkit.groups.result import Comparison
from fitkit.report.field import field_methods
from fitkit.report.remedies import by_remedy
from fitkit.report.words import if_so, joined, members, time_units

if TYPE_CHECKING:
    from fitkit.responses.result import Response

_SANDWICH = "a sandwich covariance that allows for correlated and uneven residuals"
_INTERVALS = {
    "wald": "Wald intervals",
    "profile": "profile intervals",
    "sandwich": f"based on {_SANDWICH}",
    "sandwich_profile": f"profile intervals scaled by {_SANDWICH}",
    "bootstrap": "based on bootstrap refits",
    "credible": "posterior quantiles",
    "fieller": "Fieller's intervals",
    "delta": "based on the delta method",
}


def methods(
    record: Record,
    comparison: Comparison | None,
    remedies: dict[str, Remedy] | None = None,
    response: "Response | None" = None,
) -> str:
    # An estimator with an account of its own covers the background and the intervals in it.
    own = record.estimator.methods(record.summary, record.notes)
    if own:
        fitting = [*_window(record), *_spikes(record), *own, *_held(record)]
    else:
        steps = _blank, _window, _left_out, _estimation, _correlation, _errors_and_limits, _held
        fitting = [sentence for step in (*steps, _priors, _intervals) for sentence in step(record)]
    sentences = [*_data(record), *_recording(record), *fitting]
    sentences += [*_second_phases(record), *_declines(record), *_exclusions(record)]
    sentences += _doubts(remedies or {})
    sentences += field_methods(record, leads=comparison is None and response is None)
    compared = [result.methods for result in (comparison, response) if result is not None]
    return " ".join([*sentences, *compared, f"All analyses used fitkit {__version__}."])


def _data(record: Record) -> list[str]:
    time, what = record.data["time"], record.data.attrs.get("value_name")
    readings = f"{record.data['value'].notna().sum():,} readings" + if_so(what, f" ({what})")
    span = f"{time.max() - time.min():.4g} {time_units(record)}"
    left_out = record.settings.exclude
    after = if_so(left_out, f", after leaving out {text.listing(left_out, 24)}")
    series = members(record, len(record.summary))
    return [f"We analysed {readings} from {series}, spanning {span}{after}."]


def _recording(record: Record) -> list[str]:
    scale, known = record.data.attrs.get("scale"), record.data.columns
    sentences = {
        f"Readings recorded as {scale} were converted to sizes.": scale,
        "Each count was multiplied by the dilution of its sample.": "value_dilution" in known,
        "Each count was multiplied by the factors by which the culture had been split before it.": (
            "value_passage" in record.residuals
        ),
    }
    return [sentence for sentence, applies in sentences.items() if applies]


def _blank(record: Record) -> list[str]:
    summary, blank = record.summary, record.settings.blank
    sentences = []
    if isinstance(blank, float):
        sentences.append(f"A blank of {blank:g} was subtracted from every reading.")
    elif blank == "auto" and summary["blank"].notna().any():
        sentences.append(_subtraction(record))
    elif holds_wells(record):
        sentences.append("No blank was subtracted.")
    if "baseline" in summary and (count := summary["baseline"].abs().gt(0).sum()):
        sentences.append(f"A constant baseline was part of the fit in {members(record, count)}.")
    return sentences


def _subtraction(record: Record) -> str:
    grew = _carrying(record, "contaminated_blank")
    but = if_so(grew, f", leaving out {grew} that grew or started turbid")
    return f"The median of the matching blank wells was subtracted{but}."


def _window(record: Record) -> list[str]:
    window = record.settings.window
    if isinstance(window, tuple):
        ends = zip(("from time", "up to time"), window, strict=True)
        limits = [f"{words} {end:g}" for words, end in ends if math.isfinite(end)]
        return [f"Only readings {' '.join(limits)} were used."] if limits else []
    trimmed = _carrying(record, "trimmed")
    sentence = (
        f"In {members(record, trimmed)}, where a decline or a second rise followed, only the first "
        "growth phase was fitted."
    )
    return [sentence] if trimmed else []


def _spikes(record: Record) -> list[str]:
    spikes = record.residuals["outlier"].sum()
    return [f"We left out {counted(spikes, 'reading')} that spiked."] if spikes else []


def _left_out(record: Record) -> list[str]:
    readings = record.residuals.dropna(subset=["value"])
    fitted = record.summary[record.has_fit][["series", "window_start", "window_end"]]
    unused = readings[~readings["used"]].merge(fitted, on="series")
    early = unused["time"] < unused["window_start"]
    reasons = {
        "of zero or less, which this noise cannot produce": ~early
        & (unused["time"] <= unused["window_end"]),
        "that spiked at the start of a run": early & (record.settings.window == "auto"),
    }
    parts = [
        f"{counted(rows.sum(), 'reading')} {why}" for why, rows in reasons.items() if rows.any()
    ]
    return [f"We left out {joined(parts)}."] if parts else []


def _estimation(record: Record) -> list[str]:
    summary = record.summary
    if not record.has_fit.any():
        return []
    each = " to each " + ("well" if holds_wells(record) else "series") if len(summary) > 1 else ""
    how, each = record.estimator.criterion, record.estimator.fitted_how or each
    return [f"The {summary['model'].iloc[0]} model, {record.equation}, was fitted{each} by {how}."]


def _second_phases(record: Record) -> list[str]:
    count = record.summary["r2"].notna().sum() if "r2" in record.summary else 0
    sentence = f"A second phase of growth, whose rate is r2, followed in {members(record, count)}."
    return [sentence] if count else []


def _correlation(record: Record) -> list[str]:
    if "correlation" not in record.summary:
        return []
    count = record.summary["correlation"].abs().gt(0).sum()
    how = if_so("correlation" not in record.settings.fixed, ", with the correlation estimated")
    sentence = f"In {members(record, count)} the noise was first-order autoregressive{how}."
    return [sentence] if count else []


def _errors_and_limits(record: Record) -> list[str]:
    used, sentences = record.residuals[record.residuals["used"]], []
    if "value_error" in used and used["value_error"].gt(0).any():
        sentences.append(
            "Readings were weighted by the inverse squares of their known errors."
            if record.settings.follows_curve
            else "The known errors of the readings were taken as their counting errors."
        )
    if "value_censored" in used and (count := used["value_censored"].abs().gt(0).sum()):
        sentences.append(
            f"The likelihood took {counted(count, 'reading')} beyond a detection limit as censored."
        )
    return sentences


def _declines(record: Record) -> list[str]:
    if "d_value" not in record.summary or record.summary["d_value"].isna().all():
        return []
    return [
        "Where r is negative, the halving time is ln(2)/|r|, and the D-value (the time for a "
        "tenfold fall) is ln(10)/|r|."
    ]


def _doubts(remedies: dict[str, Remedy]) -> list[str]:
    """A paragraph that is pasted into a paper must not hide that a better fit is known."""
    return [
        f"The fit of {text.listing(names, 3)} did not pass fitkit's checks; one with "
        f"{remedy.keywords} does, but is not the one reported."
        for remedy, names in by_remedy(remedies).items()
    ]


def _held(record: Record) -> list[str]:
    settings = record.settings
    held = [
        f"{name} at {value if isinstance(value, str) else f'{value:g}'}"
        for name, value in settings.fixed.items()
    ]
    held += [] if settings.t0 is None else [f"t0 at {settings.t0:g}"]
    return [f"We fixed {joined(held)}."] if held else []


def _priors(record: Record) -> list[str]:
    if not record.estimator.bayesian:
        return []
    priors = [f"{name} ~ {as_text(prior)}" for name, prior in record.settings.priors.items()]
    priors.append(if_so(priors, "otherwise ") + "fitkit's weak defaults, scaled to the data")
    return [f"The priors were {joined(priors)}."]


def _intervals(record: Record) -> list[str]:
    """Parameters whose intervals were found in the same way are named together."""
    params = record.params.dropna(subset="lower")
    main = getattr(record.settings.model, "names", ()) if record.settings.species else ()
    params = params[
        params["param"].isin([record.rate, "K", *main]) & (params["interval"] != "fixed")
    ]
    named: dict[str, list[str]] = {}
    for name, used in params.groupby("param", sort=False)["interval"]:
        named.setdefault(_how_found(record, used.value_counts().to_dict()), []).append(str(name))
    level = f"{100 * record.settings.level:g}%"
    sentences = [
        f"The {level} intervals for {joined(names)} were {how}." for how, names in named.items()
    ]
    return sentences + _blank_scatter(record, set(params["interval"]))


def _blank_scatter(record: Record, intervals: set[str]) -> list[str]:
    """Only sandwich intervals take it in, and only for wells without a baseline of their own."""
    scattered = any(note.code == "blank_scatter" for note in record.notes)
    wells = record.summary[record.has_fit & record.summary["blank"].notna()]
    own = wells["baseline"].abs().gt(0).sum() if "baseline" in wells else 0
    if not scattered or not intervals & {"sandwich", "sandwich_profile"} or own == len(wells):
        return []
    but = if_so(own, ", except where a baseline was fitted")
    return [f"The intervals also allow for the scatter among the blanks{but}."]


def _how_found(record: Record, counts: dict) -> str:
    if set(counts) == {"sandwich", "sandwich_profile"}:
        loose = members(record, counts["sandwich_profile"])
        return f"{_INTERVALS['sandwich']}, and were profiled in {loose} with a loose fit"
    return " or ".join(_INTERVALS.get(name, f"{name} intervals") for name in counts)


def _exclusions(record: Record) -> list[str]:
    status = record.summary["status"][~record.summary["is_blank"]]
    reasons = {"no_growth": "showed no growth beyond noise", "failed": "could not be fitted"}
    parts = [
        f"{members(record, count)} that {words}"
        for name, words in reasons.items()
        if (count := (status == name).sum())
    ]
    return [f"No rate is given for {joined(parts)}."] if parts else []


def _carrying(record: Record, code: str) -> int:
    return int(record.summary["warnings"].str.contains(rf"\b{code}\b").sum())
