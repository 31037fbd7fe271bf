"""The thresholds that decide a series' status. Those for wells are in `plates`."""

#: Readings beyond the parameters that a curve needs before its shape can be checked.
SPARE_READINGS = 3
#: K is an extrapolation unless the population comes at least this near to it.
NEAR_CAPACITY = 0.75
#: A rate is unresolved when one end of its interval is this many times the other.
VAGUE_RATE = 5.0
#: A fall to less than one part in this many is death: no population overshoots its K so far.
KILL = 50.0
#: Zeros that a noise cannot produce bias r when they are this share of the readings, or the last.
MANY_ZEROS = 0.1

#: The shape is poor when the curve's steady miss is this share of the readings' range, on the
#: scale of the noise. It is about the least that shows in a plot.
POOR_SHAPE = 0.07
#: Where neighbours share this much of the miss there is hardly any noise to blame, and half of
#: `POOR_SHAPE` is enough.
NOISELESS = 0.93
#: An S-shaped curve that explains less of the variance than this is not seen in the readings.
LEAST_EXPLAINED = 0.5
#: An influential outlier drags a fit on a relative scale if it misses by this share of itself.
LARGE_MISS = 0.2

#: The chance that a good fit fails a test of its residuals: for outliers, correlation, uneven
#: noise or lack of fit. There are several tests, and good fits should seldom fail any.
FALSE_ALARM = 0.01
#: The same for a lag before an S-shaped rise. It is higher, because most cultures have one, few
#: counts fall within it, and it biases r.
LAG_RISK = 0.1
#: A line that rises by this factor is a culture's, and is tested for a lag at half that risk.
CULTURE_GROWTH = 10.0
#: A pause matters if it moves r by this share of the way to its interval's end. That is little,
#: because an abrupt pause undoes only part of the bias that a gradual one leaves.
PAUSE_SHIFT = 0.3
#: Another shape matters if it moves r out of its interval and by this share. With many quiet
#: readings no curve is exact, and a smaller change is within that between cultures.
SHAPE_SHIFT = 0.2
#: Another noise is clearly better when its log-likelihood is this much higher: a likelihood
#: ratio of 20.
BETTER_NOISE = 3.0
#: Over readings that span this factor, a noise that ignores the small ones ignores most of the
#: growth. A plate reader spans less.
POWERS_OF_TEN = 300.0
#: That does harm when a reading has this leverage: the curve then passes through it, and its
#: residual hides its error. A rise that is read often has no such reading.
LONE_READING = 0.8
#: In a handful of readings a smaller span is enough: two of them decide the fit.
HANDFUL = 6
SPAN_OF_A_HANDFUL = 20.0
