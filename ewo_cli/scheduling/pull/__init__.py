"""The search for schedules of any route.

It holds one whole schedule: tasks in a sequence on each line and in each tank, and the draws between them. A move
edits a few of these. `settle` then retimes what the edit reaches, `value` prices what has changed, and `trail` takes it
all back if the annealing refuses it.
"""
