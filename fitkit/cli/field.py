"""The commands for field counts and for a model's dynamics."""

import inspect
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fitkit
from fitkit import plots
from fitkit.cli import values
from fitkit.cli.options import Fitting, SourceOptions, Text, flag, given, option
from fitkit.cli.results import OUTPUT, Log, Plot, Printing, check_targets, save_plot
from fitkit.cli.terminal import note
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.inputs import check_runs
from fitkit.core.shell import quoted

if TYPE_CHECKING:
    from fitkit.models import Population

Number = float | None
Count = int | None

_TEST = "Testing (the first choice is the default)"
_METHODS = "bootstrap for near-exact counts, or state_space to allow for counting error."


@dataclass(frozen=True)
class Testing:
    method: Annotated[Text, option(_TEST, "NAME", _METHODS)] = None
    runs: Annotated[Count, option(_TEST, "N", "Random walks to simulate: as needed.")] = None
    seed: Annotated[Count, option(_TEST, "N", "Of the random numbers: 0.")] = None
    n_jobs: Annotated[Count, option(_TEST, "N", "Processes: 1; -1 for all.", "--jobs")] = None


def density_dependence(source: SourceOptions, testing: Testing, printing: Printing) -> None:
    """Test whether each population is regulated, or could be a random walk.

    Examples:
        fitkit density-dependence elk
        fitkit density-dependence elk --method state_space --runs 200
    """
    from fitkit.core import text

    table = fitkit.density_dependence(source.read(testing.n_jobs), **given(testing))
    note(table.attrs["notes"])
    printing.show(text.table(table), {"tests": table}, **table.attrs)


_AHEAD = "Forecasting"
_TOTAL = "Do the counts add up over time, so that they cannot fall? Judged from the data."
_QUOTA = "Harvests to take in each step: 0,20,40. --harvest takes such numbers too."
_RISK = "Find the largest harvest with no more than this chance of a fall below the threshold."


@dataclass(frozen=True)
class Looking:
    steps: Annotated[Count, option(_AHEAD, "N", "How many counts to look ahead: 10.")] = None
    until: Annotated[Number, option(_AHEAD, "TIME", "Look ahead to this time instead.")] = None
    target: Annotated[Number, option(_AHEAD, "SIZE", "When is this size reached?")] = None
    threshold: Annotated[Number, option(_AHEAD, "SIZE", "How likely is a fall below it?")] = None
    quota: Annotated[Text, option(_AHEAD, "SIZES", _QUOTA)] = None
    risk: Annotated[Number, option(_AHEAD, "CHANCE", _RISK)] = None
    running_total: Annotated[
        bool | None, option(_AHEAD, None, _TOTAL, "--running-total/--no-running-total")
    ] = None
    runs: Annotated[Count, option(_AHEAD, "N", "Futures to simulate: 5000.")] = None


def forecast(
    source: SourceOptions,
    looking: Looking,
    fitting: Fitting,
    printing: Printing,
    plot: Plot = None,
    log: Log = False,
) -> None:
    """Forecast future sizes, the time to reach a size, and the risk of falling below one.

    The noise is process, unless --noise names another or the model is schaefer.

    Examples:
        fitkit forecast elk --steps 5 --threshold 1000 --plot elk.png
        fitkit forecast fox --model ricker --until 1930 --target 2500
        fitkit forecast elk --model ricker --harvest 0,100,200 --threshold 800 --risk 0.1
    """
    if log and not plot:
        raise FitkitError("--log needs --plot FILE.")
    check_targets(source, plot)
    check_runs(looking.runs or 0)
    asked, quotas = given(looking, "quota"), looking.quota
    if quotas is None and re.fullmatch(r"[\d.,eE+\- ]*\d[\d., ]*", source.harvest or ""):
        quotas, source = source.harvest, replace(source, harvest=None)
    if quotas is not None:
        example = "numbers with commas between"
        asked["harvest"] = [values.number(x, "--quota", example) for x in values.names([quotas])]
    fits = fitting.fit(source, shows_estimates=False, noise="process")
    with fitting.workers():
        result = fits.forecast(**asked, seed=fitting.seed or 0, n_jobs=fitting.n_jobs)
    if plot:
        save_plot(result.plot(log=log), plot)
    if printing.format != "table":
        note(result.notes)
    tables = {"forecast": result.table, "events": result.events}
    tables |= {"safe_harvest": result.safe_harvest} if len(result.safe_harvest) else {}
    printing.show(result, tables, notes=[*fits.notes, *result.notes])


_MODEL, _PATH = "The model's parameters", "The path"
_KINDS = ("trajectories", "growth_rates", "cobweb", "bifurcation")
_WHICH = "{step_model}; or a result kept with `fitkit fit --save`."


@dataclass(frozen=True)
class Parameters:
    r: Annotated[Number, option(_MODEL, "RATE", "The growth rate at low density.")] = None
    K: Annotated[Number, option(_MODEL, "SIZE", "The carrying capacity.", "--K", "--k")] = None
    n0: Annotated[Number, option(_MODEL, "SIZE", "The first size: K/20, or 1 without a K.")] = None
    theta: Annotated[Number, option(_MODEL, "NUMBER", "For theta_logistic.")] = None
    c: Annotated[Number, option(_MODEL, "NUMBER", "For gompertz, in place of r.")] = None


