"""A plan in the making, kept SKU by SKU so that one SKU's part can be solved again while the rest stays."""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np

from ewo_cli.planning.ages.routing import Routing, lanes_of, routings_of, with_pooled_ages
from ewo_cli.planning.ages.too_old import stock_shortfalls
from ewo_cli.planning.amounts import chosen_patterns, source_amounts, supply_amounts
from ewo_cli.planning.columns import Flags, Floats, from_rows, joined
from ewo_cli.planning.instance.demand import quantity_unit
from ewo_cli.planning.milp.bills import with_components
from ewo_cli.planning.milp.parts import TOTALS, Commitments, PlanModel, Scope
from ewo_cli.planning.network.arrays import LimitKind, Limits, Network, ranges_by_sku
from ewo_cli.planning.solution import (
    NO_AGE,
    ON_TIME,
    Drawn,
    Plan,
    Production,
    Shipments,
    Waste,
    consumption_of,
    ingredient_waste_of,
    purchases_of,
    sales_of,
    shifts_of,
)
from ewo_cli.solvers.milp import Solved

# A solver's own tolerance: smaller quantities are its noise.
NOISE = 1e-8
_LIMIT_TOLERANCE = 1e-7
_NO_ROUTING = Routing(from_rows(Shipments, []), from_rows(Waste, []))


