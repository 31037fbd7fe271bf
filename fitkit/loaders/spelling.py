"""How single cells are spelt: numbers, missing values, wells, durations and dates."""

import re
import unicodedata

from fitkit.core.csv_text import FORMULA

_SUPERSCRIPTS = "\u207b\u2070\xb9\xb2\xb3\u2074\u2075\u2076\u2077\u2078\u2079"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "-0123456789", "^")
_TIMES_TEN = r" ?[xX*\xd7\xb7] ?10"
_POWER = rf"{_TIMES_TEN}(?:\^[+-]?\d+|\u207b?[{_SUPERSCRIPTS[1:]}]+)"
NUMBER = re.compile(
    rf"[+-]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+|{_POWER})?"
    r"|[1-9]\d{0,2}([,.' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?"
    r"|[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d+)?)",  # Indian grouping
    re.ASCII,
)
ABSENT = re.compile(
    r"(n\.?/?a\.?|no data|none|not)( available)? yet"
    r"|n\.?/?a\.?|#n/a|<na>|na[nt]|null|none|missing|[-\u2013\u2014]+|\.|\?"
    r"|no (data|count|survey|reading)|not (counted|surveyed|measured|recorded|sampled|done)",
    re.I,
)
# TNTC is a plate count's "too numerous to count".
OVERFLOW = re.compile(r"over|ovrflw|overflow|#?sat|saturated|t[nm]tc|> ?\d[\d.,]*", re.I)
INVALID = re.compile(
    r"#[a-z/0]+[!?]?|err:\d+|[+-]?inf(inity)?|n\.?d\.?|invalid|error|under|masked|missed"
    r"|range\?|path\?|nofit|\?{2,}|\*[-\d.,]+\*",  # Gen5 puts masked readings between stars
    re.I,
)
LIMIT = re.compile(rf"(?:[<>]=?|[\u2264\u2265]) ?(?:{NUMBER.pattern}|10\^-?\d\d?)", re.ASCII)
UNDETECTED = re.compile(
    r"(< ?|b|below )(lod|loq|lloq|dl|ql|(the )?(detection( limit)?|limit( of detection)?))"
    r"|not detect(ed|able)|undetect(ed|able)",
    re.I,
)
MARKERS = (ABSENT, OVERFLOW, INVALID, LIMIT, UNDETECTED)
_WELL = re.compile(r"([A-Z]|A[A-F]) ?0?([1-9]|[1-3]\d|4[0-8])", re.I | re.ASCII)
ROW_LETTERS = [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", "AA", "AB", "AC", "AD", "AE", "AF"]
PLATE_ROWS = {3: 2, 4: 3, 6: 4, 8: 6, 12: 8, 24: 16, 48: 32}  # by the number of columns

SECONDS = {
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
    "day": 86400.0,
    "week": 7 * 86400.0,
    "month": 365.25 * 86400 / 12,
    "year": 365.25 * 86400,
}
_UNIT_WORDS = {
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec secs second seconds sek sekunden",
    "min": "m min mins minute minutes minuten minutos",
    "h": "h hr hrs hour hours hpi std stunde stunden heure heures hora horas",
    "day": "d day days dpi doy tag tage jour jours dia dias día días",
    "week": "wk wks week weeks woche wochen semaine semana",
    "month": "mo month months monat mois mes",
    "year": "y yr yrs year years jahr jahre année annee año ano anno år jaar",
}
UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}

_AMOUNT = r"\d+(?:[.,]\d+)?"
_PART = re.compile(rf"({_AMOUNT}) ?([^\W\d_]+)\.?,? *")
_PARTS = re.compile(rf"(?:t ?[=_]? ?|pt|p)?(-?)((?:{_PART.pattern})+)")
HOUR_AND_MINUTES = re.compile(r"\d+ ?h ?[0-5]\d", re.I)  # 8H00
_UNIT_FIRST = re.compile(rf"([^\W\d_]{{3,}})[ _]?({_AMOUNT})")
CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: ?days?,? *| ?d *|\.|:(?=\d+:\d+:)))?(?P<first>\d+):(?P<second>[0-5]?\d)"
    r"(?::(?P<third>[0-5]?\d(?:[.,]\d+)?))? ?(?P<suffix>[ap]m|h|min)?",
    re.I,
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    rf"(?P<date>\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}|\d{{4}}[-/](?:\d\d){{1,2}}|\d\d?/\d{{4}}"
    rf"|\d{{4}}[-/. ]*{_MONTH}|(?:\d{{1,4}}(?:st|nd|rd|th)?[-/. ]*)?{_MONTH}[-/, ]*"
    rf"(?:\d\d?(?:st|nd|rd|th)?[-/, ]+)?\d{{1,4}})"
    r"(?:[T, ]+(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)"
    r" ?(?:Z|UTC|(?P<zone>[+-]\d\d(?::?\d\d)?))?)?",
    re.I,
)
# "Raw Data (600) 2 - 0 h 5 min", "Cycle 2 (0 h 5 min)", "OD:600 - Time 2 (0:05:00)"
_CAPTIONED = re.compile(
    r"(?P<a>.*\S)\s+\d+ - (?P<x>\d.*)"
    r"|(?P<b>.*?)[- ]*(?:cycle|time|read|interval) ?#?\d* ?\((?P<y>\d.*)\)"
    r"|(?:(?:time|t) ?[:=]|time(?: ?point)? |after ) *(?P<z>\d.*)",
    re.I | re.S,
)
_NAMED_TIME = re.compile(rf"time ?[\[(](\w+)[\])] ?[:=] *({_AMOUNT})", re.I)  # "Time [s]: 600"
_LOOKALIKES = str.maketrans("\u2212\u2019", "-'")


