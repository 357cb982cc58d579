"""Counts of periods in a price history."""

from svpricer.numerics.arrays import Domain

TRADING_DAYS = 252.0
MOST_RETURNS = 300_000
PERIODS = Domain(1.0, 1e6)
WINDOW = Domain(2.0, MOST_RETURNS)
