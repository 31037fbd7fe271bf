"""Cells to numbers, with either decimal mark and any thousands separator."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from fitkit.core.notes import Level
from fitkit.core.text import counted
from fitkit.loaders import footnotes, spelling
from fitkit.loaders.cells import EMPTY, MARKER, NUMBER, Cells, kind_of
from fitkit.loaders.context import CHOICES, Context, option, quoted, shortened

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand and a bit, or one and a bit
_SIMPLE = re.compile(r"-?(\d{1,20}(\.\d+)?|\.\d+)(e[+-]?\d\d?)?", re.I)
_GAP_CODES = (-99, -999, -9999, -99999, -99.9, -999.9)
_OTHER = {".": ",", ",": "."}


def parse(cells: Cells, context: Context, nearby: Cells | None = None) -> np.ndarray:
    """Floats, NaN where a cell is empty or marked missing. `nearby` may show the decimal mark."""
    items, kinds, which = cells.distinct()
    if (wrong := kinds > MARKER).any() and "text" not in context.options.missing_words:
        raise not_numbers(cells[wrong[which]], context)
    values = np.full(len(items), np.nan)
    values[kinds == NUMBER] = _floats(items[kinds == NUMBER], cells, context, nearby)
    if (infinite := np.isinf(values)).any():
        context.warn(
            f"{counted(infinite[which].sum(), 'infinite value')} became missing.", "infinite_values"
        )
    return np.where(infinite, np.nan, values)[which]


def not_numbers(cells: Cells, context: Context) -> Exception:
    first, *others = dict.fromkeys(cells.texts())
    also = f", nor {'is' if len(others) == 1 else 'are'} {quoted(others, 20)}" if others else ""
    return context.ask(
        f"{shortened(first)!r} is not a number{also}. Write the number alone, unless the value "
        "is missing.",
        {"missing": ["text"]},
        cells.place(),
    )


def _floats(items: np.ndarray, cells: Cells, context: Context, nearby: Cells | None) -> np.ndarray:
    texts = [item for item in items if isinstance(item, str)]
    joined = "".join(texts)
    if "^" in joined or not joined.isascii():
        items = np.array(
            [spelling.with_exponent(i) if isinstance(i, str) else i for i in items], object
        )
    mark = _decimal_mark(texts, joined, cells, context, nearby)
    if mark == "." and not any(separator in joined for separator in ",' "):
        return items.astype(float)
    if mark == "," and "," in joined:
        context.say("Commas in numbers are decimal marks.", "decimal_mark", Level.ROUTINE)
    if _OTHER[mark] in joined:
        context.say(
            f"{'Points' if mark == ',' else 'Commas'} in numbers separate thousands.",
            "thousands_mark",
        )
    table = str.maketrans({_OTHER[mark]: "", "'": "", " ": "", mark: "."})
    return np.array([float(i.translate(table)) if isinstance(i, str) else i for i in items])


def roughly(cells: Cells) -> np.ndarray:
    """The simple numbers among these cells: enough to judge what a column is, never for data."""
    texts = (text.replace(",", ".") for text in cells[cells.kind == NUMBER].texts())
    return np.array([float(text) for text in texts if _SIMPLE.fullmatch(text)])


def rough_grid(cells: Cells) -> np.ndarray:
    """As `roughly`, in the cells' shape, with NaN for the rest."""
    items, kinds, which = cells.distinct()
    values = np.full(len(items), np.nan)
    values[kinds == NUMBER] = [_rough(item) for item in items[kinds == NUMBER]]
    return np.where(abs(values) < 1e100, values, np.nan)[which]


def _rough(item: str | float) -> float:
    if not isinstance(item, str):
        return item
    return float(text) if _SIMPLE.fullmatch(text := item.replace(",", ".")) else np.nan


def mark_shown_by(text: str) -> str | None:
    """The decimal mark that a number's own spelling proves, if any."""
    last = max(text.rfind("."), text.rfind(","))
    if last < 0 or _EITHER.fullmatch(text):
        return None
    return _OTHER[text[last]] if text.count(text[last]) > 1 else text[last]


def _proofs(texts: list[str], joined: str) -> dict[str, str]:
    """For each decimal mark that some number proves, the first such number."""
    proofs: dict[str, str] = {}
    if "." in joined or "," in joined:
        only_points = "," not in joined and not re.search(r"\.\d{3}\.", " ".join(texts))
        for text in texts:
            if mark := mark_shown_by(text):
                proofs.setdefault(mark, text)
                if only_points:
                    break
    return proofs


