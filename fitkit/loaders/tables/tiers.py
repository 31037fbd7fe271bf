"""Further rows of a wide table's header, which give each column a label."""

import re

import numpy as np

from fitkit.loaders import labels, names, numbers
from fitkit.loaders.cells import NUMBER, TEXT, Cells

_MOST = 6


def over(preamble: Cells, time: list[int]) -> dict[str, list[str]]:
    """The rows right above the header that name their label in the column of times."""
    found: dict[str, list[str]] = {}
    for row in range(len(preamble) - 1, max(len(preamble) - _MOST, 0) - 1, -1):
        line = preamble[row]
        name = line.text(time[0]).rstrip(":")
        if not names.is_label(name) or line[time[0] + 1 :].filled.sum() < 2:
            break
        found = {labels.free_name(labels.label_name(name, line), found): line.texts(), **found}
    return found


def under(headings: list[str], body: Cells, time: list[int]) -> dict[str, list[str]]:
    """The rows between the header and the first time, unless they are units or readings."""
    timed = np.count_nonzero(body[: _MOST + 1, time].timelike, axis=1) > 0
    if not timed.any() or timed[0]:
        return {}
    first = int(timed.argmax())
    columns = np.setdiff1d(np.flatnonzero(body[first : first + 20].readings.any(axis=0)), time)
    own = [headings[j] for j in columns]
    needs_more = len(own) > 1 and (len(set(own)) < len(own) or "" in own)
    found: dict[str, list[str]] = {}
    for line in map(body.__getitem__, range(first)):
        name = line.text(time[0]).rstrip(":")
        is_named = len(own) > 1 and _names_a_label(line, time[0])
        if not is_named and not (needs_more and _tells_apart(line[columns], body[first, columns])):
            break
        name = labels.label_name(name, line) if is_named else _name_for(line[columns], found)
        found[labels.free_name(name, found)] = line.texts()
    return found


def n_named(header: Cells, body: Cells, time: int) -> int:
    """How many rows under a header name their label in the column of times."""
    if header.filled.sum() < 3:
        return 0
    lines = map(body.__getitem__, range(min(len(body), _MOST)))
    named = [(line.filled <= header.filled).all() and _names_a_label(line, time) for line in lines]
    return [*map(bool, named), False].index(False)


def _names_a_label(line: Cells, time: int) -> bool:
    """`Medium` over words or over numbers that recur; not a unit, and not `start` over readings."""
    name, rest = line.text(time).rstrip(":"), line[time + 1 :]
    if line[time].kind != TEXT or names.time_unit(name) or names.time_rank(name):
        return False
    if names.is_label(name):
        return True
    is_units = re.fullmatch(r"[(\[].*|units?|\w+:\w+.*", name, re.I)
    n_distinct, is_numeric = len(set(rest.words())), (rest.kind[rest.filled] == NUMBER).all()
    recurs = n_distinct <= rest.filled.sum() / 2 and len(rest) > 2
    return bool(not is_units and rest.filled.all() and (recurs if is_numeric else n_distinct > 1))


def _tells_apart(line: Cells, readings: Cells) -> bool:
    """Readings whose time was forgotten are of the size of the next; labels are rounder."""
    if len(set(line.words())) < 2:
        return False
    own, next_row = numbers.roughly(line), numbers.roughly(readings)
    if not (line.kind[line.filled] == NUMBER).all() or _are_ordinals(line):
        return True
    return (
        len(own) != len(next_row)
        or len(set(own)) < len(own)
        or not np.allclose(own, next_row, rtol=0.7)
    )


def _are_ordinals(line: Cells) -> bool:
    found = set(line.words())
    return any(
        found == {f"{prefix}{i + 1}" for i in range(len(found))}
        for prefix in {text.rstrip("0123456789") for text in found}
        if prefix.strip(" _.").lower() in ("", "r", "rep", "replicate")
    )


def _name_for(line: Cells, before: dict[str, list[str]]) -> str:
    if "replicate" not in before and _are_ordinals(line):
        return "replicate"
    is_quantity = (line.kind[line.filled] == NUMBER).all()
    return "concentration" if is_quantity and list(before) == ["replicate"] else "label"


def spread_headings(headings: list[str], rows: dict[str, list[str]], time: list[int]) -> list[str]:
    """A name written once over its replicates, as a merged cell leaves it."""
    spread = list(headings)
    for j in range(1, len(spread)):
        if not spread[j] and j - 1 not in time and any(row[j] for row in rows.values()):
            spread[j] = spread[j - 1]
    return spread
