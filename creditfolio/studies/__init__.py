"""A mandate rolled through time: on history, or on simulated paths."""
