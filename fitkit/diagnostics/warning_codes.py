"""Every warning that a series can carry."""

from typing import NamedTuple


class WarningCode(NamedTuple):
    sentence: str
    remedy: str
    #: Whether it makes the status `check`, unless the estimator allows for it.
    undermines: bool
    #: Whether its remedy is shown even where options were found that make the fit `ok`.
    always_advise: bool = False


WARNINGS = {
    "no_plateau": WarningCode(
        "The readings do not show where the population levels off, so K is not known.",
        "Follow the population for longer, fix K if you know it, or fit the exponential model "
        "if only r is wanted.",
        True,
    ),
    "rate_unresolved": WarningCode(
        "The readings do not pin down the growth rate.",
        "Take more readings during the rise. For field counts that only wander about a level, "
        "fit the ricker or gompertz model with process noise (--noise process).",
        True,
    ),
    "undetermined": WarningCode(
        "The readings do not pin down every parameter.",
        "Fix one that you know, measure another part of the system, or use simpler equations.",
        True,
    ),
    "no_solution": WarningCode(
        "The equations could not be solved at any values tried: they blow up, are too stiff, or "
        "give sizes that this noise cannot have.",
        "Check their signs, or give start values (--start).",
        True,
    ),
    "declining": WarningCode(
        "The series falls, which a curve with a K does not describe.",
        "For a death rate, fit the exponential model; if the fall slows to a tail, set a window "
        "on each part. If growth came first, fit that part with a window.",
        True,
    ),
    "few_points": WarningCode(
        "There are too few readings at different times to fit and check this model.",
        "Add readings, or fix a parameter that you know.",
        True,
    ),
    "dropped_values": WarningCode(
        "Some readings were left out: empty ones, or zeros and negative values that this "
        "noise cannot produce.",
        "See the column `used` of the residuals. Normal and Poisson noise keep zeros.",
        False,
    ),
    "outliers": WarningCode(
        "Some readings lie far from the curve. The status is `check` if one drags the fit.",
        "Check the readings marked `outlier` in the residuals. When fitting a curve by least "
        "squares, the huber loss gives them less weight.",
        False,
    ),
    "poor_shape": WarningCode(
        "The curve misses the shape of the readings.",
        "Look at the plot. Try another model, or a window around the growth phase.",
        True,
    ),
    "rate_unseen": WarningCode(
        "The curve's r is far above any growth between the readings, as after a sudden start or "
        "before a sudden stop.",
        "Read r from the straight stretch on a log axis (--model first_phase --blank none), with "
        "a --floor under the counts.",
        True,
    ),
    "missed_lag": WarningCode(
        "The readings pause before they change, and this curve cannot, so its r is too slow.",
        "Fit a curve with a lag (--model baranyi), or set a window that starts after the pause.",
        True,
    ),
    "wrong_noise": WarningCode(
        "The scatter grows in proportion to the size, so the largest readings alone decide r.",
        "Fit on the log scale (--noise lognormal), or with negbin noise if there are zeros.",
        True,
    ),
    "unused_dilution": WarningCode(
        "A column looks like dilutions and was not used, so the values may not be sizes.",
        "Name it as the passage if the culture was split after each count, or as the dilution "
        "if each sample was diluted; the note on reading the file shows how.",
        True,
    ),
    "correlated_residuals": WarningCode(
        "Neighbouring readings miss the curve on the same side.",
        "The automatic interval of a curve allows for this. For a wild population, whose bad "
        "years carry over, fit with process noise (--noise process) or the state_space method.",
        True,
        always_advise=True,
    ),
    "uneven_noise": WarningCode(
        "The scatter changes with the size of the population.",
        "For a curve fitted by least squares, the automatic interval allows for this. Another "
        "noise (--noise auto) or model may suit the readings better.",
        True,
    ),
    "not_converged": WarningCode(
        "The search or the sampler did not settle.",
        "Look at the plot. Try a simpler model, or fix a parameter.",
        True,
    ),
    "prior_conflict": WarningCode(
        "Your prior and the data contradict each other, so the estimate suits neither.",
        "Check the prior's unit and scale, and look at it over the posterior (--kind prior). "
        "Widen it, or leave it out.",
        True,
        always_advise=True,
    ),
    "prior_decides": WarningCode(
        "Your prior says more than the data do, so the estimate or its interval rests on it.",
        "State the prior with the result. Look at it over the posterior (--kind prior), and fit "
        "without it to see what the data alone say.",
        False,
        always_advise=True,
    ),
    "trimmed": WarningCode(
        "The fit stops at the end of the first growth phase; later readings are left out.",
        "Set the window yourself, or turn it off, to fit other readings.",
        False,
    ),
    "second_phase": WarningCode(
        "A second rise follows the first; r is the rate of the first.",
        "The later phases and their rates are in phases.csv of a report, or in `fits.phases`.",
        False,
    ),
    "no_blank": WarningCode(
        "r depends on the medium's reading, which neither blanks nor the readings pin down.",
        "Label the blank wells in the layout, or give the medium's reading as the blank.",
        True,
    ),
    "little_growth": WarningCode(
        "The culture multiplied too few times, from its inoculum or above the floor, to show its "
        "rate at low density.",
        "Start from a smaller inoculum. If the yield is small, give a lower floor (--floor). If "
        "the well hardly grew, r says just that.",
        True,
    ),
    "floor_decides": WarningCode(
        "r would move by over 20% under a somewhat lower or higher floor, so the culture has no "
        "one rate at this size.",
        "Look at the well on a log axis. If it is straight lower down, give a lower floor "
        "(--floor). Otherwise quote r together with the floor.",
        True,
    ),
    "wide_window": WarningCode(
        "One window holds nearly the whole rise, so r is too low.",
        "Give a shorter span (--span), or read the cultures more often.",
        True,
    ),
    "below_floor": WarningCode(
        "The readings rose, but showed no growth above the floor.",
        "To measure cultures with so small a yield, give a lower floor (--floor).",
        False,
    ),
    "contaminated_blank": WarningCode(
        "This blank grew or was turbid from the start, so it was not used as a blank.",
        "Check the plate for contamination and the layout for a wrong label.",
        True,
    ),
    "density_unproven": WarningCode(
        "A random walk could have given these counts, so K and r may be artefacts of chance.",
        "See `density_p_value`. Use a longer series, or fit the exponential model.",
        True,
    ),
    "zeros_left_out": WarningCode(
        "Counts of zero were left out, because this noise cannot produce them. They are evidence "
        "of a small population, so r is biased.",
        "Fit with --noise poisson --model exponential (or --noise negbin), which keeps zeros.",
        True,
    ),
    "only_falls": WarningCode(
        "The stock only falls, so the index cannot tell a small, productive stock from a large, "
        "slow one. r and K trade off, and msy is better known than either.",
        "Go by msy and depletion, with their intervals. Or give r a prior from similar stocks "
        '(--method mcmc --prior "r=lognorm(0.3, scale=0.3)").',
        True,
    ),
    "variances_unresolved": WarningCode(
        "The counts cannot tell process noise from counting error.",
        "Use a longer series, or fix the counting error if you know it.",
        True,
    ),
}
