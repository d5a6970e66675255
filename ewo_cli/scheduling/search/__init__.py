"""The search for schedules of a two-stage plant, in three steps.

A solution is each packer's sequence of jobs. `sequence` anneals it with mixers, tanks and crews relaxed. `decode` turns
it into a schedule by a serial generation scheme, which delays what does not fit. `improve` anneals sequences, splits
and the decoder's choices, with the decoder as the judge.
"""
