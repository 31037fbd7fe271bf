"""Formulas and differential equations, typed as text."""
