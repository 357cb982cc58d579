"""Binomial and implied trees."""
