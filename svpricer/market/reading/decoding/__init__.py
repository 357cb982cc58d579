"""The first step of reading: a file, a DataFrame or a range becomes plain rows of cells."""
