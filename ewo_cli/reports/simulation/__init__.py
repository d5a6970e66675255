"""What is said of a simulation, and of two."""
