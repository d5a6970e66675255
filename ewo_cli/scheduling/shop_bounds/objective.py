"""Which relaxations bound each objective, with the quick ones first."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping

from ewo_cli.scheduling.shop_bounds.changeovers import Trees, cost_of_absence
from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.flows import Flows, has_limits, period_edges
from ewo_cli.scheduling.shop_bounds.jobs import Jobs
from ewo_cli.scheduling.shop_bounds.lateness import open_orders, past_lateness, sequenced_lateness
from ewo_cli.scheduling.shop_bounds.pools import Pools, latest
from ewo_cli.scheduling.shop_bounds.work import left_to_pack, required, work_for
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.solvers.deadline import Deadline

# Up to so many modes, whole batches are counted in all periods and for the whole plant at once.
MOST_MODES_AT_ONCE = 20
# Beyond, they are counted for one family of items at a time: so many families, of up to so many modes.
MOST_FAMILIES = 60
MOST_FAMILY_MODES = 150


class Relaxations:
    def __init__(self, earliest: Earliest, deadline: Deadline, over: Callable[[], bool]) -> None:
        self.earliest, self.shop, self.deadline, self.over = earliest, earliest.shop, deadline, over
        self.work = work_for(earliest, required(earliest))
        self.makespan = latest(earliest, self.work)
        optional = (k for k, item in enumerate(self.shop.items) if item.shortage_cost is not None)
        self.optional = {k: left for k in optional if (left := left_to_pack(earliest, k, self.shop.items[k].demand))}

    def least_losses(self) -> Iterator[float]:
        """Lower bounds on the objective, or under `output` on its negative. Infinite if there is no schedule."""
        if self.makespan > self.shop.horizon + 2 * TIME_TOLERANCE:
            yield math.inf
        elif self.shop.objective == "output":
            yield from self._outputs()
        elif self.shop.objective == "makespan":
            yield from self._makespans()
        else:
            yield from self._costs()

    def _makespans(self) -> Iterator[float]:
        yield max(self.makespan, self.earliest.past.makespan)
        for hours in self._later_limits():
            self.makespan = max(self.makespan, hours)
            yield math.inf if hours > self.shop.horizon + 2 * TIME_TOLERANCE else hours

    def _later_limits(self) -> Iterator[float]:
        yield latest(self.earliest, self.work, thorough=True)
        yield from Trees(self.earliest).makespans(Pools(self.earliest, self.work).on_lines)
        jobs = Jobs(self.earliest, self.work, self.deadline, self.over)
        yield from jobs.tour_bounds()
        if jobs.is_all_work:
            yield jobs.shop_bound(self.makespan)

    def _outputs(self) -> Iterator[float]:
        everything = self.shop.met + sum(item.demand for item in self.shop.items)
        yield sum(left for index, left in self.optional.items() if not self.earliest.modes[index]) - everything
        for _, unmet in self._flows({}):
            yield unmet - everything

    def _costs(self) -> Iterator[float]:
        """The parts are added, where no two count the same thing."""
        earliest, costs, orders = self.earliest, self.shop.costs, open_orders(self.earliest)
        sunk = earliest.past.cost() + past_lateness(earliest)
        lateness, changeovers, ending = (
            sum(order.cost() for order in orders),
            0.0,
            max(self.makespan, earliest.past.makespan),
        )
        on_mixers = (
            each for k, each in self.work.items() if all(self.shop.lines[m.line].mixes for m in earliest.modes[k])
        )
        quantities, with_lateness = costs.batch * sum(each.count for each in on_mixers), 0.0

        def total() -> float:
            return sunk + changeovers + max(quantities + lateness, with_lateness) + costs.makespan * ending

        yield total()
        shortage: Mapping[int, float] = {}
        if self.shop.objective == "cost":
            trees = Trees(earliest)
            absent, shortage = cost_of_absence(trees, self.work, self.optional)
            changeovers = trees.cost(absent)
            yield total()
        for counts_lateness, cost in self._flows(shortage):
            with_lateness = max(with_lateness, cost)
            quantities = quantities if counts_lateness else max(quantities, cost)
            yield total()
        lateness = sequenced_lateness(earliest, orders, self.over)
        yield total()
        for hours in self._makespans() if costs.makespan else ():
            ending = max(ending, hours)
            yield total()

    def _flows(self, shortage: Mapping[int, float]) -> Iterator[tuple[bool, float]]:
        """Each cost of the quantities, and whether lateness is part of it."""
        earliest, everything = self.earliest, range(len(self.shop.items))
        if earliest.past.now >= self.shop.horizon or not has_limits(earliest):
            return
        is_small, one_period = (
            sum(map(len, earliest.modes)) <= MOST_MODES_AT_ONCE,
            (earliest.past.now, self.shop.horizon),
        )
        cost = 0.0
        for family in () if self.shop.objective == "lateness" else [list(everything)] if is_small else self._families():
            cost += max(0.0, Flows(earliest, family, one_period, shortage).program.whole_bound(self.deadline))
            yield False, cost
        if len(edges := period_edges(earliest)) > 2 or (edges and not is_small):
            program = Flows(earliest, everything, edges, shortage).program
            yield len(edges) > 2, (program.whole_bound if is_small else program.relaxed_bound)(self.deadline)

    def _families(self) -> list[list[int]]:
        """The sets of items that recipes link, the largest first."""
        items, families, seen = self.shop.items, [], set[int]()
        for first in (index for index in range(len(items)) if index not in seen):
            families.append(family := [first])
            seen.add(first)
            for index in family:
                new = {*items[index].bases, *(user for user, _ in self.earliest.users[index])} - seen
                family += sorted(new)
                seen |= new
        small = (each for each in families if sum(len(self.earliest.modes[k]) for k in each) <= MOST_FAMILY_MODES)
        return sorted(small, key=len, reverse=True)[:MOST_FAMILIES]
