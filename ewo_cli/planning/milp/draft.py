"""A plan in the making, kept SKU by SKU so that one SKU's part can be solved again while the rest stays."""

from __future__ import annotations

from copy import copy

import numpy as np

from ewo_cli.planning.ages.routing import Routing, lanes_of, routings_of, with_pooled_ages
from ewo_cli.planning.ages.too_old import stock_shortfalls
from ewo_cli.planning.columns import Flags, Floats, from_rows, joined, tidied
from ewo_cli.planning.instance.demand import quantity_unit
from ewo_cli.planning.milp.parts import TOTALS, PlanModel, Scope
from ewo_cli.planning.network.arrays import NEVER, LimitKind, Limits, Network, SupplyKind, ranges_by_sku
from ewo_cli.planning.solution import (
    NO_AGE,
    ON_TIME,
    Plan,
    Production,
    Shipments,
    Waste,
    ingredient_waste_of,
    purchases_of,
)
from ewo_cli.solvers.milp import Solved

# A solver's own tolerance: smaller quantities are its noise.
NOISE = 1e-8
_LIMIT_TOLERANCE = 1e-7


def source_amounts(network: Network, production: Production) -> Floats:
    """How much each source gives. Production for which the network has no source is left out."""
    sources = network.sources
    made: dict[tuple[int, ...], float] = {}
    for *key, quantity in zip(*(column.tolist() for column in vars(production).values()), strict=True):
        made[tuple(key)] = made.get(tuple(key), 0.0) + quantity
    keys = zip(
        sources.sku.tolist(), sources.site.tolist(), sources.line.tolist(), (sources.week + 1).tolist(), strict=True
    )
    return np.where(sources.forced, sources.most, [made.get(key, 0.0) for key in keys])


def _supply_amounts(network: Network, plan: Plan, made: Floats) -> Floats:
    """How much of each supply a plan takes. What is kept follows from the rest, the oldest being used first."""
    supplies, limits = network.supplies, network.limits
    bought, discarded = (
        {row[:-1]: row[-1] for row in zip(*(column.tolist() for column in vars(tidied(table)).values()), strict=True)}
        for table in (plan.purchases, plan.ingredient_waste)
    )
    uses = supplies.uses.tocoo()
    draws = (uses.data > 0) & (limits.kind[uses.col] != LimitKind.STORAGE)
    drawn_on = np.full(len(supplies), -1)
    drawn_on[uses.row[draws]] = uses.col[draws]
    amounts, on_hand = np.zeros(len(supplies)), -(network.sources.uses.T @ made)
    for kind in (SupplyKind.PURCHASE, SupplyKind.STOCK, SupplyKind.DISPOSAL, SupplyKind.KEEP):
        for at in np.flatnonzero(supplies.kind == kind).tolist():
            row, feeds, ingredient, factory = (
                drawn_on[at],
                supplies.feeds[at],
                supplies.ingredient[at],
                supplies.factory[at],
            )
            is_cohort = row >= 0 and limits.kind[row] == LimitKind.COHORT
            if kind == SupplyKind.PURCHASE:
                amount = bought.get((ingredient, supplies.supplier[at], factory, supplies.week[at] + 1), 0.0)
            elif kind == SupplyKind.STOCK:
                amount = limits.most[row]
            elif kind == SupplyKind.DISPOSAL:
                left = discarded.get(key := (ingredient, factory, supplies.arrives[at] + 1), 0.0)
                amount = min(left, on_hand[row]) if is_cohort else left
                discarded[key] = left - amount
            else:
                amount = max(0.0, min(on_hand[row], -on_hand[feeds]) if is_cohort and feeds >= 0 else on_hand[row])
            amounts[at] = amount
            if row >= 0:
                on_hand[row] -= amount
            if feeds >= 0:
                on_hand[feeds] += amount
    return amounts


