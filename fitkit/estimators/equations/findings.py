"""What is said in words of a joint fit: what the data leave open, and who wins a competition."""

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.estimators.equations.laws import Law

#: Estimates that are correlated more strongly than this trade off.
_TRADE_OFF = 0.9


def undetermined(law: Law, lower: Array, upper: Array, covariance: Array) -> Array:
    """For each series, a sentence on the parameters with an open interval; or "".

    The limits are (series, parameters), and NaN for one that is not estimated.
    """
    is_open = np.isinf(lower) | np.isinf(upper) | (law.positive & (lower == 0))
    sentences, names = np.full(len(lower), "", dtype=object), np.array(law.names)
    for row in np.flatnonzero(is_open.any(axis=1)):
        sd = np.sqrt(covariance[row].diagonal())
        linked = np.abs(covariance[row] / np.outer(sd, sd)) > _TRADE_OFF
        groups = dict.fromkeys(tuple(names[own]) for own in linked[is_open[row]] if own.sum() > 1)
        widest = [one for one in groups if not any(set(one) < set(other) for other in groups)]
        sentences[row] = f"No limit for {_and(names[is_open[row]])}" + "".join(
            f"; {_and(group)} trade off" for group in widest
        )
    return sentences


def _and(names: Array | tuple) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), str(names[-1])]))


def competition_outcome(law: Law, best: Array, draws: Array) -> dict[str, Array]:
    """The outcome at `best` (series, parameters), and its share of `draws` (series, draws, ...).

    A species can invade the other's monoculture if its own K exceeds the other's, weighted by the
    competition coefficient. NaN marks a series whose culture does not show both coefficients.
    """
    first, second = law.states
    columns = [law.names.index(name) for name in (f"K_{first}", f"K_{second}", "alpha", "beta")]

    def outcome(p: Array) -> Array:
        k_first, k_second, alpha, beta = np.moveaxis(p[..., columns], -1, 0)
        invades = 1 * (k_first > alpha * k_second) + 2 * (k_second > beta * k_first)
        return np.where((alpha < 0) & (beta < 0) & (alpha * beta >= 1), 4, invades)

    words = np.array(
        [
            "either can win, depending on the starting numbers",
            f"{first} wins",
            f"{second} wins",
            "they coexist",
            "each helps the other to grow without limit",
        ],
        dtype=object,
    )
    known, likeliest = np.isfinite(best[:, columns]).all(axis=1), outcome(best)
    shares = (outcome(draws)[:, :, None] == np.arange(len(words))).mean(axis=1)
    rivals = [
        "; ".join(
            f"{words[i]} ({own[i]:.0%})" for i in np.argsort(-own) if i != one and own[i] >= 0.01
        )
        for own, one in zip(shares, likeliest, strict=True)
    ]
    return {
        "outcome": np.where(known, words[likeliest], ""),
        "outcome_probability": np.where(known, shares[np.arange(len(best)), likeliest], np.nan),
        "other_outcomes": np.where(known, np.array(rivals, dtype=object), ""),
    }


def outcome_notes(summary: pd.DataFrame) -> list[Note]:
    if "outcome" not in summary:
        return []
    told = summary[summary["outcome"] != ""]
    groups = told.groupby(["outcome", "outcome_probability", "other_outcomes"], sort=False)[
        "series"
    ]
    notes = []
    for (outcome, probability, others), series in groups:
        chance = "over 99%" if probability > 0.99 else f"{probability:.0%}"
        where = f" ({text.listing(series)})" if groups.ngroups > 1 else ""
        sentence = f"The expected outcome of competition{where}: {outcome}. Its probability is "
        sentence += chance + ("." if probability >= 0.95 else ", so the data do not settle it.")
        sentence += f" Otherwise: {others}." * bool(others)
        notes.append(Note(sentence, "competition", Level.CHOICE, series))
    return notes
