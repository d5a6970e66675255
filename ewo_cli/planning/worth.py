"""Whether a missed sale would have paid, reckoned at the cheapest ingredients, route and store."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ewo_cli.planning.checking.facts import Facts, figures
from ewo_cli.planning.checking.report import Report
from ewo_cli.planning.instance import Rate
from ewo_cli.planning.network import Flags, Floats, Ints


def shortest_routes(facts: Facts, column: str) -> Floats:
    """[site, site]: the least sum of a column of the lanes, or inf where no route leads."""
    lanes, holders = facts.chain.lanes, facts.holders
    least = np.where(np.eye(len(facts.sites), dtype=bool), 0.0, np.inf)
    least[facts.sites_of(lanes, "origin"), facts.sites_of(lanes, "destination")] = figures(lanes, column)
    for store in np.flatnonzero(facts.is_store):
        least[holders] = np.minimum(least[holders], least[holders, store, None] + least[store])
    return least


class Worth:
    def __init__(self, report: Report) -> None:
        self.report, self.facts = report, report.facts
        facts, chain = self.facts, self.facts.chain
        self.freight = shortest_routes(facts, "cost")
        self.family_cost = {family.family: family.setup_cost for family in chain.families}
        delivered = np.full((len(facts.items), len(facts.sites)), np.inf)
        for offer in chain.supply:
            if offer.price is not None or offer.week is None:
                item = facts.item[offer.ingredient]
                delivered[item] = np.minimum(
                    delivered[item], (offer.price or 0) + self.freight[facts.site[offer.supplier]]
                )
        delivered[np.isinf(delivered)] = 0.0
        self.ingredients: dict[str, Floats] = defaultdict(lambda: np.zeros(len(facts.sites)))
        for recipe in chain.recipes:
            self.ingredients[recipe.sku] += recipe.amount * delivered[facts.item[recipe.ingredient]]

    def would_pay(self, number: int, rows: Ints, rates: list[Rate], can: Flags, waits: Floats, is_made: Flags) -> Flags:
        """For each of an SKU's missed orders. `can` and `waits` are [order, rate, week made - 1]."""
        facts, sku = self.facts, self.facts.chain.skus[number]
        factories = [facts.site[rate.factory] for rate in rates]
        making = np.array([rate.cost for rate in rates]) + self.ingredients[sku.sku][factories]
        freight = np.nan_to_num(self.freight[factories][:, facts.orders.retailer[rows]].T, posinf=0.0) * sku.weight
        storage = facts.storage_costs[number, facts.is_store[facts.holders]].min()
        unit_cost = (making + freight)[:, :, None] + np.where(can, waits, 0.0) * storage
        margin = facts.orders.missed_sale_cost[rows, None, None] - unit_cost
        sold = np.where(can & (margin > 0), self.report.missed[rows, None, None], 0.0)
        unsold = np.maximum(np.array([rate.min_lot for rate in rates])[:, None] - sold.sum(axis=0), 0)
        setup = sku.setup_cost + self.family_cost.get(sku.family or "", 0.0) + unsold * making[:, None]
        pays = (sold * margin).sum(axis=0) > np.where(is_made, 0.0, setup)
        return ((sold > 0) & pays).any(axis=(1, 2))
