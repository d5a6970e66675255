"""A valid plan in the kernels' terms, and its translation into tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import joined, keeping, tidied
from ewo_cli.planning.lagrangian.records import Records
from ewo_cli.planning.network.arrays import NEVER, Flags, Floats, Network
from ewo_cli.planning.solution import NO_AGE, Plan, Production, Shipments, Waste, named_prices, purchases_of


@dataclass(frozen=True)
class Candidate:
    objective: float  # as the goal weighs it
    impact: float
    missed_sales: float
    shortfall: float
    paths: Records  # those with a source
    made: Floats  # [source]
    amounts: Floats  # [supply]

    @property
    def is_open(self) -> Flags:
        return self.made > 0

    def plan(self, network: Network, prices: Floats) -> Plan:
        sources, paths, stores = network.sources, self.paths, network.sites.stores
        at = np.flatnonzero(self.is_open & ~sources.is_lot)
        production = Production(
            sources.sku[at], sources.site[at], sources.line[at], sources.week[at] + 1, self.made[at]
        )
        source, flow, onward = paths["source"], paths["flow"], paths["second"] >= 0
        sku, first, second = sources.sku[source], stores[paths["first"]], stores[paths["second"]]
        made = np.where(sources.last == NEVER, NO_AGE, sources.made + 1)[source]
        last = np.where(onward, second, first)
        leaves = np.where(onward, paths["second_out"], paths["first_out"]).astype(np.int64) + 1
        demand = np.searchsorted(network.demands.sku, sku) + paths["demand"]
        sold = np.append(network.demands.sku, -1)[demand] == sku
        legs = [
            (sources.site[source], first, sources.week[source] + 1, ~sources.is_lot[source]),
            (first, second, paths["first_out"].astype(np.int64) + 1, onward),
            (last, np.append(network.demands.site, -1)[demand], leaves, sold),
        ]
        shipments = [
            keeping(Shipments(sku, start, end, week, made, 0 * week, flow), taken) for start, end, week, taken in legs
        ]
        return Plan(
            production,
            purchases_of(network, self.amounts),
            tidied(joined(shipments)),
            tidied(keeping(Waste(sku, last, leaves, made, flow), ~sold & (leaves <= network.weeks))),
            "direct" if network.ages else "none",
            prices=named_prices(network, prices),
        )
