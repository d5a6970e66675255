"""Where one SKU's goods go, and their ages when that is played out first expiring first out."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.columns import Ints, from_rows, joined, keeping, row_of
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.solution import NO_AGE, ON_TIME, Plan, Shipments, Waste


@dataclass(frozen=True)
class Routing:
    """Where one SKU's goods go."""

    shipments: Shipments
    waste: Waste


def lanes_of(network: Network, shipments: Shipments) -> Ints:
    lanes, sites = network.lanes, len(network.sites.name)
    return row_of(lanes.origin * sites + lanes.destination, shipments.origin * sites + shipments.destination)


def routings_of(plan: Plan, skus: int) -> list[Routing]:
    def rows(sku: Ints) -> list[Ints]:
        return np.split(np.argsort(sku, kind="stable"), np.cumsum(np.bincount(sku, minlength=skus)))[:skus]

    pairs = zip(rows(plan.shipments.sku), rows(plan.waste.sku), strict=True)
    return [Routing(keeping(plan.shipments, shipped), keeping(plan.waste, wasted)) for shipped, wasted in pairs]


def first_ageless_week(network: Network, sku: int) -> int:
    """Goods made from this week on outlive the horizon and are fresh enough for all, so their age decides nothing."""
    demands = network.demands
    own = slice(*np.searchsorted(demands.sku, [sku, sku + 1]))
    needed = (demands.week[own] + demands.late_weeks[own] + demands.freshness[own]).max(initial=0)
    needed = max(needed, network.weeks + network.skus.weeks_needed[sku].max(initial=0))
    return int(needed - network.skus.life[sku] + 1)


def with_pooled_ages(network: Network, sku: int, routing: Routing, noise: float) -> Routing:
    """Gives an age to the rows of such goods, which an exact model pools."""
    pooled, wasted = routing.shipments.made == NO_AGE, routing.waste.made == NO_AGE
    if not (pooled.any() or wasted.any()):
        return routing
    pool = Routing(keeping(routing.shipments, pooled), keeping(routing.waste, wasted))
    aged = Playback(network, sku, pool, noise, first_ageless_week(network, sku)).run()
    shipments = joined([keeping(routing.shipments, ~pooled), aged.shipments])
    return Routing(shipments, joined([keeping(routing.waste, ~wasted), aged.waste]))


Stock = dict[int, float]  # by the week made


class _Departure(NamedTuple):
    onward: bool  # to a store
    earliest: int  # the week in which its goods may have been made
    end: int
    arrives: int
    for_week: int
    made: int
    quantity: float


def _upstream_first(stores: list[int], transfers: list[tuple[int, int]]) -> list[int]:
    """Each store after those that send to it, as far as the transfers run in no circle."""
    senders: dict[int, set[int]] = {store: set() for store in stores}
    for origin, end in transfers:
        senders[end].add(origin)
    try:
        return list(TopologicalSorter(senders).static_order()) if transfers else stores
    except CycleError:
        return stores


def _take(stock: Stock, quantity: float, earliest: float = -math.inf, first: int = NO_AGE) -> Stock:
    """The oldest goods made no earlier than `earliest`, beginning with those made in week `first`."""
    taken = {}
    for made in sorted(stock, key=lambda made: (made != first, made)):
        if made >= earliest and quantity > 0:
            taken[made] = amount = min(quantity, stock[made])
            quantity -= amount
            stock[made] -= amount
            if stock[made] <= 0:
                del stock[made]
    return taken


