"""The fourth step of reading: cells become contracts, quotes and market data, in known units."""
