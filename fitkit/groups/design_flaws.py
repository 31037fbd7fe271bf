"""Flaws of a design that may make a verdict wrong: pooled treatments, position, unequal scatter."""

import re

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.groups.design import Factor, Grouped
from fitkit.groups.findings import Findings
from fitkit.groups.mixed import MIXED
from fitkit.groups.positions import outer_wells
from fitkit.groups.statistics.blocks import added_effect, label_effect
from fitkit.groups.statistics.replicates import averaged, noisiest, replicate_moments
from fitkit.groups.wording import at, change, group_name, p_text, unit_of

_TREATMENT = re.compile(
    r"(^|[^a-z])(conc|dose|dosage|medi(um|a)|temp|treatment|ph([^a-z]|$))", re.I
)
# Strict, because several labels are tried and a false alarm teaches users to ignore the true ones.
_PLAINLY = 0.002
#: The chance of a false alarm from each of the single tests, of the edge and of a noisy group.
_FALSE_ALARM = 0.01
#: Up to this ratio of SDs, the shared test holds its rate.
_TOLERATED_SD = 2.0


def design_flaws(findings: Findings) -> list[Note]:
    grouped = findings.grouped
    if not grouped.measured.any():
        return []
    return [*_on_pooling(grouped), *_on_plates(findings), *_on_edge(grouped), *_on_noise(findings)]


def _on_pooling(grouped: Grouped) -> list[Note]:
    """Labels that vary within the groups, and that name a treatment or plainly move the values."""
    question, table, rows = grouped.question, grouped.table, np.flatnonzero(grouped.measured)
    taken = {*question.by, *question.within, *question.allowed_for, "well"}
    # A label that follows from those that were allowed for is allowed for with them.
    crossed = [name for term in grouped.layout.random for name in term] + list(question.covariates)
    names = [*question.by, *question.within, *question.block, *crossed]
    cell = Factor.of(table.labels, list(dict.fromkeys(names))).code
    return [
        Note(
            f"The groups pool over {name}, {why}. Compare at each level (within={name!r}) or allow "
            f"for it (block={name!r}); if it names the cultures, count each once (unit={name!r}).",
            "pooled_label",
            Level.WARNING,
        )
        for name in table.label_names
        if name not in taken and (why := _matters(grouped, name, rows, cell))
    ]


def _matters(grouped: Grouped, name: str, rows: Array, cell: Array) -> str:
    label = Factor.of(grouped.table.labels, [name]).code
    rows = rows[label[rows] >= 0]
    cell, label = (np.unique(code[rows], return_inverse=True)[1] for code in (cell, label))
    unit = grouped.unit.code[rows]
    if _distinct(cell, label) == _distinct(cell):
        return ""
    # A label that only tells a unit's technical replicates apart is averaged out, as was asked.
    technical = _distinct(cell, unit, label) > _distinct(cell, unit)
    value = grouped.table.value[rows]
    value = np.log(value) if value.min() > 0 else value
    if not technical and label_effect(value, cell, label) < _PLAINLY:
        return f"which plainly affects {grouped.question.param}"
    return "which looks like a treatment" if _TREATMENT.search(str(name)) else ""


def _distinct(*codes: Array) -> int:
    return len(set(zip(*codes, strict=True)))


def _on_plates(findings: Findings) -> list[Note]:
    """Pairs of groups that were compared, though no plate holds both."""
    grouped, table = findings.grouped, findings.grouped.table
    rows = np.flatnonzero(grouped.used)
    plate = table.plate[rows] * len(table.records or [0]) + table.source[rows] * bool(table.wells)
    named = {*grouped.question.by, *grouped.question.unit}
    on_purpose = _distinct(plate, grouped.unit.code[rows]) == _distinct(plate) and not table.wells
    if _distinct(plate) < 2 or on_purpose or named & {"plate", "fits"}:
        return []
    cells = pd.Series(plate).groupby([grouped.stratum.code[rows], grouped.group.code[rows]])
    plates = cells.agg(frozenset).to_dict()
    # A test that allows for the plates exists only where it can tell them from the groups.
    linked = ("none", "blocked", MIXED) if "plate" in grouped.question.allowed_for else ["none"]
    apart = [
        f"{group_name(grouped, pair.group)} and {group_name(grouped, pair.reference)}"
        + at(grouped, pair.stratum)
        for pair in findings.pairs[~findings.pairs["test"].isin(linked)].itertuples()
        if plates[pair.stratum, pair.group].isdisjoint(plates[pair.stratum, pair.reference])
    ]
    if not apart:
        return []
    others = f", as were {len(apart) - 1:,} more of the pairs" * (len(apart) > 1)
    sentence = (
        f"{apart[0]} were never on one plate{others}, so group is confounded with plate: a "
        "difference may be the plates'. Put the reference on every plate, and give block='plate'."
    )
    return [Note(sentence, "confounded_with_plate", Level.WARNING)]


