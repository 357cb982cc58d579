"""How far a fit can be trusted: many fits at once, on local cores or any executor."""
