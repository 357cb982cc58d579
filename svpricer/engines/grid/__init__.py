"""Finite differences in the spot and one volatility factor (Javaheri, 1.37)."""
