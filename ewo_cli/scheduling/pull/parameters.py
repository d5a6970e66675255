"""The tuning of the search. Weights are in what an hour of a line is worth."""

from __future__ import annotations

from typing import NamedTuple


class Weights(NamedTuple):
    fault: float = 20.0  # An hour of a broken rule, in the dearest hours of the objective.
    finish: float = 0.15  # Under `makespan`, an hour of a high mean of the products' ends, which guides it on plateaus.
    tie: float = 0.01  # An hour of whatever only breaks ties.
    work: float = 0.5  # In the choice of a line, an hour of work beside an hour's later end.


class Dispatching(NamedTuple):
    share: float = 0.25  # Of the time, at most.
    idle_lists: int = 150  # It ends after so many lists without a gain.
    new_share: float = 0.7  # Of the lists, those that keep nothing of the best.
    spread: float = 0.5  # The standard deviation of the logarithm by which a weight is varied.
    parents: int = 4  # So many of the best rules are varied.
    haste: float = 0.5  # In typical tasks' hours, the mean step by which a rule favours a product that was late.


class Rounds(NamedTuple):
    first_work: int = 300  # The work of the first round, as a number of times that the whole list is booked.
    growth: float = 2.5
    acceptance: float = 0.04  # The share of worse moves that a round accepts as it starts.
    cooling: float = 0.05  # Its last temperature, as a share of its first.
    dispatch_share: float = 0.03  # `state.Control` says what these three are for.
    critical_share: float = 0.3
    patience: float = 2.0
    slices: int = 40
    idle_rounds: int = 3  # A search ends after so many rounds without a gain,
    least_work: int = 1_500_000  # once it has done so much work.


# The weights of the dispatching rule from which its search starts. `state.Rule` says what each is for.
FIRST_RULE = {
    "waiting": 0.5,
    "length": 0.1,
    "changeover": 0.8,
    "batch": 0.15,
    "waste": 0.3,
    "slack": 0.07,
    "weight": 1.0,
    "urgency": 2.0,
    "foresight": 0.05,
    "noise": 0.05,
    "habit": 0.2,
}
WEIGHTS, DISPATCHING, ROUNDS = Weights(), Dispatching(), Rounds()
