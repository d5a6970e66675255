"""The cost-impact front, on top of planning."""
