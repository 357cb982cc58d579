"""What one cell says, in any of its usual spellings. Every step of reading uses these."""
