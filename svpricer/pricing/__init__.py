"""The public pricing functions. They check and broadcast their arguments, and call an engine."""
