"""Where one SKU's goods go, and their ages when that is played out first expiring first out."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.amounts import drawn_of
from ewo_cli.planning.columns import Ints, T, from_rows, joined, keeping, row_of
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.solution import NO_AGE, ON_TIME, Drawn, Plan, Shipments, Waste

# Goods that are simply there: a store, the week from which they are, the week made, and the quantity.
Lot = tuple[int, int, int, float]
_DRAWN = -1  # in place of a destination


@dataclass(frozen=True)
class Routing:
    """Where one SKU's goods go."""

    shipments: Shipments
    waste: Waste
    drawn: Drawn = field(default_factory=lambda: from_rows(Drawn, []))


def lanes_of(network: Network, shipments: Shipments) -> Ints:
    lanes, sites = network.lanes, len(network.sites.name)
    return row_of(lanes.origin * sites + lanes.destination, shipments.origin * sites + shipments.destination)


def routings_of(network: Network, plan: Plan) -> list[Routing]:
    skus, drawn = len(network.skus.name), drawn_of(network, plan)

    def by_sku(table: T, sku: Ints) -> list[T]:
        parts = np.split(np.argsort(sku, kind="stable"), np.cumsum(np.bincount(sku, minlength=skus)))
        return [keeping(table, rows) for rows in parts[:skus]]

    tables = (plan.shipments, plan.shipments.sku), (plan.waste, plan.waste.sku), (drawn, network.draws.sku[drawn.draw])
    return [Routing(*parts) for parts in zip(*(by_sku(*each) for each in tables), strict=True)]


def ageless_from(network: Network, sku: int) -> tuple[int, int]:
    """A week made and an age. Goods with no less of either suit every use to the horizon, so their age is no matter."""
    demands, draws = network.demands, network.draws
    own, drawn = (slice(*np.searchsorted(table.sku, [sku, sku + 1])) for table in (demands, draws))
    needed = (demands.week[own] + demands.late_weeks[own] + demands.freshness[own]).max(initial=0)
    needed = max(needed, network.weeks + network.skus.weeks_needed[sku].max(initial=0))
    made = (draws.week[drawn] - draws.max_age[drawn]).max(initial=needed - network.skus.life[sku] + 1)
    return int(made), int(max(demands.min_age[own].max(initial=0), draws.min_age[drawn].max(initial=0)))


def with_pooled_ages(network: Network, sku: int, routing: Routing, pooled: Iterable[Lot], noise: float) -> Routing:
    """Gives an age to the rows of such goods, which an exact model pools. `pooled` is what joins the pool."""
    tables = list(vars(routing).values())
    if not any((table.made == NO_AGE).any() for table in tables):
        return routing
    pool = Routing(*(keeping(table, table.made == NO_AGE) for table in tables))
    pairs = zip(tables, vars(Playback(network, sku, pool, pooled, noise).run()).values(), strict=True)
    return Routing(*(joined([keeping(table, table.made != NO_AGE), aged]) for table, aged in pairs))


Stock = dict[int, float]  # by the week made


class _Departure(NamedTuple):
    onward: bool  # to a store
    earliest: int  # the first and the last week in which its goods may have been made
    latest: int
    end: int
    arrives: int
    for_week: int  # or the draw that takes it
    made: int
    quantity: float


def _upstream_first(stores: list[int], transfers: list[tuple[int, int]]) -> list[int] | None:
    """Each store after those that send to it. None if the transfers run in a circle."""
    senders: dict[int, set[int]] = {store: set() for store in stores}
    for origin, end in transfers:
        senders[end].add(origin)
    try:
        return list(TopologicalSorter(senders).static_order()) if transfers else stores
    except CycleError:
        return None


def _take(
    stock: Stock, quantity: float, earliest: float = -math.inf, latest: float = math.inf, first: int = NO_AGE
) -> Stock:
    """The oldest goods made from `earliest` to `latest`, beginning with those made in week `first`."""
    taken = {}
    for made in sorted(stock, key=lambda made: (made != first, made)):
        if earliest <= made <= latest and quantity > 0:
            taken[made] = amount = min(quantity, stock[made])
            quantity -= amount
            stock[made] -= amount
            if stock[made] <= 0:
                del stock[made]
    return taken


