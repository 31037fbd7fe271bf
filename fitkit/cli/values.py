"""Options as typed, turned into what the calls take."""

from collections.abc import Sequence

from fitkit.core.errors import FitkitError


def number(text: str, option: str, example: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise _unreadable(option, text, example) from None


def names(given: Sequence[str] | None) -> list[str]:
    """From an option that may be repeated or hold commas."""
    return [name.strip() for text in given or () for name in text.split(",") if name.strip()]


def known_names(given: Sequence[str] | None, known: Sequence[str]) -> list[str]:
    """The same, for names of labels or series, which may themselves hold a comma."""
    return [name for text in given or () for name in ([text] if text in known else names([text]))]


def blank(text: str) -> str | float | None:
    word = text.strip().lower()
    if word in ("auto", "fit", "none"):
        return None if word == "none" else word
    return number(text, "--blank", "auto, fit, none or a number such as 0.09")


def window(text: str) -> str | tuple[float, float] | None:
    word = text.strip().lower()
    if word in ("auto", "none"):
        return None if word == "none" else word
    try:
        start, end = word.split(",")
        return float(start or "-inf"), float(end or "inf")
    except ValueError:
        raise _unreadable("--window", text, "auto, none or START,END such as 0,10") from None


def fixed(given: Sequence[str]) -> dict[str, float | str]:
    example = "NAME=NUMBER, such as K=1.2"
    settings = assignments(names(given), "--fixed", example)
    return {
        name: text if (name, text) == ("n0", "K") else number(text, "--fixed", example)
        for name, text in settings.items()
    }


def start(given: Sequence[str]) -> dict[str, float]:
    example = "NAME=NUMBER, such as r=0.5"
    settings = assignments(names(given), "--start", example)
    return {name: number(text, "--start", example) for name, text in settings.items()}


def bounds(given: Sequence[str]) -> dict[str, tuple[float, float]]:
    example, found = "NAME=LOW:HIGH, such as K=1:5, or r=0: for an open end", {}
    for name, text in assignments(names(given), "--bounds", example).items():
        low, colon, high = text.partition(":")
        if not colon:
            raise _unreadable("--bounds", text, example)
        found[name] = (
            number(low or "-inf", "--bounds", example),
            number(high or "inf", "--bounds", example),
        )
    return found


def shared(given: Sequence[str]) -> bool | list[str]:
    listed = names(given)
    return [name.lower() for name in listed] in (["all"], ["true"]) or listed


def priors(given: Sequence[str]) -> dict[str, str]:
    return assignments(given, "--prior", 'NAME=DISTRIBUTION, such as "r=norm(0.5, 0.1)"')


def assignments(given: Sequence[str], option: str, example: str) -> dict[str, str]:
    found = {}
    for text in given:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise _unreadable(option, text, example)
        if name in found:
            raise FitkitError(f"{option} sets {name} twice. Give it once.")
        found[name] = value
    return found


def _unreadable(option: str, text: str, example: str) -> FitkitError:
    return FitkitError(f"{option} cannot use {text!r}. Give {example}.")
