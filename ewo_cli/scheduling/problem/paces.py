"""How long a line takes over a product or base, for work that is given and not searched for."""

from __future__ import annotations

import math
from typing import NamedTuple

from ewo_cli.scheduling.instance import Plant


class Pace(NamedTuple):
    rate: float  # infinite where only the fixed time counts
    fixed: float | None  # the hours of a batch vessel, which draws everything at its start
    pauses: bool  # it flows on a packer, and so may stand still in downtime, or stop at `--now`
    least: float
    step: float  # 0 where any quantity will do

    def hours(self, quantity: float) -> float:
        return (self.fixed or 0.0) + quantity / self.rate


Paces = dict[tuple[str | None, str], Pace]  # by line, and product or base


def paces_of(plant: Plant) -> Paces:
    lines, found = {row.line: row for row in plant.lines}, Paces()
    for row in plant.rates:
        line, fixed = lines[row.line], None if row.batch_minutes is None else row.batch_minutes / 60
        least, step = line.min_batch if row.min_batch is None else row.min_batch, row.batch_step or line.batch_step
        pauses = line.stage == "pack" and fixed is None
        found[row.line, row.product] = Pace(row.rate or math.inf, fixed, pauses, least or 0.0, step or 0.0)
    return found
