"""The answer for typed equations and shared parameters, where no one rate stands for a fit."""

from fitkit.core import text
from fitkit.core.notes import as_note
from fitkit.fitting import printing_joint, printing_wells
from fitkit.fitting.record import Record
from fitkit.report.words import joined

_MOST_ESTIMATES = 24


def joint_answer(record: Record) -> list[str]:
    """Any outcome of competition, then every parameter once. Empty for other fits."""
    settings = record.settings
    typed = settings.species and not printing_wells.is_plate(record)
    if not (settings.shared or typed) or not record.has_fit.any():
        return []
    sentences = [str(note) for note in record.notes if as_note(note).code == "competition"]
    table, _ = printing_joint.overview(record, len(record.params))
    level = f"{100 * settings.level:g}%"
    if len(table) > _MOST_ESTIMATES:
        table = table[table["series"] == "all"]
    for name, rows in table.groupby("series", sort=False):
        parts = [f"{param} is {value} ({ends})" for _, param, value, ends in rows.to_numpy()]
        whose = "all the series" if name == "all" else text.plain(name)
        sentences.append(f"For {whose}, with {level} intervals, {joined(parts)}.")
    if (record.summary["status"][record.has_fit] != "ok").any() and sentences:
        sentences.append("Read the warnings below before you quote these figures.")
    return sentences
