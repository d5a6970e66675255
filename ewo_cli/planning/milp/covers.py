"""Wagner and Whitin's inequalities, on echelon stock. Every plan obeys them, and a fractional set-up buys less.

An SKU's echelon is its own goods anywhere in the chain, and those that are inside its parents, at any depth. Its demand
of weeks t to l is missed or late, or met from the echelon's stock by then, or from a set-up in those weeks. Where
recipes differ, a parent counts with the least amount that any of them takes.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.milp.bills import Bill
from ewo_cli.planning.milp.flows import Flows
from ewo_cli.planning.milp.parts import PlanModel, Sum

# Lots seldom cover more weeks than this, and longer rows slow every linear programme.
_COVER_WEEKS = 8


@dataclass(frozen=True)
class _Echelon:
    """Each has an entry for each week."""

    demand: Floats
    received: Floats  # initial stock and receipts
    missed: list[Sum]  # or late
    held: list[Sum]  # at its start


class Covers:
    def __init__(self, model: PlanModel, bill: Bill) -> None:
        self._model, self._bill = model, bill
        self._echelons: dict[int, _Echelon] = {}

    def add(self, flows: Flows, at: list[int]) -> None:
        """For the SKU of these flows and sources, after its parents."""
        model, sources = self._model, flows.network.sources
        self._echelons[flows.sku] = echelon = self._with_parents(flows, self._own(flows, at))
        setups, given, demand = defaultdict(list), echelon.received.copy(), echelon.demand
        for source in at:
            if not sources.forced[source]:
                setups[int(sources.week[source])].append(model.setups[source])
            elif not sources.is_stock[source]:
                given[sources.week[source]] += sources.most[source]
        for first in range(len(demand)):
            for last in range(first, min(first + _COVER_WEEKS, len(demand))):
                weeks = range(first, last + 1)
                need = float(demand[weeks].sum() - given[weeks].sum())
                if demand[last] and need > 0:
                    lots = [(each, min(need, demand[week : last + 1].sum())) for week in weeks for each in setups[week]]
                    missed = (term for week in weeks for term in echelon.missed[week])
                    cover = model.at_least("cover", [*echelon.held[first], *lots, *missed], need)
                    model.covers[cover.index] = len(weeks)

    def _own(self, flows: Flows, at: list[int]) -> _Echelon:
        model, sources, demands, weeks = self._model, flows.network.sources, flows.network.demands, flows.network.weeks
        demand, received = np.zeros((2, weeks))
        entering: dict[int, Sum] = defaultdict(list)
        missing = [list(flows.postponed[week]) for week in range(weeks)]
        for source in at:
            entering[int(sources.week[source])].append((model.amounts[source], 1.0))
            received[sources.week[source]] += sources.most[source] * sources.is_stock[source]
        for order in flows.orders:
            demand[demands.week[order]] += demands.quantity[order]
            missing[demands.week[order]].append((model.missed[order], 1.0))
        missed = [
            self._as_one(terms, "missed and late sales of {} in week {}", flows, week)
            for week, terms in enumerate(missing)
        ]
        held: list[Sum] = [[]]
        for week in range(weeks - 1):
            goods = model.variable("goods of {} anywhere in the chain after week {}", flows.name, week + 1)
            model.echelons.append(goods)
            gone = [(variable, -1.0) for variable, _ in flows.gone[week]]
            model.equal("goods", [*held[-1], *entering[week], *missed[week], *gone, (goods, -1.0)], float(demand[week]))
            held.append([(goods, 1.0)])
        return _Echelon(demand, received, missed, held)

    def _with_parents(self, flows: Flows, own: _Echelon) -> _Echelon:
        rows = self._bill.rows_of(flows.sku)
        pairs = zip(self._bill.parent[rows].tolist(), self._bill.least[rows].tolist(), strict=True)
        parts = [
            (own, 1.0),
            *((self._echelons[sku], amount) for sku, amount in pairs if amount and sku in self._echelons),
        ]

        def added(column: str, meaning: str) -> list[Sum]:
            weekly = (
                [
                    (variable, amount * weight)
                    for part, amount in parts
                    for variable, weight in getattr(part, column)[week]
                ]
                for week in range(len(own.demand))
            )
            return [self._as_one(terms, meaning, flows, week) for week, terms in enumerate(weekly)]

        return _Echelon(
            np.sum([part.demand * amount for part, amount in parts], axis=0),
            np.sum([part.received * amount for part, amount in parts], axis=0),
            added("missed", "missed and late sales of {} in week {}, with those in its parents"),
            added("held", "goods of {} before week {}, with those in its parents"),
        )

    def _as_one(self, terms: Sum, meaning: str, flows: Flows, week: int) -> Sum:
        """A variable for the sum keeps the many rows that hold it short."""
        if len(terms) <= 1:
            return terms
        total = self._model.variable(meaning, flows.name, week + 1)
        self._model.equal(meaning.partition(" ")[0], [*terms, (total, -1.0)], 0.0)
        self._model.echelons.append(total)
        return [(total, 1.0)]
