"""Estimation from time series."""
