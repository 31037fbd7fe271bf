"""The one error and the one warning that fitkit raises on purpose."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches


class FitkitError(ValueError):
    """Bad input. The message names the place, the cause and the remedy."""

    def __init__(self, message: str, choices: Mapping[str, Sequence[str]] | None = None) -> None:
        super().__init__(message)
        #: Keywords of the call, each with the values that would settle the matter.
        self.choices = {name: tuple(values) for name, values in (choices or {}).items()}


class FitkitWarning(UserWarning):
    """Part of the input was left out or read in a way that the user should know of."""


def unknown_name(what: str, given: object, known: Iterable[object]) -> FitkitError:
    """The error for a misspelt option, column or group, with the nearest valid name."""
    names = {str(name).lower(): str(name) for name in known}
    nearest = get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(list(names.values())[:20]) + (", ..." if len(names) > 20 else "")
    choices = f" Choose from: {listed}." if names else " There are none to choose from."
    return FitkitError(f"Unknown {what} {given!r}.{hint}{choices}")
