"""Proved limits on the best objective, each from a relaxation of the rules."""
