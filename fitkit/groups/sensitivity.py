"""Whether a verdict survives other reasonable choices of blank, window, noise and curve."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.fitting.fit import fit_with
from fitkit.fitting.options import checked
from fitkit.fitting.record import Record
from fitkit.fitting.result import record_of
from fitkit.groups.grouping import Grouped, group_series
from fitkit.groups.question import check_param
from fitkit.groups.tabulating import Findings, find
from fitkit.groups.verdicts import group_name, place
from fitkit.models.curves import CURVES

_KEYS = ["stratum", "group", "reference"]
_FIGURES = ["scale", "estimate", "lower", "upper", "p_adjusted", "verdict"]
_LIKE_CURVES = ("logistic", "logistic_lag", "baranyi", "richards", "gompertz")
_LIKE_STEPS = ("logistic", "ricker", "beverton_holt")


def other_choices(findings: Findings, n_jobs: int) -> pd.DataFrame:
    """The contrasts as they were run, then with one choice changed at a time."""
    tables = [_rows(findings, findings, "as run", "", "")]
    for choice, setting in _alternatives(findings.grouped):
        try:
            other, note = _repeated(findings.grouped, choice, setting, n_jobs), ""
        except FitkitError as error:
            other, note = None, str(error)
        tables.append(_rows(findings, other, choice, str(setting).lower(), note))
    return pd.concat(tables, ignore_index=True)


def _alternatives(grouped: Grouped) -> Iterator[tuple[str, Any]]:
    record, param = grouped.records[0], grouped.question.param
    settings, model = record.settings, record.summary["model"].iloc[0]
    smooth = settings.method in ("nls", "mcmc") and settings.noise != "process"
    on_plate = "well" in grouped.frame or grouped.blanks > 0
    fitted = param in set(record.params["param"].unique())
    options: dict[str, tuple] = dict.fromkeys(("blank", "window", "noise", "model"), ())
    if on_plate or settings.blank not in ("auto", None):
        options["blank"] = ("auto",) * on_plate + ("fit",) * smooth + (None,)
    if (on_plate and smooth) or isinstance(settings.window, tuple):
        options["window"] = ("auto",) * (on_plate and smooth) + (None,)
    if fitted and smooth:
        counts = settings.noise in ("poisson", "negbin")
        options["noise"] = ("normal", "lognormal") + ("poisson", "negbin") * counts
        options["model"] = tuple(name for name in _LIKE_CURVES if _has(name, param))
    elif fitted and settings.noise == "process" and settings.method != "state_space":
        options["model"] = _LIKE_STEPS
    for choice, candidates in options.items():
        present = model if choice == "model" else getattr(settings, choice)
        yield from ((choice, setting) for setting in candidates if setting != present)


def _has(model: str, param: str) -> bool:
    if param in ("r", "doubling_time"):
        # The r of Richards trades off against its shape, so it is not the others' r.
        return model != "richards" and "r" in CURVES[model].names
    return param in (*CURVES[model].names, "t_mid", "auc")


def _repeated(grouped: Grouped, choice: str, setting: Any, n_jobs: int) -> Findings:
    records = [
        record_of(fit_with(old.data, checked(replace(old.settings, **{choice: setting})), n_jobs))
        for old in grouped.records
    ]
    check_param(grouped.question.param, records)
    return find(group_series(records, grouped.question))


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
    higher = pairs["estimate"] > np.where(pairs["scale"] == "ratio", 1, 0)
    verdict = np.where(pairs["p_adjusted"].isna(), "untestable", pairs["verdict"])
    return np.where(verdict == "different", np.where(higher, "higher", "lower"), verdict)


def survival(table: pd.DataFrame, findings: Findings) -> list[str]:
    """Sentences on whether the verdicts hold under the other choices."""
    table = table.assign(name=table["choice"] + " " + table["setting"], outcome=_outcome(table))
    others = table[table["choice"] != "as run"]
    skipped = others[others["verdict"] == "not run"].drop_duplicates("name")
    lines = [
        f"With {row.name} it could not be repeated: {row.note}" for row in skipped.itertuples()
    ]
    if any(map(_lost_blanks, findings.grouped.records)):
        lines.append("These fits were picked out without their blanks, so the refits had none.")
    tried = others[others["verdict"] != "not run"]
    if tried.empty:
        return ["No other choice of blank, window, noise or curve applies to these fits.", *lines]
    names, changed = tried["name"].unique(), tried[~tried["agrees"]]
    scope = f"{len(names)} other choice{'s' * (len(names) > 1)} tried ({', '.join(names)})"
    single, broken = len(findings.pairs) == 1, list(changed.groupby(_KEYS))
    if changed.empty:
        head = f"{'The' if single else 'Every'} verdict survives each of the {scope}."
    elif single:
        head = f"The verdict does not survive all of the {scope}."
    else:
        head = f"{len(broken):,} of {len(findings.pairs):,} verdicts change under the {scope}."
    if single and tried["scale"].eq(table["scale"].iloc[0]).all():
        span = text.interval(table["estimate"].min(), table["estimate"].max())
        head += f" The {table['scale'].iloc[0]} ranges from {span}."
    return [head, *(_change(findings.grouped, rows) for _, rows in broken[:4]), *lines]


def _change(grouped: Grouped, rows: pd.DataFrame) -> str:
    stratum, group, reference = rows[_KEYS].iloc[0]
    where = f" at {place(grouped, stratum)}" if grouped.question.within else ""
    outcomes = "; ".join(
        f"{outcome} with {', '.join(names)}" for outcome, names in rows.groupby("outcome")["name"]
    )
    pair = f"{group_name(grouped, group)} against {group_name(grouped, reference)}{where}"
    return f"For {pair}, it becomes {outcomes}."


def _lost_blanks(record: Record) -> bool:
    summary = record.summary
    subtracted = record.settings.blank == "auto" and summary["blank"].notna().any()
    return bool(subtracted and not summary["is_blank"].any())
