"""The search for a plant of any route.

A solution is a list of jobs. A serial schedule generation scheme books them in turn, and each pulls the batches that
it needs through the stages before it. Simulated annealing changes the list, and how each job is decoded.
"""
