"""Why each missed sale is missed: would it pay from any factory in any week, and if so, what stands in its way?"""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.check.report import Report, exceeds
from ewo_cli.planning.check.rows import opening_moves
from ewo_cli.planning.columns import Flags, Floats, Ints
from ewo_cli.planning.explain.making import Cause, Lots, Making
from ewo_cli.planning.explain.routes import Routes, Ways, quickest_routes
from ewo_cli.planning.solution import Plan

# Where the room that is left serves less than this share of what is missed, a limit is the cause.
_MOST_OF_IT = 0.5
_LEAST_GAIN, _TINY = 1e-6, 1e-12

_Lot = tuple[int, int]  # an index into `Lots`


def missed_rows(report: Report) -> Ints:
    """The orders of which more is missed than a solver's noise."""
    wanted = report.facts.orders.quantity
    return np.flatnonzero(exceeds(wanted, wanted - report.missed))


def causes_of_missed_sales(report: Report, plan: Plan) -> list[Cause]:
    """One for each of `missed_rows`."""
    if report.causes is None and len(rows := missed_rows(report)):
        inquiry = _Inquiry(report, plan, rows)
        skus, firsts = np.unique(report.facts.orders.sku[rows], return_index=True)
        groups = zip(skus, np.split(rows, firsts[1:]), strict=True)
        report.causes = [cause for sku, own in groups for cause in inquiry.about(sku, own)]
    return report.causes or []


class _Sales:
    """What each extra lot would do for an SKU's missed orders. `sold` is [order, factory, week made - 1]."""

    def __init__(self, sold: Floats, margin: Floats, lots: Lots, most: Floats | None = None) -> None:
        self.total, gain = sold.sum(axis=0), np.einsum("ofw,ofw->fw", sold, margin)
        if most is not None:
            share = np.minimum(1, most / np.maximum(self.total, _TINY))
            sold, self.total, gain = sold * share, self.total * share, gain * share
        self.sold = sold
        # By lot: the share of its margin that its overhead takes.
        self.burden = lots.overhead(self.total) / np.maximum(gain, _TINY)
        self.pays = (sold > 0) & (self.burden < 1 - _LEAST_GAIN)

    def covers(self, missed: Floats, among: Flags) -> Flags:
        return np.einsum("ofw,ofw->o", self.sold, self.pays & among) >= _MOST_OF_IT * missed


def _best(among: Flags, rank: Floats) -> list[_Lot | None]:
    """For each order, the lot that ranks highest."""
    if not among.any():
        return [None] * len(among)
    flat = np.where(among, rank, -np.inf).reshape(len(among), -1).argmax(axis=1)
    found = among.reshape(len(among), -1)[np.arange(len(among)), flat].tolist()
    return [divmod(at, among.shape[2]) if is_any else None for at, is_any in zip(flat.tolist(), found, strict=True)]


