"""Commands written so that they can be pasted into sh, cmd and PowerShell."""

import os
import re
import shlex
from collections.abc import Sequence

# Windows PowerShell splits a word such as -a.b, which looks like a parameter of its own.
_BARE = re.compile(r"--?[A-Za-z][\w-]*|-?[\d.]+|(--)?[\w./:+][\w./:+=-]*|-")
#: What one of the three shells obeys even between double quotes.
_LIVE = re.compile(r'[$`"“”„%!]|\\\\|\\$')


def quoted(word: object) -> str:
    """In the form that all three take, or where there is none, in that of this system's shell."""
    word = str(word)
    if _BARE.fullmatch(word):
        return word
    if not _LIVE.search(word):
        return f'"{word}"'
    return _for_windows(word) if os.name == "nt" else shlex.quote(word)


def command_line(words: Sequence[object]) -> str:
    return " ".join(map(quoted, words))


def _for_windows(word: str) -> str:
    """cmd knows only double quotes. Within those PowerShell fills in $names, so it gets its own."""
    if re.search(r'[$`"“”„]', word):
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
    if re.fullmatch(r"[\w\\./:+!%-]+", word):
        return word
    # A backslash before the closing quote would make that quote part of the word.
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", word) + '"'
