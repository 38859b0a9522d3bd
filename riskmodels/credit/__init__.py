"""What every credit model shares: the priced book, repricing and recovery."""
