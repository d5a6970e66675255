"""The network's possible purchases, each beside what a plan leaves of its offer."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.check.report import Report, exceeds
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
        # For each possible purchase: its place in those and in [ingredient, holder, week], and its price delivered.
        at, sites = np.flatnonzero(supplies.is_delivered), len(facts.sites)
        known = [(facts.item[usage.name] - len(facts.skus)) * sites + usage.site for usage in self.usage]
        offered = supplies.ingredient[at] * sites + supplies.supplier[at]
        self.offer = row_of(np.array(known, dtype=np.int64), offered), supplies.week[at]
        self.arrival = supplies.ingredient[at], facts.holder[supplies.factory[at]], supplies.arrives[at]
        self.cost = supplies.cost[at]
        self.is_made = np.isin(
            facts.key(offered, supplies.factory[at], supplies.week[at] + 1),
            facts.key(bought.ingredient * sites + bought.supplier, bought.factory, bought.week),
        )
