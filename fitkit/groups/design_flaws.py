"""Flaws of a design that may make a verdict wrong: pooled treatments, position, unequal scatter."""

import re

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.groups.design import Factor, Grouped
from fitkit.groups.findings import Findings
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
#: Rows and columns of the plates of 6 to 1,536 wells.
_PLATES = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48))


def design_flaws(findings: Findings) -> list[Note]:
    grouped = findings.grouped
    if not grouped.measured.any():
        return []
    return [*_on_pooling(grouped), *_on_plates(findings), *_on_edge(grouped), *_on_noise(findings)]


def _on_pooling(grouped: Grouped) -> list[Note]:
    """Labels that vary within the groups, and that name a treatment or plainly move the values."""
    question, table, rows = grouped.question, grouped.table, np.flatnonzero(grouped.measured)
    taken = {*question.by, *question.unit, *question.block, *question.within, "well"}
    cell = Factor.of(table.labels, [*question.by, *question.within, *question.block]).code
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
    # With blocks, a test exists only if other groups link the plates.
    linked = ("none", "blocked", "within_blocks") if "plate" in grouped.question.block else ["none"]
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


def _outer_wells(grouped: Grouped) -> Array | None:
    """Whether each series is in the first or last row or column; None without such positions."""
    table = grouped.table
    if not table.wells:
        return None
    found = pd.Series(table.wells).str.upper().str.extract(r"^(A?[A-Z]) ?0*(\d+)$")
    if found.isna().any(axis=None):
        return None
    row = found[0].map(lambda letters: 26 * (len(letters) - 1) + ord(letters[-1]) - 64)
    column = found[1].astype(int)
    # A corner of a 96-well plate is commoner than a smaller plate that is not full.
    fits = [
        (rows, columns)
        for rows, columns in _PLATES
        if row.max() <= rows
        and column.max() <= columns
        and rows * columns in (len(row), 96, 384, 1536)
    ]
    if not fits:
        return None
    outer = row.isin([1, fits[0][0]]) | column.isin([1, fits[0][1]])
    return table.labels["well"].astype(str).isin(np.array(table.wells)[outer]).to_numpy()


def _on_edge(grouped: Grouped) -> list[Note]:
    outer, rows = _outer_wells(grouped), np.flatnonzero(grouped.measured)
    if outer is None or np.ptp(outer[rows].astype(int)) == 0:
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
        "of a plate dries or warms first. A group with more outer wells is moved by it: spread the "
        f"groups evenly, or leave the outer wells out {grouped.table.how_to_exclude}."
    )
    return [Note(sentence, "edge_effect", Level.WARNING, grouped.table.series[rows[side == 1]])]


def _on_noise(findings: Findings) -> list[Note]:
    """A group that plainly scatters more than those whose variance it was given."""
    grouped = findings.grouped
    sharing = [one for one in findings.tested if any(map(one.analysis.is_by, ("shared", "pooled")))]
    for stratum, analysis, *_ in sharing:
        rows = stratum.rows[grouped.used[stratum.rows]]
        rows = rows[np.isin(grouped.group.code[rows], analysis.groups)]
        worst, ratio, p = noisiest(replicate_moments(grouped.observations(rows, analysis.log)))
        if ratio > _TOLERATED_SD and p * len(sharing) < _FALSE_ALARM:
            code = analysis.groups[worst]
            sentence = (
                f"The replicates of {group_name(grouped, code)}{at(grouped, stratum.code)} scatter "
                f"{text.number(ratio, 2)} times as much as the other groups', and this test takes "
                "them to scatter alike, so a difference that involves it may be false. Look at "
                "its curves, and check with test='welch' (--test welch)."
            )
            series = grouped.table.series[rows[grouped.group.code[rows] == code]]
            return [Note(sentence, "unequal_scatter", Level.WARNING, series)]
    return []
