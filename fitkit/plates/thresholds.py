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
