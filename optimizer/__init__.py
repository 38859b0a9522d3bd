"""Portfolio problems: risk measures, limits, costs, frontiers, diagnosis and lots."""
