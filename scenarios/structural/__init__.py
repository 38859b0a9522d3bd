"""The structural model and its simulation."""