class _Chances:
    """One SKU's missed orders, each set against an extra lot at every factory in every week."""

    def __init__(self, report: Report, rows: Ints, life: float, lots: Lots, ways: Ways) -> None:
        self._facts, self._lots, self._ways = report.facts, lots, ways
        orders, weeks, missed = report.facts.orders, np.arange(1, report.facts.weeks + 1), report.missed[rows]
        self._value = orders.missed_sale_cost[rows]
        unit_cost = lots.unit_cost + ways.cost
        margin = np.maximum(self._value[:, None, None] - unit_cost, 0)
        wanted = (margin > 0) * missed[:, None, None]
        storable = np.fmin(wanted, ways.fits)
        fresh = np.isfinite(unit_cost) & (weeks + life > (orders.week[rows] + orders.freshness[rows])[:, None, None])
        unlimited, limited = _Sales(wanted * fresh, margin, lots), _Sales(storable * fresh, margin, lots, lots.fits)
        self._has_room = limited.covers(missed, fresh)
        self._cost = unit_cost + margin * np.where(limited.total > 0, limited.burden, unlimited.burden)
        self._cheapest = _best(np.where(self._has_room[:, None, None], limited.pays, fresh), -self._cost)
        blocked = (unlimited.pays | limited.pays) & (limited.sold < unlimited.sold) & ~self._has_room[:, None, None]
        by_stores = (storable < wanted) & (storable < lots.fits)
        # The latest week is the natural one to make it in, best at a factory that makes this SKU at all.
        natural = weeks + lots.is_made / 2 + lots.is_made.any(axis=1, keepdims=True) * len(weeks)
        self._full_factory = _best(blocked & ~by_stores & (lots.fits < unlimited.total), natural)
        self._full_store = _best(blocked & by_stores, natural)
        self._too_old = np.zeros(len(rows), dtype=bool)
        if any(self._full_factory) and life < np.inf:
            self._too_old = _Sales(storable, margin, lots, lots.fits).covers(missed, ~fresh)

    def cause(self, order: int) -> Cause | None:
        """None if nothing that is made can serve it."""
        if self._full_factory[order] or self._full_store[order]:
            return self._limit(order)
        if (lot := self._cheapest[order]) is None:
            return None
        offer = f"made {self._place(lot)}, it would cost about {_money(self._cost.item(order, *lot))} a unit"
        if self._has_room[order]:
            return "room left unused", f"{offer}; a longer search may serve it"
        return "not worth its cost", f"{offer} and save {_money(self._value[order])}"

    def _limit(self, order: int) -> Cause:
        cause, reasons = "", []
        if lot := self._full_factory[order]:
            cause, text = self._lots.limits[self._lots.tightest[lot]]
            reasons.append(f"{text} {self._place(lot)}")
        # Where earlier weeks have hours to spare, what keeps those from helping is the cause.
        if lot := self._full_store[order]:
            cause, (store, week) = "storage", divmod(int(self._ways.tightest[order, *lot]), self._facts.weeks)
            reasons.append(f"{self._facts.sites[store]} has too little room left in week {week + 1}")
        elif self._too_old[order]:
            cause = "shelf life"
            reasons.append("goods made earlier would be too old")
        return cause, ", and ".join(reasons)

    def _place(self, lot: _Lot) -> str:
        return f"at {self._facts.sites[self._lots.factories[lot[0]]]} in week {lot[1] + 1}"


class _Inquiry:
    def __init__(self, report: Report, plan: Plan, rows: Ints) -> None:
        self.report, self.facts = report, report.facts
        self.life = self.facts.lives(respected=plan.shelf_life != "none")
        self.stock, self.lead = opening_moves(self.facts), quickest_routes(self.facts)
        self.making, self.routes = Making(report, plan), Routes(report, rows)

    def about(self, sku: int, rows: Ints) -> list[Cause]:
        """A receipt that arrives expired is the cause of as much as it would have served."""
        causes, stock, due = self._of_making(sku, rows), self.stock, self.facts.orders.week[rows]
        for lot in np.flatnonzero((stock.item == sku) & (stock.week > 1) & (stock.made + self.life[sku] <= stock.week)):
            later = np.flatnonzero(due >= stock.week[lot])
            later = later[np.argsort(due[later], kind="stable")]
            missed = self.report.missed[rows[later]]
            for at in later[np.cumsum(missed) - _MOST_OF_IT * missed <= stock.quantity[lot]]:
                causes[at] = "shelf life", f"the receipt of week {stock.week[lot]} is expired on arrival"
        return causes

    def _of_making(self, sku: int, rows: Ints) -> list[Cause]:
        if not (lots := self.making.lots(sku, self.report.missed[rows].sum())):
            return [self._out_of_reach(sku, row, np.inf) for row in rows]
        chances = _Chances(self.report, rows, self.life[sku], lots, self.routes.ways(sku, rows, lots.factories))
        leads = self.lead[lots.factories].min(axis=0)[self.facts.orders.retailer[rows]]
        return [chances.cause(at) or self._out_of_reach(sku, row, leads[at]) for at, row in enumerate(rows.tolist())]

    def _out_of_reach(self, sku: int, row: int, lead: float) -> Cause:
        """No production can serve this order. `lead` is the quickest route from a factory."""
        orders, stock = self.facts.orders, self.stock
        due, retailer = orders.week[row], self.facts.sites[orders.retailer[row]]
        own = np.flatnonzero(stock.item == sku)
        own = own[stock.week[own] + self.lead[stock.site[own], orders.retailer[row]] <= due]
        fresh = stock.made[own] + self.life[sku] > due + orders.freshness[row]
        if lead < due:
            return "shelf life", f"after {lead:.0f} weeks on the way, even new goods are too old for {retailer}"
        if len(own) and not fresh.any():
            return "shelf life", "the stock is too old by then, and nothing new can arrive in time"
        if lead < np.inf:
            return "lead time", f"nothing made can reach {retailer} before week {lead + 1:.0f}, and stock falls short"
        short = ", and stock falls short" if len(own) else ""
        return "no route", f"no factory that can make it has lanes to {retailer}{short}"


def _money(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
