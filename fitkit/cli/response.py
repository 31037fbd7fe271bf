"""The command that fits rates against a dose, and the options by which a report does so."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import fitkit
from fitkit.cli import values
from fitkit.cli.comparing import RANDOM, take_covariates
from fitkit.cli.options import Fitting, SourceOptions, Text, Texts, flag, given, option
from fitkit.cli.results import Plot, Printing, Save, check_targets, save_plot
from fitkit.cli.terminal import note, wrote
from fitkit.core.errors import FitkitError, unknown_name

_PANEL = "Response (the first choice is the default)"
_X = "The label that holds the doses, temperatures or concentrations."
_MODEL = (
    "log_logistic or hormesis for a dose; cardinal, schoolfield or ratkowsky for a temperature; "
    "monod for a substrate. A growth curve may be named too: exponential,hormesis."
)
_FIXED = "Hold a parameter of either curve: slope=1. bottom=free frees the lowest rate."
_CONTROL = "Compare each group with this one; or the word among the doses that means 0."
_MARGIN = "Groups this close count as equivalent: 0.1 of a dose, or 1 degree."
_IN_REPORT = "Fit r against this dose or temperature; --model and --fixed are as in `response`."
_SHARED = ("by", "param", "control", "unit", "block", "random", "margin")

ResponseColumn = Annotated[Text, option(_PANEL, "COLUMN", _IN_REPORT)]


@dataclass(frozen=True)
class Responding:
    x: Annotated[str, option(_PANEL, "COLUMN", _X, "--x", "-x")]
    by: Annotated[Texts, option(_PANEL, "LABELS", "Fit these groups apart, and compare.")] = None
    unit: Annotated[Texts, option(_PANEL, "LABEL", "The biological replicate.")] = None
    block: Annotated[Texts, option(_PANEL, "LABELS", "The plate or day, or both.")] = None
    random: Annotated[Texts, option(_PANEL, "LABELS", RANDOM)] = None
    param: Annotated[Text, option(_PANEL, "NAME", "What responds: r, auc_data, ...")] = None
    control: Annotated[Text, option(_PANEL, "GROUP", _CONTROL)] = None
    margin: Annotated[float | None, option(_PANEL, "SIZE", _MARGIN)] = None

    @classmethod
    def in_report(cls, column: str, comparing: Any) -> "Responding":
        """With --response, a report's options for comparing speak of the response."""
        if others := given(comparing, *_SHARED):
            raise FitkitError(f"{flag(others)} does not apply with --response. Leave it out.")
        return cls(column, **given(comparing))

    def respond(self, source: Any, fitting: Fitting, covariates: Text) -> Any:
        """`fitting` is as typed, with the response's part of --model and --fixed in it."""
        chosen: dict[str, Any] = given(self) | {"covariates": covariates}
        for name in {"by", "unit", "block", "random"} & set(chosen):
            chosen[name] = chosen[name][0] if len(chosen[name]) == 1 else values.names(chosen[name])
        result = fitkit.response(source, **chosen, **_split(fitting)[1], level=fitting.level)
        note(result.notes)
        return result


@dataclass(frozen=True)
class FittingTwice(Fitting):
    """--model and --fixed serve both curves, whose names do not overlap."""

    model: Annotated[Text, option(_PANEL, "NAME", _MODEL)] = None
    fixed: Annotated[Texts, option(_PANEL, "NAME=VALUE", _FIXED)] = None


def for_growth(fitting: Fitting) -> Fitting:
    """The options without those that belong to the response."""
    return _split(fitting)[0]


def _split(fitting: Fitting) -> tuple[Fitting, dict[str, Any]]:
    responses = fitkit.choices("response")
    growth_models = [*fitkit.choices("curve") | fitkit.choices("step_model"), "auto"]
    models = values.names([fitting.model or ""])
    ours, theirs = ([m for m in models if (m in responses) == side] for side in (True, False))
    if len(ours) > 1 or len(theirs) > 1:
        raise FitkitError("--model takes one response and one growth curve: exponential,hormesis.")
    if theirs and theirs[0] not in growth_models:
        raise unknown_name("model", theirs[0], [*responses, *growth_models])
    own = {"floor", *(name for facts in responses.values() for name in facts["parameters"])}
    fixed: dict[str, float | None] = {}
    rest = []
    for setting in values.names(fitting.fixed):
        name, _, value = (part.strip() for part in setting.partition("="))
        if name not in own:
            rest.append(setting)
        elif value.lower() in ("free", "none"):
            fixed[name] = None
        else:
            fixed[name] = values.number(value, "--fixed", "slope=1 or bottom=free")
    growth = replace(fitting, model=next(iter(theirs), None), fixed=rest or None)
    return growth, {"model": next(iter(ours), None), "fixed": fixed}


def response(
    source: SourceOptions,
    responding: Responding,
    fitting: FittingTwice,
    printing: Printing,
    plot: Plot = None,
    save: Save = None,
) -> None:
    """Fit the growth rate against a dose, temperature or substrate: the IC50, optimum or ks.

    The source may also be a table of rates, with a row for each well.

    Examples:
        fitkit response doses_simulated --x dose --by strain --unit culture
        fitkit response doses_simulated --x dose --by strain --param auc_data --plot doses.png
    """
    check_targets(source, plot, save)
    source, covariates = take_covariates(source, responding.param)
    estimates = for_growth(fitting).estimates(source, responding.param, responding.x)
    attrs = estimates.data.attrs if isinstance(estimates, fitkit.Fits) else estimates.attrs
    if save and not isinstance(estimates, fitkit.Fits):
        raise FitkitError("A table of rates has no fits for --save to keep. Leave it out.")
    result = replace(responding, param=attrs.get("param", responding.param)).respond(
        estimates, fitting, covariates
    )
    if save:
        estimates.save(save)
        wrote(save)
    if plot:
        save_plot(result.plot(), plot)
    names = ("params", "pairs", "groups", "tests", "replicates")
    facts = {name: getattr(result, name) for name in ("sentences", "notes", "methods", "x_unit")}
    facts |= {name: attrs.get(name) for name in ("time_unit", "origin")}
    printing.show(result, {name: getattr(result, name) for name in names}, **facts)
