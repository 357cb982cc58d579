"""The last step of reading: what the table says twice is compared, and the quotes are put together."""
