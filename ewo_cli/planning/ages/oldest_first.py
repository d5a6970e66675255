"""Among plans of one cost, the oldest goods leave first. Only `made` changes, so no stock level does.

The weeks are played for many SKUs at once. A cohort is one SKU of one age at one store. Weeks count from 1.
What a draw takes is played as a shipment that has no destination, and the number of its draw as `for_week`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ewo_cli.planning.ages.routing import Routing, lanes_of
from ewo_cli.planning.ages.too_old import stock_shortfalls
from ewo_cli.planning.amounts import drawn_of, source_amounts
from ewo_cli.planning.columns import Flags, Floats, Ints, distinct, find, joined, keeping, sort_order, tidied, totals
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.solution import NO_AGE, ON_TIME, Drawn, Plan, Shipments, Waste, consumption_of, sales_of

_CELLS_AT_ONCE = 500_000  # SKUs x stores x weeks
_NOISE = 1e-10  # of the SKU's largest shipment
_SLIVER = 1e-4  # of the SKU's mean weekly demand
_MOSTLY_WHOLE = 0.95
_NOWHERE = -1


def oldest_first(network: Network, plan: Plan) -> Plan:
    """An SKU stays as it is if this would cut slivers or fractions, give out unripe goods, or age its safety stock."""
    if not network.skus.is_aged.any():
        return plan
    rows, amounts = _with_draws(network, plan), source_amounts(network, plan.production)
    # Goods of a week of which some expire are where they must be.
    expiring = np.unique(_age_key(plan.waste.sku, plan.waste.made))
    free = np.flatnonzero((rows.made != NO_AGE) & (find(expiring, _age_key(rows.sku, rows.made)) < 0))
    at_once = max(1, _CELLS_AT_ONCE // max(1, len(network.sites.stores) * network.weeks))
    sliver = _SLIVER * totals(network.demands.sku, network.demands.quantity, len(network.skus.name)) / network.weeks
    taken = rows.quantity * (rows.destination == _NOWHERE)
    sliver += _SLIVER * totals(rows.sku, taken, len(sliver)) / network.weeks
    kept, parts = np.ones(len(rows.sku), dtype=bool), []
    free = free[sort_order([rows.sku[free] // at_once])]
    for own in (free[run] for run in _runs(rows.sku[free] // at_once)):
        if (stocks := _Stocks(network, keeping(rows, own), amounts, expiring)).is_out_of_order.any():
            new, is_short = stocks.shipments()
            is_better = stocks.is_out_of_order & ~is_short & _is_as_tidy(sliver, stocks.rows, new)
            is_better &= _is_ripe(network, new) & _covers_as_much(network, rows, plan.waste, amounts, own, new)
            kept[own] = ~is_better[rows.sku[own]]
            parts.append(keeping(new, is_better[new.sku]))
    if kept.all():
        return plan
    shipments, drawn = _apart(joined([keeping(rows, kept), *parts]))
    of_skus = sales_of(network, drawn, np.zeros(len(network.supplies)))
    sales = joined([of_skus, keeping(plan.sales, plan.sales.item >= len(sliver))])
    return replace(plan, shipments=shipments, consumption=consumption_of(network, drawn, amounts), sales=sales)


def _with_draws(network: Network, plan: Plan) -> Shipments:
    if not len(network.draws):
        return plan.shipments
    drawn = drawn_of(network, plan)
    draws, nowhere = keeping(network.draws, drawn.draw), np.full(len(drawn.draw), _NOWHERE)
    taken = Shipments(draws.sku, draws.site, nowhere, draws.week + 1, drawn.made, drawn.draw, drawn.quantity)
    return joined([plan.shipments, taken])


def _apart(rows: Shipments) -> tuple[Shipments, Drawn]:
    taken = keeping(rows, rows.destination == _NOWHERE)
    return keeping(rows, rows.destination != _NOWHERE), Drawn(taken.for_week, taken.made, taken.quantity)


def _arrivals(network: Network, rows: Shipments) -> Ints:
    lanes = np.where(rows.destination == _NOWHERE, -1, lanes_of(network, rows))
    return rows.week + np.append(network.lanes.lead, 0)[lanes]


def _asked(network: Network, rows: Shipments, of_demands: Ints, of_draws: Ints) -> Ints:
    """For each row: the figure of the demand that it meets or of the draw that takes it, and otherwise 0."""
    demands, is_drawn, asked = network.demands, rows.destination == _NOWHERE, np.zeros(len(rows.sku), dtype=np.int64)
    wanted = np.arange(*np.searchsorted(demands.sku, [rows.sku.min(), rows.sku.max() + 1]))
    if len(choosy := wanted[of_demands[wanted] > 0]):
        sites = len(network.sites.name)
        for_week = np.where(rows.for_week == ON_TIME, _arrivals(network, rows), rows.for_week)
        keys = (demands.sku[choosy] * network.weeks + demands.week[choosy]) * sites + demands.site[choosy]
        order = find(keys, (rows.sku * network.weeks + for_week - 1) * sites + rows.destination)
        asked = np.append(of_demands[choosy], 0)[order]
    asked[is_drawn] = of_draws[rows.for_week[is_drawn]]
    return asked


def _is_ripe(network: Network, rows: Shipments) -> Flags:
    """For each SKU. Whoever gets the older goods leaves the younger to a later use, which may need an age."""
    is_ripe = np.ones(len(network.skus.name), dtype=bool)
    if len(rows.sku) and (min_age := _asked(network, rows, network.demands.min_age, network.draws.min_age)).any():
        is_ripe[rows.sku[_arrivals(network, rows) - rows.made < min_age]] = False
    return is_ripe


def _age_key(sku: Ints, made: Ints) -> Ints:
    return (sku << 32) + (made - NO_AGE)


def _is_as_tidy(sliver: Floats, old: Shipments, new: Shipments) -> Flags:
    """For each SKU."""
    skus = len(sliver)

    def slivers(rows: Shipments) -> Ints:
        return np.bincount(rows.sku[rows.quantity < sliver[rows.sku]], minlength=skus)

    def is_whole(rows: Shipments) -> Flags:
        whole = np.bincount(rows.sku[np.abs(rows.quantity - np.round(rows.quantity)) < 1e-6], minlength=skus)
        return whole >= _MOSTLY_WHOLE * np.bincount(rows.sku, minlength=skus)

    return (slivers(new) <= slivers(old)) & (is_whole(new) | ~is_whole(old))


def _covers_as_much(
    network: Network, rows: Shipments, waste: Waste, amounts: Floats, replaced: Ints, new: Shipments
) -> Flags:
    """For each SKU. Older goods that move on to another store may be too old there to count as its safety stock."""
    covers = np.ones(len(network.skus.name), dtype=bool)
    skus = range(rows.sku[replaced].min(), rows.sku[replaced].max() + 1)
    if network.skus.weeks_needed[skus].any():
        others = (rows.sku >= skus.start) & (rows.sku < skus.stop)
        others[replaced] = False
        waste = keeping(waste, (waste.sku >= skus.start) & (waste.sku < skus.stop))
        both = (_apart(joined([keeping(rows, others), part])) for part in (keeping(rows, replaced), new))
        before, after = (
            np.array(stock_shortfalls(network, skus, amounts, Routing(sent, waste, drawn))) for sent, drawn in both
        )
        noise = _NOISE * (network.skus.safety_stock[skus].sum(axis=(1, 2)) + network.skus.closing_stock[skus])
        covers[skus] = (after <= before + noise).all(axis=0)
    return covers


def _runs(sorted_keys: Ints) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(sorted_keys)) + 1).tolist(), len(sorted_keys)]
    return (slice(*pair) for pair in pairwise(edges) if pair[0] < pair[1])


class _Stocks:
    """Some SKUs' shipments, and the cohorts that they fill and draw on. A node is an SKU at a store."""

    def __init__(self, network: Network, rows: Shipments, amounts: Floats, expiring: Ints) -> None:
        self.network, self.rows, sources = network, rows, network.sources
        skus, stores = len(network.skus.name), len(network.sites.stores)
        position, first = network.sites.position(network.sites.stores), int(rows.sku.min())
        self.arrives, position = _arrivals(network, rows), np.append(position, -1)

        def node(sku: Ints, site: Ints) -> Ints:
            return np.where(position[site] >= 0, (sku - first) * stores + position[site], -1)

        self.start, self.end = node(rows.sku, rows.origin), node(rows.sku, rows.destination)
        self.leaves, self.enters = np.flatnonzero(self.start >= 0), np.flatnonzero(self.end >= 0)
        self.sku_of_node = np.repeat(np.arange(first, rows.sku.max() + 1), stores)
        held = np.arange(*np.searchsorted(sources.sku, [first, rows.sku.max() + 1]))
        held = held[(amounts[held] > 0) & (position[sources.site[held]] >= 0)]
        held = held[find(expiring, _age_key(sources.sku[held], sources.made[held] + 1)) < 0]
        self.weeks_made, age = distinct(np.r_[rows.made, sources.made[held] + 1])
        self.age, self.shape = age[: len(rows.made)], (len(self.sku_of_node), len(self.weeks_made))
        self.opening_cohort = node(sources.sku[held], sources.site[held]) * self.shape[1] + age[len(rows.made) :]
        self.opening_week, self.opening = sources.week[held] + 1, amounts[held]
        self.drawn, self.filled = self.start * self.shape[1] + self.age, self.end * self.shape[1] + self.age
        self.noise = np.zeros(skus)
        np.maximum.at(self.noise, rows.sku, _NOISE * rows.quantity)
        left = totals(
            np.r_[self.opening_cohort, self.filled[self.enters], self.drawn[self.leaves]],
            np.r_[self.opening, rows.quantity[self.enters], -rows.quantity[self.leaves]],
            self.shape[0] * self.shape[1],
        )
        self.remains = left.reshape(self.shape) > self.noise[self.sku_of_node, None]
        self.is_out_of_order = np.bincount(self.sku_of_node[self._sends_younger_first()], minlength=skus) > 0

    def _sends_younger_first(self) -> Flags:
        """For each node: whether it sends goods while older ones stay."""
        never, week = self.network.weeks + 1, self.rows.week[self.leaves].astype(np.int16)
        first, last = np.full(self.shape, never, np.int16), self.remains * np.int16(never)
        np.minimum.at(first.ravel(), self.drawn[self.leaves], week)
        np.maximum.at(last.ravel(), self.drawn[self.leaves], week)
        return np.count_nonzero(np.maximum.accumulate(last, axis=1)[:, :-1] > first[:, 1:], axis=1) > 0

    def shipments(self) -> tuple[Shipments, Flags]:
        """Each departure takes the oldest goods that are fresh enough for what follows. And the SKUs that fail."""
        rows, life = self.rows, int(self.network.skus.life[self.sku_of_node].max())
        at, quantity, earliest, step = self._departures()
        stock, is_short = np.zeros(self.shape), np.zeros(len(self.noise), dtype=bool)
        due: dict[int, list[tuple[Ints, Floats]]] = defaultdict(list)

        def expect(week: Ints, cohort: Ints, amount: Floats) -> None:
            order = sort_order([week])
            for run in _runs(week[order]):
                due[int(week[order[run.start]])].append((cohort[order[run]], amount[order[run]]))

        new = np.flatnonzero(self.start < 0)
        stored = new[self.end[new] >= 0]
        expect(self.opening_week, self.opening_cohort, self.opening)
        expect(self.arrives[stored], self.filled[stored], rows.quantity[stored])
        sent = [(new, self.age[new], rows.quantity[new])]
        for run in _runs(step):
            own, week = at[run], int(rows.week[at[run.start]])
            for cohort, amount in (each for when in [when for when in due if when <= week] for each in due.pop(when)):
                np.add.at(stock.ravel(), cohort, amount)
            alive = slice(*np.searchsorted(self.weeks_made, [week - life + 1, week + 1]))
            node, noise = self.start[own], self.noise[rows.sku[own]]
            on_hand = stock[node, alive]
            on_hand *= (on_hand > noise[:, None]) & (self.weeks_made[alive] >= earliest[run, None])
            row, age, amount = _take_oldest(on_hand, quantity[run], noise)
            is_short[rows.sku[own[totals(row, amount, len(own)) < quantity[run] - noise]]] = True
            own, age = own[row], age + alive.start
            stock[node[row], age] -= amount
            sent.append((own, age, amount))
            if (on := self.end[own] >= 0).any():
                expect(self.arrives[own[on]], (self.end[own] * self.shape[1] + age)[on], amount[on])
        # Round a circle of transfers, the needs of what follows are not all known, so goods may be left to expire.
        for cohort, amount in (each for own in due.values() for each in own):
            np.add.at(stock.ravel(), cohort, amount)
        has_expired = self.weeks_made + self.network.skus.life[self.sku_of_node, None] - 1 <= self.network.weeks
        is_short[self.sku_of_node[(has_expired & (stock > self.noise[self.sku_of_node, None])).any(axis=1)]] = True
        own, age, amount = map(np.concatenate, zip(*sent, strict=True))
        return tidied(replace(keeping(rows, own), made=self.weeks_made[age], quantity=amount)), is_short

    def _departures(self) -> tuple[Ints, Floats, Ints, Ints]:
        """From stores, with like rows added up: a row, the quantity, the earliest week made, and its step.

        They are sorted by step. In one step each node sends once, and in one week after the nodes that send to it.
        """
        rows, turn = self.rows, self._turns()
        earliest, at = self._earliest(turn), self.leaves
        at = at[self.is_out_of_order[rows.sku[at]]]
        keys = [each[at] for each in (turn, self.start, rows.destination, rows.for_week, earliest)]
        order = sort_order(keys)
        differs = [np.diff(key[order], prepend=key[order[0]] - 1) != 0 for key in keys]
        firsts = np.flatnonzero(np.any(differs, axis=0))
        quantity, at = np.add.reduceat(rows.quantity[at[order]], firsts), at[order[firsts]]
        number = np.arange(len(at))
        place = number - np.maximum.accumulate(number * (differs[0] | differs[1])[firsts])
        step = turn[at] * (place.max() + 1) + place
        order = sort_order([step])
        return at[order], quantity[order], earliest[at[order]], step[order]

    def _turns(self) -> Ints:
        """For each row: a number that rises with the week, and along the transfers that arrive in that week."""
        rows, width = self.rows, self.network.weeks + 1
        sender, receiver = self.start * width + rows.week, self.end * width + rows.week
        depth = np.zeros(self.shape[0] * width, dtype=np.int16)
        moving = np.flatnonzero((self.start >= 0) & (self.end >= 0) & (self.arrives == rows.week))
        for steps in range(1, len(self.network.sites.stores)):  # a circle of transfers would go on for ever
            depth[receiver[moving]] = steps
            if not len(moving := moving[depth[sender[moving]] == steps]):
                break
        return rows.week * (int(depth.max(initial=0)) + 1) + np.where(self.start >= 0, depth[sender], 0)

    def _earliest(self, turn: Ints) -> Ints:
        """For each row: the first week whose goods would do for all that its own goods go on to."""
        network, rows, draws = self.network, self.rows, self.network.draws
        earliest = self.arrives - network.skus.life[rows.sku] + 1
        earliest += _asked(
            network, rows, network.demands.freshness, np.maximum(network.skus.life[draws.sku] - 1 - draws.max_age, 0)
        )
        outlasting = network.weeks - network.skus.life[self.sku_of_node] + 2
        needed = np.where(self.remains, outlasting[:, None], NO_AGE).ravel()
        order = self.leaves[sort_order([-turn[self.leaves]])]
        for own in (order[run] for run in _runs(turn[order])):
            on = own[self.end[own] >= 0]
            earliest[on] = np.maximum(earliest[on], needed[self.filled[on]])
            np.maximum.at(needed, self.drawn[own], earliest[own])
        return earliest


def _take_oldest(on_hand: Floats, wanted: Floats, noise: Floats) -> tuple[Ints, Ints, Floats]:
    """From [row, age]: the row, age and amount of each part taken. What lacks by mere noise is taken too."""
    row, age = np.divmod(np.flatnonzero(on_hand > 0), max(1, on_hand.shape[1]))
    held = on_hand[row, age]
    older = on_hand.cumsum(axis=1)[row, age] - held
    is_taken = ((left := wanted[row] - older) > noise[row]) | (older == 0)
    return row[is_taken], age[is_taken], np.where(left <= held + noise[row], left, held)[is_taken]
