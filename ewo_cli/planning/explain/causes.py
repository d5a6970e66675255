"""Why each missed sale is missed: for what more production could not do, or because none can reach it."""

from __future__ import annotations

from functools import cache

import numpy as np

from ewo_cli.files.wording import figure, told_apart
from ewo_cli.planning.check.report import Report, exceeds
from ewo_cli.planning.columns import Ints, keeping, totals
from ewo_cli.planning.explain.components import Components
from ewo_cli.planning.explain.extra_lots import ExtraLots
from ewo_cli.planning.explain.lots import MOST_OF_IT
from ewo_cli.planning.explain.making import NOT_WORTH_IT, Cause, Making
from ewo_cli.planning.explain.movements import Movements, of_item
from ewo_cli.planning.explain.offers import network_behind
from ewo_cli.planning.explain.routes import Reach, Reaches, Routes
from ewo_cli.planning.solution import NO_AGE, Plan


def missed_rows(report: Report) -> Ints:
    """The orders of which more is missed than a solver's noise."""
    return np.flatnonzero(exceeds(report.wanted, report.wanted - report.missed, report.facts.unit))


def causes_of_missed_sales(report: Report, plan: Plan) -> list[Cause]:
    """One for each of `missed_rows`."""
    if report.causes is None and len(rows := missed_rows(report)):
        causes = _Causes(report, plan, rows)
        skus, firsts = np.unique(report.facts.orders.sku[rows], return_index=True)
        groups = zip(skus, np.split(rows, firsts[1:]), strict=True)
        report.causes = [cause for sku, own in groups for cause in causes.about(sku, own)]
    return report.causes or []


