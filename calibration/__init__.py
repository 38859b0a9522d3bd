"""Scripts that fit the shipped defaults to market data."""
