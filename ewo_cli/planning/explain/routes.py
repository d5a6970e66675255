"""The way that extra goods would take over the network's lanes to a customer, round the stores that are full."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ewo_cli.planning.check.report import FULL_SHARE, Report
from ewo_cli.planning.columns import Floats, Ints, keeping
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.network.distances import least_over_lanes

# What is known of the rest of a way, or NaN if there is none. Its rank is what it costs the average SKU, and much
# more for each full store.
_RANK, _FREIGHT, _HOLDING, _OVERFLOW, _ROOM, _TIGHTEST = range(6)
_FIELDS = 6
_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Ways:
    """Each is [order, line, week made - 1]."""

    cost: Floats  # per unit, with any lateness; inf if it cannot arrive in time and ripe
    fits: Floats  # the units that its stores have room for
    tightest: Floats  # where that room is least: site x weeks + week - 1
    arrives: Ints


@dataclass(frozen=True, eq=False)
class Reach:
    """Where some SKUs can go. The arrays are [holder, site]: the quickest and the cheapest way, or inf."""

    network: Network  # with only the lanes and stores that are open to them
    lead: Floats
    freight: Floats


class Reaches:
    """SKUs that the same factories may hold share a reach."""

    def __init__(self, network: Network, holders: Ints) -> None:
        self._network, self._holders = network, holders
        self._known: dict[bytes, Reach] = {}

    def __getitem__(self, sku: int) -> Reach:
        network, holds = self._network, self._network.skus.holds[sku]
        if holds.tobytes() not in self._known:
            lanes = keeping(network.lanes, ~np.isin(network.lanes.destination, network.sites.stores[~holds]))
            network = replace(network, lanes=lanes, sites=replace(network.sites, stores=network.sites.stores[holds]))
            ways = (least_over_lanes(network, lengths, self._holders) for lengths in (lanes.lead, lanes.cost))
            self._known[holds.tobytes()] = Reach(network, *ways)
        return self._known[holds.tobytes()]


class Routes:
    """Found once for all SKUs of one reach, by their average weight and storage costs, and then priced for each."""

    def __init__(self, network: Network, report: Report, orders: Ints) -> None:
        self.network, self.facts = network, report.facts
        self._is_store = network.sites.position(network.sites.stores) >= 0
        self._storage_costs = network.skus.storage_cost * self._is_store
        self._holding = self._storage_costs.mean(axis=0)
        self._room, self._overflow = report.storage_room, np.zeros_like(report.storage_room)
        for usage in report.usage:
            if usage.limit == "storage":
                self._overflow[usage.site] = usage.cost * (usage.used >= FULL_SHARE * usage.available)
        latest = int(self.facts.orders.late_weeks[orders].max())
        self._deliveries = np.unique([self._delivery(orders, late) for late in range(latest + 1)])
        at_once = max(1, _CELLS_AT_ONCE // (len(self.facts.holders) * network.weeks * _FIELDS))
        parts = np.split(self._deliveries, range(at_once, len(self._deliveries), at_once))
        self._ways = np.concatenate([self._ways_to(part) for part in parts], axis=1)

    def ways(self, sku: int, orders: Ints, factories: Ints) -> Ways:
        """On time where goods of that week can be, and otherwise as little late as they can."""
        skus, wanted = self.network.skus, self.facts.orders
        factory = np.searchsorted(np.flatnonzero(self.facts.is_factory), factories)
        dearer = self._storage_costs[sku].sum() / (self._holding.sum() or 1.0)
        best: list[Any] = []
        for late in range(int(wanted.late_weeks[orders].max()) + 1):
            delivery = np.searchsorted(self._deliveries, self._delivery(orders, late))
            freight, holding, overflow, room, tightest = self._ways[:, delivery[:, None], factory].astype(float)
            weeks_late = np.minimum(late, wanted.late_weeks[orders])[:, None, None]
            cost = freight * skus.weight[sku] + holding * dearer + overflow * skus.space[sku]
            cost = np.fmin(cost + weeks_late * wanted.backorder_cost[orders, None, None], np.inf)
            fits = room / skus.space[sku] if skus.space[sku] else np.full_like(room, np.inf)
            arrives = np.broadcast_to(wanted.week[orders, None, None] + weeks_late, cost.shape)
            cost[arrives - np.arange(1, self.facts.weeks + 1) < wanted.min_age[orders, None, None]] = np.inf
            way = [cost, fits, tightest, arrives]
            best = way if not best else [np.where(np.isinf(best[0]), *pair) for pair in zip(way, best, strict=True)]
        return Ways(*best)

    def _delivery(self, orders: Ints, late: int) -> Ints:
        """A number for each order's retailer and week of delivery."""
        wanted = self.facts.orders
        week = wanted.week[orders] + np.minimum(late, wanted.late_weeks[orders])
        return (week - 1) * len(self.facts.sites) + wanted.retailer[orders]

    def _ways_to(self, deliveries: Ints) -> Floats:
        """[field after the rank, delivery, factory, week made - 1], worked out backwards from the retailer."""
        facts, lanes, skus, holder = self.facts, self.network.lanes, self.network.skus, self.facts.holder
        weight, space, each = skus.weight.mean(), skus.space.mean(), np.arange(len(deliveries))
        waiting = self._holding[:, None] + space * self._overflow
        avoidance = 1 + len(facts.holders) * weight * lanes.cost.max(initial=0) + facts.weeks * waiting.max()
        due, retailer = np.divmod(deliveries, len(facts.sites))
        # [holder, week - 1, delivery, field], with one more week for all that would arrive too late.
        rest = np.full((len(facts.holders), due.max() + 2, len(deliveries), _FIELDS), np.nan)
        rest[..., _RANK] = np.inf
        inner = self._is_store[lanes.destination]
        for lane in np.flatnonzero(np.isin(lanes.destination, retailer)).tolist():
            at = np.flatnonzero((retailer == lanes.destination[lane]) & (due >= lanes.lead[lane]))
            way = weight * lanes.cost[lane], lanes.cost[lane], 0, 0, np.inf, 0
            rest[holder[lanes.origin[lane]], due[at] - lanes.lead[lane], at] = way
        senders = [
            *self.network.sites.stores[::-1].tolist(),
            *np.flatnonzero(facts.is_factory & ~self._is_store).tolist(),
        ]
        leaving = {site: own for site in senders if len(own := np.flatnonzero(inner & (lanes.origin == site)))}
        position = np.zeros(len(facts.sites), dtype=np.int64)
        position[senders] = np.arange(len(senders))
        may_circle = (inner & (lanes.lead == 0) & (position[lanes.destination] > position[lanes.origin])).any()

        def improve(site: int, week: int, way: Floats) -> bool:
            better = way[:, _RANK] < rest[holder[site], week, :, _RANK]
            rest[holder[site], week, better] = way[better]
            return bool(better.any())

        for week in range(due.max(), -1, -1):
            for site in self.network.sites.stores.tolist():
                room, way = self._room[site, week], rest[holder[site], week + 1].copy()
                way[:, :_ROOM] += (
                    waiting[site, week] + avoidance * (room == 0),
                    0,
                    self._holding[site],
                    self._overflow[site, week],
                )
                way[room < way[:, _ROOM], _ROOM:] = room, site * facts.weeks + week
                improve(site, week, way)
            end, arrives, changed = holder[lanes.destination], np.minimum(week + lanes.lead, due.max() + 1), True
            while changed:
                changed = False
                for site, own in leaving.items():
                    lane = own[(rest[end[own], arrives[own], :, _RANK] + weight * lanes.cost[own, None]).argmin(axis=0)]
                    way = rest[end[lane], arrives[lane], each]
                    way[:, _RANK] += weight * lanes.cost[lane]
                    way[:, _FREIGHT] += lanes.cost[lane]
                    changed |= improve(site, week, way) and may_circle
        weeks = np.minimum(np.arange(facts.weeks), due.max() + 1)
        ways = rest[holder[facts.is_factory]][:, weeks, :, _FREIGHT:]
        return ways.transpose(3, 2, 0, 1).astype(np.float32, order="C")
