"""Whether the methods agree, and what in the data explains it if they do not."""

from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.fitting.result import Fits, record_of

METHODS = {"ratio": "the ratio method", "nls": "least squares", "mcmc": "MCMC"}
#: Up to this many series get a sentence each.
_FEW = 2
#: Past this r times the interval between counts, growth slows noticeably within one interval.
_COARSE = 0.5
#: Counting error alone gives successive growth rates a correlation of -0.5, and chance alone none.
_UNDONE = -0.25

REASONS = {
    "prior": "Your prior pulls the MCMC estimate away from what the data say.",
    "not_converged": "One of the fits did not settle, so its estimate means little.",
    "poor_shape": "The curve misses the shape of the readings, and each method gives way in a "
    "different place. Look at the figure, and try another model or a window.",
    "process_noise": "Good and bad intervals carry over, which the ratio method allows for and a "
    "smooth curve does not. For a wild population, fit with --noise process.",
    "counting_error": "A high count tends to be followed by a low rate, as with counting errors, "
    "which bias the ratio method. Prefer the curve, or --method state_space.",
    "coarse_steps": "The population grows much between readings, and the ratio method takes the "
    "rate to hold for each whole interval. Prefer the curve.",
    "weights": "The ratio method gives small sizes as much say as large ones, while the largest "
    "decide the curve. If errors grow with the size, add --noise lognormal.",
    "little_information": "The data say little, so the best fit and the middle of the posterior "
    "lie apart. Quote the interval.",
    "approximation": "The ratio method takes its slopes between single readings, and the curve "
    "from all of them at once. Prefer the curve.",
}
_SHAPES = {"poor_shape", "missed_lag", "rate_unseen", "declining", "second_phase"}


def judged(table: pd.DataFrame, fits: dict[str, Fits]) -> pd.DataFrame:
    """A row for each series and parameter: its `verdict`, and the code of the likely `reason`."""
    rows = []
    for (series, param), part in table.groupby(["series", "param"], sort=False):
        known = part[np.isfinite(part[["estimate", "lower", "upper"]]).all(axis=1)]
        apart = [
            {one.method, other.method}
            for one, other in combinations(part.dropna(subset="estimate").itertuples(), 2)
            if not (_holds(one, other.estimate) or _holds(other, one.estimate))
        ]
        verdict = "differ" if apart else "agree" if len(known) > 1 else "undetermined"
        reason = _reason(str(series), apart, fits) if apart else ""
        rows.append((series, param, verdict, len(known), reason))
    return pd.DataFrame(rows, columns=["series", "param", "verdict", "n_methods", "reason"])


def _holds(row: tuple, value: float) -> bool:
    """A fixed parameter has an interval of no width, so rounding is allowed for."""
    *_, lower, upper = row
    slack = 1e-9 * abs(value)
    return not (value < lower - slack or value > upper + slack)


def _reason(series: str, apart: list[set[str]], fits: dict[str, Fits]) -> str:
    """The first of the known causes of which this series shows signs."""
    own = {method: record_of(one[series]) for method, one in fits.items()}
    codes = {method: set(one.summary["warnings"][0].split(";")) for method, one in own.items()}
    if any("mcmc" in pair for pair in apart) and codes["mcmc"] & {
        "prior_conflict",
        "prior_decides",
    }:
        return "prior"
    if any("not_converged" in each for each in codes.values()):
        return "not_converged"
    if not any("ratio" in pair for pair in apart):
        return "little_information"
    curve = own["nls" if "nls" in own else "mcmc"]
    warned = codes[curve.settings.method]
    residual = own["ratio"].residuals["scaled_residual"].dropna().to_numpy()
    residual = residual - residual.mean() if len(residual) else residual
    memory = residual[1:] @ residual[:-1] / (residual @ residual or np.nan)
    step = np.median(np.diff(curve.residuals["time"].unique()))
    signs = {
        "poor_shape": warned & _SHAPES,
        "counting_error": memory < _UNDONE,
        "process_noise": "correlated_residuals" in warned and not curve.settings.first_phase,
        "coarse_steps": curve.summary[curve.rate][0] * step > _COARSE,
        "weights": curve.settings.noise == "normal" and not curve.settings.first_phase,
    }
    return next((reason for reason, seen in signs.items() if seen), "approximation")


