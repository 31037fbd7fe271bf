"""Fit quality, tests of residuals, and warnings."""
