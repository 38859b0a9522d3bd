"""The hazard model and its simulation."""
