"""The options of every figure. The parser adds them to each command that has --plot."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Annotated, Any

from fitkit import plots
from fitkit.cli import values
from fitkit.cli.options import Text, Texts, flag, given, option
from fitkit.core.errors import FitkitError

FIGURE = "The figure"
_ORDER = "The groups or panels that come first: WT,mutA."
_COLORS = "By name (WT=black,mutA=#D55E00), in turn (black,red), or a colour map (plasma)."
_LABELS = 'New text for x, y, title, caption, a group or a label: "y=OD600". May be repeated.'
_SIZE = "column (85 mm), page (180 mm), a width in mm, or a width and a height: 85x60."
_NUMBERS = "Also write what is drawn, for fig.png as fig_numbers.csv."
#: A comma parts two settings only if a name and its = follow, so a text may hold commas.
_NEXT_SETTING = re.compile(r",(?=[^,=]*[^,=\s]=)")

#: The names of those that the user gave.
styled: ContextVar[tuple[str, ...]] = ContextVar("styled", default=())


@dataclass(frozen=True)
class Naming:
    """What can hold for all the figures of a report."""

    order: Annotated[Texts, option(FIGURE, "NAMES", _ORDER)] = None
    colors: Annotated[Texts, option(FIGURE, "COLOURS", _COLORS, "--colors", "--colours")] = None
    labels: Annotated[Texts, option(FIGURE, "NAME=TEXT", _LABELS)] = None

    def keywords(self) -> dict[str, Any]:
        chosen = given(self, "numbers")
        readers: dict[str, Any] = {"order": values.names, "colors": _colours, "labels": _labels}
        readers["size"] = _size
        return chosen | {name: readers[name](chosen[name]) for name in chosen.keys() & readers}

    @contextmanager
    def applied(self, has_figure: bool) -> Iterator[None]:
        if not has_figure and (idle := given(self)):
            raise FitkitError(f"{flag(idle)} needs --plot FILE.")
        styled.set(tuple(given(self)))
        with plots.options(**self.keywords()):
            yield


@dataclass(frozen=True)
class Styling(Naming):
    facet: Annotated[Text, option(FIGURE, "LABEL", "Draw a panel for each of its values.")] = None
    size: Annotated[Text, option(FIGURE, "SIZE", _SIZE)] = None
    numbers: Annotated[bool | None, option(FIGURE, None, _NUMBERS, "--numbers")] = None


def _labels(typed: list[str]) -> dict[str, str]:
    settings = [
        x
        for text in typed
        for x in ([text] if text.startswith("caption=") else _NEXT_SETTING.split(text))
    ]
    return values.assignments(settings, "--labels", 'NAME=TEXT, such as "y=OD600"')


def _colours(typed: list[str]) -> Any:
    names = values.names(typed)
    if any("=" in name for name in names):
        return values.assignments(names, "--colors", "NAME=COLOUR, such as WT=black")
    return names[0] if len(names) == 1 else names


def _size(typed: str) -> list[str | float]:
    sides = [side.strip() for side in re.split("[x,]", typed.lower().replace("mm", ""))]
    example = "column, page, or millimetres such as 85x60"
    return [x if x in ("column", "page") else values.number(x, "--size", example) for x in sides]