def _on_edge(grouped: Grouped) -> list[Note]:
    outer, rows = outer_wells(grouped.table), np.flatnonzero(grouped.measured)
    if outer is None or np.ptp(outer[rows].astype(int)) == 0:
        return []
    for name in grouped.question.covariates:
        label = Factor.of(grouped.table.labels, [name]).code[rows]
        if _distinct(label, outer[rows]) == _distinct(label) < len(rows) / 2:
            return []
    log = bool(grouped.table.value[rows].min() > 0)
    observed, side = grouped.observations(rows, log), outer[rows].astype(int)
    keys = [grouped.stratum.code[rows], observed.group, observed.block, grouped.table.plate[rows]]
    cell = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
    if _distinct(cell, observed.unit, side) > _distinct(cell, observed.unit):
        # Some cultures are in both outer and inner wells, which is the sharper test.
        cell = np.unique(cell * len(rows) + observed.unit, return_inverse=True)[1]
        observed = observed._replace(unit=np.arange(len(rows)))
    units = averaged(observed._replace(group=cell, block=side), cell, side, observed.unit)
    effect = added_effect(units.value, units.group, units.block)
    if not (p := effect.p_value()[0]) < _FALSE_ALARM:
        return []
    size = np.exp(effect.estimate[0]) if log else effect.estimate[0]
    gap = change(size, "ratio" if log else "difference", unit_of(grouped))
    sentence = (
        f"{grouped.question.param} is {gap} "
        f"in the outer wells than in inner ones of the same groups ({p_text(p)}), as when the edge "
        "of a plate dries or warms first. A group with more outer wells is moved by it: adjust for "
        "it with covariates='edge' (--covariates edge), or leave the outer wells out "
        f"{grouped.table.how_to_exclude}."
    )
    return [Note(sentence, "edge_effect", Level.WARNING, grouped.table.series[rows[side == 1]])]


def _on_noise(findings: Findings) -> list[Note]:
    """A group that plainly scatters more than those whose variance it was given."""
    grouped = findings.grouped
    sharing = [
        (level.rows[np.isin(grouped.group.code[level.rows], analysis.groups)], analysis.log)
        for level, analysis, *_ in findings.tested
        if analysis.is_by("shared") or analysis.is_by("pooled")
    ]
    # Welch's test is the remedy, and it can stand in for the model only where there are just units.
    if MIXED in findings.tests and set(grouped.question.allowed_for) <= set(grouped.question.unit):
        sharing = [(np.flatnonzero(findings.scales.whole), True)] * findings.scales.mainly_log
    for members, log in sharing:
        rows = members[grouped.used[members]]
        cells, code = np.unique(grouped.cell[rows], return_inverse=True)
        observed = grouped.observations(rows, log)._replace(group=code)
        worst, ratio, p = noisiest(replicate_moments(observed))
        if ratio > _TOLERATED_SD and p * len(sharing) < _FALSE_ALARM:
            stratum, group = divmod(cells[worst], len(grouped.group.names))
            sentence = (
                f"The replicates of {group_name(grouped, group)}{at(grouped, stratum)} scatter "
                f"{text.number(ratio, 2)} times as much as the other groups', and this test takes "
                "them to scatter alike, so a difference that involves it may be false. Look at "
                "its curves, and check with test='welch' (--test welch)."
            )
            series = grouped.table.series[rows[code == worst]]
            return [Note(sentence, "unequal_scatter", Level.WARNING, series)]
    return []
