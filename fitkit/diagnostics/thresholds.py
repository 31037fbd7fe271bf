"""The thresholds that decide a series' status. Those for wells are in `plates`."""

#: A fall to less than one part in this many, a "log kill", is death and no approach to K.
KILL = 10.0
#: Readings that span this factor are counts over powers of ten.
POWERS_OF_TEN = 100.0
