"""The CP-SAT model of a shop: a relaxation of every rule, on a grid of ticks."""
