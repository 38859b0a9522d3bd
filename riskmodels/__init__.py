"""Instruments, curves, ratings and the models that turn them into a forecast."""
