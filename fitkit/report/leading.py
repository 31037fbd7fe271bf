"""The mean curves with which a page opens."""

from collections.abc import Mapping
from typing import Any

from fitkit.fitting.printing_wells import treatment_labels
from fitkit.fitting.record import Record
from fitkit.groups.design import Factor

#: More colours or panels than this make no figure to open a page with.
_MOST_GROUPS, _MOST_PANELS = 20, 36


def curve_options(
    record: Record, question: Mapping[str, Any] | None = None
) -> dict[str, Any] | None:
    """For `plot("curves")`, from the options of a comparison or a response; or None if the series
    make no groups, or too many."""
    cultures = record.summary[~record.summary["is_blank"]]

    def count(labels: list[str]) -> int:
        return len(Factor.of(cultures, labels).names)

    def named(option: str) -> list[str]:
        given = (question or {}).get(option) or []
        return [given] if isinstance(given, str) else list(given)

    if question is None:
        labels = treatment_labels(record, cultures)
        sizes = sorted(count([name]) for name in labels)
        has_replicates = bool(labels) and count(labels) < len(cultures)
        return (
            {}
            if has_replicates and sizes[0] <= _MOST_GROUPS and sizes[-1] <= _MOST_PANELS
            else None
        )
    by, facet = (named("x"), named("by")) if "x" in question else (named("by"), named("within"))
    if not {*by, *facet, *named("unit")} <= set(cultures) or count([*by, *facet]) >= len(cultures):
        return None
    if count(by) > _MOST_GROUPS or count(facet) > _MOST_PANELS:
        return None
    return {"by": by, "facet": facet, "unit": named("unit")}
