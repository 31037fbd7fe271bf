"""Fill in the page's template."""

import base64
import hashlib
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import jinja2

from fitkit import __version__
from fitkit.core import text
from fitkit.core.notes import as_note
from fitkit.fitting.result import Fits, Record, record_of
from fitkit.groups.result import Comparison
from fitkit.plots.series import series_of
from fitkit.report import provenance, remedies, sketches, tables
from fitkit.report.details import details
from fitkit.report.figures import Picture
from fitkit.report.findings import answer, attention, cautions
from fitkit.report.methods import methods

if TYPE_CHECKING:
    from fitkit.responses.result import Response

#: A browser is slow with more rows. The CSV files always hold every series.
_MOST_SERIES = 3072
_CURVE_POINTS = 60


def make_page(
    fits: Fits,
    comparison: Comparison | None,
    figures: list[Picture],
    title: str | None,
    command: str | None,
    response: "Response | None" = None,
) -> str:
    record = record_of(fits)
    listed = fits if len(fits) <= _MOST_SERIES else fits[list(fits)[:_MOST_SERIES]]
    series = series_of(listed, _CURVE_POINTS)
    found_remedies = remedies.remedies_of(record)
    script = "\n".join(_asset(f"{name}.js") for name in ("table", "chart", "series", "detail"))
    return _template().render(
        title=title or _title(record, comparison, response),
        origin=record.data.attrs.get("origin"),
        **_findings(record, comparison, response),
        figures={name: [f for f in figures if f.section == name] for name in ("answer", "curves")},
        attention=remedies.without_needless_advice(attention(record), found_remedies),
        **sketches.arranged(listed, series),
        **tables.of_series(record_of(listed), len(fits), comparison, found_remedies),
        **remedies.listed(record, found_remedies),
        methods=methods(record, comparison, found_remedies, response),
        notes=_choices(record),
        command=provenance.command(record, comparison, command, response),
        provenance=provenance.facts(record, comparison, response),
        data=details(listed, series, found_remedies),
        version=__version__,
        style=_asset("page.css"),
        script=script,
        # The page's policy lets this one script run, and nothing be fetched.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _findings(
    record: Record, comparison: Comparison | None, response: "Response | None"
) -> dict[str, Any]:
    sentences, doubts = answer(record, comparison), cautions(record, comparison)
    shown = [] if comparison is None else tables.of_comparison(comparison)
    if comparison is None and response is None:
        shown = tables.of_replicates(record)
    if response is not None:
        from fitkit.report.response import page_tables, response_cautions

        # Across doses, the median rate of all the wells says nothing.
        sentences = [*response.sentences, *(sentences[:1] if comparison is None else sentences)]
        shown = [*tables.of_frames(page_tables(response)), *shown]
        if own := response_cautions(response):
            doubts = {**doubts, "In the response": own}
    return {"answer": sentences, "tables": shown, "cautions": doubts}


def _choices(record: Record) -> list[str]:
    attrs = record.data.attrs
    notes = dict.fromkeys([*attrs.get("notes", ()), *record.notes])
    return [note for note in notes if note not in attrs.get("warnings", ())]


def _data_files(record: Record) -> list[str]:
    """The inputs without their layouts. Each of several files gives its name to a label."""
    attrs = record.data.attrs
    names = [source["name"] for source in attrs.get("sources", ())]
    if not any(as_note(note).code == "layout_labels" for note in attrs.get("notes", ())):
        return names
    values = {str(x) for label in record.label_names for x in record.summary[label].unique()}
    stems = {name: {name, name.rpartition(".")[0], name.partition(".")[0]} for name in names}
    return [name for name in names if stems[name] & values] or (names if names[2:] else names[:1])


def _title(record: Record, comparison: Comparison | None, response: "Response | None") -> str:
    sources = text.listing(_data_files(record), 4)
    subject = "Growth" if comparison is None else f"Growth by {' and '.join(comparison.by)}"
    if response is not None:
        subject = f"Growth against {response.options['x']}"
    return f"{subject}: {sources}" if sources else subject


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_asset("page.html"))


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")
