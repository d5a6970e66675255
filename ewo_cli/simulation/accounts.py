"""What a week that was lived through served, held and cost."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ewo_cli.planning.check import check
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import PENALTIES, lacking
from ewo_cli.planning.columns import Floats, figures, from_rows, keeping, totals
from ewo_cli.planning.rolling.layout import Lot
from ewo_cli.planning.rolling.next_chain import bought_under
from ewo_cli.planning.rolling.state import State
from ewo_cli.planning.solution import (
    EXACT,
    NO_AGE,
    IngredientWaste,
    Plan,
    Production,
    Purchases,
    Sales,
    Shifts,
    Shipments,
    Waste,
)

# What one week's rows of a plan decide by themselves, so that the check can price them.
_PRICED_BY_THE_CHECK = ("purchases", "orders", "shifts", "overtime", "family_setups", "ingredient_disposal", "sales")
GOODS_IN = ("made", "received")
GOODS_OUT = ("delivered", "used", "sold", "waste")
BALANCE_TOLERANCE = 1e-5


class UnbalancedError(RuntimeError):
    """A simulated week created or lost goods. That is a fault of the product, never of the input."""


@dataclass
class WeekAccount:
    by_item: dict[str, Floats] = field(default_factory=dict)  # quantities, and the costs that are an item's own
    costs: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by part, as in a plan
    overfill: float = 0.0
    plan_gap: float | None = None


class Accounts:
    """Of one run. `facts` are those of the state's chain."""

    def __init__(self, state: State, facts: Facts) -> None:
        self.state, self.facts, self.weeks = state, facts, list[WeekAccount]()
        self._stock, self._under_way = self._sum_of_lots(state.lots), np.zeros(len(facts.items))
        self._due, self._lapsing = defaultdict(list), defaultdict(list)
        for order in state.book:
            self._due[order.week].append(order)
            self._lapsing[min(order.last, facts.weeks)].append(order)

    def _sum(self, amounts: Iterable[tuple[int, float]]) -> Floats:
        item, amount = np.array(list(amounts), dtype=float).reshape(-1, 2).T
        return totals(item.astype(np.int64), amount, len(self.facts.items))

    def _sum_of_lots(self, lots: Iterable[Lot]) -> Floats:
        return self._sum((lot.item, lot.quantity) for lot in lots)

    def _charge(self, part: str, by_item: Floats) -> None:
        account, kind = self.weeks[-1], "penalties" if part in PENALTIES else "cash_cost"
        account.costs[part] += float(by_item.sum())
        account.by_item[kind] = account.by_item.get(kind, 0.0) + by_item

    def close_week(self) -> WeekAccount:
        self.weeks.append(account := WeekAccount())
        lots = self.state.lots
        self._service(account)
        self._goods(account, lots)
        self._operations(account)
        self._holding(account, lots)
        return account

    def _service(self, account: WeekAccount) -> None:
        state, week = self.state, self.state.week
        met = [each for lot in state.retailer_lots for each in lot.meets if each[0].week == week]
        arrived = [*met, *((each.order, each.quantity) for each in state.deliveries[week])]
        late = [(order, quantity) for order, quantity in arrived if order.week < week]
        account.by_item |= {
            "demand": self._sum((order.sku, order.quantity) for order in self._due[week]),
            "on_time": self._sum((order.sku, quantity) for order, quantity in arrived if order.week == week),
            "late": self._sum((order.sku, quantity) for order, quantity in late),
            "missed": self._sum((order.sku, order.open) for order in self._lapsing[week]),
        }
        self._charge("missed_sales", self._sum((o.sku, o.open * o.missed_sale_cost) for o in self._lapsing[week]))
        self._charge("backorders", self._sum((o.sku, sent * (week - o.week) * o.backorder_cost) for o, sent in late))

    def _goods(self, account: WeekAccount, lots: list[Lot]) -> None:
        """Adds up each kind of movement apart from the stock, and holds the two against each other."""
        state, layout, week, done = self.state, self.state.layout, self.state.week, self.state.done[-1]
        made, used = [], [(row[0], row[-1]) for row in done["consumption"]]
        for sku, factory, line, _, quantity in done["production"]:
            made += [(item, amount * quantity) for item, amount in [(sku, 1.0), *layout.co_products[sku]]]
            needs = layout.needs((sku, factory, line), week)
            used += [(item, amount * quantity) for item, amount, *_ in needs if item >= layout.skus]
        # What a retailer's own receipts leave to expire there was never in the stores, so it comes and goes at once.
        spoiled = self._sum((lot.sku, lot.surplus) for lot in state.retailer_lots if max(lot.week, lot.last) == week)
        bought, discarded = (
            self._sum((layout.skus + row[0], row[-1]) for row in done[name])
            for name in ("purchases", "ingredient_waste")
        )
        wasted = self._sum((row[0], row[-1]) for row in done["waste"]) + spoiled
        sent = self._sum((row[0], row[-1]) for row in done["shipments"] if layout.kinds[row[2]] == "retailer")
        unwanted = self._sum((row[0], row[-1]) for row in done["waste"] if layout.kinds[row[1]] == "retailer")
        account.by_item |= {
            "opening_stock": self._stock,
            "made": self._sum(made),
            "received": self._sum_of_lots(state.receipts[week]) + bought + spoiled,
            "delivered": sent - unwanted,
            "used": self._sum(used),
            "sold": self._sum((row[0], row[-1]) for row in done["sales"]),
            "waste": wasted + discarded,
            "closing_stock": self._sum_of_lots(lots),
            "under_way": self._sum_of_lots(lot for own in state.under_way.values() for lot in own),
        }
        goods = account.by_item
        came = self._stock + self._under_way + sum(goods[name] for name in GOODS_IN)
        self._stock, self._under_way = goods["closing_stock"], goods["under_way"]
        went = self._stock + self._under_way + sum(goods[name] for name in GOODS_OUT)
        for item in np.flatnonzero(np.abs(came - went) > BALANCE_TOLERANCE * (came + self.facts.unit)):
            name = self.facts.items[item]
            raise UnbalancedError(
                f"in week {week}, {came[item]:.9g} of {name} came, but {went[item]:.9g} went or stayed"
            )
        early = [row for row in done["waste"] if row[3] == NO_AGE or row[3] > layout.first_alive(row[0], week)]
        self._charge("disposal", wasted * self.facts.per_item("disposal_cost"))
        self._charge("write_off", self._sum((row[0], row[-1]) for row in early) * self.facts.per_item("write_off_cost"))

    def _operations(self, account: WeekAccount) -> None:
        facts, state, done, items = self.facts, self.state, self.state.done[-1], len(self.facts.items)
        made, bought = from_rows(Production, done["production"]), from_rows(Purchases, done["purchases"])
        sent, sales = from_rows(Shipments, done["shipments"]), from_rows(Sales, done["sales"])
        rate, lane_cost = facts.rate_of(made.sku, made.factory, made.line), figures(facts.chain.lanes, "cost")
        self._charge("production", totals(made.sku, made.quantity * figures(facts.chain.rates, "cost")[rate], items))
        self._charge("sku_setups", totals(made.sku, facts.per_rate("setup_cost")[rate], items))
        carried = totals(sent.sku, sent.quantity * lane_cost[facts.lane_of(sent.origin, sent.destination)], items)
        self._charge("transport", carried * facts.per_item("weight"))
        rows = Plan(
            made,
            bought,
            keeping(sent, sent.week < 0),
            from_rows(Waste, []),
            EXACT if state.layout.ages else "none",
            from_rows(IngredientWaste, done["ingredient_waste"]),
            sales=replace(sales, made=np.where(facts.aged(state.layout.ages)[sales.item], sales.made, NO_AGE)),
            shifts=Shifts(*np.array(done["shifts"], dtype=np.int64).reshape(-1, 2).T),
        )
        priced = check(facts, rows).costs
        for part in (*_PRICED_BY_THE_CHECK, "transport"):
            account.costs[part] += priced[part]
        account.costs["contract_shortfall"] = sum(
            max(0.0, (row.minimum or 0.0) - bought_under(state, row)) * (row.shortfall_cost or 0.0)
            for row in facts.chain.contracts
            if (facts.weeks if row.last is None else row.last) == state.week
        )

    def _holding(self, account: WeekAccount, lots: list[Lot]) -> None:
        facts, week, life = self.facts, self.state.week, self.state.layout.life
        stock, sellable = np.zeros((2, len(facts.items), len(facts.holders)))
        for item, site, made, quantity in lots:
            at = item, facts.holder[site]
            stock[at] += quantity
            sellable[at] += quantity * (
                not facts.weeks_needed[at] or week < made + life[item] - 1 - facts.weeks_needed[at]
            )
        self._charge("storage", (stock * facts.storage_costs).sum(axis=1))
        short = lacking(facts.safety_stock[..., week - 1], sellable).sum(axis=1)
        self._charge("safety_stock", short * (facts.chain.safety_stock_penalty or 0.0))
        if week == facts.weeks:
            wanted, cost = facts.closing_stock
            short = lacking(wanted, sellable[: len(wanted)].sum(axis=1))
            self._charge("closing_stock", self._sum(enumerate(short * cost)))
        for site, excess in self.state.overfill().items():
            account.overfill += excess
            account.costs["overflow"] += excess * (facts.chain.sites[site].overflow_cost or 0.0)
