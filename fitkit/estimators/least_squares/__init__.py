"""Least squares on a closed-form curve."""
