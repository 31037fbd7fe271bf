"""Cut any printed result, with its notes, to one screen: what matters most stays.

A result is paragraphs of sentences and tables, with the answer first. Sentences are cut to their
first or left out, and tables lose their last rows.
"""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum

from fitkit.core.notes import Level, Note

LINES = 40
_WIDTH = 100
_ROW = re.compile(r"\S {2,}\S")
_MORE_ROWS = re.compile(r"([\d,]+) more (?:rows|series) are [^.]*(?:\.\w[^.]*)*\. ?")
_SENTENCE_END = re.compile(r"(?<=[a-z\d)%`][.]) (?=[A-Z`])|(?<= [A-Z][.]) (?=[A-Z`])")
#: Rates of wells cannot be repeated or compared without the floor, span and crowding of this note.
_ALWAYS_SAID = ("first_phase", "origin", "wrote")
_CUT = "Cut to one screen: --all prints the rest{}."


class Rank(IntEnum):
    ALWAYS = 0
    ANSWER = 1
    REMEDY = 2
    ATTENTION = 3
    CHOICE = 4
    METHOD = 5


@dataclass
class _Part:
    """Sentences, or a table. `forms` are its ways to be printed, from nothing to the whole."""

    paragraph: int
    rank: Rank
    forms: list[list[str]]
    is_table: bool = False
    #: A table's lines before any were cut.
    uncut: list[str] = field(default_factory=list)
    #: Its note's code, by which all but the first few of one cause give way.
    cause: str = ""
    shown: int = field(default=0, init=False)

    @property
    def lines(self) -> list[str]:
        return self.forms[self.shown]


def squeezed(text: str) -> str:
    return "".join(text.split())


