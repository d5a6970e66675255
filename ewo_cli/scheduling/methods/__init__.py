"""The ways to find a schedule. Each takes a plant and gives an outcome."""
