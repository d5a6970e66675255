"""Which relaxations bound each objective, with the quick ones first."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.lateness import open_orders, past_lateness, sequenced_lateness
from ewo_cli.scheduling.shop_bounds.pools import latest
from ewo_cli.scheduling.shop_bounds.work import required, work_for
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.solvers.deadline import Deadline


class Relaxations:
    def __init__(self, earliest: Earliest, deadline: Deadline, over: Callable[[], bool]) -> None:
        self.earliest, self.shop, self.deadline, self.over = earliest, earliest.shop, deadline, over
        self.work = work_for(earliest, required(earliest))

    def least_losses(self) -> Iterator[float]:
        """Lower bounds on the objective, or under `output` on its negative."""
        shop, earliest = self.shop, self.earliest
        makespan = latest(earliest, self.work)
        if makespan > shop.horizon + 2 * TIME_TOLERANCE:
            yield math.inf
        elif shop.objective == "output":
            yield -shop.met - sum(item.demand for item in shop.items)
        elif shop.objective == "makespan":
            yield max(makespan, earliest.past.makespan)
            yield latest(earliest, self.work, thorough=True)
        else:
            orders = open_orders(earliest)
            sunk = earliest.past.cost() + past_lateness(earliest) + shop.costs.makespan * makespan
            yield sunk + sum(order.cost() for order in orders)
            yield sunk + sequenced_lateness(earliest, orders, self.over)
