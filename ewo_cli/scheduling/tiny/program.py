"""Linear rules that hold under conditions, and the tanks and resources that work holds for a time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from ewo_cli.scheduling.tiny.linear import ALWAYS, Linear, Term, total


class Variable(NamedTuple):
    low: float
    high: float
    grain: float  # On the grid it is a whole number of these.
    is_discrete: bool  # It keeps the value that it had on the grid.


class Rule(NamedTuple):
    excess: Linear  # It is at most 0.
    room: float | None  # An equation's excess is 0, and on the grid above minus this. An inequality has None.
    conditions: tuple[Linear, ...]  # Each is a flag, or the opposite of one.


class Hold(NamedTuple):
    start: Linear
    end: Linear
    amount: float
    is_held: Linear


class Program:
    def __init__(self, tick: float, horizon: float) -> None:
        self.tick, self.horizon = tick, horizon
        self.variables: list[Variable] = []
        self.rules: list[Rule] = []
        self.holds: dict[Hashable, list[Hold]] = defaultdict(list)  # They are listed by what they hold.
        self.capacities: dict[Hashable, float] = {}  # What is not here has room for one hold at a time.

    def variable(self, low: float, high: float, grain: float, is_discrete: bool = False) -> Linear:
        self.variables.append(Variable(low, max(low, high), grain, is_discrete))
        return Linear({len(self.variables) - 1: 1.0})

    def flag(self) -> Linear:
        return self.variable(0, 1, 1, is_discrete=True)

    def flag_for(self, flags: Linear) -> Linear:
        """Gives one flag for a sum of them that is always 0 or 1."""
        if not flags.weights or (list(flags.weights.values()) == [1.0] and not flags.constant):
            return flags
        self.equal(flag := self.flag(), flags)
        return flag

    def time(self) -> Linear:
        return self.variable(0.0, self.horizon, self.tick)

    def at_most(self, left: Term, right: Term, *conditions: Linear) -> None:
        self._add(total([left]) - right, None, conditions)

    def equal(self, left: Linear, right: Term, *conditions: Linear) -> None:
        """On the grid, the left side may be larger by less than the grain of its first variable."""
        grains = (abs(weight) * self.variables[index].grain for index, weight in left.weights.items())
        self._add(total([right]) - left, next(grains, 0.0), conditions)

    def _add(self, excess: Linear, room: float | None, conditions: tuple[Linear, ...]) -> None:
        if all(each.weights or each.constant for each in conditions):
            self.rules.append(Rule(excess, room, tuple(each for each in conditions if each.weights)))

    def hold(self, held: Hashable, start: Term, end: Term, is_held: Linear = ALWAYS, amount: float = 1.0) -> None:
        """Each of the two times is a constant, or one variable plus a constant."""
        if amount:
            self.holds[held].append(Hold(total([start]), total([end]), amount, is_held))
