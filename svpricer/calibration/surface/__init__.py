"""Local volatility and leverage, fitted to a whole surface."""