def wrapped(sentence: str) -> list[str]:
    """Options stay on one line, so that they can be copied."""
    whole = re.sub(r"--\w\S* \S+(?: --\w\S* \S+)*", lambda x: x[0].replace(" ", "\0"), sentence)
    lines = textwrap.wrap(
        whole, _WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
    return [line.replace("\0", " ") for line in lines]


def cut_to(
    room: int, result: str, notes: list[str], known: Iterable[str] = ()
) -> tuple[list[str], list[str]]:
    """The lines of the result and those of the notes, `room` in all. A note is left for the
    terminal to wrap, and counts as the lines that it then takes.

    `known` are sentences that the result may hold, as `Note`s that say how much each matters.
    """
    parts = _parts(result, {squeezed(note): note for note in known})
    said = [_sentences(-1, [f"Note: {note}"], note) for note in notes]
    parts += said
    if len(result.splitlines()) + sum(len(part.forms[-1]) for part in said) <= room:
        return result.splitlines(), [f"Note: {note}" for note in notes]
    _share_out(parts, room - 1)
    unsaid = sum(part.rank == Rank.ATTENTION and not part.shown for part in parts)
    cut = _CUT.format(f", with {unsaid:,} more to heed" if unsaid else "")
    return _joined(parts), [*(_unwrapped(part.lines) for part in said if part.shown), cut]


def _unwrapped(lines: list[str]) -> str:
    return " ".join(line.strip() for line in lines)


def _share_out(parts: list[_Part], room: int) -> None:
    def grow(chosen: Iterable[_Part], form: int, most: int = room) -> None:
        """Each part up to this form, as far as the screen and `most` further lines allow."""
        limit = min(room, _length(parts) + most)
        for part in list(chosen)[: 2 * room]:
            before = part.shown
            part.shown = max(min(form, len(part.forms) - 1), before)
            while part.shown > before and _length(parts) > limit:
                part.shown -= 1

    tables = [part for part in parts if part.is_table]
    said = {rank: [p for p in parts if p.rank == rank and not p.is_table] for rank in Rank}
    for rank in (Rank.ATTENTION, Rank.CHOICE):
        said[rank] = _causes_first(said[rank])
    parts = [*tables[:room], *(part for each in said.values() for part in each[: 2 * room])]
    brief, whole = 1, 2
    grow(said[Rank.ANSWER][:3], whole, 10)
    grow(said[Rank.ALWAYS], brief, 10)
    grow(said[Rank.ANSWER], whole, 5)
    grow(tables[:1], 8)
    grow(said[Rank.REMEDY], whole, 4)
    grow(said[Rank.ATTENTION], brief, 12)
    grow(tables[1:], 3, 6)
    grow(said[Rank.ATTENTION][:2], whole, 4)
    grow(said[Rank.CHOICE], brief, 4)
    grow(tables[:1], 16)
    for rank, form in ((Rank.ANSWER, whole), (Rank.REMEDY, whole), (Rank.ATTENTION, brief)):
        grow(said[rank], form)
    grow(said[Rank.ATTENTION], whole)
    grow(said[Rank.CHOICE], brief)
    grow(tables, room)
    grow([part for each in said.values() for part in each], whole)


def _causes_first(parts: list[_Part]) -> list[_Part]:
    """Every cause is heard once before any is heard again."""
    turns, counts = [], dict.fromkeys((part.cause for part in parts), 0)
    for part in parts:
        turns.append(counts[part.cause] if part.cause else 0)
        counts[part.cause] += 1
    return [parts[i] for i in sorted(range(len(parts)), key=turns.__getitem__)]


def _length(parts: list[_Part]) -> int:
    paragraphs = {part.paragraph for part in parts if part.shown and part.paragraph >= 0}
    return sum(len(part.lines) for part in parts) + max(len(paragraphs) - 1, 0)


def _joined(parts: list[_Part]) -> list[str]:
    paragraphs: dict[int, list[str]] = {}
    for part in parts:
        if part.shown and part.paragraph >= 0:
            paragraphs.setdefault(part.paragraph, []).extend(part.lines)
    return "\n\n".join("\n".join(lines) for lines in paragraphs.values()).splitlines()


def _parts(result: str, known: dict[str, str]) -> list[_Part]:
    parts: list[_Part] = []
    for number, paragraph in enumerate(filter(None, result.split("\n\n"))):
        lines = paragraph.splitlines()
        rows = [i for i, line in enumerate(lines) if _ROW.search(line)]
        first, end = (rows[0], rows[-1] + 1) if len(rows) > 1 else (len(lines), len(lines))
        before, after = (_items(part) for part in (lines[:first], lines[end:]))
        for place, items in enumerate((before, after)):
            if place and first < end:
                parts.append(_table(number, lines[first:end]))
            for item in items:
                if parts and parts[-1].is_table:
                    item = _without_count_of_rows(parts[-1], item)
                note = known.get(squeezed("".join(item)))
                parts += [_sentences(number, item, note, is_answer=not number)] if item else []
    return parts


def _items(lines: list[str]) -> list[list[str]]:
    """A line goes on if the next is indented, or if it ends in mid-sentence at the margin."""
    items: list[list[str]] = []
    for line in lines:
        last = items[-1][-1] if items else "."
        if items and (line.startswith("  ") or (len(last) > 70 and not last.endswith("."))):
            items[-1].append(line)
        else:
            items.append([line])
    return items


def _sentences(
    paragraph: int, lines: list[str], note: str | None, is_answer: bool = False
) -> _Part:
    rank, cause = Rank.ANSWER if is_answer else Rank.ATTENTION, ""
    if isinstance(note, Note) and not is_answer:
        by_level = {Level.WARNING: Rank.ATTENTION, Level.CHOICE: Rank.CHOICE}
        rank = Rank.ALWAYS if note.code in _ALWAYS_SAID else by_level.get(note.level, Rank.METHOD)
        cause = "" if note.code == "note" else note.code
    if lines[0].startswith("Remedy (") and not is_answer:
        rank = Rank.REMEDY
    text = _unwrapped(lines)
    whole = lines if paragraph >= 0 else wrapped(text)
    brief = text if cause in ("origin", "wrote") else _SENTENCE_END.split(text, maxsplit=1)[0]
    short = wrapped(brief) if brief != text else whole
    if len(short) > 5:
        short = [*short[:4], f"{short[4]} ..."]
    return _Part(
        paragraph, rank, [[], short if len(short) < len(whole) else whole, whole], cause=cause
    )


def _table(paragraph: int, lines: list[str], beyond: int = 0) -> _Part:
    """Form n has n rows. `beyond` more were left out before."""
    heading, *rows = lines
    forms: list[list[str]] = [[]]
    for count in range(1, min(len(rows), LINES) + 1):
        hidden = len(rows) - count + beyond
        more = [f"... and {hidden:,} more rows."] if hidden > 1 or beyond else rows[count:]
        forms.append([heading, *rows[:count], *more])
    return _Part(paragraph, Rank.ANSWER, forms, is_table=True, uncut=lines)


def _without_count_of_rows(table: _Part, item: list[str]) -> list[str]:
    """A result's own count of the rows that it left out joins ours."""
    text = _unwrapped(item)
    if not (found := _MORE_ROWS.search(text)):
        return item
    beyond = int(found[1].replace(",", ""))
    table.forms = _table(table.paragraph, table.uncut, beyond).forms
    return wrapped(text.replace(found[0], "").strip())