class _Causes:
    def __init__(self, report: Report, plan: Plan, rows: Ints) -> None:
        self.report, self.facts, self.plan = report, report.facts, plan
        ages = plan.shelf_life != "none"
        self.life, opening = self.facts.lives(respected=ages), self.facts.opening
        self._opening = keeping(opening, np.argsort(opening.item, kind="stable"))
        skus, self.reaches = self.facts.orders.sku[rows], Reaches(network_behind(report, plan), self.facts.holders)
        self.movements = Movements(self.facts, plan, skus)
        self.making = Making(report, plan, Components(report, plan, self.reaches, self.movements))

        @cache
        def routes(reach: Reach) -> Routes:
            own = [sku for sku in np.unique(skus) if self.reaches[sku] is reach]
            return Routes(reach.network, report, rows[np.isin(skus, own)])

        self.routes = routes

    def about(self, sku: int, rows: Ints) -> list[Cause]:
        """A receipt that arrives expired is the cause of as much as it would have served."""
        causes, stock, due = self._of_making(sku, rows), of_item(self._opening, sku), self.facts.orders.week[rows]
        for receipt in np.flatnonzero((stock.week > 1) & (stock.made + self.life[sku] <= stock.week)):
            later = np.flatnonzero(due >= stock.week[receipt])
            later = later[np.argsort(due[later], kind="stable")]
            missed = self.report.missed[rows[later]]
            for at in later[np.cumsum(missed) - MOST_OF_IT * missed <= stock.quantity[receipt]]:
                causes[at] = (
                    "shelf life",
                    f"the receipt of week {self.facts.week_name(stock.week[receipt])} is expired on arrival",
                )
        return causes

    def _of_making(self, sku: int, rows: Ints) -> list[Cause]:
        if not (lots := self.making.lots(sku, self.report.missed[rows].sum())):
            return [self._out_of_reach(sku, row, np.inf) for row in rows]
        ways = self.routes(reach := self.reaches[sku]).ways(sku, rows, lots.factories)
        extra_lots = ExtraLots(self.report, rows, self.life[sku], lots, ways)
        leads = reach.lead[self.facts.holder[lots.factories]].min(axis=0)[self.facts.orders.retailer[rows]]
        return [extra_lots.cause(at) or self._out_of_reach(sku, row, leads[at]) for at, row in enumerate(rows.tolist())]

    def _out_of_reach(self, sku: int, row: int, lead: float) -> Cause:
        """No production can serve this order. `lead` is the quickest route from a factory."""
        orders, stock = self.facts.orders, of_item(self._opening, sku)
        due, retailer = orders.week[row], self.facts.sites[orders.retailer[row]]
        latest = due + orders.late_weeks[row]
        arrives = stock.week + self.reaches[sku].lead[self.facts.holder[stock.site], orders.retailer[row]]
        arrives = np.maximum(np.maximum(due, arrives), stock.made + (ripe := orders.min_age[row]))
        own = np.flatnonzero(arrives <= latest)
        fresh = stock.made[own] + self.life[sku] > arrives[own] + orders.freshness[row]
        if fresh.any() and (held := self._held_back(sku, row)):
            return held
        if lead < latest and orders.freshness[row] >= self.life[sku]:
            return "shelf life", f"even new goods have too few weeks left for {retailer}"
        if lead < latest and lead + orders.freshness[row] >= self.life[sku]:
            return "shelf life", f"after {lead:.0f} weeks on the way, even new goods are too old for {retailer}"
        if lead < latest and ripe + orders.freshness[row] >= self.life[sku]:
            return "shelf life", f"once they are {ripe} weeks old, as they must be, goods are too old for {retailer}"
        if max(lead, ripe) < latest:
            return "no route", f"the only lanes to {retailer} pass no store in which goods could wait for this week"
        if len(own) and not fresh.any():
            return "shelf life", "the stock is too old by then, and nothing new can arrive in time"
        if lead < ripe:
            first = self.facts.week_name(ripe + 1)
            return "lead time", f"nothing made is old enough for {retailer} before week {first}, and stock falls short"
        if lead < np.inf:
            first = self.facts.week_name(lead + 1)
            return "lead time", f"nothing made can reach {retailer} before week {first}, and stock falls short"
        short = ", and stock falls short" if len(own) else ""
        return "no route", f"no factory that can make it has lanes to {retailer} within the horizon{short}"

    def _held_back(self, sku: int, row: int) -> Cause | None:
        """If stock that could serve most of this order stays where it is."""
        facts, orders = self.facts, self.facts.orders
        moves, reach = self.movements.of(sku), self.reaches[sku]
        due, retailer, holder = orders.week[row], orders.retailer[row], facts.holder[moves.site]
        leaves = due - reach.lead[:, retailer]
        fresh = (moves.made == NO_AGE) | (moves.made + self.life[sku] > due + orders.freshness[row])
        there = fresh & (moves.made + orders.min_age[row] <= due) & (moves.week <= leaves[holder])
        held = totals(holder[there], moves.quantity[there], len(facts.holders))
        if held.sum() < MOST_OF_IT * self.report.missed[row]:
            return None
        at = int(np.argmin(np.where(held > MOST_OF_IT * held.max(), reach.freight[:, retailer], np.inf)))
        store, week = facts.sites[facts.holders[at]], int(leaves[at])
        freight = reach.freight[at, retailer] * facts.chain.skus[sku].weight
        # Stock that nothing else needs would be stored to the end.
        is_spare = self.report.stock[sku, at, week - 1 :].min() >= MOST_OF_IT * self.report.missed[row]
        net_cost = freight - is_spare * facts.storage_costs[sku, at] * (facts.weeks - week + 1)
        if net_cost > orders.missed_sale_cost[row]:
            cost, saving = told_apart(net_cost, orders.missed_sale_cost[row])
            return NOT_WORTH_IT, f"sent from {store}, it would cost about {cost} a unit and save {saving}"
        is_safety_stock = facts.safety_stock[sku, at, week - 1] >= MOST_OF_IT * held[at]
        purpose = "as safety stock" if is_safety_stock else "for what is wanted later"
        kept = f"{store} keeps {figure(held[at])} after week {facts.week_name(week)}"
        return "stock held back", f"{kept} {purpose}, and nothing new is in time"
