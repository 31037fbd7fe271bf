"""The thresholds that decide a well's status."""

#: Readings show a rate by themselves from this many SDs of the wells' starts above the medium,
CLEAR_OF_BACKGROUND = 6.0
#: or from this share of the well's rise if that is less.
HIGHEST_FLOOR = 0.12
#: r is at most this many times the fastest tripling seen. A logistic that starts at a seventh of K
#: needs as much; beyond it r would rest on the curve's form alone.
MOST_EXTRAPOLATION = 1.35
