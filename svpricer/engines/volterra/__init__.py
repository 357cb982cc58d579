"""Prices under a Gaussian log variance with memory, on fixed quasi-random paths."""
