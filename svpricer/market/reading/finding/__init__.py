"""The second step of reading: the table is found among sheets and title rows, and unfolded into records."""
