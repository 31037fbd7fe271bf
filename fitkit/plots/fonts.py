"""Fonts for the characters that the figure's own font lacks."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.text import Text

from fitkit.core import text as words
from fitkit.core.errors import FitkitWarning

#: It has a box for every character.
_STAND_IN = "Last Resort"
_PLAIN = ("sans", "hei", "gothic", "arial", "pingfang")


def find_fonts(drawn: Any) -> None:
    """Add to a figure's or axes' texts any font of the system that they need, or warn."""
    texts = [text for part in np.ravel(drawn) for text in part.findobj(Text)]
    unusual = [text for text in texts if not text.get_text().isascii()]
    lacking: set[str] = set()
    for text in unusual:
        own = font_manager.findfont(text.get_fontproperties())
        missing = {c for c in text.get_text() if c.isprintable() and ord(c) not in _characters(own)}
        families = {c: _family_with(c) for c in sorted(missing)}
        lacking |= {c for c, family in families.items() if family is None}
        if found := [*dict.fromkeys(filter(None, families.values()))]:
            text.set_fontfamily([*text.get_fontfamily(), *found])
    if lacking:
        warnings.warn(
            f"No font on this computer has {words.listing(sorted(lacking))}, so the figure shows "
            "boxes there. Install one that does, such as Noto Sans CJK, or give other labels.",
            FitkitWarning,
            stacklevel=2,
        )


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _family_with(character: str) -> str | None:
    return next((font.name for font in _fonts() if ord(character) in _characters(font.fname)), None)


def _fonts() -> Iterator[font_manager.FontEntry]:
    """Plain upright faces first; then any that were installed since matplotlib made its list."""
    manager = font_manager.fontManager
    yield from _usable(manager.ttflist)
    count, listed = len(manager.ttflist), {font.fname for font in manager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - listed):
        with suppress(OSError, RuntimeError, ValueError):  # Not every font is one that it reads.
            manager.addfont(path)
    yield from _usable(manager.ttflist[count:])


def _usable(fonts: list[font_manager.FontEntry]) -> list[font_manager.FontEntry]:
    upright = [f for f in fonts if f.style == "normal" and not f.name.startswith((_STAND_IN, "."))]
    return sorted(upright, key=lambda f: (not any(x in f.name.lower() for x in _PLAIN), f.name))
