"""One SKU's stock, shipments and draws. The forms of shelf life differ in where ages are kept and what is due."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from ewo_cli.planning.ages.routing import ageless_from
from ewo_cli.planning.milp.parts import PlanModel, Sum
from ewo_cli.planning.network.arrays import NEVER, Network
from ewo_cli.planning.solution import NO_AGE, ON_TIME
from ewo_cli.solvers.model import Variable

_AGED_KINDS = {"none": (), "indirect": (), "hybrid": ("warehouse",), "direct": ("warehouse", "dc", "factory")}

_Node = tuple[int, int | None]


def warehouses_part_of_storage(network: Network) -> float:
    stores = np.setdiff1d(network.sites.stores, network.sites.factories)
    rows = network.limits.storage_row[stores, 0]
    if (rows < 0).any() or not network.limits.most[rows].sum():
        return 0.5
    is_warehouse = np.array([network.sites.kind[site] == "warehouse" for site in stores])
    return float(network.limits.most[rows[is_warehouse]].sum() / network.limits.most[rows].sum())


class Flows:
    """Goods pass through nodes: a store, a week and the week made, or None where no age is kept."""

    def __init__(self, model: PlanModel, sku: int) -> None:
        self.model, self.network, self.sku = model, model.network, sku
        network, lanes, demands = self.network, self.network.lanes, self.network.demands
        self.name, self.sites, self.kinds = network.skus.name[sku], network.sites.name, network.sites.kind
        self.life = int(network.skus.life[sku])
        self.form = "direct" if model.formulation.is_exact else model.formulation.shelf_life
        self.form = self.form if network.skus.is_aged[sku] else "none"
        self.is_exact = self.form in ("none", "direct")
        self.pooled_from, self.pooled_age = ageless_from(network, sku) if self.form == "direct" else (NEVER, 0)
        holds = network.skus.holds[sku]
        self.stores: list[int] = network.sites.stores[holds].tolist()
        share = model.formulation.warehouse_share
        share = warehouses_part_of_storage(network) if share is None else share
        self.warehouse_weeks = max(1, math.floor(self.life * share + 0.5))
        weight = network.skus.weight[sku]
        self.lanes: dict[int, list[tuple[int, int, float, float]]] = defaultdict(list)
        columns = lanes.origin, lanes.destination, lanes.lead, lanes.cost * weight, lanes.impact * weight
        for origin, *lane in zip(*(column.tolist() for column in columns), strict=True):
            if self.kinds[lane[0]] != "factory" or lane[0] in self.stores:
                self.lanes[origin].append(tuple(lane))
        self.orders = range(*np.searchsorted(demands.sku, [sku, sku + 1]))
        # By retailer and week of arrival: the orders that a delivery may meet.
        self.open_orders: dict[tuple[int, int], list[int]] = defaultdict(list)
        for order in self.orders:
            for late in range(demands.late_weeks[order] + 1):
                self.open_orders[int(demands.site[order]), int(demands.week[order]) + late].append(order)
        # By site and week: the outlets, and the draws of parents that may be made. Those are built before it.
        self.draws: dict[tuple[int, int], list[int]] = defaultdict(list)
        for draw in range(*np.searchsorted(network.draws.sku, [sku, sku + 1])):
            if (row := int(network.draws.row[draw])) < 0 or row in model.loads or model.scope.load[row]:
                self.draws[int(network.draws.site[draw]), int(network.draws.week[draw])].append(draw)
        self.sales: dict[int, Sum] = defaultdict(list)
        self.safety_stock = network.skus.safety_stock[sku, holds]
        self.weeks_needed = dict(zip(self.stores, network.skus.weeks_needed[sku, holds].tolist(), strict=True))
        # By week, and then by store and week made: what arrives there.
        self.nodes: dict[int, dict[_Node, Sum]] = defaultdict(lambda: defaultdict(list))
        self.due: dict[tuple[int, int], Sum] = defaultdict(list)
        self.gone_early: dict[int, Variable] = {}
        self.deliveries: dict[int, Sum] = defaultdict(list)
        # By week: late deliveries by the week that they are for, and all that leaves the chain but not on time.
        self.postponed: dict[int, Sum] = defaultdict(list)
        self.gone: dict[int, Sum] = defaultdict(list)

    def build(self, sources: list[int]) -> None:
        for source in sources:
            self._enter(source)
        for week in range(self.network.weeks):
            held, sellable = self._balance_stock(week)
            for store, wanted in zip(self.stores, self.safety_stock[:, week], strict=True):
                self._take_room(store, week, held[store])
                self._cover_safety_stock(store, week, sellable[store], float(wanted))
        self._close_with_stock([stock for own in sellable.values() for stock in own])
        self._meet_or_miss_demand()
        for draw, sales in self.sales.items():
            self.model.at_most("outlet", sales, float(self.network.draws.most[draw]))
        if spoiled := float(self.network.skus.spoiled[self.sku]):
            waste = self.model.variable("receipts of {} that expire at retailers", self.name, low=spoiled, high=spoiled)
            self.model.charge(waste, float(self.network.skus.disposal_cost[self.sku]))

    def _enter(self, source: int) -> None:
        """Rule 5: all that is made leaves at once, unless it is a component there. A lot is at its store already."""
        sources, amount = self.network.sources, self.model.amounts[source]
        site, week = int(sources.site[source]), int(sources.week[source])
        made = None if self.form == "none" else int(sources.made[source])
        if site not in self.stores:
            self.model.equal("dispatch", [(amount, -1.0), *self._ship(site, week, made)], 0.0)
        elif sources.last[source] < week:
            self.model.equal("expired", [(amount, -1.0), *self._dispose(site, week, made)], 0.0)
        else:
            self._arrive(amount, site, week, made, is_stock=True)

    def _arrive(self, goods: Variable, store: int, week: int, made: int | None, is_stock: bool = False) -> None:
        kind = self.kinds[store]
        aged = kind in _AGED_KINDS[self.form]
        if made is not None and made >= self.pooled_from and week - made >= self.pooled_age:
            self.model.pooled[self.sku].append((goods.index, store, week + 1, made + 1))
            made = None
        self.nodes[week][store, made if aged else None].append((goods, -1.0))
        if aged or self.form == "none":
            return
        if made is not None and kind == "dc" and (is_stock or self.form == "hybrid"):
            due = made + self.life - 1
        elif kind == "dc":
            due = week + self.life - self.warehouse_weeks
        else:
            due = (week if made is None else made) + self.warehouse_weeks - 1
        self.due[store, max(week, due)].append((goods, -1.0))

    def _ship(self, site: int, week: int, made: int | None) -> Sum:
        """All the ways in which these goods can leave that week, but disposal."""
        demands, shipped = self.network.demands, self._draw(site, week, made)
        last = NEVER if made is None else made + self.life - 1
        for end, lead, *rates in self.lanes[site]:
            if (arrives := week + lead) >= self.network.weeks or arrives > last:
                continue
            if self.kinds[end] != "retailer":
                shipped.append((self._shipment(site, end, week, made, ON_TIME, *rates), 1.0))
                self._arrive(shipped[-1][0], end, arrives, made)
            for order in self.open_orders.get((end, arrives), ()):
                if arrives + demands.freshness[order] > last or (
                    made is not None and arrives - made < demands.min_age[order]
                ):
                    continue
                wanted = int(demands.week[order])
                shipment = self._shipment(site, end, week, made, wanted + 1 if wanted < arrives else ON_TIME, *rates)
                shipped.append((shipment, 1.0))
                self.deliveries[order].append((shipment, 1.0))
                if wanted < arrives:
                    self.model.charge(shipment, float(demands.backorder_cost[order]) * (arrives - wanted))
                    self.model.shunned.append(shipment)
                    self.postponed[wanted].append((shipment, 1.0))
                    self.gone[arrives].append((shipment, 1.0))
        return shipped

    def _draw(self, site: int, week: int, made: int | None) -> Sum:
        model, draws, taken = self.model, self.network.draws, []
        for draw in self.draws.get((site, week), ()):
            if made is not None and not draws.min_age[draw] <= week - made <= draws.max_age[draw]:
                continue
            about = self.name, _age(made), self.sites[site], week + 1
            if (row := int(draws.row[draw])) >= 0:
                goods = model.variable("use {}{} as a component at {} in week {}", *about)
                model.loads[row].append((goods, -1.0))
            else:
                goods = model.variable("sell {}{} to the outlet at {} in week {}", *about)
                model.charge(goods, -float(draws.price[draw]))
                model.shunned.append(goods)
                self.sales[draw].append((goods, 1.0))
            model.drawn[self.sku].append((goods.index, draw, _written(made)))
            taken.append((goods, 1.0))
        self.gone[week] += taken
        return taken

    def _shipment(
        self, site: int, end: int, week: int, made: int | None, for_week: int, cost: float, impact: float
    ) -> Variable:
        model, late = self.model, f" for week {for_week}" if for_week != ON_TIME else ""
        about = self.name, _age(made), self.sites[site], self.sites[end], week + 1, late
        shipment = model.variable("ship {}{} from {} to {} in week {}{}", *about)
        model.charge(shipment, cost, impact)
        if not cost and site in self.stores and end in self.stores:
            model.shunned.append(shipment)
        model.shipments[self.sku].append((shipment.index, self.sku, site, end, week + 1, _written(made), for_week))
        return shipment

    def _dispose(self, store: int, week: int, made: int | None) -> Sum:
        if not self.network.ages:
            return []
        model, skus = self.model, self.network.skus
        waste = model.variable("dispose of {}{} at {} in week {}", self.name, _age(made), self.sites[store], week + 1)
        is_good = self.is_exact if made is None else week < made + self.life - 1
        model.charge(waste, float(skus.disposal_cost[self.sku] + is_good * skus.write_off_cost[self.sku]))
        model.waste[self.sku].append((waste.index, self.sku, store, week + 1, _written(made)))
        model.shunned.append(waste)
        self.gone[week].append((waste, 1.0))
        return [(waste, 1.0)]

    def _balance_stock(self, week: int) -> tuple[dict[int, Sum], dict[int, Sum]]:
        """Rules 6 and 9. Gives each store's stock, and the part of it that some customer could still take.

        Stock whose life ends this week has no variable to stay in.
        """
        model, nodes = self.model, self.nodes[week]
        shipped: dict[_Node, Sum] = {}
        # A transfer without lead time may reach a store that had nothing of that age.
        while waiting := [node for node in nodes if node not in shipped]:
            shipped |= {(store, made): self._ship(store, week, made) for store, made in waiting}
        held: dict[int, Sum] = defaultdict(list)
        sellable: dict[int, Sum] = defaultdict(list)
        for (store, made), arrivals in self.nodes.pop(week).items():
            disposed, kept = self._dispose(store, week, made), []
            if made is None or week < made + self.life - 1:
                about = self.name, _age(made), self.sites[store], week + 1
                stock = model.variable("stock of {}{} at {} after week {}", *about)
                model.charge(stock, float(self.network.skus.storage_cost[self.sku, store]))
                if made is None:
                    self.nodes[week + 1][store, made].append((stock, -1.0))
                else:
                    self._arrive(stock, store, week + 1, made)
                kept = [(stock, 1.0)]
            model.equal("stock", arrivals + shipped[store, made] + disposed + kept, 0.0)
            held[store] += kept
            if made is None or week + self.weeks_needed[store] < made + self.life - 1:
                sellable[store] += kept
            if made is None and not self.is_exact:
                self._leave_in_time(store, week, shipped[store, made], disposed)
        return held, sellable

    def _take_room(self, store: int, week: int, held: Sum) -> None:
        """With the shared limits, rule 7."""
        if (row := int(self.network.limits.storage_row[store, week])) >= 0:
            self.model.loads[row] += [(stock, float(self.network.skus.space[self.sku])) for stock, _ in held]

    def _cover_safety_stock(self, store: int, week: int, held: Sum, safety_stock: float) -> None:
        model = self.model
        if safety_stock:
            short = model.variable("shortfall of {} at {} in week {}", self.name, self.sites[store], week + 1)
            model.charge(short, self.network.safety_stock_penalty)
            model.totals["shortfall"].append((short, 1.0))
            model.at_least("safety_stock", [*held, (short, 1.0)], safety_stock)

    def _close_with_stock(self, held: Sum) -> None:
        model, skus = self.model, self.network.skus
        if wanted := float(skus.closing_stock[self.sku]):
            short = model.variable("shortfall of the closing stock of {}", self.name)
            model.charge(short, float(skus.closing_cost[self.sku]))
            model.totals["missed_sales"].append((short, 1.0))
            model.at_least("closing_stock", [*held, (short, 1.0)], wanted)

    def _leave_in_time(self, store: int, week: int, shipped: Sum, disposed: Sum) -> None:
        """All that has left by now is at least all that had to. The surplus is carried on, which keeps rows short."""
        model, due, about = self.model, self.due.pop((store, week), []), (self.name, self.sites[store], week + 1)
        before = [(self.gone_early[store], 1.0)] if store in self.gone_early else []
        early = model.variable("early departures of {} from {} by week {}", *about)
        model.equal("leave_in_time", [*before, *shipped, *disposed, *due, (early, -1.0)], 0.0)
        self.gone_early[store] = early
        if cost := float(self.network.skus.write_off_cost[self.sku]):
            written_off = model.variable("write-off of {} at {} in week {}", *about)
            model.charge(written_off, cost)
            model.at_most("write_off", [*disposed, *due, (written_off, -1.0)], 0.0)

    def _meet_or_miss_demand(self) -> None:
        """Rule 8."""
        model, demands = self.model, self.network.demands
        for order in self.orders:
            about = self.name, self.sites[demands.site[order]], demands.week[order] + 1
            model.missed[order] = missed = model.variable("missed sales of {} at {} in week {}", *about)
            model.charge(missed, float(demands.missed_cost[order]))
            model.totals["missed_sales"].append((missed, 1.0))
            model.equal("demand", [*self.deliveries[order], (missed, 1.0)], float(demands.quantity[order]))


def _age(made: int | None) -> str:
    return "" if made is None else f" made in week {made + 1}"


def _written(made: int | None) -> int:
    return NO_AGE if made is None else made + 1
