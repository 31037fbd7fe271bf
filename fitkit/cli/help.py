"""What `--help` shows."""

import inspect
import re
from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand, TyperGroup

from fitkit import choices

#: A help text may name a kind of choice. It is looked up only when shown, since that loads NumPy.
_CHOICES = re.compile(r"\{(\w+)\}")
_COMMON = "Common options"
#: Whichever of these a command has come first, in this order, after any that it requires.
_USUAL = (
    *("by", "control", "unit", "block", "within", "param", "response", "layout", "models", "model"),
    *("noise", "method", "steps", "threshold", "cv", "r", "K", "plot", "kind", "output", "format"),
)
_OF_WELLS = ("layout", "channel", "blank", "floor", "span", "crowding")
#: Options that a command accepts with a group of them, but that do nothing there or are refused.
_IDLE = {
    "select": ("model", "interval", "level", "floor", "span", "crowding"),
    "cross-check": ("method",),
    "density-dependence": (*_OF_WELLS, "dilution", "passage"),
    "forecast": (*_OF_WELLS, "shared"),
    "trend": (*_OF_WELLS, "harvest", "covariates", "error", "passage"),
    "dynamics": ("facet", "order"),
}


def texts_of(function: Callable[..., None]) -> dict[str, Any]:
    """From a docstring that ends in "Examples:" and one example a line."""
    text, _, examples = inspect.cleandoc(function.__doc__ or "").partition("Examples:")
    paragraphs = [" ".join(paragraph.split()) for paragraph in text.strip().split("\n\n")]
    lines = ["Examples:", *(line.strip() for line in examples.strip().splitlines())]
    return {"help": "\n\n".join(paragraphs), "epilog": "\n\n".join(lines)}


class _PlainHelp:
    """Keeps Python's types, such as <bool> and <list[str]>, out of the help."""

    help: str | None

    def get_help_option(self, ctx: Any) -> Any:
        if option := super().get_help_option(ctx):  # type: ignore[misc]
            option.metavar = ""
        return option

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for parameter in self.params:  # type: ignore[attr-defined]
            parameter.help = _with_names(parameter.help or "")
            if parameter.param_type_name == "argument":
                parameter.hidden = True
                self.help = f"{self.help}\n\n{_about_argument(parameter)}"
            elif parameter.is_flag:
                parameter.metavar = ""
        super().format_help(ctx, formatter)  # type: ignore[misc]


class Command(_PlainHelp, TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        common: dict[Any, int] = {}
        parameters: list[Any] = self.params
        for parameter in parameters:
            parameter.hidden |= parameter.name in _IDLE.get(self.name or "", ())
            if parameter.required or parameter.name in _USUAL:
                parameter.rich_help_panel = _COMMON
                common[parameter] = -1 if parameter.required else _USUAL.index(parameter.name)
        parameters.sort(key=lambda parameter: common.get(parameter, len(_USUAL)))
        super().format_help(ctx, formatter)


class Group(_PlainHelp, TyperGroup):
    pass


def _about_argument(argument: Any) -> str:
    about = f"{argument.metavar or argument.name.upper()}: {argument.help}".rstrip()
    if argument.name != "sources":
        return about
    return (
        f"{about} One or more files, - for standard input, a result kept with --save, or a "
        f"bundled data set: {', '.join(choices('dataset'))}."
    )


def _with_names(text: str) -> str:
    return _CHOICES.sub(lambda found: ", ".join(choices(found[1])), text)
