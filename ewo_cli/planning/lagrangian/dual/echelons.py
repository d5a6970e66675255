"""What the set-ups of components and the orders of ingredients add to the bound.

At its price alone, a sliver of a set-up or of an order would serve each week. But an item that is made seldom must be
in stock in between, as itself or inside its parents. So each item has a lot-sizing problem of its own, on its echelon
stock (Clark and Scarf 1960), with the part of each set-up's cost that the other subproblems leave unpaid. Its holding
costs are multipliers: the other subproblems are paid as much for all that they make ahead of the requirements.
"""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, totals
from ewo_cli.planning.lagrangian.dual.leftovers import leftovers_of
from ewo_cli.planning.lagrangian.dual.lot_sizing import size_lots, take_steps
from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers, Step
from ewo_cli.planning.lagrangian.dual.requirements import Requirements, items_of_limits, lots_of
from ewo_cli.planning.lagrangian.parameters import ECHELONS
from ewo_cli.planning.lagrangian.problem import FIRST_LIMIT_ROW, Problem
from ewo_cli.planning.network.arrays import LimitKind, SupplyKind

_PRICED_ROWS = (LimitKind.BALANCE, LimitKind.UNDER_WAY, LimitKind.COHORT, LimitKind.COMPONENT)


def _onward(weekly: Floats) -> Floats:
    """By cell: the sum from that week to the horizon."""
    return weekly[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()


class Echelons:
    """It keeps its own copy of the problem's tables, whose costs and penalties follow the multipliers."""

    def __init__(self, problem: Problem) -> None:
        network, data, weeks = problem.network, problem.data, problem.data.weeks
        sources, supplies, limits, skus = network.sources, network.supplies, network.limits, len(data.skus)
        self._problem, self._needs, self._shape = problem, Requirements(problem), (problem.items, weeks)
        self.data = data._replace(**{name: getattr(data, name).copy() for name in ("sources", "demands", "rows")})
        self.supplies = problem.supplies.copy()

        self._setups = np.flatnonzero(~sources.is_stock & (network.skus.level[sources.sku] > 0))
        self._setup_cells = (sources.sku * weeks + sources.week)[self._setups]
        self._orders = np.flatnonzero(supplies.is_delivered)
        self._order_cells = ((supplies.ingredient + skus) * weeks + supplies.arrives)[self._orders]
        self._order_costs = np.full(problem.items * weeks, np.inf)
        order_costs = problem.goal.cost_weight * supplies.order_cost
        np.minimum.at(self._order_costs, self._order_cells, order_costs[self._orders])
        self._balances = np.flatnonzero(limits.kind == LimitKind.BALANCE)
        self._lot_rows = np.flatnonzero(limits.kind == LimitKind.UNDER_WAY)
        self._row_cells = items_of_limits(network) * weeks + limits.week
        self._lots = network.component_lots
        self._lot_cells = (sources.sku * weeks + sources.week)[self._lots]
        self._bought_before = np.where(np.arange(problem.items) >= skus, lots_of(problem), 0.0)

        fixed = np.r_[
            (data.sources["setup_cost"] + sources.setup_hours)[self._setups],
            self._order_costs[self._order_cells] + supplies.least[self._orders],
        ]
        has_setups = totals(np.r_[self._setup_cells, self._order_cells] // weeks, fixed, problem.items) > 0
        self._items = np.flatnonzero(has_setups & (self._needs.required[:, -1] > 0))
        self._required = np.ascontiguousarray(self._needs.required[self._items])
        self._cells = (self._items[:, None] * weeks + np.arange(weeks)).ravel()
        self._set_scales()
        self._set_leftovers()

    def _set_scales(self) -> None:
        """An item's holding cost is a part of its parents', and for an ingredient no more than its own."""
        problem, network, weeks = self._problem, self._problem.network, self._shape[1]
        storage = np.where(network.skus.holds, problem.data.storage_cost, np.inf).min(axis=1, initial=np.inf)
        supplies = network.supplies
        kept = np.flatnonzero((supplies.kind == SupplyKind.KEEP) & (supplies.arrives == supplies.week + 1))
        own = np.r_[storage, np.full(len(network.ingredients), np.inf)]
        np.minimum.at(own, supplies.ingredient[kept] + len(storage), problem.supplies["cost"][kept])
        share = self._part_of(np.where(np.isfinite(storage), storage, 0.0)[problem.demand_sku[self._needs.demands]])
        own, is_bought = own[self._items], self._items >= len(storage)
        self._usual = np.repeat(np.minimum(own, share), weeks)
        self._highest = np.repeat(np.where(is_bought, own, np.inf), weeks)
        self._scale = np.repeat(np.where(is_bought, np.minimum(own, share), share), weeks)
        self._size = np.repeat(self._required[:, -1] / weeks, weeks)

    def _set_leftovers(self) -> None:
        """Whole orders leave something over. An ingredient's last multiplier is for that, and may reach its price."""
        problem, skus = self._problem, len(self.data.skus)
        required = self._needs.required[:, -1] * np.isin(np.arange(problem.items), self._items)
        self._leftovers = left = leftovers_of(problem, required[skus:])
        self._lumpy = np.searchsorted(self._items, left.ingredient + skus)
        last, missed = (self._lumpy + 1) * self._shape[1] - 1, problem.data.demands["missed_cost"][self._needs.demands]
        affordable = ECHELONS.affordable * self._part_of(missed)[self._lumpy] / (1 + ECHELONS.backlog)
        self._highest[last] += left.price
        self._usual[last], self._size[last] = np.minimum(left.price, affordable), left.span
        self._scale[last] = ECHELONS.leftover_scale * self._usual[last]

    def _part_of(self, costs: Floats) -> Floats:
        """For a unit of each item: its mean part of a cost that each unit of demand has."""
        needs = self._needs
        sold = self._problem.data.demands["quantity"][needs.demands]
        volume, part = needs.short(sold, np.zeros(len(needs.stocks)))[self._items, -1], needs.shared_out(sold * costs)
        return np.divide(part[self._items], volume, out=np.zeros(len(volume)), where=volume > 0)

    def __len__(self) -> int:
        return len(self._items)

    def begin(self, duals: Multipliers) -> None:
        """Keeps the multipliers to their range, and gives them their usual values if they have none."""
        given = duals.echelons["value"][self._cells]
        values = np.minimum(given, self._highest) if given.any() else self._usual
        self._move(duals, values - given)
        duals.echelons["value"][self._cells] = values

    def _by_item(self, values: Floats) -> Floats:
        weekly = np.zeros(self._shape)
        weekly[self._items] = values.reshape(self._required.shape)
        return weekly

    def _move(self, duals: Multipliers, change: Floats) -> None:
        """Goods are worth as much less as making them earns more. Their multipliers would take long to find that."""
        earned = _onward(self._needs.embodied(self._by_item(change)))
        duals.demands["value"][self._needs.demands] -= earned[self._needs.demand_cells]
        duals.markups["value"][self._lots] -= earned[self._lot_cells]
        duals.rows["value"][self._lot_rows + FIRST_LIMIT_ROW] -= earned[self._row_cells[self._lot_rows]]

    def undo(self, duals: Multipliers, rows: Floats) -> None:
        """Turns the multipliers of the items' rows, and of the lots, into prices at the true costs."""
        earned = _onward(self._needs.embodied(self._by_item(duals.echelons["mean"][self._cells])))
        limits, sources = self._problem.network.limits, self._problem.network.sources
        at = np.flatnonzero(np.isin(limits.kind, _PRICED_ROWS))
        rows[at + FIRST_LIMIT_ROW] += earned[self._row_cells[at]]
        at = np.flatnonzero(sources.is_stock)
        rows[self.data.sources["least_row"][at]] += earned[sources.sku[at] * self._shape[1] + sources.week[at]]

    def charge(self, duals: Multipliers) -> float:
        """Puts the multipliers into the costs and penalties. Gives the constant that this adds to the bound."""
        problem, needs, holding = self._problem, self._needs, duals.echelons["value"][self._cells]
        earned = _onward(weekly := self._by_item(holding))
        self.data.sources["cost"][self._setups] = problem.data.sources["cost"][self._setups] - earned[self._setup_cells]
        self.supplies["cost"][self._orders] = problem.supplies["cost"][self._orders] - earned[self._order_cells]
        short = (1 + ECHELONS.backlog) * needs.embodied(weekly)
        missed = problem.data.demands["missed_cost"][needs.demands] - _onward(short)[needs.demand_cells]
        self.data.demands["missed_cost"][needs.demands] = missed
        self._stock_penalty = problem.stock_penalty - short.ravel()[needs.stock_cells]
        self.data.rows["low"][needs.stocks] = -self._stock_penalty.clip(0.0)
        # Where a lack of stock would earn something, the bound must take all of it to be lacking.
        earnings = self._stock_penalty.clip(max=0.0) @ self.data.rows["target"][needs.stocks]
        return float(holding @ self._required.ravel() + earnings)

    def solve(self, duals: Multipliers, load: Floats, step: Step) -> float:
        """Gives the lot-sizing problems' part of the bound, and moves the multipliers."""
        shape, weeks = self._required.shape, self._shape[1]
        unpaid = (-duals.sources["profit"][self._setups]).clip(0.0) * (self.data.sources["forced"][self._setups] == 0)
        setup = self._order_costs.copy()
        np.minimum.at(setup, self._setup_cells, unpaid)
        holding, ideal = duals.echelons["value"][self._cells].reshape(shape), np.zeros(shape)
        value, holding[self._lumpy, -1] = float(holding[self._lumpy, -1] @ self._leftovers.distance), 0.0
        scratch = np.zeros((2, weeks + 1)), np.zeros((2, weeks + 1), np.int64)
        value += size_lots(
            self._required, holding, ECHELONS.backlog, setup[self._cells].reshape(shape), ideal, *scratch
        )
        ideal[self._lumpy, -1] = self._leftovers.total
        is_made = self._by_item(np.diff(ideal, prepend=0.0)).ravel()[self._setup_cells] > 0
        self._open(duals, is_made & (unpaid > 0) & (unpaid == setup[self._setup_cells]))
        self._step(duals, ideal, load, step)
        return value

    def _open(self, duals: Multipliers, is_chosen: Flags) -> None:
        """The sources that the lot sizing has chosen of late count as open in their own subproblems."""
        rivals = totals(self._setup_cells, is_chosen.astype(float), len(self._order_costs))[self._setup_cells]
        needed = duals.sources["needed"][self._setups]
        needed += ECHELONS.setup_weight * (is_chosen / rivals.clip(1) - needed)
        duals.sources["needed"][self._setups] = np.where(needed > ECHELONS.least_needed, needed, 0.0)

    def _step(self, duals: Multipliers, ideal: Floats, load: Floats, step: Step) -> None:
        """A multiplier rises where the lot sizing holds more than the other subproblems have made ahead.

        An ingredient that is no cheaper to hold than its multiplier is bought as it is used, so its use counts.
        """
        needs, multipliers = self._needs, duals.echelons[self._cells]
        cells = np.r_[self._setup_cells, self._row_cells[self._balances]]
        amounts = np.r_[duals.sources["amount"][self._setups], load[self._balances + FIRST_LIMIT_ROW]]
        made = totals(cells, amounts, len(self._order_costs)).reshape(self._shape).cumsum(axis=1)[self._items]
        made = (made - self._bought_before[self._items, None]).clip(0.0)
        wanted, lacking = self.data.rows["target"][needs.stocks], duals.rows["short"][needs.stocks]
        short = needs.short(duals.demands["short"][needs.demands], np.where(self._stock_penalty < 0, wanted, lacking))
        excess = ideal - made + (1 + ECHELONS.backlog) * ((self._required - ideal).clip(0.0) - short[self._items])
        before = multipliers["value"].copy()
        lengths = ECHELONS.step * step.shared_length * np.maximum(self._scale, before)
        take_steps(multipliers, excess.ravel(), self._size, lengths, self._highest, step)
        duals.echelons[self._cells] = multipliers
        self._move(duals, multipliers["value"] - before)
