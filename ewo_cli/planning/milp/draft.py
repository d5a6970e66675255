"""A plan in the making, kept SKU by SKU so that one SKU's part can be solved again while the rest stays."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, Ints, from_rows, joined, keeping
from ewo_cli.planning.milp.parts import TOTALS, PlanModel, Scope
from ewo_cli.planning.network.arrays import LimitKind, Limits, Network, ranges_by_sku
from ewo_cli.planning.solution import Plan, Production, Shipments, Waste, purchases_of
from ewo_cli.solvers.milp import Solved

# A solver's own tolerance: smaller quantities are its noise.
NOISE = 1e-8
_LIMIT_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Routing:
    """Where one SKU's goods go."""

    shipments: Shipments
    waste: Waste


def lanes_of(network: Network, shipments: Shipments) -> Ints:
    keys = network.lanes.origin * len(network.sites.name) + network.lanes.destination
    order = np.argsort(keys)
    return order[np.searchsorted(keys[order], shipments.origin * len(network.sites.name) + shipments.destination)]


def source_amounts(network: Network, production: Production) -> Floats:
    """How much each source gives. Production for which the network has no source is left out."""
    sources = network.sources
    made: dict[tuple[int, ...], float] = {}
    for *key, quantity in zip(*(column.tolist() for column in vars(production).values()), strict=True):
        made[tuple(key)] = made.get(tuple(key), 0.0) + quantity
    keys = zip(sources.sku.tolist(), sources.site.tolist(), (sources.week + 1).tolist(), strict=True)
    return np.where(sources.forced, sources.most, [made.get(key, 0.0) for key in keys])


class Draft:
    def __init__(self, network: Network) -> None:
        """Empty: not even the forced sources have been routed."""
        self.network = network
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
        draft._buy(plan)
        for sku, routing in enumerate(routings_of(plan, len(network.skus.name))):
            draft.route(sku, routing)
        return draft

    def _buy(self, plan: Plan) -> None:
        supplies, bought = self.network.supplies, plan.purchases
        keys = zip(bought.ingredient, bought.supplier, bought.factory, bought.week - 1, strict=True)
        amounts = dict(zip(keys, bought.quantity, strict=True))
        on_hand = -(self.network.sources.uses.T @ self.amounts)
        for at, key in enumerate(
            zip(supplies.ingredient, supplies.supplier, supplies.factory, supplies.week, strict=True)
        ):
            rows = supplies.uses.indices[supplies.uses.indptr[at] : supplies.uses.indptr[at + 1]]
            own = [
                row for row in rows if row != supplies.feeds[at] and self.network.limits.kind[row] != LimitKind.STORAGE
            ]
            if supplies.supplier[at] >= 0:
                self.supplies[at] = amounts.get(key, 0.0)
            elif supplies.arrives[at] > supplies.week[at]:
                self.supplies[at] = max(0.0, on_hand[own[0]])
            else:
                self.supplies[at] = self.network.limits.most[own[0]]
            if supplies.feeds[at] >= 0:
                on_hand[supplies.feeds[at]] += self.supplies[at]

    def sources_of(self, sku: int) -> slice:
        return slice(*self._sources[sku : sku + 2])

    @property
    def opened(self) -> Flags:
        return (self.amounts > 0) & ~self.network.sources.is_lot

    def copy(self) -> Draft:
        draft = copy(self)
        for name in ("amounts", "supplies", "routings", "stock", "own_totals"):
            setattr(draft, name, getattr(self, name).copy())
        return draft

    def taking(self, model: PlanModel, solved: Solved) -> Draft:
        """A copy with all that the model decided."""
        assert solved.values is not None
        draft, values = self.copy(), np.where(solved.values > NOISE, solved.values, 0.0)
        for sku in model.scope.skus:
            draft.amounts[self.sources_of(sku)] = 0.0
        draft.amounts[list(model.amounts)] = values[[amount.index for amount in model.amounts.values()]]
        draft.amounts[[at for at, setup in model.setups.items() if values[setup.index] == 0]] = 0.0
        draft.supplies[list(model.supplies)] = values[[amount.index for amount in model.supplies.values()]]
        quantity = values.tolist()
        for sku in model.scope.skus:
            shipments, waste = (
                from_rows(kind, [(*row[1:], quantity[row[0]]) for row in rows[sku] if quantity[row[0]]])
                for kind, rows in ((Shipments, model.shipments), (Waste, model.waste))
            )
            draft.route(sku, Routing(shipments, waste))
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
        np.add.at(change, (shipments.destination, shipments.week - 1 + network.lanes.lead[lane]), shipments.quantity)
        np.add.at(change, (waste.site, waste.week - 1), -waste.quantity)
        stock = np.maximum(change[network.sites.stores].cumsum(axis=1), 0)
        missed = np.maximum(demands.quantity[wanted] - change[demands.site[wanted], demands.week[wanted]], 0)
        shortfall = np.maximum(skus.safety_stock[sku] - stock, 0).sum()
        weight = shipments.quantity * skus.weight[sku]
        cost = amounts @ sources.unit_cost[own] + (amounts > 0) @ sources.setup_cost[own]
        cost += weight @ network.lanes.cost[lane] + stock.sum(axis=1) @ skus.storage_cost[sku, network.sites.stores]
        cost += missed @ demands.missed_cost[wanted] + shortfall * network.safety_stock_penalty
        cost += waste.quantity.sum() * skus.disposal_cost[sku]
        impact = amounts @ sources.unit_impact[own] + (amounts > 0) @ sources.setup_impact[own]
        self.routings[sku], self.stock[sku] = routing, stock
        self.own_totals[sku] = cost, impact + weight @ network.lanes.impact[lane], missed.sum(), shortfall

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
        for_rest = self.supplies * own * (by_rest / np.maximum(by_all, NOISE))[supplies.ingredient]
        borne = {"cost": float(for_rest @ supplies.cost), "impact": float(for_rest @ supplies.impact)}
        return Scope([sku], own, rest.load(), rest.paid(), rest.totals(overtime=False), borne)

    def plan(self, shelf_life: str) -> Plan:
        sources, at = self.network.sources, np.flatnonzero(self.opened)
        return Plan(
            Production(sources.sku[at], sources.site[at], sources.week[at] + 1, self.amounts[at]),
            purchases_of(self.network, self.supplies),
            joined([routing.shipments for routing in self.routings]),
            joined([routing.waste for routing in self.routings]),
            shelf_life,
        )


def routings_of(plan: Plan, skus: int) -> list[Routing]:
    def rows(sku: Ints) -> list[Ints]:
        return np.split(np.argsort(sku, kind="stable"), np.cumsum(np.bincount(sku, minlength=skus)))[:skus]

    pairs = zip(rows(plan.shipments.sku), rows(plan.waste.sku), strict=True)
    return [Routing(keeping(plan.shipments, shipped), keeping(plan.waste, wasted)) for shipped, wasted in pairs]
