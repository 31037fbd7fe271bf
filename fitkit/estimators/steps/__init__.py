"""Models that predict each count from the ones before."""
