"""The thresholds that decide a well's status."""

#: A rise in SDs of the series' own wander. Noise alone stays under the first, wander under the
#: second, and slow drift under the third.
NOISE_RISE, WANDER_RISE, DRIFT_RISE = 5.0, 10.0, 40.0
#: A straight or passing rise that is small beside the reading too is drift up to this many SDs.
SLIGHT_RISE = 15.0
#: A rise as a share of the plate's better wells. Carry-over and evaporation give less than the
#: first; under the second a rise must also look like growth to be taken for it.
NO_YIELD, LOW_YIELD = 0.02, 0.05
#: A rise as a share of the starting reading. A medium's own reading creeps by up to the first, and
#: settling or condensation moves it by up to the second.
NO_GAIN, SMALL_GAIN = 0.1, 0.5
#: A medium that is warming up rises too, by up to this share of the plate's better wells.
WARMING = 0.1
#: A named curve has the wrong shape if its rate between these shares of the rise differs from the
#: readings' by this factor, beyond their noise. A logistic through an abrupt stop is 1.7 off.
EARLY_RISE, OTHER_RATE = (0.03, 0.3), 1.2

#: Readings show a rate by themselves from this many SDs of the wells' starts above the medium,
CLEAR_OF_BACKGROUND = 15.0
#: or from this share of the well's rise if that is less.
HIGHEST_FLOOR = 0.12
#: r is at most this many times the fastest tripling seen. A logistic that starts at a seventh of K
#: needs as much; beyond it r would rest on the curve's form alone.
MOST_EXTRAPOLATION = 1.35
#: Held under this share of its curve's, r is unresolved: the curve and the readings disagree.
MOST_HELD = 0.75
#: It is unresolved too if a curve that fits better gives a rate that differs by this factor.
RIVAL_RATE = 1.3
#: r is unresolved when its interval's ends differ by this factor: it could be half or double.
VAGUE_RATE = 4.0
#: A culture must multiply this many times to show a rate at low density at all,
LEAST_FOLD = 2.5
#: and this many, to this share of its plate's better wells, for a rate that was held down to stand.
LEAST_FOLD_IF_HELD, SMALL_YIELD = 6.0, 0.25
#: Without blanks, r is a guess if doubt about the medium alone moves ln r by this SD.
DOUBT_OF_MEDIUM = 0.25
#: The first phase misses its readings if it does so by this many times what its weights allow,
#: which is about a tenth of the size.
POOR_SHAPE = 4.0