def clean(text: str) -> str:
    """A cell without stray spaces, in one Unicode form, and without the guard of `to_csv`."""
    text = text.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.strip("\ufeff\u200b").strip())
        text = text.replace("\xa0", " ").replace("\u202f", " ")
        plain = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
        # NFKC would also turn a power of ten written with a superscript into other digits.
        if NUMBER.fullmatch(plain) and all(c.isdecimal() or not c.isdigit() for c in text):
            return plain
    return text[1:].strip() if text[:1] == "'" and FORMULA.match(text) else text


def with_exponent(number: str) -> str:
    """`1.2 x 10^5`, or the same with a superscript, as `1.2e5`."""
    return re.sub(_TIMES_TEN, "e", number).translate(_LOWERED)


def with_caret(text: str) -> str:
    """A power written with a superscript, as `10^-3`."""
    return re.sub(f"[{_SUPERSCRIPTS}]+", lambda power: "^" + power[0].translate(_LOWERED), text)


def limit_of(text: str) -> tuple[int, str]:
    """`<100` as (-1, "100"), and `>10^3` as (1, "1e3")."""
    side = -1 if text[0] in "<\u2264" else 1
    return side, re.sub(r"^10\^", "1e", text.lstrip("<>=\u2264\u2265 "))


def well_number(text: str) -> int:
    """100 x row + column, both from 1, or 0 if the text names no well."""
    match = _WELL.fullmatch(text)
    return 100 * row_number(match[1]) + int(match[2]) if match else 0


def row_number(text: str) -> int:
    return ROW_LETTERS.index(text.upper()) + 1 if text.upper() in ROW_LETTERS else 0


def well_name(number: int) -> str:
    return f"{ROW_LETTERS[number // 100 - 1]}{number % 100}"


def plain_well(text: str) -> str:
    """`A01` as `A1`; any other text as it is."""
    return well_name(number) if (number := well_number(text)) else text


def well_and_content(heading: str) -> tuple[str, str]:
    """The parts of `Well A01`, `A01 (WT)` or `WT (A01)`; any other text as it is, and nothing."""
    match = re.fullmatch(r"(.*?) ?\((.*)\)", heading)
    first, second = match.groups() if match else (heading, "")
    for well, content in ((first, second), (second, first)):
        if number := well_number(re.sub(r"(?i)^well[ _]?", "", well)):
            return well_name(number), content
    return heading, ""


def could_be_plate(numbers: list[int]) -> bool:
    """Sites S1 and S2 or plots P1 to P4 are spelt like wells of large plates, but are not."""
    rows = {number // 100 for number in numbers}
    if len(set(numbers)) < 2:
        return False
    return max(rows) <= 8 or (
        len(rows) > 2 and len(set(numbers)) >= (12 if max(rows) <= 16 else 48)
    )


def duration(text: str) -> list[tuple[float, str]] | None:
    """The amounts and units in `1 h 30 min`, `900s`, `day 3` or `PT25H30M`."""
    text = f"{text.lower()} min" if HOUR_AND_MINUTES.fullmatch(text) else text.lower()
    if match := _UNIT_FIRST.fullmatch(text):
        sign, parts = 1, [(match[2], match[1])]
    elif match := _PARTS.fullmatch(re.sub(r"(?<=\dd)t(?=\d)", "", text)):
        sign, parts = -1 if match[1] else 1, _PART.findall(match[2])
    else:
        return None
    if any(word not in UNITS for _, word in parts):
        return None
    return [(sign * float(amount.replace(",", ".")), UNITS[word]) for amount, word in parts]


def split_caption(text: str) -> tuple[str, str]:
    """The channel and the time in a heading that holds both."""
    match = _CAPTIONED.fullmatch(text)
    if named := _NAMED_TIME.fullmatch(text):
        return "", f"{named[2]} {named[1]}"
    if not match:
        return "", text
    return match["a"] or match["b"] or "", (match["x"] or match["y"] or match["z"]).strip()


def is_time(text: str) -> bool:
    if len(text) > 120:
        return False
    text = split_caption(text)[1]
    return bool(CLOCK.fullmatch(text) or DATE.fullmatch(text) or duration(text))
