"""Where a chain's goods and orders stand while plans are carried out."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ewo_cli.planning.columns import tidied
from ewo_cli.planning.rolling.alignment import TABLES
from ewo_cli.planning.rolling.layout import Layout, Lot
from ewo_cli.planning.rolling.orders import Actuals, Order, order_book, retailer_lots
from ewo_cli.planning.rolling.stock import NOISE, Cohorts, Stock
from ewo_cli.planning.solution import Plan

Rows = dict[str, list[tuple[Any, ...]]]  # Some rows of each of a plan's tables.


class Delivery(NamedTuple):
    order: Order
    arrives: int
    made: int
    quantity: float


@dataclass
class State:
    """Weeks are those of `layout.chain` throughout."""

    layout: Layout
    actuals: Actuals | None = None
    week: int = 0  # the last one that has begun
    stock: dict[int, Stock] = field(default_factory=lambda: defaultdict(lambda: defaultdict(Cohorts)))  # by item
    # By the week of arrival at a factory or store: the instance's receipts, and what plans have sent or bought.
    receipts: dict[int, list[Lot]] = field(default_factory=lambda: defaultdict(list))
    under_way: dict[int, list[Lot]] = field(default_factory=lambda: defaultdict(list))
    deliveries: dict[int, list[Delivery]] = field(default_factory=lambda: defaultdict(list))  # by week of arrival
    done: list[Rows] = field(default_factory=list)  # what has happened in each week
    planned: dict[int, Rows] = field(default_factory=dict)  # by week, of the plan in hand
    # The SKUs of which something has gone otherwise than that plan expects.
    upset: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.book = order_book(self.layout.chain, self.actuals)
        self.orders = {(order.sku, order.retailer, order.week): order for order in self.book}
        self.retailer_lots = retailer_lots(self.layout.chain, self.book, self.layout.life)
        self.to_come: dict[int, list[Order]] = defaultdict(list)  # by the week in which they become known
        for order in self.book:
            self.to_come[order.known].append(order)
        self.known: list[Order] = []  # those that could still be delivered when this week began
        for week, lot in self.layout.given_lots():
            if week:
                self.receipts[week].append(lot)
            else:
                self.put(lot)

    def put(self, lot: Lot) -> None:
        self.stock[lot.item][lot.site].add(lot.made, lot.quantity)

    @property
    def lots(self) -> list[Lot]:
        """All that is in stock."""
        return [
            Lot(item, site, made, quantity)
            for item, sites in sorted(self.stock.items())
            for site, cohorts in sorted(sites.items())
            for made, quantity in sorted(cohorts.items())
        ]

    @property
    def backorders(self) -> list[Order]:
        """Those that are overdue and may still be delivered."""
        return [order for order in self.known if order.open and order.week <= self.week < order.last]

    def overfill(self) -> dict[int, float]:
        """Gives the space that is taken beyond `capacity`, by site."""
        chain, taken = self.layout.chain, defaultdict[int, float](float)
        for item, site, _, quantity in self.lots:
            taken[site] += quantity * self.layout.space[item]
        rooms = ((site, space, chain.sites[site].capacity) for site, space in taken.items())
        return {site: space - room for site, space, room in rooms if room is not None and space > room + NOISE * space}

    def follow(self, plan: Plan) -> None:
        """Takes this plan in hand. It is in the terms of `alignment.in_terms_of`."""
        self.planned, self.upset = defaultdict(lambda: defaultdict(list)), set()
        for name in TABLES:
            table: Any = plan.shifts if name == "shifts" else tidied(getattr(plan, name))
            rows = zip(*(column.tolist() for column in vars(table).values()), strict=True)
            for week, row in zip(table.week.tolist(), rows, strict=True):
                self.planned[week][name].append(row)

    def note(self, table: str, *row: Any) -> None:
        self.done[-1][table].append(row)

    def deliver(self, order: Order, origin: int, made: int, quantity: float) -> None:
        arrives = self.week + self.layout.lead[origin, order.retailer]
        order.serve(quantity)
        self.deliveries[arrives].append(Delivery(order, arrives, made, quantity))
        self.note("shipments", order.sku, origin, order.retailer, self.week, made, order.week, quantity)
