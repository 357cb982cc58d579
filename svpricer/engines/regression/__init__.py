"""Early exercise by regression on simulated paths."""
