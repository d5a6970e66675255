"""Linear expressions in the plant's own units."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Linear:
    weights: Mapping[int, float]  # They are listed by the number of their variable.
    constant: float = 0.0

    def __add__(self, other: Term) -> Linear:
        return total([self, other])

    def __radd__(self, other: float) -> Linear:
        return self + other

    def __sub__(self, other: Term) -> Linear:
        return self + -1.0 * other

    def __rsub__(self, other: float) -> Linear:
        return -1.0 * self + other

    def __rmul__(self, factor: float) -> Linear:
        return Linear({index: factor * weight for index, weight in self.weights.items()}, factor * self.constant)

    def __invert__(self) -> Linear:
        """Gives the opposite of a flag."""
        return 1.0 - self

    def value(self, values: Sequence[float]) -> float:
        return self.constant + sum(weight * values[index] for index, weight in self.weights.items())


Term = Linear | float
ALWAYS, NEVER = Linear({}, 1.0), Linear({})


def total(terms: Iterable[Term]) -> Linear:
    weights, constant = dict[int, float](), 0.0
    for term in terms:
        each = term if isinstance(term, Linear) else Linear({}, term)
        constant += each.constant
        for index, weight in each.weights.items():
            weights[index] = weights.get(index, 0.0) + weight
    return Linear({index: weight for index, weight in weights.items() if weight}, constant)
