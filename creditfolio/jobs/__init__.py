"""What each command computes from a run."""
