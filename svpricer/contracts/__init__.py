"""What is traded. A contract holds its checked terms, and offers engines a way to see what it pays."""
