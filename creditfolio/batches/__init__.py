"""Many runs at once: grids of settings, workers, and a store of finished runs."""
