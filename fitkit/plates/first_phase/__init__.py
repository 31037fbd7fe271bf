"""The default for cultures: r from the steepest straight stretch of ln(reading - medium).

`preparation` settles each well's `medium`, the experiment's `choices` and each well's `stretch`.
`estimator`, `ratio` and `posterior` then read r from that stretch. `constants` holds every number.
"""
