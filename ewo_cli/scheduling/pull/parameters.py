"""The tuning of the search. Weights are in what an hour of a line is worth."""

from __future__ import annotations

from typing import NamedTuple


class Weights(NamedTuple):
    fault: float = 20.0  # An hour of a broken rule, in the dearest hours of the objective.
    finish: float = 0.3  # Under `makespan`, an hour of a high mean of the products' ends, which guides it on plateaus.
    tie: float = 0.01  # An hour of whatever only breaks ties.
    work: float = 0.3  # In the choice of a line, an hour of work beside an hour's later end.


class Rounds(NamedTuple):
    first_work: int = 60  # The work of the first round, as a number of times that the whole list is booked.
    first_acceptance: float = 0.1  # The share of worse moves that a round accepts as it starts,
    last_acceptance: float = 0.003  # and as it ends.
    slices: int = 40
    idle_rounds: int = 4  # A search ends after so many rounds without a gain,
    least_work: int = 1_500_000  # once it has done so much work.


WEIGHTS, ROUNDS = Weights(), Rounds()