@dataclass(frozen=True)
class Drawing:
    steps: Annotated[Count, option(_PATH, "N", "How many steps to follow.")] = None
    sigma: Annotated[Number, option(_PATH, "SD", "Make the growth rate random each step.")] = None
    seed: Annotated[Count, option(_PATH, "N", "Of the random numbers: 0.")] = None
    starts: Annotated[Text, option(OUTPUT, "SIZES", "For trajectories: 5,50,150.")] = None
    r_range: Annotated[Text, option(OUTPUT, "FROM,TO", "For bifurcation: 1.5,3.")] = None
    log: Annotated[bool | None, option(OUTPUT, None, "Draw sizes on a log axis.", "--log")] = None

    def keywords(self, kind: str) -> dict[str, Any]:
        """The options for a kind of plot. Those of the path always shape the printed table."""
        chosen, taken = given(self), inspect.signature(getattr(plots, f"plot_{kind}")).parameters
        if stray := {name: 1 for name in chosen if name not in (*taken, "steps", "seed")}:
            raise FitkitError(f"{flag(stray)} does not apply to the {kind} plot.")
        for name in chosen.keys() & {"starts", "r_range"}:
            parts, example = values.names([chosen[name]]), "numbers with commas between"
            chosen[name] = [values.number(part, flag({name: 1}), example) for part in parts]
        return {name: value for name, value in chosen.items() if name in taken}


def dynamics(
    model: Annotated[str, typer.Argument(metavar="MODEL", help=_WHICH, show_default=False)],
    parameters: Parameters,
    drawing: Drawing,
    printing: Printing,
    series: Annotated[Text, option(_MODEL, "NAME", "Which series of a kept result.")] = None,
    plot: Plot = None,
    kind: Annotated[
        Text, option(OUTPUT, "KIND", f"What --plot draws: {', '.join(_KINDS)}.")
    ] = None,
) -> None:
    """Show what a model does in the long run, and draw its trajectories, cobweb or bifurcations.

    Examples:
        fitkit dynamics logistic --r 0.3 --K 100 --starts 2,50,200 --plot paths.png
        fitkit dynamics discrete_logistic --r 2.35 --K 1 --kind cobweb --plot cobweb.png
        fitkit dynamics ricker --kind bifurcation --plot ricker.png
    """
    from fitkit.models import Population

    _check_drawing(drawing, plot, kind)
    check_targets(SourceOptions([model]), plot)
    subject, chosen = _subject(model, series), given(parameters)
    if plot:
        kind = kind or _KINDS[0]
        draw = getattr(plots, f"plot_{kind}")
        save_plot(draw(subject, **drawing.keywords(kind), **chosen), plot)
    if kind != "bifurcation" or not isinstance(subject, str) or {"r", "K"} <= set(chosen):
        _describe(Population.of(subject, **chosen), drawing, printing)


def _check_drawing(drawing: Drawing, plot: Path | None, kind: str | None) -> None:
    if kind not in (None, *_KINDS):
        raise unknown_name("kind of plot", kind, _KINDS)
    for_plot = ({"kind": kind} if kind else {}) | given(drawing, "steps", "sigma", "seed")
    if for_plot and not plot:
        raise FitkitError(f"{flag(for_plot)} needs --plot FILE.")


def _subject(model: str, series: str | None) -> Any:
    """A model's name, or the fit of one series."""
    fits = SourceOptions([model]).saved()
    if fits is None and series:
        raise FitkitError("--series goes with a result kept with --save, not a model's name.")
    if fits is not None and not series and len(fits) > 1:
        raise FitkitError(
            f"Choose one of the {len(fits)} series, as in --series {quoted(next(iter(fits)))}."
        )
    return model if fits is None else fits[series] if series else fits


def _describe(population: "Population", drawing: Drawing, printing: Printing) -> None:
    import pandas as pd

    from fitkit.core import text

    if (steps := 20 if drawing.steps is None else drawing.steps) < 1:
        raise FitkitError(f"--steps must be a whole number, 1 or more, not {steps}.")
    time = [population.step * number for number in range(steps + 1)]
    size = population.simulate(time, sigma=drawing.sigma or 0.0, seed=drawing.seed or 0)[0]
    path = pd.DataFrame({"time": time, "size": size})
    facts = {"regime": population.regime, "lyapunov": population.lyapunov, "peak": population.peak}
    lines = [f"{population}", f"Lyapunov exponent {text.number(population.lyapunov)}."]
    if population.peak:
        lines.append("From {:.7g} the map reaches its peak, {:.7g}.".format(*population.peak))
    lines += ["", text.table(path.assign(time=[f"{moment:g}" for moment in time]))]
    printing.show("\n".join(lines), {"path": path}, **population.parameters, **facts)


COMMANDS = (density_dependence, forecast, dynamics)
