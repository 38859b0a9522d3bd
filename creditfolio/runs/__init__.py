"""Run files: their settings, and the inputs and forecast that they describe."""
