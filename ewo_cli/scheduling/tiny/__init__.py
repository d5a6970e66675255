"""A complete search of tiny plants of any route, which finds what the moves of the annealing cannot reach.

Each line has a few slots, one after another. CP-SAT fills them on a grid of times and quantities, and a linear program
then takes them off the grid. More slots or a finer grid might allow more, so the model proves no bound.
"""
