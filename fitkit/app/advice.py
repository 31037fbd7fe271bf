"""Changes that mend a doubtful result. None is offered before it has been tried as offered.

The candidates are the settings that the warnings name. They are written as the page states them.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fitkit import Fits
from fitkit.app.analysis import analysis_of
from fitkit.app.workbench import Workbench
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, as_note
from fitkit.core.parallel import report_progress
from fitkit.report import Content

Settings = dict[str, Any]

_OF_FITS = ("model", "noise", "method", "loss", "blank", "floor", "span")
TRIED_ON_ANSWERS = ("model", "param", "unit", "fixed")
#: Each candidate costs a fit of all series, and the search for a shared remedy many more.
_MOST_TRIED, _MOST_SEARCHED = 400, 48
_STEPS = {
    "lower floor": ("floor", 1 / 2),
    "longer span": ("span", 3 / 2),
    "shorter span": ("span", 2 / 3),
}
_WORDS = r"(?!and\b|or\b)[a-z_]+\b"


def tried_on(fits: Fits) -> tuple[str, ...]:
    """The settings for which the page shows what was tried, in place of general advice."""
    return _OF_FITS if len(fits) <= _MOST_TRIED else ()


def for_fits(request: Settings, bench: Workbench) -> dict[str, Any] | None:
    """The settings under which most series are ok, if more are than now."""
    fits = bench.fits(analysis_of(request))
    if not tried_on(fits):
        return None
    now = most = _ok(fits)
    best = None
    for settings in _each(_fit_candidates(fits)):
        if fits.options["method"] == "mcmc":  # It is too slow to try, and mends no misfit.
            settings = {"method": "nls"} | settings
        if "model" in settings and request.get("fit", {}).get("equations"):
            continue  # The user's own equations are theirs to keep.
        try:
            trial = bench.trial(analysis_of(request | {"fit": request.get("fit", {}) | settings}))
        except FitkitError:
            continue
        if _ok(trial) > most:
            most, best = _ok(trial), settings
    return best and {"settings": best, "ok": most, "okNow": now}


def _ok(fits: Fits) -> int:
    summary = fits.summary
    return int(((summary["status"] == "ok") & ~summary["is_blank"]).sum())


def _fit_candidates(fits: Fits) -> Iterator[Settings]:
    if len(fits) <= _MOST_SEARCHED and (shared := fits.shared_remedy()):
        yield {name: _as_stated(value) for name, value in shared.items()}
    summary = fits.summary
    for remedy in (warning["remedy"] for warning in Content(fits).warnings if warning["serious"]):
        yield from _named_in(remedy, _OF_FITS, _WORDS)
        for words, (name, factor) in _STEPS.items():
            if words in remedy and name in summary and summary[name].notna().any():
                yield {name: f"{summary[name].median() * factor:.2g}"}


def _as_stated(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else "none" if value is None else str(value)


def for_answer(request: Settings, bench: Workbench) -> list[dict[str, Any]]:
    """Each change of the question that settles a doubt and raises none, with its answer."""
    if (answer := bench.answer(analysis_of(request))) is None:
        return []
    doubts, offers = _doubts(answer), []
    for settings in _each(_question_candidates(answer)):
        try:
            question = request.get("question", {}) | settings
            trial = bench.ask(analysis_of(request | {"question": question}))
        except FitkitError:
            continue
        if _doubts(trial) < doubts:
            news = [text for text in trial.sentences if text not in answer.sentences]
            offers.append({"settings": settings, "sentences": news[:3]})
    return offers


def _warnings(answer: Any) -> list[Any]:
    return [note for note in map(as_note, answer.notes) if note.level >= Level.WARNING]


def _doubts(answer: Any) -> set[Any]:
    """Its warnings, and the groups whose EC50 has an open interval."""
    doubts: set[Any] = {note.code for note in _warnings(answer)}
    if (params := getattr(answer, "params", None)) is not None:
        ec50 = params[params["param"] == "ec50"]
        doubts |= set(np.flatnonzero(~((ec50["lower"] > 0) & np.isfinite(ec50["upper"]))))
    return doubts


def _question_candidates(answer: Any) -> Iterator[Settings]:
    for note in _warnings(answer):
        yield from _named_in(note, ("model", "param", "unit"), r"[^\s(),;]*[^\s(),;.]")
        if "--fixed" in note:
            yield {"bottom": "free"}


def _named_in(advice: str, names: Iterable[str], value: str) -> Iterator[Settings]:
    """Flags that stand together are one piece of advice."""
    flag = rf"--({'|'.join(names)}) ({value})"
    for run in re.finditer(rf"{flag}(?: {flag})*", advice):
        yield dict(re.findall(flag, run.group()))


def _each(candidates: Iterable[Settings]) -> Iterator[Settings]:
    """Each once, with a count for the page."""
    distinct = {repr(sorted(settings.items())): settings for settings in candidates}
    for done, settings in enumerate(distinct.values()):
        report_progress("Trying other settings", done, len(distinct))
        yield settings
