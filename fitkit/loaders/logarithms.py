"""Whether a heading says that its column holds logarithms, and to which base."""

import re
import unicodedata
from collections.abc import Sequence

from fitkit.loaders import names
from fitkit.loaders.context import CHOICES, Context, option, quoted

_BASES = {"10": "log10", "2": "log2", "e": "ln"}
_LOG = re.compile(
    r"(?<![a-z])(?:(?P<natural>nat(?:ural|\.)?[ _]?log(?:arithm)?|ln)|(?P<common>10log|lg)"
    r"|log(?:arithm)?(?:[ _.(\[{-]*(?:base[ _]?)?(?P<base>10(?![\d^])|2(?!\d)|e(?![a-z]))[)\]}]?)?)"
    r"(?P<joined>[a-z]*)",
    re.I,
)
_PLUS_ONE = re.compile(r"\+ ?1(?![\d.])|log1p", re.I)
_NOT_MEASURED = frozenset({"phase", "file", "id", "book", "entry", "no", "nr"})


def _match(heading: str) -> re.Match | None:
    """`logCFU` and `LnN` match; `logger`, `Logan`, `LN229` and `log phase` do not."""
    for match in _LOG.finditer(unicodedata.normalize("NFKC", heading)):
        joined, after = match["joined"], match.string[match.end() :]
        is_word = joined and not match["base"] and not _is_measure(joined, match[0])
        is_numbered = not joined and not match["base"] and re.match(r"[ _-]?\d+$", after)
        if not is_word and not is_numbered and _NOT_MEASURED.isdisjoint(names.words(after)[:1]):
            return match
    return None


def _is_measure(joined: str, whole: str) -> bool:
    starts_a_word = joined[0].isupper() and not whole.isupper()
    return starts_a_word or joined.lower() in ("c", "x") or names.is_value(joined)


def base_in(heading: str) -> str | None:
    """`log10`, `log2` or `ln`; `log` if the base is not given; None for no logarithm."""
    if "log1p" in heading.lower():
        return "ln"
    if not (match := _match(heading)):
        return None
    if match["natural"] or match["common"]:
        return "ln" if match["natural"] else "log10"
    return _BASES.get((match["base"] or "").lower(), "log")


def without_log(heading: str) -> str:
    """`log10(CFU/ml)` as `CFU/ml`."""
    if not (match := _match(heading)):
        return heading
    rest = match.string[: match.start()] + match.string[match.start("joined") :]
    rest = re.sub(r"\( *\)|\[ *\]|[(\[] *$|^ *of ", "", _PLUS_ONE.sub("", rest)).strip(" _.,-")
    rest = re.sub(r"(?<=[(\[]) +", "", rest)
    return rest[1:-1].strip() if re.fullmatch(r"[(\[][^()]*[)\]]", rest) else rest


def has_one_added(heading: str) -> bool:
    return bool(_PLUS_ONE.search(heading))


def scale_of(headings: Sequence[str], context: Context) -> str | None:
    """The scale of these columns of values: as the user says, or else as they all do."""
    given = context.options.scale
    # Among other series, `LN` is a lymph node and `Log 2` is the second log.
    is_name = [len(headings) > 1 and not without_log(heading) for heading in headings]
    bases = [None if n else base_in(h) for h, n in zip(headings, is_name, strict=True)]
    logged = [heading for heading, base in zip(headings, bases, strict=True) if base]
    if given:
        if "log" in bases:
            context.offer("scale", CHOICES["scale"], given)
        if {*bases} - {None, "log", given}:
            context.warn(f"{option('scale', given)} overrides {quoted(logged)}.", "scale")
        return None if given == "none" else given
    if not logged:
        return None
    if len(set(bases)) > 1:
        raise context.ask(
            f"{quoted(logged)} seem to hold logarithms, but not every column of values is on "
            "that scale.",
            {"value": headings, "scale": ["none"]},
        )
    if bases[0] == "log":
        raise context.ask(
            f"{logged[0]!r} holds logarithms, but does not say to which base.",
            {"scale": CHOICES["scale"]},
        )
    return bases[0]
