"""Delimited text to cells."""

import csv
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from fitkit.loaders import limits, spelling
from fitkit.loaders.cells import EMPTY, TEXT, Cells, from_rows, kind_of
from fitkit.loaders.context import Context

# In order of preference: a comma or a space can also be part of a number.
SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    "  ": "spaces",
    " ": "spaces",
}
_SPACED = {
    "  ": re.compile(r'"((?:[^"]|"")*)"|(\S+(?: \S+)*)'),
    " ": re.compile(r'"((?:[^"]|"")*)"|(\S+(?: [(\[][^)\]]*[)\]])?)'),  # a unit stays with its name
}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.I)
_FENCE = re.compile(r"^(```\w*|\|?( *:?-{3,}:? *\|)+[-: ]*)$", re.M)


def split(text: str, context: Context) -> Cells:
    if declared := _DECLARED.match(text):
        text = text[declared.end() - 1 :]
    if "```" in text or "---" in text[:2000]:
        text = _FENCE.sub("", text)
    separator = declared[1] if declared else _sniff(_sample(text))
    _check_long_lines(text, separator, context)
    n_separators = 0 if separator in _SPACED else text.count(separator)
    limits.check_cells(text.count("\n") + n_separators, context)
    lines = array("i")
    try:
        cells = from_rows(_rows(_lines(text), separator, lines), context)
    except csv.Error:
        lines = array("i")
        cells = from_rows(_rows_line_by_line(text, separator, lines, context), context)
    kept = np.asarray(lines)[slice(None) if cells.store.lines is None else cells.store.lines - 1]
    return replace(cells, store=replace(cells.store, separator=separator, lines=kept))


def _check_long_lines(text: str, separator: str, context: Context) -> None:
    """A line with too many columns covers a whole stride, so the others need not be looked at."""
    stride, end = limits.MAX_COLUMNS // 2, 0
    for at in range(0, len(text) - stride, stride):
        if at >= end and text.find("\n", at, at + stride) < 0:
            start = text.rfind("\n", 0, at) + 1
            end = found if (found := text.find("\n", at)) >= 0 else len(text)
            count = text.count(separator, start, end) + 1
            if separator in _SPACED:  # however many spaces lie between them
                count = len(text[start:end].split(maxsplit=limits.MAX_COLUMNS))
            if count > limits.MAX_COLUMNS:
                line = text.count("\n", 0, start) + 1
                limits.check_columns(count, context, f"line {line}")


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _rows(
    lines: Iterable[str], separator: str, numbers: array, strict: bool = True
) -> Iterator[list[str]]:
    if separator in _SPACED:
        full: list[re.Match] = []
        for number, line in enumerate(lines, 1):
            numbers.append(number)
            # NumPy's savetxt puts a mark before the header, which is no column.
            found = list(_SPACED[separator].finditer(line, 2 * line.startswith("# ")))
            fields = [match[2] or match[1].replace('""', '"') for match in found]
            if len(found) < len(full) and "   " in line and any(map(_is_number, fields[1:])):
                fields = _under(full, found, fields)
            else:
                full = found
            yield fields
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    for row in reader:
        numbers.append(reader.line_num)
        yield row


def _is_number(field: str) -> bool:
    return spelling.NUMBER.fullmatch(field) is not None


def _under(full: list[re.Match], found: list[re.Match], fields: list[str]) -> list[str]:
    """In aligned text, a gap is an empty cell: each field goes under the one that it overlaps."""
    places = [
        [j for j, top in enumerate(full) if top.start() < own.end() and own.start() < top.end()]
        for own in found
    ]
    placed = {own[0]: field for own, field in zip(places, fields, strict=True) if len(own) == 1}
    if len(placed) < len(fields):
        return fields
    return [placed.get(j, "") for j in range(max(placed) + 1)]


def _rows_line_by_line(
    text: str, separator: str, numbers: array, context: Context
) -> Iterator[list[str]]:
    """For text with a stray quote, which must not swallow the lines after it."""
    unclosed = []
    for number, line in enumerate(_lines(text), 1):
        numbers.append(number)
        if line.count('"') % 2:
            unclosed.append(number)
            line = line.replace('"', "")
        try:
            yield next(_rows([line], separator, array("i"), strict=False), [])
        except csv.Error:
            raise context.error(
                "a cell is too long for this to be a table.", f"line {number}"
            ) from None
    if unclosed:
        context.warn(
            f"Line {unclosed[0]} has a quotation mark without a partner; it was ignored.",
            "stray_quote",
        )


def _sample(text: str) -> list[str]:
    """The start, where the header is, and later lines, which are past any banner."""
    lines = text[:50_000].split("\n")[:40]
    for share in (0.5, 0.9) if len(text) > 50_000 else (0.5,):
        start = int(share * len(text))
        lines += text[start : start + 20_000].split("\n")[1:16]
    return [line[:300] for line in lines if line.strip()]


def _sniff(sample: list[str]) -> str:
    """The separator that leaves the most text in cells that are whole numbers, times or wells."""
    worth = cache(_worth)

    def score(separator: str) -> float:
        rows = [_fields(line, separator) for line in sample]
        total = sum(worth(cell) for row in rows if len(row) > 1 for cell in row)
        if separator == "," and _only_in_numbers(sample):
            return 0.3 * total
        return 0.7 * total if separator in _SPACED else total

    spaces = "  " if _is_aligned(sample) else " "
    present = [s for s in (*"\t;|,", spaces) if any(s in line for line in sample)]
    if spaces in present and " " not in sample[0].strip() and _has_steady_separator(sample):
        present.remove(spaces)  # the spaces are inside cells, as in `5 +/- 1`
    return max(present, key=score, default=",")


def _has_steady_separator(sample: list[str]) -> bool:
    return any(s in sample[0] and len({line.count(s) for line in sample}) == 1 for s in "\t;|,")


def _fields(line: str, separator: str) -> list[str]:
    return next(_rows([line], separator, array("i"), strict=False))


def _worth(cell: str) -> float:
    kind = kind_of(cell := spelling.clean(cell))
    return 0 if kind == EMPTY else 0.1 if kind == TEXT else len(cell)


def _only_in_numbers(sample: list[str]) -> bool:
    """Commas that separate fields do so in the header too."""
    return not any(re.search(r"\D,|,\D|^,|,$", line) for line in sample) and bool(
        re.search(r"[^\W\d]\w* ", sample[0])
    )


def _is_aligned(sample: list[str]) -> bool:
    """Columns are two spaces apart or more, so one space is part of a name."""
    lines = [line for line in sample if re.search(r"\d", line)]
    crowded = re.search(r"\d -?\d+(?![\d:])", "\n".join(lines))
    n_spaced = sum(bool(re.search(r"\S(?:\s\s+|[^\S ])\S", line)) for line in lines)
    return not crowded and n_spaced > 0.7 * len(lines)