def sentences(agreement: pd.DataFrame, table: pd.DataFrame, fits: dict[str, Fits]) -> list[str]:
    names = agreement["series"].unique()
    if len(names) <= _FEW:
        found = [
            _about_one(agreement[agreement["series"] == name], table[table["series"] == name])
            for name in names
        ]
    else:
        found = [
            _about_many(str(param), part) for param, part in agreement.groupby("param", sort=False)
        ]
    reasons = Counter(agreement["reason"][agreement["reason"] != ""])
    lead = "The commonest likely cause" if len(names) > _FEW else "The likely cause"
    likely = [REASONS[code] for code, _ in reasons.most_common(1 if len(names) > _FEW else 2)]
    found += [f"{'Another' if i else lead}: {x[0].lower()}{x[1:]}" for i, x in enumerate(likely)]
    return found + _doubts(agreement, fits)


def _about_one(agreement: pd.DataFrame, table: pd.DataFrame) -> str:
    parts = []
    for row in agreement.itertuples():
        known = table[table["param"] == row.param].dropna(subset="estimate")
        if row.verdict == "agree":
            known = known[np.isfinite(known["lower"] + known["upper"])]
        estimates = known.set_index("method")["estimate"]
        if row.verdict == "undetermined":
            parts.append(f"fewer than two methods determine {row.param}")
            continue
        low, high = (text.number(x, 3) for x in (estimates.min(), estimates.max()))
        if row.verdict == "agree":
            who = "all three methods" if row.n_methods == 3 else "the two methods that determine it"
            parts.append(
                f"{who} agree on {row.param} ({low if low == high else f'{low} to {high}'})"
            )
        else:
            least, most = (METHODS[str(x)] for x in (estimates.idxmin(), estimates.idxmax()))
            parts.append(f"the methods differ in {row.param} ({low} by {least}, {high} by {most})")
    joined = ", and ".join(parts).replace(
        ", and all three methods agree on", " and on", _agreed(agreement)
    )
    return f"For {text.plain(agreement['series'].iloc[0])}, {joined}."


def _agreed(agreement: pd.DataFrame) -> int:
    return int(((agreement["verdict"] == "agree") & (agreement["n_methods"] == 3)).all())


def _about_many(param: str, agreement: pd.DataFrame) -> str:
    verdict = agreement["verdict"]
    parts = [
        f"The methods agree on {param} in {(verdict == 'agree').sum():,} of {len(verdict):,} series"
    ]
    if count := ((verdict == "agree") & (agreement["n_methods"] < len(METHODS))).sum():
        parts[0] += f" (in {count:,} of these, only two determine it)"
    if len(names := agreement["series"][verdict == "differ"]):
        parts.append(f"they differ in {len(names):,} ({text.listing(names, 3)})")
    if count := (verdict == "undetermined").sum():
        parts.append(f"in {count:,}, fewer than two determine it")
    return "; ".join(parts) + "."


def _doubts(agreement: pd.DataFrame, fits: dict[str, Fits]) -> list[str]:
    """Methods that share a fault may well agree."""
    counts = {
        METHODS[method]: one.summary.query("status == 'check'")["series"]
        .isin(agreement["series"])
        .sum()
        for method, one in fits.items()
    }
    many = agreement["series"].nunique() > 1
    doubted = [name + f" ({count:,} series)" * many for name, count in counts.items() if count]
    sentence = f"Take care: the status is check for {' and for '.join(doubted)}."
    return [sentence] * bool(doubted)
