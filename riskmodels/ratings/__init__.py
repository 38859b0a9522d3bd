"""Rating scales and the graph of transitions between ratings."""
