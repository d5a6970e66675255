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
    rule_spread: float = 0.5  # The standard deviation of the logarithm by which a weight of the rule is varied.
    new_share: float = 0.5  # Of the lists that the rule builds, those that keep nothing of the best.
    dispatch_share: float = 0.03
    patience: float = 2.0
    haste: float = 0.5  # In typical tasks' hours, the mean step by which the rule favours a product that was late.
    slices: int = 40
    idle_rounds: int = 4  # A search ends after so many rounds without a gain,
    least_work: int = 1_500_000  # once it has done so much work.


# The weights of the dispatching rule from which its search starts. `state.Rule` says what each is for.
FIRST_RULE = {
    "waiting": 0.5,
    "length": 0.05,
    "changeover": 1.0,
    "batch": 0.2,
    "waste": 0.3,
    "slack": 0.05,
    "weight": 2.0,
    "foresight": 0.1,
    "noise": 0.05,
    "habit": 0.2,
}
WEIGHTS, ROUNDS = Weights(), Rounds()
