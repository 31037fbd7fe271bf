"""`density_dependence` and forecasts."""
