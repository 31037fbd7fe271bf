"""Doses under a heading that says they are logarithms, such as `log10 dose (nM)`."""

import math
import re
import unicodedata
from typing import NamedTuple

from fitkit.core.errors import FitkitError

# A word of its own, or the start of one such as logDose or logconc; but not "log scale".
_LOGARITHM = re.compile(
    r"(?<![^\W_])(?P<minus>(?<!\w)[-\u2212]\s*|(?i:neg|minus)[ _.]?)?"
    r"(?P<word>(?i:log)(?:_?(?:10|2|e)(?![a-z\d]))?|[Ll][ng]|L[NG])"
    r"(?:(?![^\W_])|(?=[CM]\b|[A-Z][a-z]|(?i:dose|conc)))"
    r"(?![ _.-]?(?i:scale|spaced|axis|series|steps?|dilutions?\b))"
)
_BASES = {"log2": 2.0, "loge": math.e, "ln": math.e}
#: No dose in any unit has a logarithm this far from 0, in powers of ten.
_MOST_ORDERS = 20


class Logarithm(NamedTuple):
    heading: str
    base: float
    sign: int
    #: The heading without the logarithm.
    rest: str

    @property
    def words(self) -> str:
        kind = "natural logarithms" if self.base == math.e else f"logarithms to base {self.base:g}"
        return f"negative {kind}" if self.sign < 0 else kind

    def dose(self, word: str, untreated: str | None) -> float:
        if word in ("", untreated):
            return 0.0 if word else math.nan
        try:
            power = self.sign * float(word.replace("\u2212", "-").replace(",", "."))
        except ValueError:
            power = math.nan
        if power == -math.inf or abs(power * math.log10(self.base)) <= _MOST_ORDERS:
            return float(f"{self.base**power:.10g}")
        raise FitkitError(
            f"The heading {self.heading!r} names a logarithm, but {word!r} is not the logarithm "
            "of a dose. If the column holds the doses themselves, take the logarithm out of its "
            f"heading. If {word!r} marks the untreated wells, write -inf, or name a word for them "
            "with control= (--control)."
        )


def in_heading(heading: str) -> Logarithm | None:
    plain = unicodedata.normalize("NFKC", heading)
    if not (found := _LOGARITHM.search(plain)):
        return None
    rest = plain[: found.start()] + plain[found.end() :]
    if re.search(r"\+\s*[\d.]|\d\s*\+\s*\w", rest):
        raise FitkitError(
            f"The heading {heading!r} names the logarithm of a dose plus a constant. Give the "
            "doses themselves, and 0 for the controls."
        )
    rest = re.sub(r"(?<=[(\[])[ ,]+|[(\[]\s*[)\]]", "", rest).strip(" _.,")
    rest = re.sub(r",\s*(\S+)$", r" (\1)", re.sub(r"^\(([^()]*)\)(?=.)", r"\1", rest))
    base = _BASES.get(found["word"].lower().replace("_", ""), 10.0)
    return Logarithm(heading, base, -1 if found["minus"] else 1, rest)
