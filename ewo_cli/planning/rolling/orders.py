"""The order book: what each retailer really wants, and what of it is still open."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field

from ewo_cli.files.schema import Table
from ewo_cli.planning.columns import numbered
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.backorders import stand_ins
from ewo_cli.planning.instance.defaults import with_shares_as_weeks
from ewo_cli.planning.instance.demand import orders_of
from ewo_cli.planning.instance.schema import MAX_WEEKS, Demand

DUST = 1e-9  # What is left of a quantity, as a share of it, that is only rounding.


@dataclass(frozen=True)
class Actuals:
    """What is really ordered in the first `weeks`. There, an order without a row is 0."""

    rows: Table[Demand]
    weeks: int


@dataclass(eq=False, slots=True)
class Order:
    sku: int
    retailer: int
    week: int  # 0 or less for a backorder from before the horizon
    last: int  # the last week in which it may arrive, were there no horizon
    known: int  # the week in which its quantity becomes known
    forecast: float
    quantity: float
    missed_sale_cost: float
    backorder_cost: float
    freshness: int
    min_age: int
    open: float  # neither sent nor met by a receipt

    def weeks_made(self, arrives: int, life: float) -> tuple[float, float]:
        """Gives the first and last week in which goods that arrive then may have been made."""
        return arrives + self.freshness - life + 1, arrives - self.min_age if self.min_age else math.inf

    def serve(self, quantity: float) -> None:
        self.open = self.open - quantity if self.open - quantity > DUST * self.quantity else 0.0


@dataclass(eq=False)
class RetailerLot:
    """A receipt at a retailer, and the orders that it meets."""

    sku: int
    retailer: int
    week: int
    made: int
    last: float
    quantity: float
    meets: list[tuple[Order, float]] = field(default_factory=list)

    def suits(self, order: Order, arrives: int) -> bool:
        is_ripe = not order.min_age or order.week - self.made >= order.min_age
        return is_ripe and arrives <= order.week <= self.last and arrives + order.freshness <= self.last

    @property
    def surplus(self) -> float:
        rest = self.quantity - sum(quantity for _, quantity in self.meets)
        return rest if rest > DUST * self.quantity else 0.0


def order_book(chain: Chain, actuals: Actuals | None) -> list[Order]:
    """Gives the orders of the horizon, by SKU, retailer and week. A stand-in's are its retailer's, and never change."""
    actuals = actuals or Actuals(Table.empty(Demand), 0)
    sites, skus = numbered(chain.sites.column("site")), numbered(chain.skus.column("sku"))
    actual: dict[tuple[int, int, int], float] = defaultdict(float)
    given = zip(*map(actuals.rows.column, ("sku", "retailer", "week", "quantity")), strict=True)
    for name, customer, week, quantity in given:
        actual[skus[name], sites[customer], week] += quantity
    # The actual rows bring their terms. The horizon is lifted so that it does not cut off lateness.
    both = {name: chain.demand.column(name) + actuals.rows.column(name) for name in Demand.model_fields}
    both["quantity"] = chain.demand.column("quantity") + [0.0] * len(actuals.rows)
    open_ended = chain.model_copy(update={"demand": Table(Demand, both), "weeks": chain.weeks + MAX_WEEKS})
    stated = orders_of(with_shares_as_weeks(open_ended))
    notice: dict[int, int] = defaultdict(int)
    for lane in chain.lanes:
        notice[sites[lane.destination]] = max(notice[sites[lane.destination]], lane.lead_weeks)
    overdue = {sites[name]: (sites[retailer], weeks) for name, (retailer, weeks) in stand_ins(chain).items()}
    keys = stated.sku, stated.retailer, stated.week, stated.late_weeks
    columns = *keys, stated.demand, stated.missed_sale_cost, stated.backorder_cost, stated.freshness, stated.min_age
    book = []
    for sku, site, week, late, forecast, *terms in zip(*(column.tolist() for column in columns), strict=True):
        retailer, waited = overdue.get(site, (site, 0))
        quantity = actual.get((sku, site, week), 0.0) if week <= actuals.weeks and not waited else forecast
        if week <= chain.weeks and (forecast or quantity):
            weeks = week - waited, week + late, max(1, week - notice[site])
            book.append(Order(sku, retailer, *weeks, forecast, quantity, *terms, quantity))  # type: ignore[call-arg]
    return book


def retailer_lots(chain: Chain, book: list[Order], lives: list[float]) -> list[RetailerLot]:
    """Serves the book from the receipts at retailers, in the order in which those expire."""
    sites, skus = numbered(chain.sites.column("site")), numbered(chain.skus.column("sku"))
    lots = []
    for row in chain.receipts:
        if chain.sites[sites[row.site]].kind == "retailer" and row.week >= 1:
            sku, made = skus[row.item], row.week - 1 if row.made is None else row.made
            lots.append(RetailerLot(sku, sites[row.site], row.week, made, made + lives[sku] - 1, row.quantity))
    by_customer = defaultdict(list)
    for order in book if lots else ():
        by_customer[order.sku, order.retailer].append(order)
    for lot in sorted(lots, key=lambda lot: (lot.last, lot.week, lot.made)):
        for order in by_customer[lot.sku, lot.retailer]:
            if lot.suits(order, lot.week) and (quantity := min(order.open, lot.surplus)):
                lot.meets.append((order, quantity))
                order.serve(quantity)
    return lots
