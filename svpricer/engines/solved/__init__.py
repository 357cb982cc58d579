"""Prices from a transform that is solved for numerically. docs/methods.md has the derivation."""
