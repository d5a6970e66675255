"""How long a line takes over a product or base, for work that is given and not searched for."""

from __future__ import annotations

import math
from typing import NamedTuple

from ewo_cli.scheduling.instance.limits import limits_by_rate
from ewo_cli.scheduling.instance.quantities import is_whole, more
from ewo_cli.scheduling.instance.schema import PlantTables


class Pace(NamedTuple):
    rate: float  # infinite where only the fixed time counts
    fixed: float | None  # the hours of a batch vessel, which draws everything at its start
    pauses: bool  # it flows on a packer, and so may stand still in downtime, or stop at `--now`
    least: float
    most: float
    step: float  # 0 where any quantity will do

    def hours(self, quantity: float) -> float:
        return (self.fixed or 0.0) + quantity / self.rate

    def allows(self, quantity: float) -> bool:
        is_in_step = not self.step or is_whole(quantity / self.step)
        return is_in_step and not more(self.least, quantity) and not more(quantity, self.most)


Paces = dict[tuple[str | None, str], Pace]  # by line, and product or base


def paces_of(plant: PlantTables) -> Paces:
    stages, found = {row.line: row.stage for row in plant.lines}, Paces()
    columns = map(plant.rates.column, ("line", "product", "rate", "batch_minutes"))
    for line, name, rate, minutes, size in zip(*columns, limits_by_rate(plant), strict=True):
        fixed = None if minutes is None else minutes / 60
        pauses = stages[line] == "pack" and fixed is None
        found[line, name] = Pace(rate or math.inf, fixed, pauses, size.least, size.most, size.step)
    return found
