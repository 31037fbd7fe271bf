"""The three estimators side by side: `fitkit.cross_check`."""
