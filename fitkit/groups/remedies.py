"""Why a contrast could not be made, and what to type so that it can."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.fitting.remedies import Remedy, shared_remedy
from fitkit.groups.findings import Findings
from fitkit.groups.mixed import fit_model
from fitkit.groups.sensitivity import refitted
from fitkit.groups.wording import at, group_name, joined, noun

#: Without a plateau, this is all that the readings can tell; sizes scatter in proportion.
_STILL_GROWING = (
    Remedy.of(model="exponential", noise="lognormal"),
    Remedy.of(model="exponential"),
)
#: Every curve and noise is tried on this many series, and then the best on all.
_MOST_TRIED = 50


def remedy_for(findings: Findings) -> Note | None:
    """A clause with a cause and its remedy, if a contrast is missing or most fits are in doubt."""
    grouped = findings.grouped
    untested = findings.pairs[findings.pairs["test"] == "none"]
    unfitted = np.isin(grouped.reason, ["undetermined", "failed"])
    unsure = unfitted | grouped.doubted | (grouped.reason == "check")
    lost_group = (findings.groups["n"] == 0).any() and unfitted.any()
    if (lost_group or 2 * unsure.sum() > len(unsure)) and (remedy := _other_fit(findings)):
        clause = (
            f"the curve fitted leaves {grouped.question.param} in doubt in {unsure.sum():,} of "
            f"{len(unsure):,} {noun(grouped)}; fit with {remedy}"
        )
        return Note(clause, "refit", Level.WARNING, grouped.table.series[unsure])
    if untested.empty:
        return None
    return Note(_cause(findings, next(untested.itertuples())), "not_compared", Level.WARNING)


def _other_fit(findings: Findings) -> Remedy | None:
    """Options under which the comparison was tried, and gains contrasts or trusted series."""
    before = _worth(findings)
    for remedy in _candidates(findings):
        try:
            after = _worth(refitted(findings.grouped, dict(remedy.options), quickly=True))
        except FitkitError:
            continue
        if min(np.subtract(after, before)) >= 0 and after != before:
            return remedy
    return None


def _candidates(findings: Findings) -> Iterator[Remedy]:
    table = findings.grouped.table
    if not table.records or not all(record.settings.follows_curve for record in table.records):
        return
    if np.mean(["no_plateau" in codes for codes in table.warnings]) > 0.5:
        yield from _STILL_GROWING
    # A verdict that rests on all the series is no reason to shop for another fit.
    lost = len(table.records) == 1 and not findings.grouped.used.all()
    if lost and (remedy := shared_remedy(table.records[0], table.series[:_MOST_TRIED])):
        yield remedy


def _worth(findings: Findings) -> tuple[int, int, int]:
    grouped = findings.grouped
    tested, trusted = findings.pairs["p_value"].count(), grouped.used & ~grouped.doubted
    return int(tested), int(grouped.used.sum()), int(trusted.sum())


def _cause(findings: Findings, pair: Any) -> str:
    grouped, question = findings.grouped, findings.grouped.question
    groups = findings.groups[findings.groups["stratum"] == pair.stratum].set_index("group")
    groups, where = groups.loc[[pair.group, pair.reference]], at(grouped, pair.stratum)
    both = joined([group_name(grouped, code) for code in groups.index])
    if len(empty := groups.index[groups["n"] == 0]):
        names = joined([group_name(grouped, code) for code in empty], last=" or ")
        mine = np.isin(grouped.group.code, empty) & (grouped.stratum.code == pair.stratum)
        return (
            f"there is no value of {question.param} for {names}{where}{_for_lack(findings, mine)}"
        )
    if groups["estimate"].isna().all():
        return f"neither of {both} grew{where}{_from_readings(findings)}"
    if groups["estimate"].min() <= 0 and groups["estimate"].isna().any():
        return f"of {both}{where}, one fell and one did not grow{_from_readings(findings)}"
    if findings.modelled:
        return _beyond_the_model(findings, pair, f"{both}{where}")
    if groups["n"].max() > 1:
        return f"the values of {both}{where} do not vary between replicates; give more digits"
    remedy = (
        "add replicates, or compare a parameter of the curve, which has its own error"
        if grouped.table.records
        else f"add replicates, or give each one's standard error in a column {question.param}_se"
    )
    return f"there are no replicates of {both}{where} to measure the uncertainty; {remedy}"


def _beyond_the_model(findings: Findings, pair: Any, both: str) -> str:
    grouped, question = findings.grouped, findings.grouped.question
    cells = pair.stratum * len(grouped.group.names) + np.array([[pair.group], [pair.reference]])
    rows = np.flatnonzero(grouped.measured)
    model, name = (
        fit_model(grouped.layout_of(rows), grouped.cell[rows], grouped.table.value[rows]),
        "",
    )
    if np.isin(cells, model.cells).all():
        name = model.confounded(model.weights(list(cells), [1, -1]))[0]
    if not name:
        allowed = joined(question.allowed_for)
        return (
            f"{both} have no scatter between replicates left after allowing for {allowed}; "
            "add replicates, or allow for less"
        )
    option = next(
        one for one in ("block", "random", "covariates") if name in getattr(question, one)
    )
    return (
        f"no {name} links {both}, so they are confounded with it; run them together, "
        f"or leave out {option} (--{option}) and accept that a difference may be the {name}'s"
    )


def _for_lack(findings: Findings, series: np.ndarray) -> str:
    reasons = set(findings.grouped.reason[series]) - {"unlabelled"}
    if "check" in reasons:
        return "; leave out only_ok (--only-ok)"
    if "one_phase" in reasons:
        return ", for lack of a second phase; compare the first, with --param r (param='r')"
    if "no_growth" in reasons and findings.grouped.question.param != "r":
        return ", for lack of growth; compare the rates, with --param r (in Python, param='r')"
    if not reasons:
        return "; check the labels"
    return _from_readings(findings) or "; give a value, or the status no_growth"


def _from_readings(findings: Findings) -> str:
    """The area under the readings needs no curve, so every series has one."""
    records = findings.grouped.table.records
    if not records or not all(record.summary["auc_data"].notna().any() for record in records):
        return "; compare the sizes reached" * bool(records)
    return "; compare the area under the readings, with --param auc_data (param='auc_data')"
