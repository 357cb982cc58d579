"""Monte Carlo with Romano-Touzi mixing: simulate the volatility, and price each path by a formula."""
