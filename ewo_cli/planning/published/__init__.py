"""The published decomposition."""
