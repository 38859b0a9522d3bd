"""Durations that allow for when default losses fall."""
