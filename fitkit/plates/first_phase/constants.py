"""Every constant of the first phase. benchmarks/constants.py halves and doubles each of them."""

#: Wells that hardly grew must not set the scale, so a good well is at this quantile of the rises,
#: and a fast well is quicker than this share of the others.
GOOD_WELL = 0.75
#: The span and the crowding are read from wells with at least this share of a good well's rise.
WELL_GROWN = 0.5

#: An error in the medium biases r by doubt / floor, and crowding by floor / rise. Their sum is
#: least at a multiple of sqrt(doubt x rise).
FLOOR = 0.75
#: However alike the wells start, dead cells and drift leave this share of the rise in doubt.
LEAST_DOUBT = 0.003
#: The medium cannot be wrong by more than the early readings, so where those are near zero the
#: floor need be only this many times as high. "Early" is this share of the run.
CLEAR_OF_START, EARLY = 10.0, 0.1
#: The floor stays between these shares of a good well's rise: above a reader's last digit, and low
#: enough to leave a window of growth.
LOWEST_FLOOR, HIGHEST_FLOOR = 0.01, 0.1

#: The span is the time in which the median well multiplies by this factor from the floor,
FOLD = 4.0
#: or a fast well reaches this share of its top, where a logistic has lost half its rate.
SPAN_ENDS = 0.5
#: An inoculum above the floor is timed from this multiple of itself, so that no lag counts.
UNDER_WAY = 1.2
#: A line through fewer readings has too few left over to show a bend.
FEWEST_READINGS = 4

#: A window counts as at most this much fuller than the least size seen, and never as over half
#: full. Beyond that, r would rest on the logistic's form and not on the readings.
FULLEST = 0.2
#: That size is the inoculum, or this many SDs of the noise.
SEEN = 4.0

#: A lag hides the inoculum, so it is taken to be at least the first share of the floor, and to be
#: in doubt by the second.
LEAST_INOCULUM, HIDDEN_INOCULUM = 0.05, 0.1
#: An inoculum that is read from the early rise is in doubt by this share, for that rise's shape.
INOCULUM_DOUBT = 0.25
#: A medium within this many standard errors of zero was subtracted before we saw the readings.
BLANKED_ALREADY = 3.0

#: r is `check` if it moves by this factor,
MOVES = 1.2
#: when the floor moves by this factor, as it may with the other wells, or the medium by two SDs.
FLOOR_DOUBT = 1.25
#: The floor has cut off the first phase if the doubling under it is this many times as fast as r.
STEEPER_BELOW = 2.5
#: r is `check` too if its interval's ends differ by this factor,
VAGUE = 2.0
#: if the culture multiplied less than this above the floor or its inoculum,
LEAST_FOLD = 3.0
#: if even the first window above the floor reaches this share of the top before its last reading,
WHOLE_RISE = 0.8
#: or if the stretch strays from its line, beyond noise, by this share of its gain, as it does
#: when its slope changes threefold.
CROOKED = 0.07
