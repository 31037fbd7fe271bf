"""Whether a verdict survives other reasonable choices of blank, window, noise and curve."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.noise import NOISES
from fitkit.estimators.settings import Settings
from fitkit.fitting.fit import fit_with
from fitkit.fitting.options import checked
from fitkit.fitting.record import Record
from fitkit.groups.design import Grouped, group_series
from fitkit.groups.estimates import table_of_estimates
from fitkit.groups.findings import Findings, find
from fitkit.groups.wording import at, group_name
from fitkit.models.curves import CURVES, find_model

_KEYS = ["stratum", "group", "reference"]
_FIGURES = ["scale", "estimate", "lower", "upper", "p_adjusted", "verdict"]


def other_choices(findings: Findings, n_jobs: int) -> pd.DataFrame:
    """The contrasts as they were run, then with one choice changed at a time."""
    if not findings.grouped.table.records:
        raise FitkitError(
            "sensitivity refits the readings, which a table of estimates does not have. "
            "Give the fits, or leave it out."
        )
    tables = [_rows(findings, findings, "as run", "", "")]
    for choice, setting in _alternatives(findings.grouped):
        try:
            other, note = refitted(findings.grouped, {choice: setting}, n_jobs), ""
        except FitkitError as error:
            other, note = None, str(error)
        tables.append(_rows(findings, other, choice, str(setting).lower(), note))
    return pd.concat(tables, ignore_index=True)


def _alternatives(grouped: Grouped) -> Iterator[tuple[str, Any]]:
    table, param = grouped.table, grouped.question.param
    record = table.records[0]
    settings, curve = record.settings, record.settings.follows_curve
    on_plate = bool(table.wells) or table.blanks > 0
    options: dict[str, tuple] = dict.fromkeys(("blank", "window", "noise", "model"), ())
    if on_plate or settings.blank not in ("auto", None):
        options["blank"] = ("auto",) * on_plate + ("fit",) * curve + (None,)
    if (on_plate and curve) or isinstance(settings.window, tuple):
        options["window"] = ("auto",) * (on_plate and curve) + (None,)
    if (record.params["param"] == param).any():
        options["model"] = _curves(record, param) if curve else _step_models(record)
        if settings.species:  # The parameters of typed equations mean nothing in another model.
            options["model"] = ()
        options["noise"] = _noises(settings) if curve else ()
    for choice, candidates in options.items():
        present = getattr(settings, choice)
        yield from ((choice, setting) for setting in candidates if setting != present)


def _noises(settings: Settings) -> tuple[str, ...]:
    """Those that the curve takes, with the noises of counts only if the readings were counts."""
    try:
        names = find_model(settings.model).noises
    except FitkitError:  # A model that is no curve has no noise to choose.
        return ()
    return tuple(name for name in names if NOISES[settings.noise].counts or not NOISES[name].counts)


def _curves(record: Record, param: str) -> tuple[str, ...]:
    """The curves in which `param` means the same, and that level off if the readings do."""
    levels_off = record.summary["K"].notna().any()
    of_rate = param in ("r", "doubling_time")
    return tuple(
        name
        for name, curve in CURVES.items()
        if ("K" in curve.names) == levels_off
        and (curve.comparable_rate if of_rate else param in (*curve.names, "t_mid", "auc"))
    )


def _step_models(record: Record) -> tuple[str, ...]:
    """Those with the same parameters, of the ones that this estimator takes."""
    from fitkit.fitting.registry import find_estimator
    from fitkit.models.steps import STEP_MODELS

    present, found = STEP_MODELS.get(record.summary["model"].iloc[0]), []
    for name, model in STEP_MODELS.items():
        if present is not None and model is not present and model.names == present.names:
            with suppress(FitkitError):
                find_estimator(replace(record.settings, model=name))
                found.append(name)
    return tuple(found)


def refitted(
    grouped: Grouped, changes: dict[str, Any], n_jobs: int = 1, quickly: bool = False
) -> Findings:
    """The same question of the same readings, fitted under other options."""
    if quickly:  # A posterior follows its likelihood, and takes a thousand times as long.
        changes = changes | {"method": Settings.method, "priors": {}}
    fits = [
        fit_with(old.data, checked(replace(old.settings, **changes)), n_jobs)
        for old in grouped.table.records
    ]
    return find(group_series(table_of_estimates(fits, grouped.question.param), grouped.question))


def _rows(
    original: Findings, other: Findings | None, choice: str, setting: str, note: str
) -> pd.DataFrame:
    rows = original.pairs[_KEYS].assign(choice=choice, setting=setting)
    if other is None:
        figures = pd.DataFrame(np.nan, index=rows.index, columns=_FIGURES)
        figures = figures.assign(scale=original.pairs["scale"], verdict="not run")
        rows = rows.join(figures).assign(n_excluded=0, agrees=False)
    else:
        lost = other.groups.set_index(["stratum", "group"])["n_excluded"]
        sides = (pd.MultiIndex.from_frame(rows[["stratum", side]]) for side in _KEYS[1:])
        rows = rows.join(other.pairs[_FIGURES])
        rows["n_excluded"] = sum(lost.reindex(side).to_numpy() for side in sides)
        rows["agrees"] = _outcome(other.pairs) == _outcome(original.pairs)
    return rows[
        ["stratum", "choice", "setting", *_KEYS[1:], *_FIGURES, "n_excluded", "agrees"]
    ].assign(note=note)


def _outcome(pairs: pd.DataFrame) -> np.ndarray:
    """The verdict, with the direction of a difference."""
    higher = pairs["lower"] > np.where(pairs["scale"] == "ratio", 1, 0)
    verdict = np.where(pairs["p_adjusted"].isna(), "untestable", pairs["verdict"])
    return np.where(verdict == "different", np.where(higher, "higher", "lower"), verdict)


def robustness(table: pd.DataFrame, findings: Findings) -> list[Note]:
    """Whether the verdicts hold under the other choices: one sentence, and then the details."""
    table = table.assign(name=table["choice"] + " " + table["setting"], outcome=_outcome(table))
    others = table[table["choice"] != "as run"]
    skipped = others[others["verdict"] == "not run"].drop_duplicates("name")
    lines = [
        f"With {row.name} it could not be repeated: {row.note}" for row in skipped.itertuples()
    ]
    if any(map(_lost_blanks, findings.grouped.table.records)):
        lines.append("These fits were picked out without their blanks, so the refits had none.")
    tried = others[others["verdict"] != "not run"]
    if tried.empty:
        return _notes("No other choice of blank, window, noise or curve applies here.", lines)
    names, changed = tried["name"].unique(), tried[~tried["agrees"]]
    scope = f"{len(names)} other choice{'s' * (len(names) > 1)} tried ({', '.join(names)})"
    single, broken = len(findings.pairs) == 1, list(changed.groupby(_KEYS))
    if changed.empty:
        head = f"{'The' if single else 'Every'} verdict survives each of the {scope}"
    elif single:
        head = f"The verdict does not survive all of the {scope}: it becomes {_changes(changed)}"
    else:
        head = f"{len(broken):,} of {len(findings.pairs):,} verdicts change under the {scope}"
        lines = [*(_change(findings.grouped, rows) for _, rows in broken[:4]), *lines]
    if single and tried["scale"].eq(table["scale"].iloc[0]).all() and table["estimate"].count():
        span = text.interval(table["estimate"].min(), table["estimate"].max())
        head += f"; the {table['scale'].iloc[0]} ranges from {span}"
    return _notes(f"{head}.", lines)


def _notes(head: str, details: list[str]) -> list[Note]:
    rest = [Note(sentence, "sensitivity_detail", Level.WARNING) for sentence in details]
    return [Note(head, "sensitivity", Level.CHOICE), *rest]


def _changes(rows: pd.DataFrame) -> str:
    outcomes = rows.groupby("outcome")["name"]
    return "; ".join(f"{outcome} with {', '.join(names)}" for outcome, names in outcomes)


def _change(grouped: Grouped, rows: pd.DataFrame) -> str:
    stratum, group, reference = rows[_KEYS].iloc[0]
    pair = f"{group_name(grouped, group)} against {group_name(grouped, reference)}"
    return f"For {pair}{at(grouped, stratum)}, it becomes {_changes(rows)}."


def _lost_blanks(record: Record) -> bool:
    summary = record.summary
    subtracted = record.settings.blank == "auto" and summary["blank"].notna().any()
    return bool(subtracted and not summary["is_blank"].any())
