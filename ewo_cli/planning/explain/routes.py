"""The way that extra goods would take from a factory to a customer, round the stores that are full."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.columns import Floats, Ints, figures

# What is known of the rest of a way, or NaN if there is none. Its rank is what it costs the average SKU, and much
# more for each full store.
_RANK, _FREIGHT, _HOLDING, _ROOM, _TIGHTEST = range(5)
_FIELDS = 5
_CELLS_AT_ONCE = 4_000_000


def quickest_routes(facts: Facts) -> Floats:
    """[site, site]: in weeks, or inf where no route leads."""
    lanes, holders = facts.chain.lanes, facts.holders
    least = np.where(np.eye(len(facts.sites), dtype=bool), 0.0, np.inf)
    least[facts.sites_of(lanes, "origin"), facts.sites_of(lanes, "destination")] = figures(lanes, "lead_weeks")
    for store in np.flatnonzero(facts.is_store):
        least[holders] = np.minimum(least[holders], least[holders, store, None] + least[store])
    return least


@dataclass(frozen=True)
class Ways:
    """Each is [order, factory, week made - 1]."""

    cost: Floats  # per unit; inf if it cannot arrive in time
    fits: Floats  # the units that its stores have room for
    tightest: Floats  # where that room is least: site x weeks + week - 1


class Routes:
    """Found once for all SKUs, by their average weight and storage costs, and then priced for each."""

    def __init__(self, report: Report, orders: Ints) -> None:
        self.facts = facts = report.facts
        self._weight, self._space = facts.per_item("weight"), facts.per_item("space")
        self._storage_costs = facts.storage_costs[: len(facts.skus)] * facts.is_store[facts.holders]
        self._holding = self._storage_costs.mean(axis=0)
        self._room = report.storage_room
        self._deliveries = np.unique(self._delivery(orders))
        at_once = max(1, _CELLS_AT_ONCE // (self._room.size * _FIELDS))
        parts = np.split(self._deliveries, range(at_once, len(self._deliveries), at_once))
        self._ways = np.concatenate([self._ways_to(part) for part in parts], axis=1)

    def ways(self, sku: int, orders: Ints, factories: Ints) -> Ways:
        delivery = np.searchsorted(self._deliveries, self._delivery(orders))
        factory = np.searchsorted(np.flatnonzero(self.facts.is_factory), factories)
        freight, holding, room, tightest = self._ways[:, delivery[:, None], factory].astype(float)
        dearer = self._storage_costs[sku].sum() / (self._holding.sum() or 1.0)
        cost = np.fmin(freight * self._weight[sku] + holding * dearer, np.inf)
        return Ways(cost, room / self._space[sku] if self._space[sku] else np.full_like(room, np.inf), tightest)

    def _delivery(self, orders: Ints) -> Ints:
        """A number for each order's week and retailer."""
        return (self.facts.orders.week[orders] - 1) * len(self.facts.sites) + self.facts.orders.retailer[orders]

    def _ways_to(self, deliveries: Ints) -> Floats:
        """[field after the rank, delivery, factory, week made - 1], worked out backwards from the retailer."""
        facts, lanes, each = self.facts, self.facts.chain.lanes, np.arange(len(deliveries))
        origin, end = facts.sites_of(lanes, "origin"), facts.sites_of(lanes, "destination")
        lead, freight = figures(lanes, "lead_weeks").astype(np.int64), figures(lanes, "cost")
        weight, holding = self._weight[: len(facts.skus)].mean(), self._holding
        shunning = 1 + 3 * weight * freight.max(initial=0) + facts.weeks * holding.max()
        due, retailer = np.divmod(deliveries, len(facts.sites))
        # [site, week - 1, delivery, field], with one more week for all that would arrive too late.
        rest = np.full((len(facts.sites), due.max() + 2, len(deliveries), _FIELDS), np.nan)
        rest[..., _RANK] = np.inf
        rest[retailer, due, each] = 0, 0, 0, np.inf, 0
        senders = [site for kind in ("dc", "warehouse", "factory") for site in np.flatnonzero(facts.kind == kind)]
        leaving = {site: np.flatnonzero(origin == site) for site in senders if site in origin}
        for week in range(due.max(), -1, -1):
            arrives = np.minimum(week + lead, due.max() + 1)
            for site, own in leaving.items():
                lane = own[(rest[end[own], arrives[own], :, _RANK] + weight * freight[own, None]).argmin(axis=0)]
                way = rest[end[lane], arrives[lane], each]
                way[:, _RANK] += weight * freight[lane]
                way[:, _FREIGHT] += freight[lane]
                if facts.is_store[site]:
                    room, cost = self._room[site, week], holding[facts.holder[site]]
                    waiting = rest[site, week + 1] + (cost + shunning * (room == 0), 0, cost, 0, 0)
                    waiting[room < waiting[:, _ROOM], _ROOM:] = room, site * facts.weeks + week
                    way = np.where((waiting[:, _RANK] < way[:, _RANK])[:, None], waiting, way)
                rest[site, week] = way
        weeks = np.minimum(np.arange(facts.weeks), due.max() + 1)
        return rest[facts.is_factory][:, weeks, :, _FREIGHT:].transpose(3, 2, 0, 1).astype(np.float32, order="C")
