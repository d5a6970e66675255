"""Among plans of one cost, the oldest goods leave first. Only `made` changes, so no stock level or cost does."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ewo_cli.planning.columns import Flags, Ints, from_rows, joined, keeping, row_of, tidied, totals
from ewo_cli.planning.milp.routing import upstream_first
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.solution import NO_AGE, ON_TIME, Plan, Shipments
from ewo_cli.solvers.deadline import Deadline

_MOST_ROWS = 250_000  # about two seconds' work
_LEAST_SECONDS = 0.5
_NOISE = 1e-10  # of the SKU's largest shipment
_SLIVER = 1e-4  # of the SKU's mean weekly demand
_MOSTLY_WHOLE = 0.95

_Lot = tuple[int, int]  # a store, and the week made


def oldest_first(network: Network, plan: Plan, deadline: Deadline) -> Plan:
    """An SKU stays as it is if this would cut slivers or fractions out of its shipments, or time runs out."""
    rows, deadline = plan.shipments, Deadline(max(deadline.remaining, _LEAST_SECONDS))
    aged = np.flatnonzero(rows.made != NO_AGE)
    # Goods of a week of which some expire are where they must be.
    expiring = np.isin(rows.sku[aged] << 32 ^ rows.made[aged] - NO_AGE, plan.waste.sku << 32 ^ plan.waste.made - NO_AGE)
    free = aged[~expiring]
    free = free[np.argsort(rows.sku[free], kind="stable")]
    starts = np.searchsorted(rows.sku[free], np.arange(len(network.skus.name) + 1))
    kept, changed, budget = np.ones(len(rows.sku), dtype=bool), [], _MOST_ROWS
    for sku in np.flatnonzero(np.diff(starts)).tolist():
        own = free[starts[sku] : starts[sku + 1]]
        if budget <= 0 or deadline.expired:
            break
        rotation = _Rotation(network, sku, keeping(rows, own), set(plan.waste.made[plan.waste.sku == sku].tolist()))
        if rotation.is_needed():
            budget -= len(own)
            if (new := rotation.shipments()) is not None and rotation.is_as_tidy(new):
                kept[own] = False
                changed.append(new)
    return replace(plan, shipments=joined([keeping(rows, kept), *changed])) if changed else plan


class _Rotation:
    """One SKU's shipments, with their ages dealt out anew. Weeks count from 1."""

    def __init__(self, network: Network, sku: int, rows: Shipments, expiring: set[int]) -> None:
        self.network, self.sku, self.rows, self.life = network, sku, rows, int(network.skus.life[sku])
        sites, lanes, sources = len(network.sites.name), network.lanes, network.sources
        lane = row_of(lanes.origin * sites + lanes.destination, rows.origin * sites + rows.destination)
        self.arrives = rows.week + lanes.lead[lane]
        self.leaves_store: Flags = np.isin(rows.origin, network.sites.stores)
        self.enters_store: Flags = np.isin(rows.destination, network.sites.stores)
        self.demands = slice(*np.searchsorted(network.demands.sku, [sku, sku + 1]))
        own = np.arange(*np.searchsorted(sources.sku, [sku, sku + 1]))
        self.lots = [
            (int(sources.site[at]), int(sources.week[at]) + 1, int(sources.made[at]) + 1, float(sources.most[at]))
            for at in own[sources.is_lot[own]]
            if sources.made[at] + 1 not in expiring
        ]
        site = np.r_[rows.origin[self.leaves_store], rows.destination[self.enters_store], [lot[0] for lot in self.lots]]
        made = np.r_[rows.made[self.leaves_store], rows.made[self.enters_store], [lot[2] for lot in self.lots]]
        change = np.r_[
            -rows.quantity[self.leaves_store], rows.quantity[self.enters_store], [lot[3] for lot in self.lots]
        ]
        keys, group = np.unique(site.astype(np.int64) << 32 ^ made.astype(np.int64) - NO_AGE, return_inverse=True)
        self.store, self.made, self.lot_of = keys >> 32, (keys & 0xFFFFFFFF) + NO_AGE, group[: self.leaves_store.sum()]
        self.noise = _NOISE * float(rows.quantity.max())
        self.remains: Flags = totals(group, change, len(keys)) > self.noise

    def is_needed(self) -> bool:
        """Whether any store sends goods while older ones stay."""
        never, week = self.network.weeks + 1, self.rows.week[self.leaves_store]
        first, last = np.full(len(self.store), never), np.where(self.remains, never, 0)
        np.minimum.at(first, self.lot_of, week)
        np.maximum.at(last, self.lot_of, week)
        offset = self.store * (never + 1)
        return bool((np.maximum.accumulate(last + offset)[:-1] > (first + offset)[1:]).any())

    def shipments(self) -> Shipments | None:
        """Each departure takes the oldest goods that are fresh enough for all that follows. None if any is short."""
        rows, order = self.rows, self._in_order()
        arrivals: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
        for store, week, made, quantity in self.lots:
            arrivals[store].append((week, made, quantity))
        columns = rows.origin, rows.destination, rows.week, self.arrives, rows.for_week, self._earliest(order)
        departures: dict[tuple[int, ...], float] = defaultdict(float)
        for *key, quantity in zip(*(each[order].tolist() for each in (*columns, rows.quantity)), strict=True):
            departures[tuple(key)] += quantity
        stock: dict[int, dict[int, float]] = {store: defaultdict(float) for store in self.network.sites.stores.tolist()}
        sent: list[tuple[float, ...]] = []
        for (origin, end, week, arrives, for_week, earliest), quantity in departures.items():
            taken = {week: quantity}
            if origin in stock:
                for _, made, amount in (each for each in arrivals[origin] if each[0] <= week):
                    stock[origin][made] += amount
                arrivals[origin] = [each for each in arrivals[origin] if each[0] > week]
                if not (taken := self._take(stock[origin], quantity, earliest)):
                    return None
            for made, amount in taken.items():
                sent.append((self.sku, origin, end, week, made, for_week, amount))
                if end in stock:
                    arrivals[end].append((arrives, made, amount))
        return tidied(from_rows(Shipments, sent))

    def is_as_tidy(self, new: Shipments) -> bool:
        sliver = _SLIVER * self.network.demands.quantity[self.demands].sum() / self.network.weeks
        whole, still = (np.mean(np.abs(each.quantity - np.round(each.quantity)) < 1e-6) for each in (self.rows, new))
        cuts_slivers = (new.quantity < sliver).sum() > (self.rows.quantity < sliver).sum()
        return not (cuts_slivers or still < _MOSTLY_WHOLE <= whole)

    def _take(self, stock: dict[int, float], quantity: float, earliest: int) -> dict[int, float]:
        taken = {}
        for made in sorted(made for made in stock if made >= earliest):
            taken[made] = amount = quantity if quantity <= stock[made] + self.noise else stock[made]
            stock[made] -= amount
            if stock[made] <= self.noise:
                del stock[made]
            if not (quantity := quantity - amount):
                return taken
        return {}

    def _in_order(self) -> Ints:
        """By week, and within a week each store after those that send to it."""
        rows, stores = self.rows, self.network.sites.stores.tolist()
        rank = np.zeros((len(self.network.sites.name), self.network.weeks + 1), dtype=np.int64)
        rank[stores] = np.arange(1, len(stores) + 1)[:, None]
        at_once = self.leaves_store & self.enters_store & (self.arrives == rows.week)
        backwards = at_once & (rank[rows.origin, 0] > rank[rows.destination, 0])
        for week in np.unique(rows.week[backwards]).tolist():
            now = at_once & (rows.week == week)
            transfers = list(zip(rows.origin[now].tolist(), rows.destination[now].tolist(), strict=True))
            rank[upstream_first(stores, transfers), week] = np.arange(1, len(stores) + 1)
        return np.lexsort((rows.destination, rank[rows.origin, rows.week], rows.week))

    def _earliest(self, order: Ints) -> Ints:
        """For each row: the first week whose goods would do for all that its own goods go on to."""
        network, rows, demands, own = self.network, self.rows, self.network.demands, self.demands
        freshness = np.zeros((len(network.sites.name), network.weeks + 1), dtype=np.int64)
        freshness[demands.site[own], demands.week[own] + 1] = demands.freshness[own]
        for_week = np.where(rows.for_week == ON_TIME, self.arrives, rows.for_week)
        earliest = (self.arrives + freshness[rows.destination, for_week] - self.life + 1).tolist()
        staying = zip(self.store[self.remains].tolist(), self.made[self.remains].tolist(), strict=True)
        needed: dict[_Lot, int] = dict.fromkeys(staying, network.weeks - self.life + 2)
        origin, end, made = rows.origin.tolist(), rows.destination.tolist(), rows.made.tolist()
        for at in order[::-1].tolist():
            earliest[at] = max(earliest[at], needed.get((end[at], made[at]), NO_AGE))
            needed[origin[at], made[at]] = max(earliest[at], needed.get((origin[at], made[at]), NO_AGE))
        return np.array(earliest, dtype=np.int64)
