"""The methods paragraph. Each sentence is read off the result, so it is true to what was run."""

import math

from fitkit import __version__
from fitkit.estimators.posterior.priors import as_text
from fitkit.fitting.record import Record
from fitkit.groups.result import Comparison
from fitkit.report.words import counted, if_so, joined, members, time_units

_CRITERIA = {
    "normal": "nonlinear least squares",
    "lognormal": "nonlinear least squares on the logarithms of the readings",
    "poisson": "maximum likelihood with Poisson noise",
    "negbin": "maximum likelihood with negative binomial noise",
    "process": "maximum likelihood with lognormal process noise, each count given the one before",
}
_NOISES = {"negbin": "negative binomial", "poisson": "Poisson", "process": "lognormal process"}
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


def methods(record: Record, comparison: Comparison | None) -> str:
    steps = (_data, _blank, _window, _left_out, _estimation, _constraints, _intervals, _exclusions)
    sentences = [sentence for step in steps for sentence in step(record)]
    compared = [] if comparison is None else [comparison.methods]
    return " ".join([*sentences, *compared, f"All analyses used fitkit {__version__}."])


def _data(record: Record) -> list[str]:
    time, what = record.data["time"], record.data.attrs.get("value_name")
    readings = f"{record.data['value'].notna().sum():,} readings" + if_so(what, f" ({what})")
    span = f"{time.max() - time.min():.4g} {time_units(record)}"
    return [f"We analysed {readings} from {members(record, len(record.summary))}, spanning {span}."]


def _blank(record: Record) -> list[str]:
    summary, blank = record.summary, record.settings.blank
    sentences = []
    if isinstance(blank, float):
        sentences.append(f"A blank of {blank:g} was subtracted from every reading.")
    elif summary["blank"].notna().any():
        grew = _carrying(record, "contaminated_blank")
        but = if_so(grew, f", leaving out {grew} that grew or started turbid")
        sentences.append(f"The median of the matching blank wells was subtracted{but}.")
    elif "well" in summary:
        sentences.append("No blank was subtracted.")
    if "baseline" in summary and (count := summary["baseline"].abs().gt(0).sum()):
        sentences.append(f"A constant baseline was part of the fit in {members(record, count)}.")
    return sentences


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
    settings, summary = record.settings, record.summary
    each = " to each " + ("well" if "well" in summary else "series") if len(summary) > 1 else ""
    if settings.method == "ratio":
        how = "regressing the per-capita growth between successive counts on the earlier count"
    elif settings.method == "state_space":
        how = "maximum likelihood with process noise and counting error, using the Kalman filter"
    elif settings.method == "mcmc":
        noise = _NOISES.get(settings.noise, settings.noise)
        how = f"sampling the posterior with emcee, assuming {noise} noise (seed {settings.seed})"
    else:
        how = _CRITERIA[settings.noise] + if_so(settings.loss == "huber", ", with Huber's loss")
    return [f"The {summary['model'].iloc[0]} model, {record.equation}, was fitted{each} by {how}."]


def _constraints(record: Record) -> list[str]:
    settings = record.settings
    held = [f"{name} at {value:g}" for name, value in settings.fixed.items()]
    held += [] if settings.t0 is None else [f"t0 at {settings.t0:g}"]
    sentences = [f"We fixed {joined(held)}."] if held else []
    if settings.method == "mcmc":
        priors = [f"{name} ~ {as_text(prior)}" for name, prior in settings.priors.items()]
        priors.append(if_so(priors, "otherwise ") + "fitkit's weak defaults, scaled to the data")
        sentences.append(f"The priors were {joined(priors)}.")
    return sentences


def _intervals(record: Record) -> list[str]:
    """Parameters whose intervals were found in the same way are named together."""
    params = record.params.dropna(subset="lower")
    params = params[params["param"].isin([record.rate, "K"]) & (params["interval"] != "fixed")]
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
    scattered = any(note.startswith("The blanks differ among") for note in record.notes)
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
