"""The structural model's parameters, laws of motion and moments."""
