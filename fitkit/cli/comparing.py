"""The command that compares groups, and its options, which the report shares."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import fitkit
from fitkit.cli.options import Fitting, SourceOptions, Text, Texts, flag, given, option, with_labels
from fitkit.cli.results import Keeping, Printing, facts_of
from fitkit.cli.terminal import note
from fitkit.core.errors import FitkitError

if TYPE_CHECKING:
    from fitkit import Comparison, Fits

_COMPARE = "Comparing (the first choice is the default)"
_MARGIN = "A ratio within this share of 1 counts as equivalent: 0.1."
_ONLY_OK = "Leave out the series whose status is check."
_SENSITIVITY = "Repeat under other choices of blank, window, noise and curve."


@dataclass(frozen=True)
class Comparing:
    by: Annotated[Texts, option(_COMPARE, "LABELS", "The labels that make the groups.")] = None
    param: Annotated[Text, option(_COMPARE, "NAME", "What to compare: r, K, mu_max, ...")] = None
    control: Annotated[Text, option(_COMPARE, "GROUP", "Compare each group with this one.")] = None
    unit: Annotated[Texts, option(_COMPARE, "LABEL", "The biological replicate.")] = None
    block: Annotated[Texts, option(_COMPARE, "LABEL", "The plate or day.")] = None
    within: Annotated[Texts, option(_COMPARE, "LABEL", "Compare at each dose or medium.")] = None
    margin: Annotated[float | None, option(_COMPARE, "SHARE", _MARGIN)] = None
    test: Annotated[Text, option(_COMPARE, "NAME", "auto, welch, moderated or f.")] = None
    adjust: Annotated[Text, option(_COMPARE, "NAME", "For many pairs: family, fdr, none.")] = None
    only_ok: Annotated[bool | None, option(_COMPARE, None, _ONLY_OK, "--only-ok")] = None
    sensitivity: Annotated[bool | None, option(_COMPARE, None, _SENSITIVITY, "--sensitivity")] = (
        None
    )

    def __post_init__(self) -> None:
        if not self.by and (others := given(self)):
            raise FitkitError(f"{flag(others)} needs --by, the label that makes the groups.")

    def compare(self, fits: "Fits", fitting: Fitting) -> "Comparison":
        chosen = with_labels(given(self), fits)
        with fitting.workers():
            result = fitkit.compare(fits, **chosen, n_jobs=fitting.n_jobs)
        note(result.notes)
        return result


def compare(
    source: SourceOptions,
    comparing: Comparing,
    fitting: Fitting,
    printing: Printing,
    keeping: Keeping,
) -> None:
    """Compare the growth rate, or another parameter, between the groups that --by makes.

    Examples:
        fitkit compare yeast --by ploidy --param K --plot yeast.png
        fitkit compare plate_simulated --by strain --control WT
    """
    keeping.check(source, "comparison")
    if not comparing.by:
        raise _needs_by(source)
    fits = fitting.fit(source, shows_estimates=False)
    result = comparing.compare(fits, fitting)
    keeping.keep(fits, result)
    tables = {name: getattr(result, name) for name in ("pairs", "groups", "overall", "replicates")}
    if result.sensitivity is not None:
        tables["sensitivity"] = result.sensitivity
    printing.show(result, tables, **facts_of(fits.data, [*fits.notes, *result.notes]))


def _needs_by(source: SourceOptions) -> FitkitError:
    labels = [name for name in source.read() if name not in ("series", "time", "value", "well")]
    remedy = (
        f"These data have: {', '.join(labels)}."
        if labels
        else "These data have no labels: add them with --layout, or use --by series."
    )
    return FitkitError(f"Say with --by which label makes the groups. {remedy}")