class Playback:
    """Weeks count from 1, as in a plan."""

    def __init__(self, network: Network, sku: int, routing: Routing, lots: Iterable[Lot], noise: float) -> None:
        """`lots` are all the goods but those that leave a factory as it makes them."""
        self.noise = noise
        self.network, self.sku, self.life = network, sku, int(network.skus.life[sku])
        self.stores: list[int] = network.sites.stores[network.skus.holds[sku]].tolist()
        self.arrivals: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        self.shipped: list[tuple[float, ...]] = []
        self.wasted: list[tuple[float, ...]] = []
        self.drawn: list[tuple[float, ...]] = []
        self.lost = 0.0
        for store, week, made, quantity in lots:
            self.arrivals[store, week].append((made, quantity))
        self.departures: dict[tuple[int, int], list[_Departure]] = defaultdict(list)
        for columns in (self._shipments(routing.shipments), self._draws(routing.drawn)):
            for origin, week, *departure in zip(*(column.tolist() for column in columns), strict=True):
                self.departures[origin, week].append(_Departure(*departure))
        self.disposals: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        for _, site, week, made, quantity in zip(
            *(each.tolist() for each in vars(routing.waste).values()), strict=True
        ):
            self.disposals[site, week].append((made, quantity))

    def _shipments(self, rows: Shipments) -> tuple[np.ndarray, ...]:
        """The site and week of each departure, and then its fields."""
        network, demands = self.network, self.network.demands
        own = slice(*np.searchsorted(demands.sku, [self.sku, self.sku + 1]))
        asked = np.zeros((2, len(network.sites.name), network.weeks + 1), dtype=np.int64)
        asked[:, demands.site[own], demands.week[own] + 1] = demands.freshness[own], demands.min_age[own]
        arrives = rows.week + network.lanes.lead[lanes_of(network, rows)]
        freshness, min_age = asked[:, rows.destination, np.where(rows.for_week == ON_TIME, arrives, rows.for_week)]
        # Retailers are served before dcs, so that they get the older goods.
        onward = np.isin(rows.destination, network.sites.stores)
        ages = arrives + freshness - self.life + 1, arrives - min_age
        return rows.origin, rows.week, onward, *ages, rows.destination, arrives, rows.for_week, rows.made, rows.quantity

    def _draws(self, rows: Drawn) -> tuple[np.ndarray, ...]:
        """Likewise."""
        draws = keeping(self.network.draws, rows.draw)
        week, onward, end = draws.week + 1, np.zeros(len(draws), dtype=bool), np.full(len(draws), _DRAWN)
        ages = week - np.minimum(draws.max_age, self.life - 1), week - draws.min_age
        return draws.site, week, onward, *ages, end, week, rows.draw, rows.made, rows.quantity

    def run(self) -> Routing:
        for (site, week), departures in self.departures.items():
            if site not in self.stores:
                for each in departures:
                    self._send(site, week, each, {week: each.quantity})
        stock: dict[int, Stock] = {store: defaultdict(float) for store in self.stores}
        for week in range(1, self.network.weeks + 1):
            transfers = [
                (store, each.end)
                for store in stock
                for each in self.departures[store, week]
                if each.onward and each.arrives == week
            ]
            if (order := _upstream_first(list(stock), transfers)) is None:
                while sum(self._send_what_is_there(store, week, stock[store]) for store in stock):
                    pass
            for store in order or stock:
                self._play_week(store, week, stock[store])
            for store in stock:  # what came round a circle of transfers
                if self.arrivals[store, week]:
                    self._play_week(store, week, stock[store])
        return Routing(from_rows(Shipments, self.shipped), from_rows(Waste, self.wasted), from_rows(Drawn, self.drawn))

    def _receive(self, store: int, week: int, stock: Stock) -> None:
        for made, quantity in self.arrivals.pop((store, week), ()):
            stock[made] += quantity

    def _send_what_is_there(self, store: int, week: int, stock: Stock) -> int:
        """Breaks a circle, such as young goods out and ripe ones back. Gives the number of departures that it made."""
        self._receive(store, week, stock)
        waiting = self.departures.pop((store, week), [])
        for each in waiting:
            if each.earliest <= each.made and stock.get(each.made, 0.0) >= each.quantity - self.noise:
                self._send(store, week, each, _take(stock, each.quantity, each.made, each.made))
            else:
                self.departures[store, week].append(each)
        return len(waiting) - len(self.departures[store, week])

    def _play_week(self, store: int, week: int, stock: Stock) -> None:
        self._receive(store, week, stock)
        disposals = self.disposals.pop((store, week), [])
        for made, quantity in disposals:
            if made != NO_AGE:
                self._dispose(store, week, _take(stock, quantity, first=made))
        short = 0.0
        for each in sorted(self.departures.pop((store, week), [])):
            goods = _take(stock, each.quantity, each.earliest, each.latest, first=each.made)
            short += each.quantity - sum(goods.values())
            self._send(store, week, each, goods)
        planned = sum(quantity for made, quantity in disposals if made == NO_AGE)
        expiring = sum(quantity for made, quantity in stock.items() if made + self.life - 1 <= week)
        self._dispose(store, week, _take(stock, planned + short))
        self._dispose(store, week, {made: stock.pop(made) for made in list(stock) if made + self.life - 1 <= week})
        self.lost += short + max(0.0, expiring - planned)

    def _send(self, origin: int, week: int, departure: _Departure, goods: Stock) -> None:
        for made, quantity in goods.items():
            if quantity > self.noise and departure.end == _DRAWN:
                self.drawn.append((departure.for_week, made, quantity))
            elif quantity > self.noise:
                self.shipped.append((self.sku, origin, departure.end, week, made, departure.for_week, quantity))
                self.arrivals[departure.end, departure.arrives].append((made, quantity))

    def _dispose(self, store: int, week: int, goods: Stock) -> None:
        self.wasted += [(self.sku, store, week, made, amount) for made, amount in goods.items() if amount > self.noise]
