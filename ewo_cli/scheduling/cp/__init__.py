"""The CP-SAT model of a problem: a relaxation of every rule, on a grid of ticks."""
