"""The options that were found to mend doubtful fits, as the page lists them."""

from typing import Any

from fitkit.core import text
from fitkit.diagnostics.warning_codes import WARNINGS
from fitkit.fitting.record import Record
from fitkit.fitting.remedies import Remedy, find_remedies
from fitkit.report.findings import Attention

#: Each remedy costs some refits.
_MOST_TRIED = 48


def remedies_of(record: Record) -> dict[str, Remedy]:
    return find_remedies(record, _doubtful(record)[:_MOST_TRIED])


def by_remedy(remedies: dict[str, Remedy]) -> dict[Remedy, list[str]]:
    mended: dict[Remedy, list[str]] = {}
    for name, remedy in remedies.items():
        mended.setdefault(remedy, []).append(name)
    return mended


def listed(record: Record, remedies: dict[str, Remedy]) -> dict[str, Any]:
    """The template's variables: each remedy with the rows and names of its series."""
    rows = {name: row for row, name in enumerate(record.summary["series"])}
    more = f"Only the first {_MOST_TRIED} doubtful series were tried; fits.remedies tries all."
    return {
        "remedies": [
            (remedy, [(rows[name], text.plain(name)) for name in names])
            for remedy, names in by_remedy(remedies).items()
        ],
        "untried": more if len(_doubtful(record)) > _MOST_TRIED else "",
    }


def without_needless_advice(items: list[Attention], remedies: dict[str, Remedy]) -> list[Attention]:
    """General advice gives way where every series has options that were tried."""
    mended = set(map(text.plain, remedies))
    return [
        item._replace(remedy="")
        if {name for _, name in item.series} <= mended and remedy_replaces_advice(item.code)
        else item
        for item in items
    ]


def remedy_replaces_advice(code: str) -> bool:
    return code not in WARNINGS or not WARNINGS[code].always_advise


def _doubtful(record: Record) -> list[str]:
    return record.summary["series"][record.summary["status"].isin(["check", "failed"])].tolist()
