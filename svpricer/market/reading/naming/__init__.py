"""The third step of reading: each column is given its role."""
