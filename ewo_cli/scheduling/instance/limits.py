"""The quantities that one task may have."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

from ewo_cli.scheduling.instance.schema import PlantTables

LIMIT_COLUMNS = ("min_batch", "max_batch", "batch_step")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Limits:
    least: float = 0.0
    most: float = math.inf
    step: float = 0.0  # 0 where any quantity will do

    def tightened(self) -> Limits | None:
        """Gives the smallest and the largest quantity that meet the limits, or None if none does."""
        if not self.step:
            return self if self.least <= self.most * (1 + _ROUNDING) else None
        fewest, most = self.least / self.step * (1 - _ROUNDING), self.most / self.step * (1 + _ROUNDING)
        first = max(1, math.ceil(fewest) if math.isfinite(fewest) else fewest)
        last = math.floor(most) if math.isfinite(most) else most
        return Limits(first * self.step, last * self.step, self.step) if first <= last else None


def limits_by_rate(plant: PlantTables) -> list[Limits]:
    """For each row of `rates`: its own limits, and in their absence those of its line."""
    usual = {line.line: [getattr(line, name) for name in LIMIT_COLUMNS] for line in plant.lines}
    rows = list(zip(*map(plant.rates.column, ("line", *LIMIT_COLUMNS)), strict=True))
    found = {}
    for line, *own in set(rows):
        least, most, step = (other if cell is None else cell for cell, other in zip(own, usual[line], strict=True))
        found[(line, *own)] = Limits(least or 0.0, most or math.inf, step or 0.0)
    return [found[row] for row in rows]


def limits_of(plant: PlantTables) -> dict[tuple[str, str], dict[str, Limits]]:
    """For a product or base and a stage: the lines that can run it, and their limits."""
    stage = dict(zip(plant.lines.column("line"), plant.lines.column("stage"), strict=True))
    found: dict[tuple[str, str], dict[str, Limits]] = defaultdict(dict)
    rows = zip(plant.rates.column("line"), plant.rates.column("product"), limits_by_rate(plant), strict=True)
    for line, name, limits in rows:
        found[name, stage[line]][line] = limits
    return found
