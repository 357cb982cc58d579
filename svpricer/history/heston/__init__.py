"""Heston's hidden variance, filtered from returns and option prices (Fatone, 1.1)."""