def _decimal_mark(
    texts: list[str], joined: str, cells: Cells, context: Context, nearby: Cells | None
) -> str:
    proofs, given = _proofs(texts, joined), context.options.decimal
    if len(proofs) == 2:
        raise context.error(
            f"{proofs[',']!r} has a decimal comma, but {proofs['.']!r} has a decimal point. "
            "Use one decimal mark throughout.",
            _place_of(proofs[","], cells),
        )
    if given and (clash := proofs.get(_OTHER[given])):
        problem = f"{clash!r} does not fit {option('decimal', given)}."
        raise context.error(problem, _place_of(clash, cells))
    if proofs:
        return next(iter(proofs))
    doubtful = [text for text in texts if _EITHER.fullmatch(text)]
    if given and doubtful:
        context.offer("decimal", CHOICES["decimal"], given)
    if given:
        return given
    if doubtful and nearby is not None:
        around = [
            item for item in nearby[nearby.kind == NUMBER].distinct()[0] if isinstance(item, str)
        ]
        if len(proofs := _proofs(around, "".join(around))) == 1:
            return next(iter(proofs))
    return _unproved_mark(doubtful, texts, cells, context) if doubtful else "."


def _unproved_mark(doubtful: list[str], texts: list[str], cells: Cells, context: Context) -> str:
    """A point is taken as decimal unless there is reason for doubt."""
    text = next((text for text in doubtful if "," in text), doubtful[0])
    mark = "," if "," in text else "."
    problem = f"{text!r} could be {text.replace(mark, '')} or {text.replace(mark, '.')}."
    if mark == "," or cells.store.separator == ";":
        if _are_thousands(doubtful, texts):
            return _OTHER[mark]
        raise context.ask(problem, {"decimal": CHOICES["decimal"]}, _place_of(text, cells))
    if sum(text.isdigit() and len(text) == 3 for text in texts) > len(texts) / 10:
        context.offer("decimal", CHOICES["decimal"], ".")
        context.warn(
            f"Points were read as decimal marks, but {problem} If they separate thousands, "
            f"give {option('decimal', ',')}.",
            "decimal_mark",
        )
    return "."


def _are_thousands(doubtful: list[str], texts: list[str]) -> bool:
    """`1,046` among whole counts such as 80 and 300, which dwarf 1.046."""
    whole = [int(text) for text in texts if text.isdigit() and len(text) < 4]
    least = min(abs(float(text.replace(",", "."))) for text in doubtful)
    is_one_mark = len({text[-4] for text in doubtful}) == 1
    return is_one_mark and max(whole, default=0) > 10 * least


def _place_of(text: str, cells: Cells) -> str:
    return cells.place(cells.judge(text.__eq__, NUMBER))


def report_missing(cells: Cells, context: Context) -> None:
    """Count the readings that hold no number, by cause."""
    marked = Counter(cells[cells.kind >= MARKER].texts())
    causes = {
        "overflow": spelling.OVERFLOW,
        "invalid": spelling.INVALID,
        "out-of-range": spelling.LIMIT,
    }
    if found := [text for text in marked if spelling.UNDETECTED.fullmatch(text)]:
        context.warn(
            f"{counted(sum(map(marked.pop, found)), 'reading')} ({quoted(found, 3)}) became "
            "missing, which biases a fit upward. Write the limit, as in '<100', to have them used.",
            "limit_unknown",
        )
    if found := [text for text in marked if kind_of(text) > MARKER]:
        total = sum(map(marked.pop, found))
        context.say(
            f"Text in {counted(total, 'cell')} is missing: {quoted(found)}.", "text_missing"
        )
    for what, pattern in causes.items():
        if found := [text for text in marked if pattern.fullmatch(text)]:
            total = sum(marked.pop(text) for text in found)
            context.warn(
                f"{counted(total, what + ' reading')} ({quoted(found, 3)}) became missing.",
                "unreadable_values",
            )
    if total := marked.total() + int((cells.kind == EMPTY).sum()):
        context.say(
            f"Kept {counted(total, 'reading')} without a value as missing.",
            "missing_values",
            Level.ROUTINE,
        )


