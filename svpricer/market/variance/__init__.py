"""Fair variance from option quotes alone."""
