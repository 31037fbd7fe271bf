"""Put the commands together."""

import dataclasses
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from fitkit import __version__
from fitkit.cli import commands, cross_checking, field, help, response, serve, trend
from fitkit.cli.figures import Naming, Styling
from fitkit.cli.next_steps import usual_step
from fitkit.cli.options import option
from fitkit.cli.results import OUTPUT
from fitkit.cli.terminal import arguments_given, messages

#: Each is a function whose docstring ends in "Examples:" and one example a line.
COMMANDS = (
    *commands.COMMANDS,
    cross_checking.cross_check,
    response.response,
    trend.trend,
    *field.COMMANDS,
    *serve.COMMANDS,
)
_ALL = inspect.Parameter(
    "everything",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[bool, option(OUTPUT, None, "Print more than one screen.", "--all")],
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fitkit {__version__}")
        raise typer.Exit


def _fitkit(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Fit growth models to field counts or plate-reader exports, and compare growth rates.

    Examples:
        fitkit fit fox
        fitkit compare yeast --by ploidy --plot yeast.png
        fitkit report plate_simulated --by strain --control WT -o out
    """


def run(arguments: list[str]) -> None:
    app = typer.Typer(
        cls=help.Group,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback(**help.texts_of(_fitkit))(_fitkit)
    named = {function.__name__.replace("_", "-"): function for function in COMMANDS}
    # Building the options of every command would take longer than fitting a plate.
    wanted = [arguments[0]] if arguments and arguments[0] in named else list(named)
    for name in wanted:
        command = _with_groups(name, named[name])
        app.command(name, cls=help.Command, **help.texts_of(named[name]))(command)
    arguments_given.set(arguments)
    app(arguments or ["--help"], prog_name="fitkit")


def _with_groups(name: str, function: Callable[..., None]) -> Callable[..., None]:
    """The command with each dataclass among its parameters spread out into options, and with the
    options of figures and of the screen."""
    own = inspect.signature(function).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in own if dataclasses.is_dataclass(p.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    options = [option for p in own for option in members.get(p.name, {"": p}).values()]
    taken = {option.name for option in options}
    styling = Styling if "plot" in taken else Naming if name == "report" else None
    shared = {} if styling is None else dict(inspect.signature(styling).parameters)
    waits = function in serve.COMMANDS
    options += [*shared.values(), *[_ALL] * (not waits)]
    spread = [option.replace(kind=option.KEYWORD_ONLY) for option in options]

    def command(**given: Any) -> None:
        # cmd and Windows PowerShell leave ~ to the program.
        paths = {name: path for name, path in given.items() if isinstance(path, Path)}
        given |= {name: Path(os.path.expanduser(path)) for name, path in paths.items()}
        look = (styling or Naming)(**{member: given.pop(member) for member in shared})
        with (
            messages(given.pop(_ALL.name, False), usual_step(name, given), waits),
            look.applied(has_figure=bool(given.get("plot", True))),
        ):
            built = {
                name: group(**{member: given.pop(member) for member in members[name]})
                for name, group in groups.items()
            }
            function(**built, **given)

    command.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    command.__annotations__ = {option.name: option.annotation for option in spread}
    return command
