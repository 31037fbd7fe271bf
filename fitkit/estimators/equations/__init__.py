"""Typed equations, and curves with starts, bounds or shared parameters: series fitted together."""