class Draft:
    def __init__(self, network: Network) -> None:
        """Empty: not even the forced sources have been routed."""
        self.network = network
        self.unit = quantity_unit(network.chain)
        self.noise = NOISE * self.unit
        skus = len(network.skus.name)
        self.amounts = np.zeros(len(network.sources))
        self.supplies = np.zeros(len(network.supplies))
        self.routings = [Routing(from_rows(Shipments, []), from_rows(Waste, []))] * skus
        self.stock = [np.zeros((len(network.sites.stores), network.weeks))] * skus
        # [sku, total], without what SKUs share: ingredients, family set-ups and overtime.
        self.own_totals = np.zeros((skus, len(TOTALS)))
        self._sources = ranges_by_sku(network.sources.sku, skus)
        self._demands = ranges_by_sku(network.demands.sku, skus)

    @staticmethod
    def of(network: Network, plan: Plan) -> Draft:
        draft = Draft(network)
        draft.amounts = source_amounts(network, plan.production)
        draft.supplies = _supply_amounts(network, plan, draft.amounts)
        for sku, routing in enumerate(routings_of(plan, len(network.skus.name))):
            draft.route(sku, routing)
        return draft

    def sources_of(self, sku: int) -> slice:
        return slice(*self._sources[sku : sku + 2])

    @property
    def opened(self) -> Flags:
        return (self.amounts > 0) & ~self.network.sources.is_stock

    def copy(self) -> Draft:
        draft = copy(self)
        for name in ("amounts", "supplies", "routings", "stock", "own_totals"):
            setattr(draft, name, getattr(self, name).copy())
        return draft

    def taking(self, model: PlanModel, solved: Solved) -> Draft:
        """A copy with all that the model decided."""
        assert solved.values is not None
        draft, values = self.copy(), np.where(solved.values > self.noise, solved.values, 0.0)
        for sku in model.scope.skus:
            draft.amounts[self.sources_of(sku)] = 0.0
        draft.amounts[list(model.amounts)] = values[[amount.index for amount in model.amounts.values()]]
        draft.amounts[[at for at, setup in model.setups.items() if values[setup.index] == 0]] = 0.0
        draft.supplies[list(model.supplies)] = values[[amount.index for amount in model.supplies.values()]]
        for at, count in model.lots.items():
            draft.amounts[at] = round(values[count.index]) * model.network.sources.multiple[at]
        quantity = values.tolist()
        for sku in model.scope.skus:
            shipments, waste = (
                from_rows(kind, [(*row[1:], quantity[row[0]]) for row in rows[sku] if quantity[row[0]]])
                for kind, rows in ((Shipments, model.shipments), (Waste, model.waste))
            )
            routing = Routing(shipments, waste)
            if model.formulation.shelf_life == "direct" and self.network.skus.life[sku] != NEVER:
                routing = with_pooled_ages(self.network, sku, routing, self.noise)
            draft.route(sku, routing)
        return draft

    def route(self, sku: int, routing: Routing) -> None:
        """Replace an SKU's routing, and work out what follows from it."""
        network, shipments, waste = self.network, routing.shipments, routing.waste
        sources, demands, skus = network.sources, network.demands, network.skus
        own, wanted = self.sources_of(sku), slice(*self._demands[sku : sku + 2])
        lane, amounts = lanes_of(network, shipments), self.amounts[own]
        change = np.zeros((len(network.sites.name), network.weeks))
        np.add.at(change, (sources.site[own], sources.week[own]), amounts)
        np.add.at(change, (shipments.origin, shipments.week - 1), -shipments.quantity)
        arrives = shipments.week + network.lanes.lead[lane]
        for_week = np.where(shipments.for_week == ON_TIME, arrives, shipments.for_week)
        np.add.at(change, (shipments.destination, for_week - 1), shipments.quantity)
        late = np.zeros_like(change)
        np.add.at(late, (shipments.destination, for_week - 1), shipments.quantity * (arrives - for_week))
        np.add.at(change, (waste.site, waste.week - 1), -waste.quantity)
        stock = np.maximum(change[network.sites.stores].cumsum(axis=1), 0)
        missed = np.maximum(demands.quantity[wanted] - change[demands.site[wanted], demands.week[wanted]], 0)
        shortfall, unclosed = (each[0] for each in stock_shortfalls(network, range(sku, sku + 1), routing))
        is_good = (waste.made == NO_AGE) | (waste.week < waste.made + skus.life[sku] - 1)
        weight = shipments.quantity * skus.weight[sku]
        cost = amounts @ sources.unit_cost[own] + (amounts > 0) @ sources.setup_cost[own]
        cost += weight @ network.lanes.cost[lane] + stock.sum(axis=1) @ skus.storage_cost[sku, network.sites.stores]
        cost += missed @ demands.missed_cost[wanted] + shortfall * network.safety_stock_penalty
        cost += late[demands.site[wanted], demands.week[wanted]] @ demands.backorder_cost[wanted]
        cost += waste.quantity @ (skus.disposal_cost[sku] + is_good * skus.write_off_cost[sku])
        cost += unclosed * skus.closing_cost[sku] + skus.spoiled[sku] * skus.disposal_cost[sku]
        impact = amounts @ sources.unit_impact[own] + (amounts > 0) @ sources.setup_impact[own]
        self.routings[sku], self.stock[sku] = routing, stock
        self.own_totals[sku] = cost, impact + weight @ network.lanes.impact[lane], missed.sum() + unclosed, shortfall

    def paid(self) -> Flags:
        families = self.network.sources.family_setup[self.opened]
        return np.bincount(families[families >= 0], minlength=len(self.network.family_setups.row)) > 0

    def load(self) -> Floats:
        network, opened, paid = self.network, self.opened, self.paid()
        load = network.sources.uses.T @ self.amounts + network.supplies.uses.T @ self.supplies
        np.add.at(load, network.sources.packing_row[opened], network.sources.setup_hours[opened])
        np.add.at(load, network.family_setups.row[paid], network.family_setups.hours[paid])
        rows = network.limits.storage_row[network.sites.stores]
        load[rows[rows >= 0]] += np.tensordot(network.skus.space, self.stock, 1).reshape(rows.shape)[rows >= 0]
        return load

    def totals(self, overtime: bool = True) -> dict[str, float]:
        network, limits = self.network, self.network.limits
        totals = dict(zip(TOTALS, self.own_totals.sum(axis=0).tolist(), strict=True))
        totals["cost"] += float(self.supplies @ network.supplies.cost + self.paid() @ network.family_setups.cost)
        totals["impact"] += float(self.supplies @ network.supplies.impact)
        if overtime:
            totals["cost"] += float(np.clip(self.load() - limits.most, 0, limits.overtime) @ limits.overtime_cost)
        return totals

    def is_within(self, limits: Limits) -> bool:
        allowed = (getattr(limits, name) * (1 + _LIMIT_TOLERANCE) + _LIMIT_TOLERANCE for name in TOTALS)
        return all(total <= most for total, most in zip(self.totals().values(), allowed, strict=True))

    def scope_of(self, sku: int) -> Scope:
        """One SKU and the purchases of its ingredients, with all else frozen."""
        network, supplies, limits = self.network, self.network.supplies, self.network.limits
        number = {name: at for at, name in enumerate(network.ingredients)}
        balances = np.flatnonzero(limits.kind == LimitKind.BALANCE)
        ingredient = np.array([number[limits.name[row]] for row in balances], dtype=np.int64)
        uses = network.sources.uses[:, balances]
        unused = np.setdiff1d(np.arange(len(number)), ingredient[uses.indices])  # somebody must plan these too
        own = np.isin(supplies.ingredient, np.append(ingredient[uses[self.sources_of(sku)].indices], unused))
        rest = self.copy()
        rest.amounts[self.sources_of(sku)] = rest.supplies[own] = rest.own_totals[sku] = 0.0
        rest.stock[sku] = np.zeros_like(self.stock[sku])
        by_rest, by_all = (np.bincount(ingredient, uses.T @ draft.amounts, len(number)) for draft in (rest, self))
        for_rest = self.supplies * own * (by_rest / np.maximum(by_all, self.noise))[supplies.ingredient]
        borne = {"cost": float(for_rest @ supplies.cost), "impact": float(for_rest @ supplies.impact)}
        return Scope([sku], own, rest.load(), rest.paid(), rest.totals(overtime=False), borne)

    def plan(self, shelf_life: str) -> Plan:
        sources, at = self.network.sources, np.flatnonzero(self.opened)
        return Plan(
            Production(sources.sku[at], sources.site[at], sources.line[at], sources.week[at] + 1, self.amounts[at]),
            purchases_of(self.network, self.supplies),
            joined([routing.shipments for routing in self.routings]),
            joined([routing.waste for routing in self.routings]),
            shelf_life,
            ingredient_waste_of(self.network, self.supplies),
        )
