"""What the commands and the Python interface do: read, solve, check, write."""
