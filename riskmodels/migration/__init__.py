"""The default model's parameters and exact moments."""
