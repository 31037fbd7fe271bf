"""An option that an error suggests is tried first."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from fitkit.core.errors import FitkitError
from fitkit.loaders.context import Choices, Options, remedy

_OPTIONS = {field.name for field in fields(Options)}
#: Each trial reads the file again, so a large file gets few.
_TRIAL_BYTES, _FEWEST_TRIALS, _MOST_TRIALS = 10_000_000, 4, 24


def with_working_choices(
    error: FitkitError, read: Callable[[Options], Any], options: Options, size: int
) -> FitkitError:
    """The error with only those choices that read the file, or lead to another question."""
    most = max(_FEWEST_TRIALS, min(_MOST_TRIALS, _TRIAL_BYTES // (size + 1)))
    working: dict[str, list[str]] = {}
    faults: list[str] = []
    for name, values in error.choices.items():
        if name not in _OPTIONS or not values:
            working[name] = list(values)
            continue
        for value in values[:most]:
            if fault := _fault(read, options, {name: [value]}):
                faults.append(fault)
            else:
                working.setdefault(name, []).append(value)
    message = str(error).replace(remedy(error.choices) or "\0", remedy(working))
    stated = str(error).replace(remedy(error.choices) or "\0", "")
    if not working and len(set(faults)) == 1 and not faults[0].startswith(stated):
        return FitkitError(faults[0])  # whatever is chosen, this must be mended first
    return FitkitError(message, working)


def _fault(read: Callable[[Options], Any], options: Options, chosen: Choices) -> str | None:
    changes: dict[str, Any] = {name: values[0] for name, values in chosen.items()}
    try:
        read(replace(options, **changes))
    except FitkitError as error:
        is_question = error.choices and chosen.keys().isdisjoint(error.choices)
        return None if is_question else str(error)
    return None
