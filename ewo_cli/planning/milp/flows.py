"""One SKU's stock and shipments. The forms of shelf life differ only in where ages are kept and what is due when."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from ewo_cli.planning.milp.parts import PlanModel, Sum
from ewo_cli.planning.network.arrays import NEVER, Network
from ewo_cli.planning.solution import NO_AGE
from ewo_cli.solvers.model import Variable

_AGED_KINDS = {"none": (), "indirect": (), "hybrid": ("warehouse",), "direct": ("warehouse", "dc")}


def warehouses_part_of_storage(network: Network) -> float:
    stores = network.sites.stores
    rows = network.limits.storage_row[stores, 0]
    if (rows < 0).any() or not network.limits.most[rows].sum():
        return 0.5
    is_warehouse = np.array([network.sites.kind[site] == "warehouse" for site in stores])
    return float(network.limits.most[rows[is_warehouse]].sum() / network.limits.most[rows].sum())


class Flows:
    """Goods pass through nodes: a store, a week and the week made, or None where that store keeps no ages."""

    def __init__(self, model: PlanModel, sku: int) -> None:
        self.model, self.network, self.sku = model, model.network, sku
        network, lanes, demands = self.network, self.network.lanes, self.network.demands
        self.name, self.sites, self.kinds = network.skus.name[sku], network.sites.name, network.sites.kind
        self.life = int(network.skus.life[sku])
        self.form = model.formulation.shelf_life if self.life != NEVER else "none"
        share = model.formulation.warehouse_share
        share = warehouses_part_of_storage(network) if share is None else share
        self.warehouse_weeks = max(1, math.floor(self.life * share + 0.5))
        weight = network.skus.weight[sku]
        self.lanes: dict[int, list[tuple[int, int, float, float]]] = defaultdict(list)
        columns = lanes.origin, lanes.destination, lanes.lead, lanes.cost * weight, lanes.impact * weight
        for origin, *lane in zip(*(column.tolist() for column in columns), strict=True):
            self.lanes[origin].append(tuple(lane))
        self.orders = {
            (int(demands.site[at]), int(demands.week[at])): (at, int(demands.freshness[at]))
            for at in range(*np.searchsorted(demands.sku, [sku, sku + 1]))
        }
        self.nodes: dict[tuple[int, int], dict[int | None, Sum]] = defaultdict(lambda: defaultdict(list))
        self.due: dict[tuple[int, int], Sum] = defaultdict(list)
        self.gone_early: dict[int, Variable] = {}
        self.deliveries: dict[int, Sum] = defaultdict(list)
        self.disposed: dict[int, Sum] = defaultdict(list)

    def build(self, sources: list[int]) -> None:
        for source in sources:
            self._enter(source)
        for week in range(self.network.weeks):
            for position, store in enumerate(self.network.sites.stores.tolist()):
                self._balance_stock(store, week, float(self.network.skus.safety_stock[self.sku, position, week]))
        self._meet_or_miss_demand()

    def _enter(self, source: int) -> None:
        """Rule 5: all that is made leaves at once. A lot is at its store already."""
        sources, amount = self.network.sources, self.model.amounts[source]
        site, week = int(sources.site[source]), int(sources.week[source])
        made = None if self.form == "none" else int(sources.made[source])
        if not sources.is_lot[source]:
            self.model.equal("dispatch", [(amount, -1.0), *self._ship(site, week, made)], 0.0)
        elif sources.last[source] < week:
            self.model.equal("expired", [(amount, -1.0), *self._dispose(site, week, made)], 0.0)
        else:
            self._arrive(amount, site, week, made, is_lot=True)

    def _arrive(self, goods: Variable, store: int, week: int, made: int | None, is_lot: bool = False) -> None:
        kind = self.kinds[store]
        aged = kind in _AGED_KINDS[self.form]
        self.nodes[store, week][made if aged else None].append((goods, -1.0))
        if aged or self.form == "none":
            return
        if made is not None and kind == "dc" and (is_lot or self.form == "hybrid"):
            due = made + self.life - 1
        elif kind == "dc":
            due = week + self.life - self.warehouse_weeks
        else:
            due = (week if made is None else made) + self.warehouse_weeks - 1
        self.due[store, max(week, due)].append((goods, -1.0))

    def _ship(self, site: int, week: int, made: int | None) -> Sum:
        model, shipped = self.model, []
        last = NEVER if made is None else made + self.life - 1
        written, age = (NO_AGE, "") if made is None else (made + 1, f" made in week {made + 1}")
        for end, lead, cost, impact in self.lanes[site]:
            arrives, to_retailer = week + lead, self.kinds[end] == "retailer"
            order, freshness = self.orders.get((end, arrives), (None, 0))
            if arrives >= self.network.weeks or arrives + freshness > last or (to_retailer and order is None):
                continue
            about = self.name, age, self.sites[site], self.sites[end], week + 1
            shipment = model.variable("ship {}{} from {} to {} in week {}", *about)
            model.charge(shipment, cost, impact)
            model.shipments[self.sku].append((shipment.index, self.sku, site, end, week + 1, written))
            shipped.append((shipment, 1.0))
            if order is None:
                self._arrive(shipment, end, arrives, made)
            else:
                self.deliveries[order].append((shipment, 1.0))
        return shipped

    def _dispose(self, store: int, week: int, made: int | None) -> Sum:
        if not self.network.ages:
            return []
        written, age = (NO_AGE, "") if made is None else (made + 1, f" made in week {made + 1}")
        waste = self.model.variable("dispose of {}{} at {} in week {}", self.name, age, self.sites[store], week + 1)
        self.model.charge(waste, float(self.network.skus.disposal_cost[self.sku]))
        self.model.waste[self.sku].append((waste.index, self.sku, store, week + 1, written))
        self.model.shunned.append(waste)
        self.disposed[week].append((waste, 1.0))
        return [(waste, 1.0)]

    def _balance_stock(self, store: int, week: int, safety_stock: float) -> None:
        """Rules 6 and 9. Stock whose life ends this week has no variable to stay in."""
        model, skus, held = self.model, self.network.skus, []
        for made, arrivals in self.nodes.pop((store, week), {}).items():
            leaving = self._ship(store, week, made) + self._dispose(store, week, made)
            kept = []
            if made is None or week < made + self.life - 1:
                age = "" if made is None else f" made in week {made + 1}"
                stock = model.variable("stock of {}{} at {} after week {}", self.name, age, self.sites[store], week + 1)
                model.charge(stock, float(skus.storage_cost[self.sku, store]))
                self.nodes[store, week + 1][made].append((stock, -1.0))
                kept = [(stock, 1.0)]
            model.equal("stock", arrivals + leaving + kept, 0.0)
            held += kept
            if made is None and self.form != "none":
                self._leave_in_time(store, week, leaving)
        if (row := int(self.network.limits.storage_row[store, week])) >= 0:
            model.loads[row] += [(stock, float(skus.space[self.sku])) for stock, _ in held]
        if safety_stock:
            short = model.variable("shortfall of {} at {} in week {}", self.name, self.sites[store], week + 1)
            model.charge(short, self.network.safety_stock_penalty)
            model.totals["shortfall"].append((short, 1.0))
            model.at_least("safety_stock", [*held, (short, 1.0)], safety_stock)

    def _leave_in_time(self, store: int, week: int, leaving: Sum) -> None:
        """All that has left by now is at least all that had to. The surplus is carried on, which keeps rows short."""
        before = [(self.gone_early[store], 1.0)] if store in self.gone_early else []
        early = self.model.variable("early departures of {} from {} by week {}", self.name, self.sites[store], week + 1)
        self.model.equal("leave_in_time", [*before, *leaving, *self.due.pop((store, week), []), (early, -1.0)], 0.0)
        self.gone_early[store] = early

    def _meet_or_miss_demand(self) -> None:
        """Rule 8."""
        model, demands = self.model, self.network.demands
        for (site, week), (order, _) in self.orders.items():
            missed = model.variable("missed sales of {} at {} in week {}", self.name, self.sites[site], week + 1)
            model.missed[order] = missed
            model.charge(missed, float(demands.missed_cost[order]))
            model.totals["missed_sales"].append((missed, 1.0))
            model.equal("demand", [*self.deliveries[order], (missed, 1.0)], float(demands.quantity[order]))
