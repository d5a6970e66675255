"""RIM and STN: a first model, then larger ones while the bound is not reached. Each must beat the best so far."""

from __future__ import annotations

from collections.abc import Sequence

from ewo_cli.scheduling.published.families import Family, Orders, first_repeats, most_repeats, slot_list
from ewo_cli.scheduling.published.model import ShopMilp
from ewo_cli.scheduling.published.rim import Rim
from ewo_cli.scheduling.published.rules import set_objective
from ewo_cli.scheduling.published.runner import Runner
from ewo_cli.scheduling.published.stn import Stn
from ewo_cli.solvers.deadline import Deadline

# Of the time, for the best orders, where free ones may follow.
BEST_ORDERS_SHARE = 0.8
# A smaller gain could be the solver's tolerance.
LEAST_GAIN = 1e-5


class _Growing:
    def __init__(self, runner: Runner, families: Sequence[Family]) -> None:
        self.runner, self.families = runner, families
        self.shop, self.proofs = runner.board.shop, runner.board.proofs

    def _to_beat(self) -> tuple[float, float]:
        """The latest makespan and the least output that would be a gain."""
        best, gain = self.runner.board.best, max(self.runner.options.gap, LEAST_GAIN)
        if best is None:
            return self.shop.horizon, 0.0
        if self.shop.objective == "output":
            return self.shop.horizon, best.report.objective * (1 + gain) + LEAST_GAIN * self.proofs.objective
        return best.report.objective * (1 - gain), 0.0


class RimSearch(_Growing):
    def _orders(self) -> list[Orders]:
        best = {line: order for line, order in self.proofs.orders.items() if len(order) > 1}
        return {"best": [best], "free": [{}], None: [best, {}] if best else [{}]}[self.runner.options.orders]

    def model(self, orders: Orders, repeats: int, deadline: Deadline) -> ShopMilp:
        horizon, least_output = self._to_beat()
        slots = slot_list(self.shop, self.families, repeats, orders)
        model = Rim(self.shop, self.proofs, slots, orders, horizon, deadline)
        set_objective(model, least_output)
        return model

    def first_model(self, deadline: Deadline) -> ShopMilp:
        return self.model(self._orders()[0], first_repeats(self.shop, self.families), deadline)

    def run(self) -> None:
        *earlier, last = self._orders()
        for orders in earlier:
            self._grow(orders, self.runner.deadline.share(BEST_ORDERS_SHARE))
        self._grow(last, self.runner.deadline)

    def _grow(self, orders: Orders, deadline: Deadline) -> None:
        """Adds one repeat at a time, until one gains nothing."""
        runner, first = self.runner, first_repeats(self.shop, self.families)
        for repeats in range(first, max(first, most_repeats(self.shop)) + 1):
            if runner.over or deadline.expired:
                return
            phase = f"{repeats} repeats, {'best' if orders else 'free'} orders"
            gained = runner.solve(self.model(orders, repeats, runner.deadline), phase, deadline)
            if not gained and runner.board.best and repeats > first:
                return


class StnSearch(_Growing):
    """With families, the dedicated form."""

    def _sizes(self) -> list[int]:
        """In events, or repeats of the pattern. Batches that overtake in the tanks can need two each, less one."""
        batches = most_repeats(self.shop)
        first = first_repeats(self.shop, self.families) if self.families else batches
        return sorted({first, max(first, batches), max(first, 2 * batches - 1)})

    def model(self, size: int, deadline: Deadline) -> ShopMilp:
        horizon, least_output = self._to_beat()
        pattern = slot_list(self.shop, self.families, size, {})
        model = Stn(self.shop, self.proofs, len(pattern) or size, pattern, horizon, deadline)
        set_objective(model, least_output)
        return model

    def first_model(self, deadline: Deadline) -> ShopMilp:
        return self.model(self._sizes()[0], deadline)

    def run(self) -> None:
        for size in self._sizes():
            if not self.runner.over:
                phase = f"{size} {'repeats' if self.families else 'events'}"
                self.runner.solve(self.model(size, self.runner.deadline), phase, self.runner.deadline)
