"""Variance swaps, from a model's forward variance."""
