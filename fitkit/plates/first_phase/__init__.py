"""The default for wells: the rate of the first exponential phase. See docs/plates.md.

`stretch` weighs each well's readings, `pooling` fits `curve` to all the wells of a plate together,
`uncertainty` gives the errors, and the three estimators turn that into results.
"""
