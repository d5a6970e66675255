"""Whole numbers for CP-SAT. Every figure is rounded down, so that its bound holds for the real ones."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ewo_cli.solvers.cpsat import MAX_REACH

FINEST = 3_600_000


@dataclass(frozen=True)
class Ticks:
    per_unit: float

    @staticmethod
    def within(total: float) -> Ticks:
        """The finest for a sum that can come to so much. Hours in whole seconds are then mostly exact."""
        per_unit = float(FINEST)
        while total * per_unit > MAX_REACH / 2:
            per_unit /= 10 if per_unit != 3_600 else 6
        return Ticks(per_unit)

    def down(self, figure: float) -> int:
        return math.floor(figure * self.per_unit + 1e-6)
