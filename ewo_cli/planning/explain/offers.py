"""The network's possible purchases, each beside what a plan leaves of its offer."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ewo_cli.planning.check.report import FULL_SHARE, Report, exceeds
from ewo_cli.planning.columns import row_of
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.planning.solution import Plan


def network_behind(report: Report, plan: Plan) -> Network:
    """A stored plan comes without one."""
    report.network = report.network or compile_network(report.facts.chain, plan.shelf_life != "none")
    return report.network


class Offers:
    def __init__(self, report: Report, plan: Plan) -> None:
        facts, supplies, bought = report.facts, network_behind(report, plan).supplies, plan.purchases
        self.usage = [usage for usage in report.usage if usage.limit == "supply"]
        # [offer, week]
        shape = len(self.usage), facts.weeks
        self.room, used, self.available, minimum = (
            np.array([getattr(usage, name) for usage in self.usage]).reshape(shape)
            for name in ("room", "used", "available", "minimum")
        )
        self.is_at_minimum = (minimum > 0) & ~exceeds(used, minimum)
        self._read_contracts(report)
        # For each possible purchase: its place in those and in [ingredient, holder, week], and its price delivered.
        at, sites = np.flatnonzero(supplies.is_delivered), len(facts.sites)
        known = [(facts.item[usage.name] - len(facts.skus)) * sites + usage.site for usage in self.usage]
        offered = supplies.ingredient[at] * sites + supplies.supplier[at]
        self.offer = row_of(np.array(known, dtype=np.int64), offered), supplies.week[at]
        self.arrival = supplies.ingredient[at], facts.holder[supplies.factory[at]], supplies.arrives[at]
        self.cost = supplies.cost[at] - self.rebate[self.offer]
        self.is_made = np.isin(
            facts.key(offered, supplies.factory[at], supplies.week[at] + 1),
            facts.key(bought.ingredient * sites + bought.supplier, bought.factory, bought.week),
        )
        # The terms of buying more: an order that is placed already grows by its multiple, and costs nothing extra.
        self.is_lumpy, self.order_cost = supplies.is_lumpy[at], supplies.order_cost[at] * ~self.is_made
        self.step = np.where(self.is_made, supplies.multiple[at], supplies.least[at])
        self.multiple = np.where(supplies.multiple[at] > 0, supplies.multiple[at], np.nan)
        left = np.minimum(self.room, self.quota)[self.offer]
        self.left = np.where(exceeds(self.step, left), 0.0, left)

    def _read_contracts(self, report: Report) -> None:
        """For each offer and week: what contracts leave of it, pay back on a unit, or keep from being cut."""
        self.quota, self.rebate = np.full(self.room.shape, np.inf), np.zeros(self.room.shape)
        self.is_forced, self._used_up = self.is_at_minimum.copy(), defaultdict(list)
        offers = {(usage.name, report.facts.sites[usage.site]): at for at, usage in enumerate(self.usage)}
        for use in (use for use in report.contracts if use.weeks):
            contract, most = use.contract, np.inf if use.contract.maximum is None else use.contract.maximum
            at = offers[contract.ingredient, contract.supplier], slice(use.weeks[0] - 1, use.weeks[-1])
            if is_full := use.bought >= FULL_SHARE * most:
                self._used_up[contract.ingredient].append(use)
            self.quota[at] = np.minimum(self.quota[at], 0.0 if is_full else most - use.bought)
            self.rebate[at] += use.cost / use.shortfall if use.shortfall else 0.0
            if (least := contract.least(report.facts.weeks)) and not use.shortfall:
                self.is_forced[at] |= use.bought * FULL_SHARE <= least

    def used_up_contract(self, ingredient: str, week: int) -> str:
        """Words on a contract that allows no more purchases in that week, if there is one."""
        begun = (use.contract.supplier for use in self._used_up[ingredient] if week in use.weeks)
        return next((f", since the contract with {supplier} is used up" for supplier in begun), "")
