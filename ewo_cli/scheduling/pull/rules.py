"""A small evolution strategy over the weights of the dispatching rule, since no one rule suits every plant."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from random import Random
from typing import Any

import numpy as np

from ewo_cli.scheduling.pull.parameters import DISPATCHING, FIRST_RULE


@dataclass(frozen=True)
class Rule:
    """A way to build a first schedule by dispatching, and how that went."""

    weights: dict[str, float]
    first: int = 0  # The list of requests that it places.
    thrift: float = 1.0
    may_stop: bool = False
    haste: Any = 0.0  # By item, in typical tasks' hours.
    cost: float = math.inf
    missed: Any = False  # By item, whether it was late or short.


class Rules:
    def __init__(self, firsts: int, random: Random) -> None:
        self._best, self._firsts, self._random = [Rule(FIRST_RULE)], firsts, random

    @property
    def best(self) -> Rule:
        return self._best[0]

    def note(self, rule: Rule) -> None:
        self._best = sorted([*self._best, rule], key=lambda each: each.cost)[: DISPATCHING.parents]

    def varied(self) -> Rule:
        """Changes a good rule's weights, or the haste of some products, with more for those that were late."""
        draw = self._random
        rule = draw.choice(self._best)
        if draw.random() < 0.3 and np.any(rule.missed):
            chances = np.array([draw.random() for _ in rule.missed])
            steps = (rule.missed & (chances < 0.3)) * 1.0 - 0.5 * (~rule.missed & (chances < 0.05))
            return replace(rule, haste=rule.haste + DISPATCHING.favour * draw.expovariate(1) * steps)
        spread = 2 * DISPATCHING.spread * draw.random()
        weights = {name: weight * draw.lognormvariate(0, spread) for name, weight in rule.weights.items()}
        first = rule.first if draw.random() < 0.7 else draw.randrange(self._firsts)
        thrift, may_stop = rule.thrift * draw.lognormvariate(0, spread), rule.may_stop != (draw.random() < 0.2)
        return replace(rule, weights=weights, first=first, thrift=thrift, may_stop=may_stop)
