"""Settings as they are typed on the page, read as the calls take them."""

import math
import re
from typing import Any

from fitkit.core.errors import FitkitError


class Held(dict[str, Any]):
    """A dict that is never changed, and so can be part of a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


def number(text: str) -> float:
    try:
        found = float(text.replace(",", "."))
    except ValueError:
        found = math.nan
    if not math.isfinite(found):
        raise FitkitError(f"{text!r} is not a number. Type one such as 0.5.")
    return found


def names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def assignments(text: str) -> Held:
    # A comma that no new name follows is a decimal mark.
    parts = [part.partition("=") for part in re.split(r"[,;](?=[^,;=]+=)", text)]
    if not all(name.strip() and value.strip() for name, _, value in parts):
        raise FitkitError(f"Cannot use {text!r}. Type each as name=value, with commas between.")
    return Held({name.strip(): value.strip() for name, _, value in parts})


def start(text: str) -> Held:
    return Held({name: number(value) for name, value in assignments(text).items()})


def fixed(text: str) -> Held:
    settings = assignments(text).items()
    return Held({name: x if (name, x) == ("n0", "K") else number(x) for name, x in settings})


def bounds(text: str) -> Held:
    ends = {name: value.split(":") for name, value in assignments(text).items()}
    if any(len(pair) != 2 for pair in ends.values()):
        raise FitkitError(f"Cannot use {text!r}. Type bounds as K=1:5, or r=0: for an open end.")
    return Held({n: tuple(number(x) if x.strip() else None for x in xs) for n, xs in ends.items()})


def shared(text: str) -> bool | tuple[str, ...]:
    return text.strip().lower() == "all" or names(text)


def blank(text: str) -> str | float | None:
    word = text.strip().lower()
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return None if word == "none" else word


def colors(text: str) -> Held | tuple[str, ...] | str:
    return assignments(text) if "=" in text else names(text) if "," in text else text


def size(text: str) -> str | tuple[float, ...]:
    if text.lower() in ("column", "page"):
        return text.lower()
    return tuple(
        map(number, re.split("[x\N{MULTIPLICATION SIGN}]", text.lower().replace("mm", "")))
    )
