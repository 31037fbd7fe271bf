"""What `--help` shows."""

import inspect
import re
from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand, TyperGroup

from fitkit import choices

#: A help text may name a kind of choice. It is looked up only when shown, since that loads NumPy.
_CHOICES = re.compile(r"\{(\w+)\}")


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
    pass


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
