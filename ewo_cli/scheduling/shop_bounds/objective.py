"""Which relaxations bound each objective, with the quick ones first."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from ewo_cli.scheduling.shop_bounds.campaigns import campaign_bound
from ewo_cli.scheduling.shop_bounds.changeovers import Trees, cost_of_absence
from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.flows import Flows, MayBeShort, has_limits, period_edges
from ewo_cli.scheduling.shop_bounds.jobs import Jobs
from ewo_cli.scheduling.shop_bounds.lateness import open_orders, past_lateness, sequenced_lateness
from ewo_cli.scheduling.shop_bounds.lot_sizing import LotSizing
from ewo_cli.scheduling.shop_bounds.pools import Pools, latest
from ewo_cli.scheduling.shop_bounds.shortage import most_packed, short_or_late
from ewo_cli.scheduling.shop_bounds.tanks import Tanks
from ewo_cli.scheduling.shop_bounds.work import left_to_pack, required, work_for
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.solvers.deadline import Deadline

# Up to so many modes, whole batches are counted in all periods and for the whole plant at once.
MOST_MODES_AT_ONCE = 20
# Beyond, they are counted for one family of items at a time: so many families, of up to so many modes.
MOST_FAMILIES = 60
MOST_FAMILY_MODES = 150


@dataclass
class _Parts:
    """Bounds on parts of the cost."""

    sunk: float
    makespan: float
    lateness: float  # of the products that may not be short
    batches: float
    changeovers: float = 0.0
    short_or_late: float = 0.0  # of the other products
    quantities: float = 0.0  # batches, waste, shortage and shortfall
    timed_quantities: float = 0.0  # the same, and all lateness
    lots: float = 0.0  # the same, and the changeovers

    @property
    def rest(self) -> float:
        """All but what is sunk and the makespan. No two that are added count the same thing."""
        untimed = self.lateness + max(self.quantities, self.batches + self.short_or_late)
        return max(self.changeovers + max(untimed, self.timed_quantities), self.lots)

    @property
    def total(self) -> float:
        return self.sunk + self.makespan + self.rest


class Relaxations:
    def __init__(self, earliest: Earliest, deadline: Deadline, over: Callable[[], bool]) -> None:
        self.earliest, self.shop, self.deadline, self.over = earliest, earliest.shop, deadline, over
        self.work = work_for(earliest, required(earliest))
        self.makespan = latest(earliest, self.work)
        optional = (k for k, item in enumerate(self.shop.items) if item.shortage_cost is not None)
        self.optional = {k: left for k in optional if (left := left_to_pack(earliest, k, self.shop.items[k].demand))}
        self.floors: list[tuple[list[int], float]] = []  # what sets of items cost in whole batches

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
        yield campaign_bound(self.earliest, self.work, self.deadline, self.over)
        jobs = Jobs(self.earliest, self.work, self.deadline, self.over)
        yield from jobs.tour_bounds()
        if jobs.is_all_work:
            yield jobs.shop_bound(self.makespan)

    def _outputs(self) -> Iterator[float]:
        everything = sum(item.demand for item in self.shop.items)
        yield -everything
        optional = self._may_be_short(dict.fromkeys(self.optional, 1.0))
        yield sum(each.wanted - each.most for each in optional.values()) - everything
        for _, unmet in self._flows(optional):
            yield unmet - everything

    def _may_be_short(self, shortage_costs: Mapping[int, float]) -> dict[int, MayBeShort]:
        return {
            k: MayBeShort(left, left if self.over() else most_packed(self.earliest, k, left), shortage_costs[k])
            for k, left in self.optional.items()
        }

    def _costs(self) -> Iterator[float]:
        earliest, costs, orders = self.earliest, self.shop.costs, open_orders(self.earliest)
        mixed = (w for k, w in self.work.items() if all(self.shop.lines[m.line].mixes for m in earliest.modes[k]))
        parts = _Parts(
            sunk=earliest.past.cost() + past_lateness(earliest),
            makespan=costs.makespan * max(self.makespan, earliest.past.makespan),
            lateness=sum(order.cost() for order in orders),
            batches=costs.batch * sum(work.count for work in mixed),
        )
        yield parts.total
        optional: dict[int, MayBeShort] = {}
        if self.shop.objective == "cost":
            trees = Trees(earliest)
            absent, shortage_costs = cost_of_absence(trees, self.work, self.optional)
            parts.changeovers = trees.cost(absent)
            yield parts.total
            optional = self._may_be_short(shortage_costs)
        for index, each in optional.items():
            parts.short_or_late += short_or_late(earliest, index, *each)
            yield parts.total
        for counts_lateness, cost in self._flows(optional):
            if counts_lateness:
                parts.timed_quantities = cost
            else:
                parts.quantities = max(parts.quantities, cost)
            yield parts.total
        parts.lateness = sequenced_lateness(earliest, orders, self.over)
        yield parts.total
        for hours in self._makespans() if costs.makespan else ():
            parts.makespan = max(parts.makespan, costs.makespan * hours)
            yield parts.total
        for cost in self._lots(optional, parts) if self.shop.objective == "cost" and self._can_flow() else ():
            parts.lots = max(parts.lots, cost)
            yield parts.total

    def _lots(self, optional: Mapping[int, MayBeShort], parts: _Parts) -> Iterator[float]:
        """The changeovers are counted with the rest here, so no shortage cost is lent to them."""
        items = self.shop.items
        optional = {k: each._replace(shortage_cost=items[k].shortage_cost or 0.0) for k, each in optional.items()}
        return LotSizing(self.earliest, optional, self.floors).bounds(self.deadline, parts.rest, parts.lateness)

    def _can_flow(self) -> bool:
        return self.earliest.past.now < self.shop.horizon and has_limits(self.earliest)

    def _flows(self, optional: Mapping[int, MayBeShort]) -> Iterator[tuple[bool, float]]:
        """Gives bounds on the cost of the quantities, and whether lateness is part of each."""
        earliest, everything, cost = self.earliest, list(range(len(self.shop.items))), 0.0
        if not self._can_flow():
            return
        is_small = (modes := sum(map(len, earliest.modes))) <= MOST_MODES_AT_ONCE
        families = [everything] if is_small else self._families()
        for family in () if self.shop.objective == "lateness" else families:
            cost += self._whole_batches(family, optional)
            yield False, cost
        # The families may have too few hours in the tanks that they share.
        if self.shop.objective == "cost" and len(families) > 1 and self.shop.tanks and modes <= MOST_FAMILY_MODES:
            yield False, self._whole_batches(everything, optional)
        if len(edges := period_edges(earliest)) > 2 or (edges and not is_small):
            yield len(edges) > 2, Flows(earliest, everything, edges, optional).program.bound(self.deadline, is_small)

    def _whole_batches(self, items: list[int], optional: Mapping[int, MayBeShort]) -> float:
        flows = Flows(self.earliest, items, (self.earliest.past.now, self.shop.horizon), optional)
        if self.shop.objective == "cost":
            Tanks(flows, items)
        self.floors.append((items, cost := max(0.0, flows.program.bound(self.deadline, whole=True))))
        return cost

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
