"""The papers' approximations, which are used only when asked for by `method`."""
