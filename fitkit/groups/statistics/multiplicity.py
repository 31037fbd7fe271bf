"""The allowance for many comparisons, and the overall test that it gives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.groups.statistics import dunnett
from fitkit.groups.statistics.contrasts import Evidence, Overall, Pairs, Studentised

#: Beyond this many groups, Tukey's integrals take minutes, and Sidak's rule serves.
_MOST_GROUPS = 32


def adjusted(p: Array, method: str, alpha: float) -> tuple[Array, float]:
    """Adjusted p-values, and the error rate at which each interval agrees with them.

    `family` is Sidak's (1967) rule. `fdr` is Benjamini and Hochberg's (1995), with the intervals
    of Benjamini and Yekutieli (2005). A contrast that could not be tested does not count.
    """
    tested = np.isfinite(p)
    count = int(tested.sum())
    if method == "none" or count <= 1:
        return p, alpha
    from statsmodels.stats.multitest import multipletests

    q, name = p.copy(), "sidak" if method == "family" else "fdr_bh"
    with np.errstate(divide="ignore"):
        found, q[tested], each, _ = multipletests(p[tested], alpha, name)
    return q, each if method == "family" else alpha * max(int(found.sum()), 1) / count


class Family(NamedTuple):
    """Contrasts that are adjusted together. `adjust` takes their p-values and an error rate."""

    name: str
    adjust: Callable[[Array, float], tuple[Array, float]]


SIDAK = Family("sidak", lambda p, alpha: adjusted(p, "family", alpha))


def exact_family(evidence: Evidence, pairs: Pairs, control: bool) -> Family:
    """Dunnett's or Tukey's, for contrasts that rest on one variance; otherwise Sidak's."""
    contrasts, means = evidence.contrasts, evidence.means
    if not isinstance(contrasts, Studentised) or not isinstance(means, Studentised):
        return SIDAK
    one_variance = np.isin(evidence.test, ["pooled", "blocked"]).all()
    complete = np.isfinite(contrasts.std_error).all() and np.isfinite(means.std_error).all()
    groups = len(np.union1d(*pairs))
    if not (one_variance and complete and 2 < groups <= _MOST_GROUPS and np.ptp(contrasts.df) == 0):
        return SIDAK
    from scipy import stats

    df = contrasts.df[0]
    if not control:

        def tukey(t: float) -> float:
            # SciPy's integral is not exact in the far tail, where Bonferroni's bound serves.
            far = stats.t.sf(t, df) < 5e-8
            return 1.0 if far else stats.studentized_range.sf(t * 2**0.5, groups, df)

        return _by_largest_t("tukey", tukey, df)
    own, shared = means.std_error[pairs.group], means.std_error[pairs.reference]
    loading = shared / np.hypot(own, shared)
    return _by_largest_t("dunnett", lambda t: dunnett.beyond(t, loading, df), df)


def _by_largest_t(name: str, beyond: Callable[[float], float], df: float) -> Family:
    """`beyond` is the chance that the largest |t| of the family passes a value."""
    from scipy import optimize, stats

    def adjust(p: Array, alpha: float) -> tuple[Array, float]:
        def whole(one: float) -> float:
            found = beyond(stats.t.isf(one / 2, df)) if one > 1e-250 else 1.0
            return float(np.clip(found, one, min(one * len(p), 1)))

        each = optimize.brentq(lambda one: whole(one) - alpha, alpha / len(p) / 2, alpha, rtol=1e-7)
        return np.array([whole(one) for one in p]), each

    return Family(name, adjust)


def smallest_p(p: Array) -> Overall:
    """Where a method has no test of "all equal", the smallest p-value serves (Tippett 1931)."""
    if not np.isfinite(p).any():
        return Overall("none", np.nan, np.nan, np.nan, np.nan)
    least = np.nanmin(adjusted(p, "family", 0.05)[0])
    return Overall("smallest_p", float(np.nanmin(p)), np.nan, np.nan, float(least))


def one_contrast(contrast: Studentised, test: str) -> Overall:
    statistic = (contrast.estimate[0] / contrast.std_error[0]) ** 2
    df = contrast.df[0] if contrast.share[0] == 1 else np.nan
    return Overall(test, statistic, 1, df, contrast.p_value()[0])
