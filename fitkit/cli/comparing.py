"""The command that compares groups, and its options, which the report shares."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import fitkit
from fitkit.cli import values
from fitkit.cli.figures import FIGURE, styled
from fitkit.cli.options import Fitting, SourceOptions, Text, Texts, flag, given, option
from fitkit.cli.results import Keeping, Printing, facts_of, save_plot
from fitkit.cli.terminal import note
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level

if TYPE_CHECKING:
    import pandas as pd

    from fitkit import Comparison, Fits

_TABLES = ("pairs", "groups", "overall", "replicates", "interactions", "overall_interaction")
_FURTHER = ("sensitivity", "variances", "units")
_PLOTS = ("comparison", "interaction", "ranked", "screen")
_KINDS = f"What --plot draws: {', '.join(_PLOTS)}; or of the fits: {{plot}}."
_P_VALUES = "Write each contrast's adjusted p-value in the figure."
_COMPARE = "Comparing (the first choice is the default)"
_MARGIN = "A ratio within this share of 1 counts as equivalent: 0.1."
_TESTS = "auto, welch, pooled (Student, Dunnett, Tukey), moderated or f."
_WITHIN = "Compare at each dose or medium, and test the interaction."
RANDOM = "Further groupings whose series are alike, such as the culture."
_ONLY_OK = "Leave out the series whose status is check."
_SENSITIVITY = "Repeat under other choices of blank, window, noise and curve."


@dataclass(frozen=True)
class Comparing:
    by: Annotated[Texts, option(_COMPARE, "LABELS", "The labels that make the groups.")] = None
    param: Annotated[Text, option(_COMPARE, "NAME", "What to compare: r, K, mu_max, ...")] = None
    control: Annotated[Text, option(_COMPARE, "GROUP", "Compare each group with this one.")] = None
    unit: Annotated[Texts, option(_COMPARE, "LABEL", "The biological replicate.")] = None
    block: Annotated[Texts, option(_COMPARE, "LABELS", "The plate or day, or both.")] = None
    within: Annotated[Texts, option(_COMPARE, "LABEL", _WITHIN)] = None
    random: Annotated[Texts, option(_COMPARE, "LABELS", RANDOM)] = None
    margin: Annotated[float | None, option(_COMPARE, "SHARE", _MARGIN)] = None
    test: Annotated[Text, option(_COMPARE, "NAME", _TESTS)] = None
    adjust: Annotated[Text, option(_COMPARE, "NAME", "For many pairs: family, fdr, none.")] = None
    only_ok: Annotated[bool | None, option(_COMPARE, None, _ONLY_OK, "--only-ok")] = None
    sensitivity: Annotated[bool | None, option(_COMPARE, None, _SENSITIVITY, "--sensitivity")] = (
        None
    )

    def check(self) -> None:
        if not self.by and (others := given(self)):
            raise FitkitError(f"{flag(others)} needs --by, the label that makes the groups.")

    def compare(
        self, estimates: "Fits | pd.DataFrame", fitting: Fitting, covariates: Text
    ) -> "Comparison":
        chosen: dict[str, Any] = with_labels(given(self), estimates) | {"covariates": covariates}
        with fitting.workers():
            result = fitkit.compare(estimates, **chosen, level=fitting.level, n_jobs=fitting.n_jobs)
        note(sentence for sentence in result.notes if sentence.level > Level.ROUTINE)
        return result


@dataclass(frozen=True)
class KeepingComparison(Keeping):
    kind: Annotated[Text, option(FIGURE, "KIND", _KINDS)] = None
    p_values: Annotated[bool | None, option(FIGURE, None, _P_VALUES, "--p-values")] = None


def take_covariates(source: SourceOptions, param: Text) -> tuple[SourceOptions, Text]:
    """--covariates adjusts the comparison, unless a covariate's own slope is what is compared."""
    if (param or "").startswith("b_"):
        return source, None
    return replace(source, covariates=None), source.covariates


def with_labels(chosen: dict[str, Any], estimates: "Fits | pd.DataFrame | None") -> dict[str, Any]:
    """The options with those that name labels as lists."""
    known = [] if estimates is None else list(_table(estimates))
    labels = {"by", "unit", "block", "within", "random"} & set(chosen)
    return chosen | {name: values.known_names(chosen[name], known) for name in labels}


def _table(estimates: "Fits | pd.DataFrame") -> "pd.DataFrame":
    return estimates.data if isinstance(estimates, fitkit.Fits) else estimates


def compare(
    source: SourceOptions,
    comparing: Comparing,
    fitting: Fitting,
    printing: Printing,
    keeping: KeepingComparison,
) -> None:
    """Compare the growth rate, or another parameter, between the groups that --by makes.

    The source may also be a table with a row for each series, such as a summary.csv.

    Examples:
        fitkit compare yeast --by ploidy --param K --plot yeast.png
        fitkit compare plate_simulated --by strain --control WT
    """
    comparing.check()
    source, covariates = take_covariates(source, comparing.param)
    kind = keeping.kind if keeping.kind in _PLOTS else "comparison"
    keeping.check(source, kind)
    if not comparing.by:
        raise _needs_by(source, comparing.param)
    estimates = fitting.estimates(source, comparing.param)
    result = comparing.compare(estimates, fitting, covariates)
    _keep(keeping, estimates, result)
    tables = {name: getattr(result, name) for name in (*_TABLES, *_FURTHER)}
    notes = [*(estimates.notes if isinstance(estimates, fitkit.Fits) else ()), *result.notes]
    printing.show(
        result,
        {name: table for name, table in tables.items() if table is not None},
        sentences=result.sentences,
        methods=result.methods,
        **facts_of(_table(estimates), notes),
    )


def _keep(
    keeping: KeepingComparison, estimates: "Fits | pd.DataFrame", result: "Comparison"
) -> None:
    kind, has_fits = keeping.kind or _PLOTS[0], isinstance(estimates, fitkit.Fits)
    of_fits = given(keeping, "plot", "p_values", *["kind"] * (kind in _PLOTS))
    if of_fits and not has_fits:
        raise FitkitError(
            f"{flag(of_fits)} does not apply to a table of estimates, which has no fits. "
            "Leave it out."
        )
    if keeping.p_values and not (keeping.plot and kind == _PLOTS[0]):
        raise FitkitError("--p-values needs --plot FILE, and the kind comparison.")
    if kind not in _PLOTS:
        roles = {"by": "by", "unit": "unit", "facet": "within"} if kind == "curves" else {}
        chosen = {name: list(result.options[role]) for name, role in roles.items()}
        keeping.keep(
            estimates, **{name: x for name, x in chosen.items() if name not in styled.get()}
        )
        return
    if stray := given(keeping, "plot", "kind", "save", "p_values"):
        raise FitkitError(f"{flag(stray)} does not apply to the {kind} plot. Try --kind fit.")
    if keeping.plot:
        save_plot(result.plot(kind, **{"p_values": True} if keeping.p_values else {}), keeping.plot)
    Keeping(save=keeping.save).keep(estimates)


def _needs_by(source: SourceOptions, param: Text) -> FitkitError:
    from fitkit.core.tidy import label_names

    saved = source.saved()
    data = source.read_by(fitkit.read_any, param=param or "r") if saved is None else saved.data
    labels = [name for name in data.attrs.get("labels", label_names(data)) if name != "well"]
    remedy = (
        f"These data have: {', '.join(labels)}."
        if labels
        else "These data have no labels: add them with --layout, or use --by series."
    )
    return FitkitError(f"Say with --by which label makes the groups. {remedy}")
