"""Which tanks the batches of the flows go into: their sizes, their piping, and the hours for which they are held."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ewo_cli.scheduling.shop import Mode, Tank
from ewo_cli.scheduling.shop_bounds.earliest import top_rate
from ewo_cli.scheduling.shop_bounds.flows import Flows
from ewo_cli.scheduling.shop_bounds.program import Weights
from ewo_cli.scheduling.solution import TIME_TOLERANCE

# A shorter time between ageing and the holding limit is not counted, since it would allow any number of batches.
LEAST_FRESH_HOURS = 0.1


class _Group(NamedTuple):
    """Tanks that are alike."""

    tank: Tank
    hours: int  # the row of the hours for which they are held


class Tanks:
    """Only new batches that are drawn on are placed. Any other need not age, and may leave its tank at once."""

    def __init__(self, flows: Flows, items: Iterable[int]) -> None:
        self.flows, self.earliest, self.shop, self.program = flows, flows.earliest, flows.shop, flows.program
        self._span = self.shop.horizon - self.earliest.past.now + TIME_TOLERANCE
        bases = [index for index in items if self.shop.items[index].storage == "tank"]
        alike: dict[tuple[tuple[int, ...], object], list[Tank]] = defaultdict(list)
        for k, tank in enumerate(self.shop.tanks):
            takes = tuple(index for index in bases if k in self.shop.items[index].tanks)
            alike[takes, (tank.capacity, tank.least, tank.clean_hours, tank.lines, tank.drawers)].append(tank)
        groups: dict[int, list[_Group]] = defaultdict(list)
        for (takes, _), tanks in alike.items():
            # The last cleaning of each tank may lie beyond the horizon.
            group = _Group(tanks[0], self.program.row(len(tanks) * (self._span + tanks[0].clean_hours)))
            for index in takes:
                groups[index].append(group)
        for index in bases:
            self._base(index, groups[index])

    def _made(self, index: int, mode: Mode, weight: float) -> Weights:
        return [(column, weight) for column in self.flows.made[index, mode.line].values()]

    def _base(self, index: int, groups: list[_Group]) -> None:
        earliest, program, item = self.earliest, self.program, self.shop.items[index]
        fresh = item.max_hold - item.ageing + TIME_TOLERANCE
        fresh = fresh if LEAST_FRESH_HOURS < fresh < math.inf else 0.0
        # By group: no more is drawn than is there, and for no longer than its batches are fresh.
        stock, keeping = ([program.row(0.0) for _ in groups] for _ in range(2))
        for mode in (mode for mode in earliest.modes[index] if self.flows.made[index, mode.line]):
            self._fill(index, mode, fresh, zip(groups, stock, keeping, strict=True))
        given, wanted = program.row(sum(batch.left for batch in earliest.past.given[index])), []
        for user, share in earliest.users[index]:
            for mode in earliest.modes[user] if share else ():
                made = self._made(user, mode, share)
                most, row = program.most(made), program.at_most(0.0, made)
                wanted.append((mode, mode.pace / share * (mode.fixed is None), most, row))
                if earliest.past.given[index]:
                    program.column(0.0, most, [(row, -1.0), (given, 1.0)])
        for group, there, kept in zip(groups, stock, keeping, strict=True):
            # Lines may draw side by side, so the batches are held for as long as the busiest line draws on them.
            drawing: dict[int, int] = defaultdict(lambda: program.row(0.0))
            for mode, pace, most, row in wanted:
                if mode.line in group.tank.drawers:
                    program.column(0.0, most, [(row, -1.0), (there, 1.0), (drawing[mode.line], pace)])
            held = [(group.hours, 1.0), (kept, float(fresh > 0))]
            program.column(0.0, self._span, [*held, *((row, -1.0) for row in drawing.values())])

    def _fill(self, index: int, mode: Mode, fresh: float, groups: Iterable[tuple[_Group, int, int]]) -> None:
        program, item, made = self.program, self.shop.items[index], self._made(index, mode, -1.0)
        room, placed = -program.most(made), program.at_most(0.0, made)
        tasks = self.flows.tasks.get((index, mode.line))
        # The batches that are not placed are no larger than the mode allows either.
        counted = (
            None if tasks is None else program.at_most(0.0, [*self._made(index, mode, 1 / mode.most), (tasks, -1.0)])
        )
        # A small demand or a cut task may leave a tank part full, and the flows cap a mode that has no top rate.
        may_be_small = item.private or index in self.earliest.past.cut or top_rate(mode) == math.inf
        for (tank, hours), there, kept in groups:
            if mode.line not in tank.lines or not (most := min(tank.capacity, mode.most)):
                continue
            at_most, at_least = program.row(0.0), program.row(0.0)
            quantity = [(placed, 1.0), (there, -1.0), (at_most, 1.0), (at_least, -1.0), (hours, mode.pace)]
            batch = [(at_most, -most), (at_least, max(mode.least, 0.0 if may_be_small else tank.least))]
            batch += [(hours, item.ageing + tank.clean_hours), (kept, -fresh)]
            enough = math.ceil(max(room / most, self._span / (fresh or math.inf)))
            if tasks is not None and counted is not None:
                quantity.append((counted, -1 / mode.most))
                batch.append((counted, 1.0))
                program.allow_more(tasks, enough)
            program.column(0.0, room, quantity)
            program.count(0.0, enough, batch)