class Playback:
    """Weeks count from 1, as in a plan."""

    def __init__(self, network: Network, sku: int, routing: Routing, noise: float, made_from: int = NO_AGE) -> None:
        """Lots that were made before `made_from`, which counts from 0, take no part."""
        self.noise = noise
        self.network, self.sku, self.life = network, sku, int(network.skus.life[sku])
        self.arrivals: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        self.shipped: list[tuple[float, ...]] = []
        self.wasted: list[tuple[float, ...]] = []
        self.lost = 0.0
        sources, demands, rows = network.sources, network.demands, routing.shipments
        for at in range(*np.searchsorted(sources.sku, [sku, sku + 1])):
            if sources.is_stock[at] and sources.made[at] >= made_from:
                lot = int(sources.made[at]) + 1, float(sources.most[at])
                self.arrivals[int(sources.site[at]), int(sources.week[at]) + 1].append(lot)
        own = slice(*np.searchsorted(demands.sku, [sku, sku + 1]))
        freshness = np.zeros((len(network.sites.name), network.weeks + 1), dtype=np.int64)
        freshness[demands.site[own], demands.week[own] + 1] = demands.freshness[own]
        arrives = rows.week + network.lanes.lead[lanes_of(network, rows)]
        for_week = np.where(rows.for_week == ON_TIME, arrives, rows.for_week)
        earliest = arrives + freshness[rows.destination, for_week] - self.life + 1
        # Retailers are served before dcs, so that they get the older goods.
        onward = np.isin(rows.destination, network.sites.stores)
        self.departures: dict[tuple[int, int], list[_Departure]] = defaultdict(list)
        columns = (
            rows.origin,
            rows.week,
            onward,
            earliest,
            rows.destination,
            arrives,
            rows.for_week,
            rows.made,
            rows.quantity,
        )
        for origin, week, *departure in zip(*(column.tolist() for column in columns), strict=True):
            self.departures[origin, week].append(_Departure(*departure))
        self.disposals: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        for _, site, week, made, quantity in zip(
            *(each.tolist() for each in vars(routing.waste).values()), strict=True
        ):
            self.disposals[site, week].append((made, quantity))

    def run(self) -> Routing:
        for (site, week), departures in self.departures.items():
            if self.network.sites.kind[site] == "factory":
                for each in departures:
                    self._send(site, week, each, {week: each.quantity})
        stock: dict[int, Stock] = {store: defaultdict(float) for store in self.network.sites.stores.tolist()}
        for week in range(1, self.network.weeks + 1):
            transfers = [
                (store, each.end)
                for store in stock
                for each in self.departures[store, week]
                if each.onward and each.arrives == week
            ]
            for store in _upstream_first(list(stock), transfers):
                self._play_week(store, week, stock[store])
            for store in stock:  # what came round a circle of transfers
                if self.arrivals[store, week]:
                    self._play_week(store, week, stock[store])
        return Routing(from_rows(Shipments, self.shipped), from_rows(Waste, self.wasted))

    def _play_week(self, store: int, week: int, stock: Stock) -> None:
        for made, quantity in self.arrivals.pop((store, week), ()):
            stock[made] += quantity
        disposals = self.disposals.pop((store, week), [])
        for made, quantity in disposals:
            if made != NO_AGE:
                self._dispose(store, week, _take(stock, quantity, first=made))
        short = 0.0
        for each in sorted(self.departures.pop((store, week), [])):
            goods = _take(stock, each.quantity, each.earliest, first=each.made)
            short += each.quantity - sum(goods.values())
            self._send(store, week, each, goods)
        planned = sum(quantity for made, quantity in disposals if made == NO_AGE)
        expiring = sum(quantity for made, quantity in stock.items() if made + self.life - 1 <= week)
        self._dispose(store, week, _take(stock, planned + short))
        self._dispose(store, week, {made: stock.pop(made) for made in list(stock) if made + self.life - 1 <= week})
        self.lost += short + max(0.0, expiring - planned)

    def _send(self, origin: int, week: int, departure: _Departure, goods: Stock) -> None:
        for made, quantity in goods.items():
            if quantity > self.noise:
                self.shipped.append((self.sku, origin, departure.end, week, made, departure.for_week, quantity))
                self.arrivals[departure.end, departure.arrives].append((made, quantity))

    def _dispose(self, store: int, week: int, goods: Stock) -> None:
        self.wasted += [(self.sku, store, week, made, amount) for made, amount in goods.items() if amount > self.noise]
