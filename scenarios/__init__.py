"""Simulation engines, sampling and the tail statistics of weighted scenarios."""
