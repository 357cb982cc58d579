"""Futures and options on the VIX: the root of the 30-day log contract, as a decimal."""

WINDOW = 30 / 365