class Draft:
    def __init__(self, network: Network) -> None:
        """Empty: not even the forced sources have been routed."""
        self.network = network
        self.unit = quantity_unit(network.chain)
        self.noise = NOISE * self.unit
        skus = len(network.skus.name)
        self.amounts = np.zeros(len(network.sources))
        self.supplies = np.zeros(len(network.supplies))
        self.patterns = np.zeros(len(network.patterns), dtype=bool)
        self.routings = [_NO_ROUTING] * skus
        self.stock = [np.zeros((len(network.sites.stores), network.weeks))] * skus
        # [sku, total], without what SKUs share: ingredients, family set-ups, shifts and overtime.
        self.own_totals = np.zeros((skus, len(TOTALS)))
        self._sources = ranges_by_sku(network.sources.sku, skus)
        self._demands = ranges_by_sku(network.demands.sku, skus)

    @staticmethod
    def of(network: Network, plan: Plan) -> Draft:
        draft = Draft(network)
        draft.amounts = source_amounts(network, plan.production)
        draft.supplies = supply_amounts(network, plan, draft.amounts)
        draft.patterns = chosen_patterns(network, plan.shifts)
        for sku, routing in enumerate(routings_of(network, plan)):
            draft.route(sku, routing)
        return draft

    def sources_of(self, sku: int) -> slice:
        return slice(*self._sources[sku : sku + 2])

    @property
    def opened(self) -> Flags:
        return (self.amounts > 0) & ~self.network.sources.is_stock

    @property
    def commitments(self) -> Commitments:
        return Commitments(self.supplies, self.patterns)

    def drawn(self) -> Drawn:
        return joined([routing.drawn for routing in self.routings])

    def copy(self) -> Draft:
        draft = copy(self)
        for name in ("amounts", "supplies", "patterns", "routings", "stock", "own_totals"):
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
        draft.supplies[[at for at, order in model.orders.items() if values[order.index] == 0]] = 0.0
        for at, count in model.order_lots.items():
            draft.supplies[at] = round(values[count.index]) * model.network.supplies.multiple[at]
        draft.patterns[list(model.patterns)] = values[[pattern.index for pattern in model.patterns.values()]] > 0.5
        quantity = values.tolist()

        def in_use(rows: list[tuple[int, ...]]) -> list[Any]:
            return [(*row[1:], quantity[row[0]]) for row in rows if quantity[row[0]]]

        for sku in model.scope.skus:
            tables = (Shipments, model.shipments), (Waste, model.waste), (Drawn, model.drawn)
            routing = Routing(*(from_rows(kind, in_use(rows[sku])) for kind, rows in tables))
            if model.formulation.is_exact and self.network.skus.is_aged[sku]:
                routing = with_pooled_ages(self.network, sku, routing, in_use(model.pooled[sku]), self.noise)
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
        draws, drawn = network.draws, routing.drawn
        np.add.at(change, (draws.site[drawn.draw], draws.week[drawn.draw]), -drawn.quantity)
        stock = np.maximum(change[network.sites.stores].cumsum(axis=1), 0)
        missed = np.maximum(demands.quantity[wanted] - change[demands.site[wanted], demands.week[wanted]], 0)
        shortfall, unclosed = (
            each[0] for each in stock_shortfalls(network, range(sku, sku + 1), self.amounts, routing)
        )
        is_good = (waste.made == NO_AGE) | (waste.week < waste.made + skus.life[sku] - 1)
        weight = shipments.quantity * skus.weight[sku]
        cost = amounts @ sources.unit_cost[own] + (amounts > 0) @ sources.setup_cost[own]
        cost += weight @ network.lanes.cost[lane] + stock.sum(axis=1) @ skus.storage_cost[sku, network.sites.stores]
        cost += missed @ demands.missed_cost[wanted] + shortfall * network.safety_stock_penalty
        cost += late[demands.site[wanted], demands.week[wanted]] @ demands.backorder_cost[wanted]
        cost += waste.quantity @ (skus.disposal_cost[sku] + is_good * skus.write_off_cost[sku])
        cost += unclosed * skus.closing_cost[sku] + skus.spoiled[sku] * skus.disposal_cost[sku]
        cost -= drawn.quantity @ draws.price[drawn.draw]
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
        if len(network.patterns):
            load += network.patterns.uses.T @ self.patterns.astype(float)
        if len(network.draws):
            used = network.draws.row[(drawn := self.drawn()).draw]
            np.add.at(load, used[used >= 0], -drawn.quantity[used >= 0])
        rows = network.limits.storage_row[network.sites.stores]
        load[rows[rows >= 0]] += np.tensordot(network.skus.space, self.stock, 1).reshape(rows.shape)[rows >= 0]
        return load

    def totals(self, overtime: bool = True) -> dict[str, float]:
        network, limits = self.network, self.network.limits
        totals = dict(zip(TOTALS, self.own_totals.sum(axis=0).tolist(), strict=True))
        totals["cost"] += float(self.supplies @ network.supplies.cost + self.paid() @ network.family_setups.cost)
        totals["cost"] += float(
            (self.supplies > 0) @ network.supplies.order_cost + self.patterns @ network.patterns.cost
        )
        totals["impact"] += float(self.supplies @ network.supplies.impact)
        if overtime:
            totals["cost"] += float(np.clip(self.load() - limits.most, 0, limits.overtime) @ limits.overtime_cost)
        return totals

    def is_within(self, limits: Limits) -> bool:
        allowed = (getattr(limits, name) * (1 + _LIMIT_TOLERANCE) + _LIMIT_TOLERANCE for name in TOTALS)
        return all(total <= most for total, most in zip(self.totals().values(), allowed, strict=True))

    def scope_of(self, sku: int) -> Scope:
        """One SKU, its components at any depth, and the supplies of all that they use or give. All else is frozen."""
        network, supplies, limits = self.network, self.network.supplies, self.network.limits
        skus = np.sort(with_components(network)[[sku]].indices).tolist() if network.skus.level.any() else [sku]
        number = {name: at for at, name in enumerate(network.ingredients)}
        balances = np.flatnonzero(np.isin(limits.kind, (LimitKind.BALANCE, LimitKind.UNDER_WAY)))
        ingredient = np.array([number[limits.name[row]] for row in balances], dtype=np.int64)
        uses, sources = abs(network.sources.uses[:, balances]), np.isin(network.sources.sku, skus)
        unused = np.setdiff1d(np.arange(len(number)), ingredient[uses.indices])  # somebody must plan these too
        own = np.isin(supplies.ingredient, np.append(ingredient[uses[sources].indices], unused))
        rest = self.copy()
        rest.amounts[sources] = rest.supplies[own] = rest.own_totals[skus] = 0.0
        for each in skus:
            rest.stock[each], rest.routings[each] = np.zeros_like(self.stock[each]), _NO_ROUTING
        by_rest, by_all = (np.bincount(ingredient, uses.T @ draft.amounts, len(number)) for draft in (rest, self))
        for_rest = self.supplies * own * (by_rest / np.maximum(by_all, self.noise))[supplies.ingredient]
        borne = {"cost": float(for_rest @ supplies.cost), "impact": float(for_rest @ supplies.impact)}
        return Scope(skus, own, rest.load(), rest.paid(), rest.totals(overtime=False), borne)

    def plan(self, shelf_life: str) -> Plan:
        sources, at, drawn = self.network.sources, np.flatnonzero(self.opened), self.drawn()
        return Plan(
            Production(sources.sku[at], sources.site[at], sources.line[at], sources.week[at] + 1, self.amounts[at]),
            purchases_of(self.network, self.supplies),
            joined([routing.shipments for routing in self.routings]),
            joined([routing.waste for routing in self.routings]),
            shelf_life,
            ingredient_waste_of(self.network, self.supplies),
            consumption_of(self.network, drawn, self.amounts),
            sales_of(self.network, drawn, self.supplies),
            shifts_of(self.network, self.patterns),
        )
