"""One week of a plan, but for its deliveries from stores: what is bought, made, moved, sold and disposed of."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field

from ewo_cli.planning.rolling.layout import Lot
from ewo_cli.planning.rolling.orders import DUST
from ewo_cli.planning.rolling.state import State
from ewo_cli.planning.rolling.stock import NOISE, Stock, Withdrawal, copied, total_of, withdraw

Setup = tuple[int, int, int]  # An SKU, a factory and a line.

# A cut passes up one level of recipes in each round. Co-products can feed it back, and so make it go on for ever.
_MOST_ROUNDS = 50


def begin_week(state: State) -> None:
    """Takes in what arrives, and carries out the plan up to the serving of demand."""
    state.week = week = state.week + 1
    state.done.append(defaultdict(list))
    layout, planned = state.layout, state.planned[week]
    state.known = [order for order in state.known if order.last >= week and order.open] + state.to_come[week]
    state.upset |= {
        order.sku for order in state.to_come[week] if abs(order.quantity - order.forecast) > DUST * order.forecast
    }
    for ingredient, supplier, factory, _, quantity in planned["purchases"]:
        item, arrives = layout.skus + ingredient, week + layout.lead[supplier, factory]
        state.under_way[arrives].append(Lot(item, factory, layout.cohort(item, arrives), quantity))
    for name in ("purchases", "shifts"):
        state.done[-1][name] += planned[name]
    for lot in (*state.receipts[week], *state.under_way.pop(week, ())):
        state.put(lot)
    shares = {row[:3]: 1.0 for row in planned["production"]}
    for rounds_left in range(_MOST_ROUNDS + len(shares), -1, -1):
        trial = _Trial(state, shares)
        if not trial.cuts:
            break
        shares |= {setup: shares[setup] * cut * (rounds_left > len(shares)) for setup, cut in trial.cuts.items()}
    trial.make_it_so()


@dataclass
class _Trial:
    """The week on a copy of the stock, with each set-up making this share of its plan."""

    state: State
    shares: dict[Setup, float]
    cuts: dict[Setup, float] = field(default_factory=dict)  # the share of that which is there to be made

    def __post_init__(self) -> None:
        state, layout = self.state, self.state.layout
        self.week, self.planned = state.week, state.planned[state.week]
        self.stock: dict[int, Stock] = {item: copied(state.stock[item]) for item in range(len(layout.life))}
        self.made: dict[Setup, float] = defaultdict(float)
        for sku, factory, line, _, quantity in self.planned["production"]:
            self.made[sku, factory, line] += quantity * self.shares[sku, factory, line]
        self.ingredients: dict[tuple[int, int], dict[Setup, float]] = defaultdict(dict)  # by item and factory
        self._ages: dict[tuple[int, Setup], tuple[int, int]] = {}
        for setup, quantity in self.made.items():
            self._make(setup, quantity)
        self.withdrawals = {
            "consumption": [(row, self._use(*row)) for row in self.planned["consumption"]],
            "shipments": [(row, each) for row in self.planned["shipments"] if (each := self._send(*row))],
            "sales": [(row, self._sell(*row)) for row in self.planned["sales"] if row[0] < layout.skus],
        }
        by_sku = defaultdict(list)
        for rows in self.withdrawals.values():
            for row, each in rows:
                by_sku[row[0]].append(each)
        for sku, wanted in by_sku.items():
            withdraw(self.stock[sku], wanted)
        self._find_cuts()

    def _make(self, setup: Setup, quantity: float) -> None:
        layout, (sku, factory, _) = self.state.layout, setup
        for item, amount in [(sku, 1.0), *layout.co_products[sku]]:
            self.stock[item][factory].add(layout.cohort(item, self.week), amount * quantity)
        for item, amount, least, most in layout.needs(setup, self.week):
            if item < layout.skus:
                self._ages[item, setup] = least, most
            elif quantity:
                self.ingredients[item, factory][setup] = amount * quantity

    def _use(self, sku: int, into: int, factory: int, line: int, week: int, made: int, quantity: float) -> Withdrawal:
        layout, setup = self.state.layout, (into, factory, line)
        least, most = self._ages.get((sku, setup), (0, 0))
        first = max(layout.first_alive(sku, week), week - most if layout.ages and layout.is_aged[sku] else -math.inf)
        return Withdrawal(factory, made, quantity * self.shares.get(setup, 0.0), (first, week - least))

    def _send(
        self, sku: int, origin: int, end: int, week: int, made: int, due: int, quantity: float
    ) -> Withdrawal | None:
        layout = self.state.layout
        arrives = week + layout.lead[origin, end]
        window = layout.first_alive(sku, arrives), math.inf
        if layout.kinds[end] != "retailer":
            return Withdrawal(origin, made, quantity, window, end if arrives == week else None)
        if layout.kinds[origin] != "factory":
            return None
        order = self.state.orders.get((sku, end, due))
        return Withdrawal(origin, made, quantity, order.weeks_made(arrives, layout.life[sku]) if order else window)

    def _sell(self, sku: int, site: int, week: int, made: int, quantity: float) -> Withdrawal:
        layout = self.state.layout
        return Withdrawal(site, made, quantity, (layout.first_alive(sku, week), week - layout.min_age[sku]))

    def _find_cuts(self) -> None:
        wanted, got = defaultdict(float), defaultdict(float)  # type: ignore[var-annotated]
        for (sku, into, factory, line, *_), each in self.withdrawals["consumption"]:
            wanted[sku, (into, factory, line)] += each.quantity
            got[sku, (into, factory, line)] += total_of(each.parts)
        shares = [(key[1], got[key] / quantity) for key, quantity in wanted.items() if quantity]
        for (item, factory), needs in self.ingredients.items():
            there = self.stock[item][factory].total(self.state.layout.first_alive(item, self.week))
            shares += [(setup, there / sum(needs.values())) for setup in needs]
        for setup, share in shares:
            if share < min(1 - NOISE, self.cuts.get(setup, 1.0)):
                self.cuts[setup] = share

    def make_it_so(self) -> None:
        state, week = self.state, self.week
        state.stock.update(self.stock)
        state.upset |= {setup[0] for setup, share in self.shares.items() if share < 1}
        state.upset |= {row[0] for rows in self.withdrawals.values() for row, each in rows if each.share < 1}
        state.done[-1]["production"] += [(*setup, week, quantity) for setup, quantity in self.made.items() if quantity]
        for name in ("consumption", "sales"):
            state.done[-1][name] += [(*row[:-2], *part) for row, each in self.withdrawals[name] for part in each.parts]
        for (sku, origin, end, _, _, due, _), each in self.withdrawals["shipments"]:
            for made, quantity in each.parts:
                if state.layout.kinds[end] == "retailer":
                    _hand_over(state, Lot(sku, end, made, quantity), origin, due)
                    continue
                state.note("shipments", sku, origin, end, week, made, due, quantity)
                if each.to is None:
                    state.under_way[week + state.layout.lead[origin, end]].append(Lot(sku, end, made, quantity))
        for (item, factory), needs in self.ingredients.items():
            _take_ingredient(state, item, factory, sum(needs.values()))
        for item, factory, _, made, quantity in self.planned["sales"]:
            if item >= state.layout.skus and (sold := _take_ingredient(state, item, factory, quantity)):
                state.note("sales", item, factory, week, made, sold)


def _hand_over(state: State, lot: Lot, factory: int, due: int) -> None:
    """What a factory sends straight to a retailer meets its order, then any backorders, and is waste beyond them."""
    arrives, left = state.week + state.layout.lead[factory, lot.site], lot.quantity
    order = state.orders.get((lot.item, lot.site, due))
    orders = [order] if order else []
    if not order or order.open < left * (1 - NOISE):
        orders += [each for each in state.known if (each.sku, each.retailer) == (lot.item, lot.site)]
    for each in orders:
        first, last = each.weeks_made(arrives, state.layout.life[lot.item])
        if each.week <= arrives <= each.last and first <= lot.made <= last and each.open and left:
            quantity = left if each.open >= left * (1 - NOISE) else each.open
            state.deliver(each, factory, lot.made, quantity)
            left -= quantity
    if left:
        state.note("shipments", lot.item, factory, lot.site, state.week, lot.made, due, left)
        state.note("waste", lot.item, lot.site, state.week, lot.made, left)


def _take_ingredient(state: State, item: int, factory: int, quantity: float) -> float:
    """Takes the oldest first, and gives how much there was.

    Of an ingredient that may be disposed of only when it expires, what the plan lets expire later is taken last.
    """
    layout, cohorts = state.layout, state.stock[item][factory]
    spared: dict[int, float] = defaultdict(float)
    if layout.is_aged[item] and item not in layout.may_be_discarded:
        for made in cohorts:
            rows = state.planned[int(made + layout.life[item] - 1)]["ingredient_waste"]
            if made > layout.first_alive(item, state.week):
                spared[made] = sum(row[-1] for row in rows if row[:2] == (item - layout.skus, factory))
    alive = cohorts.made_between(layout.first_alive(item, state.week))
    taken = total_of(cohorts.take(quantity, alive, spared))
    return taken + (total_of(cohorts.take(quantity - taken, alive)) if quantity - taken > DUST * quantity else 0.0)


def end_week(state: State) -> None:
    """Disposes of what expires, and of what the plan writes off, as far as the week's sales have left it."""
    layout, week, planned = state.layout, state.week, state.planned[state.week]
    discarded: dict[tuple[int, int], float] = defaultdict(float)
    for item, sites in state.stock.items():
        for site, cohorts in sites.items():
            stays = item >= layout.skus or layout.holds[item, site]
            going = cohorts.made_between(last=layout.first_alive(item, week) if stays else math.inf)
            for made, quantity in cohorts.take(sum(cohorts[made] for made in going), going):
                if item >= layout.skus:
                    discarded[item, site] += quantity
                else:
                    state.note("waste", item, site, week, made, quantity)
    for sku, site, _, made, quantity in planned["waste"]:
        for part in state.stock[sku][site].take(quantity, [made]):
            state.note("waste", sku, site, week, *part)
    for ingredient, factory, _, quantity in planned["ingredient_waste"]:
        key, cohorts = (layout.skus + ingredient, factory), state.stock[layout.skus + ingredient][factory]
        if (beyond := quantity - discarded[key]) > DUST * quantity:
            discarded[key] += total_of(cohorts.take(beyond, cohorts.made_between()))
    for (item, factory), quantity in discarded.items():
        if quantity:
            state.note("ingredient_waste", item - layout.skus, factory, week, quantity)
