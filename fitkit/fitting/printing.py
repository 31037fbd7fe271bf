"""How fits appear in a terminal and a notebook."""

import re
import textwrap
from html import escape

import pandas as pd

from fitkit.core import text
from fitkit.diagnostics.warning_codes import WARNINGS
from fitkit.fitting import printing_joint, printing_wells
from fitkit.fitting.field_advice import field_advice
from fitkit.fitting.record import Record
from fitkit.fitting.remedies import Remedy, find_remedies

_DERIVED = ("doubling_time", "halving_time", "d_value", "t_mid", "auc")
#: Each remedy costs some refits, so a long table gets those of its first doubtful series.
_MOST_REMEDIES = 24
_MANY = 8
#: Columns that only some methods have, and that belong beside the estimates.
_EXTRA = ("regime", "density_p_value", "r_hat", "ess")


def as_text(record: Record, most_rows: int) -> str:
    table, footnotes = _contents(record, most_rows)
    paragraphs = [
        "\n".join(_wrap(line) for line in _heading(record)),
        text.table(table),
        *("\n".join(map(_wrap, lines)) for lines in footnotes),
    ]
    return "\n\n".join(paragraphs)


def as_html(record: Record, most_rows: int) -> str:
    def paragraph(lines: list[str]) -> str:
        return "<p>" + "<br>".join(escape(text.plain(line)) for line in lines) + "</p>"

    table, footnotes = _contents(record, most_rows)
    grid = table.to_html(index=False, border=0, float_format=text.number, na_rep="-")
    # The classes keep Jupyter from reading a label such as $x$ as mathematics.
    body = paragraph(_heading(record)) + grid + "".join(map(paragraph, footnotes))
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _contents(record: Record, most_rows: int) -> tuple[pd.DataFrame, list[list[str]]]:
    """The table, and the paragraphs under it."""
    if printing_joint.is_joint(record):
        table, key = printing_joint.overview(record, most_rows)
    elif printing_wells.is_plate(record):
        table, key = printing_wells.overview(record, most_rows)
    else:
        table, key = _overview(record, most_rows), _key(record, most_rows)
    origin = record.data.attrs.get("origin")
    footnotes = [key, warning_lines(record), [*record.notes, *([origin] if origin else [])]]
    return table, [lines for lines in footnotes if lines]


def _wrap(line: str) -> str:
    # Options stay on one line, so that they can be copied.
    whole = re.sub(r"--\w+ \S+(?: --\w+ \S+)*", lambda x: x[0].replace(" ", "\0"), text.plain(line))
    wrapped = textwrap.fill(whole, 100, subsequent_indent="  ", break_on_hyphens=False)
    return wrapped.replace("\0", " ")


def statuses_of(summary: pd.DataFrame) -> pd.Series:
    """The statuses, with a blank that stayed flat called what it is."""
    return summary["status"].mask(summary["is_blank"] & (summary["status"] == "no_growth"), "blank")


def _heading(record: Record) -> list[str]:
    summary, unit = record.summary, record.data.attrs.get("time_unit")
    statuses = statuses_of(summary).value_counts()
    counts = ", ".join(f"{n:,} {status}" for status, n in statuses.items())
    model, method, noise = (
        summary[name].iloc[0] if len(summary) else "-" for name in ("model", "method", "noise")
    )
    return [
        f"{len(summary):,} series ({counts}): {model} model, {method}, {noise} noise.",
        record.equation,
        f"Rates are per {unit or 'unit of the time column'}.{_spread(record)}",
    ]


def _spread(record: Record) -> str:
    """The answer for more series than the eye takes in."""
    summary = record.summary
    rates = summary[record.rate][summary["status"] == "ok"].dropna()
    if len(rates) < _MANY:
        return ""
    low, middle, high = (text.number(x, 3) for x in rates.quantile([0, 0.5, 1]))
    return f" Where it is ok, {record.rate} has a median of {middle} ({low} to {high})."