def readings(
    cells: Cells, nearby: Cells, context: Context, *, logged: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The values of a typed table, and which are limits (-1 below, 1 above), with gaps reported."""
    cells = footnotes.without_marks(cells, context)
    sides = cells.judge(_side, MARKER, dtype=float)
    if sides.any():
        cells = _limits_as_numbers(cells)
        _report_limits(sides, context)
    values = without_gap_codes(parse(cells, context, nearby), context)
    if not logged and context.options.scale in (None, "none"):
        values = _without_missed_visits(values, context)
    if np.isnan(values).all():
        raise context.error("the column of values holds no number.", cells.place())
    report_missing(cells, context)
    return values, sides


def _side(text: str) -> int:
    return spelling.limit_of(text)[0] if spelling.LIMIT.fullmatch(text) else 0


def are_limits(cells: Cells) -> np.ndarray:
    return cells.judge(spelling.LIMIT.fullmatch, MARKER)


def _limits_as_numbers(cells: Cells) -> Cells:
    """So that a limit's decimal mark is judged with those of the other values."""
    items, kinds = cells.store.items.copy(), cells.store.kinds.copy()
    for code in np.unique(cells.codes[are_limits(cells)]):
        items[code], kinds[code] = spelling.limit_of(items[code])[1], NUMBER
    return Cells(replace(cells.store, items=items, kinds=kinds), cells.index)


def _report_limits(sides: np.ndarray, context: Context) -> None:
    for side, where in ((-1, "below"), (1, "above")):
        if count := int((sides == side).sum()):
            context.say(
                f"Kept {counted(count, 'reading')} as censored: known only to lie {where} a limit.",
                "censored",
            )


def without_named_codes(values: np.ndarray, context: Context) -> np.ndarray:
    """NaN for the numbers that `missing=` names."""
    codes = [float(word) for word in context.options.missing_words if _SIMPLE.fullmatch(word)]
    if not codes or not (coded := np.isin(values, codes)).any():
        return values
    context.say(f"{counted(coded.sum(), 'coded value')} became missing.", "gap_code")
    return np.where(coded, np.nan, values)


def _without_missed_visits(values: np.ndarray, context: Context) -> np.ndarray:
    """-1 or -9 is a code where it is the only negative number; a blanked reading has others."""
    negative = np.unique(values[values < 0])
    if len(negative) != 1 or negative[0] not in (-1, -9) or not (values > 0).any():
        return values
    context.warn(
        f"{counted((values < 0).sum(), 'value')} of {negative[0]:g} became missing, "
        "since that is a common code for a missed visit.",
        "gap_code",
    )
    return np.where(values < 0, np.nan, values)


def point_out_thousands(values: np.ndarray, cells: Cells, is_count: bool, context: Context) -> None:
    """`1.050` may be 1050: among whole numbers that dwarf it, or as a count of individuals."""
    parts = values % 1 > 0
    if not parts.any() or context.options.decimal or "decimal" in context.offers:
        return
    shares, whole = values[parts], values[values % 1 == 0]
    if shares.min() < 1 or shares.max() >= 1000 or not np.allclose(shares, shares.round(3), 1e-12):
        return
    first = cells[parts].distinct()[0][:1000]
    is_typed = all(isinstance(item, str) and _EITHER.fullmatch(item) for item in first)
    is_dwarfed = whole.max(initial=0) > (10 if is_typed else 200) * shares.min()
    if not (is_dwarfed or (is_typed and is_count)) or (not is_typed and parts.mean() > 0.8):
        return
    if is_typed and "." in first[0]:
        context.offer("decimal", CHOICES["decimal"], ".")
        remedy = f"give {option('decimal', ',')}"
    elif isinstance(first[0], str):
        return
    else:  # a spreadsheet took the point for its own decimal mark
        remedy = "type those cells again without them"
    context.warn(
        f"Points were read as decimal marks, but {cells[parts].text(0)!r} could be "
        f"{shares[0] * 1000:.0f}. If they separate thousands, {remedy}.",
        "decimal_mark",
    )


def without_gap_codes(values: np.ndarray, context: Context, lowest: float = -1) -> np.ndarray:
    """Field records and instruments write -999 for a gap. Among sizes, it cannot be a reading."""
    values = without_named_codes(values, context)
    coded = np.isin(values, _GAP_CODES)
    if not coded.any() or (values[~coded] < lowest).any() or np.isnan(values[~coded]).all():
        return values
    context.warn(
        f"{counted(coded.sum(), 'value')} of {values[coded][0]:g} became missing, "
        "since that is a common code for a gap.",
        "gap_code",
    )
    return np.where(coded, np.nan, values)
