"""Advice for counts of wild populations, which nobody can read more often or grow again."""

from fitkit.fitting.printing_wells import holds_wells
from fitkit.fitting.record import Record

_TREND = "For the rate of change a year, use fitkit trend."
_ADVICE = {
    "no_plateau": "The population may still be below its limit, so quote no K. Fit --model "
    f"exponential --noise process, or fix a K that other evidence gives. {_TREND}",
    "rate_unresolved": "A population that only wanders about a level says little of its rate when "
    f"rare. Fit --model ricker or --model gompertz, with --noise process. {_TREND}",
    "declining": f"{_TREND} For the risk of falling below a size, use fitkit forecast.",
    "few_points": "Many sites with few counts each can share one rate of change: use fitkit trend.",
    "outliers": "Check those years against the survey's records: a change of method, effort or "
    "observer, or a real crash. They are marked `outlier` in the residuals.",
    "density_unproven": "See `density_p_value`. Quote no K, and fit --model exponential.",
    "variances_unresolved": "Give the counting error, from repeated counts or the survey's own "
    "standard errors (--error).",
}
_OF_CURVES = dict.fromkeys(
    ("poor_shape", "rate_unseen", "missed_lag"),
    "A wild population follows no smooth curve, since good and bad years carry over. Fit with "
    "--noise process.",
)


def are_field_counts(record: Record) -> bool:
    """Going by the time scale, or by a model of steps where that is not known."""
    unit = record.data.attrs.get("time_unit")
    slow = unit in ("year", "month") or (unit is None and not record.settings.follows_curve)
    return slow and not holds_wells(record)


def field_advice(record: Record) -> dict[str, str]:
    """By warning code; nothing for cultures."""
    if not are_field_counts(record):
        return {}
    return _ADVICE | _OF_CURVES if record.settings.follows_curve else _ADVICE