def _overview(record: Record, most_rows: int) -> pd.DataFrame:
    if len(record.summary) == 1 and record.has_fit[0]:
        return _every_parameter(record)
    summary, level = record.summary.head(most_rows), f"{100 * record.settings.level:g}%"
    shown = summary[["series", *_telling_labels(record)]].astype(object).fillna("").astype(str)
    shown["status"] = summary["status"]
    names = [name for name in record.params["param"].unique() if name not in _DERIVED]
    for name in [name for name in (record.rate, "K") if name in names] or names[:2]:
        shown[name] = summary[name]
        ends = summary[f"{name}_lower"], summary[f"{name}_upper"]
        shown[f"{name} {level} interval"] = list(map(text.interval, *ends))
    if "d_value" in summary and "K" not in names:
        shown[["halving_time", "d_value"]] = summary[["halving_time", "d_value"]]
    return shown.join(summary[[*(name for name in _EXTRA if name in summary), "warnings"]])


def _every_parameter(record: Record) -> pd.DataFrame:
    params = record.params.dropna(subset=["estimate", "lower", "upper"], how="all")
    ends = params["lower"], params["upper"]
    return pd.DataFrame(
        {
            "series": params["series"],
            "parameter": params["param"],
            "estimate": [
                _estimate(*row) for row in zip(params["param"], params["estimate"], strict=True)
            ],
            f"{100 * record.settings.level:g}% interval": list(map(text.interval, *ends)),
        }
    )


def _estimate(name: str, value: float) -> str:
    return text.number(value, 5 if name == "t_mid" and abs(value) >= 1000 else 4)


def _telling_labels(record: Record) -> list[str]:
    """Up to two labels that the series' names do not already show."""
    head = record.summary.head(50)
    return [
        name
        for name in record.label_names
        if not all(
            (f"{label:g}" if isinstance(label, float) else str(label)) in series
            for label, series in zip(head[name], head["series"], strict=True)
        )
    ][:2]


def _key(record: Record, most_rows: int) -> list[str]:
    summary = record.summary
    if (hidden := len(summary) - most_rows) > 0:
        return [f"{hidden:,} more series are in .summary, or with --format csv."]
    return _quality_line(summary) if len(summary) == 1 and record.has_fit[0] else []


def _quality_line(summary: pd.DataFrame) -> list[str]:
    row = summary.iloc[0]
    names = [name for name in ("rmse", "r_squared", "aicc", *_EXTRA) if pd.notna(row.get(name))]
    parts = [
        f"{name} {row[name] if isinstance(row[name], str) else text.number(row[name])}"
        for name in names
    ]
    return [f"{row['n_obs']:,} readings; {', '.join(parts)}."]


def advice_on(record: Record, code: str) -> str:
    return {**field_advice(record), **record.estimator.advice}.get(code, WARNINGS[code].remedy)


def warning_lines(record: Record) -> list[str]:
    """Each warning with its series, then the options that were found to mend them."""
    summary = record.summary
    doubtful = summary["series"][summary["status"].isin(["check", "failed"])]
    remedies = find_remedies(record, doubtful.head(_MOST_REMEDIES))
    codes, lines = summary["warnings"].str.split(";").explode(), []
    # Those that undermine an estimate come first, since a short screen shows only the first.
    for code, warning in sorted(WARNINGS.items(), key=lambda item: not item[1].undermines):
        if len(names := summary["series"][codes.index[codes == code]]):
            mended = names.isin(list(remedies)).all() and not warning.always_advise
            # On a plate some wells carry nearly every warning; only the doubtful need advice.
            harmless = printing_wells.is_plate(record) and not names.isin(doubtful).any()
            advice = "" if mended or harmless else f" {advice_on(record, code)}"
            # A column of the warning's name holds each series' particulars.
            particulars = summary[code][names.index].unique()[:3] if code in summary else []
            advice = "".join(f" {sentence}." for sentence in particulars) + advice
            lines.append(f"{code} ({text.listing(names)}): {warning.sentence}{advice}")
    mends: dict[Remedy, list[str]] = {}
    for name, remedy in remedies.items():
        mends.setdefault(remedy, []).append(name)
    return lines + [
        f"Remedy ({text.listing(names)}): fit with {remedy}." for remedy, names in mends.items()
    ]
