"""The requests from which first schedules are built: what is still to make, by due time and family."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.pull.move_records import Request
from ewo_cli.scheduling.pull.opening import Opening
from ewo_cli.scheduling.pull.private_lots import private_lots
from ewo_cli.scheduling.pull.workspace import Snapshot
from ewo_cli.solvers.records import rows_of

_WINDOWS = (0.05, 0.0, 0.25, FAR)  # Orders that are due within such a share of the horizon are made together.


class FirstRequests:
    """It completes a schedule, which may be empty."""

    def __init__(self, opening: Opening, begun: Snapshot) -> None:
        self.opening, self.shop, self.routes, self.begun = opening, opening.shop, opening.layout.routes, begun

        self._waiting = [each for each in opening.given if each.left]

    def lists(self) -> Iterator[Any]:
        """Gives those that are worth a try, the likeliest first."""
        seen = set()
        for window, is_sloped in product(_WINDOWS, (True, False) if self.shop.objective == "makespan" else (False,)):
            runs = tuple(self._in_order(window, is_sloped))
            if runs not in seen:
                seen.add(runs)
                free = dict.fromkeys(("after", "follows"), NONE)
                yield rows_of(
                    Request,
                    (
                        free
                        | {
                            "item": index,
                            "leader": self.opening.layout.items[index]["leader"],
                            "quantity": quantity,
                            "haste": self.shop.horizon * self._cannot_wait(index),
                        }
                        for index, quantity in runs
                    ),
                )

    def _in_order(self, window: float, is_sloped: bool) -> Iterator[tuple[int, float]]:
        first_due: dict[int, float] = {}
        timed = []
        runs = ((due, index, part) for index in self.routes.products for due, part in self._runs(index, window))
        for due, index, quantity in sorted(runs, key=lambda each: each[0]):
            family = self.routes.family(index)
            if due > first_due.setdefault(family, due) + window * self.shop.horizon or due == FAR:
                first_due[family] = due
            timed.append(
                (
                    (
                        not self._cannot_wait(index),
                        first_due[family],
                        self._johnson(index) * is_sloped,
                        family,
                        due,
                        index,
                    ),
                    quantity,
                )
            )
        return ((key[-1], quantity) for key, quantity in sorted(timed, key=lambda each: each[0]))

    def _runs(self, index: int, window: float) -> Iterator[tuple[float, float]]:
        """Gives the due time and the quantity of each run of a product, in whole batches where it is its own base."""
        shop, item, made = self.shop, self.shop.items[index], float(self.begun.stocks["made"][index])
        least, dues, releases, ends = self.routes.least_run(index), list[float](), list[float](), [made]
        for order in (order for order in item.orders if order.through > made + 1e-7 * item.demand):
            due = FAR if item.release >= shop.horizon else min(order.due, shop.horizon)
            is_near = dues and due <= dues[-1] + window * shop.horizon and order.release <= releases[-1]
            if dues and (shop.single_campaign or is_near or ends[-1] - ends[-2] < least):
                ends[-1] = order.through
            else:
                dues.append(due)
                releases.append(max(order.release, self.opening.now))
                ends.append(order.through)
        if dues[1:] and ends[-1] - ends[-2] < least:
            del ends[-2]
        private = [base for base in item.bases if shop.items[base].private]
        if not private:
            yield from ((due, end - before) for due, (before, end) in zip(dues, pairwise(ends), strict=False))
        for base in private:
            tasks = self.begun.tasks[: len(self.opening.given)]
            waiting = tasks["left"][(tasks["item"] == base) & (tasks["left"] > 1e-7 * tasks["quantity"])].tolist()
            runs: dict[float, float] = defaultdict(float)
            for lot in waiting + private_lots(self.routes, index, base, item.demand - made - sum(waiting)):
                later = (due for due, end in zip(dues, ends[1:], strict=False) if end > made + 1e-7 * item.demand)
                runs[next(later, dues[-1] if dues else 0.0)] += lot
                made += lot
            yield from runs.items()

    def _cannot_wait(self, index: int) -> bool:
        """Says whether a product's campaign is under way, or a batch that must be packed waits for it."""
        item, items = self.shop.items[index], self.opening.layout.items
        is_waiting = any(
            each.left and each.item in item.bases and items[each.item]["is_private"] for each in self._waiting
        )
        return is_waiting or bool(self.shop.single_campaign and items[index]["past_runs"])

    def _johnson(self, index: int) -> float:
        """Gives a product's place by Johnson's rule, with the two halves of its route as the two machines."""
        ways, wanted = self.routes.ways, self.routes.wanted[index]
        route = [(ways[each], wanted * amount) for each, amount in self.routes.parts(index).items() if ways[each]]
        loads = [min(mode.hours(quantity) for mode in modes) / len(modes) for modes, quantity in route]
        last, first = sum(loads[: len(loads) // 2]), sum(loads[len(loads) // 2 :])
        return first if first < last else FAR - last
