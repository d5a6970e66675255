"""Among plans of one cost, the oldest goods leave first. Only `made` changes, so no stock level does.

The weeks are played for many SKUs at once. A cohort is one SKU of one age at one store. Weeks count from 1.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ewo_cli.planning.ages.routing import Routing, lanes_of
from ewo_cli.planning.ages.too_old import stock_shortfalls
from ewo_cli.planning.columns import Flags, Floats, Ints, distinct, find, joined, keeping, sort_order, tidied, totals
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.solution import NO_AGE, ON_TIME, Plan, Shipments

_CELLS_AT_ONCE = 500_000  # SKUs x stores x weeks
_NOISE = 1e-10  # of the SKU's largest shipment
_SLIVER = 1e-4  # of the SKU's mean weekly demand
_MOSTLY_WHOLE = 0.95


def oldest_first(network: Network, plan: Plan) -> Plan:
    """An SKU stays as it is if this would cut slivers or fractions out of its shipments, or age its safety stock."""
    rows = plan.shipments
    # Goods of a week of which some expire are where they must be.
    expiring = np.unique(_age_key(plan.waste.sku, plan.waste.made))
    free = np.flatnonzero((rows.made != NO_AGE) & (find(expiring, _age_key(rows.sku, rows.made)) < 0))
    at_once = max(1, _CELLS_AT_ONCE // max(1, len(network.sites.stores) * network.weeks))
    sliver = _SLIVER * totals(network.demands.sku, network.demands.quantity, len(network.skus.name)) / network.weeks
    kept, parts = np.ones(len(rows.sku), dtype=bool), []
    free = free[sort_order([rows.sku[free] // at_once])]
    for own in (free[run] for run in _runs(rows.sku[free] // at_once)):
        if (stocks := _Stocks(network, keeping(rows, own), expiring)).is_out_of_order.any():
            new, is_short = stocks.shipments()
            is_better = stocks.is_out_of_order & ~is_short & _is_as_tidy(sliver, stocks.rows, new)
            is_better &= _covers_as_much(network, plan, own, new)
            kept[own] = ~is_better[rows.sku[own]]
            parts.append(keeping(new, is_better[new.sku]))
    return plan if kept.all() else replace(plan, shipments=joined([keeping(rows, kept), *parts]))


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


def _covers_as_much(network: Network, plan: Plan, replaced: Ints, new: Shipments) -> Flags:
    """For each SKU. Older goods that move on to another store may be too old there to count as its safety stock."""
    rows, covers = plan.shipments, np.ones(len(network.skus.name), dtype=bool)
    skus = range(rows.sku[replaced].min(), rows.sku[replaced].max() + 1)
    if network.skus.weeks_needed[skus].any():
        others = (rows.sku >= skus.start) & (rows.sku < skus.stop)
        others[replaced] = False
        waste = keeping(plan.waste, (plan.waste.sku >= skus.start) & (plan.waste.sku < skus.stop))
        before, after = (
            np.array(stock_shortfalls(network, skus, Routing(joined([keeping(rows, others), part]), waste)))
            for part in (keeping(rows, replaced), new)
        )
        noise = _NOISE * (network.skus.safety_stock[skus].sum(axis=(1, 2)) + network.skus.closing_stock[skus])
        covers[skus] = (after <= before + noise).all(axis=0)
    return covers


def _runs(sorted_keys: Ints) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(sorted_keys)) + 1).tolist(), len(sorted_keys)]
    return (slice(*pair) for pair in pairwise(edges) if pair[0] < pair[1])


class _Stocks:
    """Some SKUs' shipments, and the cohorts that they fill and draw on. A node is an SKU at a store."""

    def __init__(self, network: Network, rows: Shipments, expiring: Ints) -> None:
        self.network, self.rows, sources = network, rows, network.sources
        skus, stores = len(network.skus.name), len(network.sites.stores)
        position, first = network.sites.position(network.sites.stores), int(rows.sku.min())
        self.arrives = rows.week + network.lanes.lead[lanes_of(network, rows)]

        def node(sku: Ints, site: Ints) -> Ints:
            return np.where(position[site] >= 0, (sku - first) * stores + position[site], -1)

        self.start, self.end = node(rows.sku, rows.origin), node(rows.sku, rows.destination)
        self.leaves, self.enters = np.flatnonzero(self.start >= 0), np.flatnonzero(self.end >= 0)
        self.sku_of_node = np.repeat(np.arange(first, rows.sku.max() + 1), stores)
        held = np.arange(*np.searchsorted(sources.sku, [first, rows.sku.max() + 1]))
        held = held[sources.is_stock[held]]
        held = held[find(expiring, _age_key(sources.sku[held], sources.made[held] + 1)) < 0]
        self.weeks_made, age = distinct(np.r_[rows.made, sources.made[held] + 1])
        self.age, self.shape = age[: len(rows.made)], (len(self.sku_of_node), len(self.weeks_made))
        self.opening_cohort = node(sources.sku[held], sources.site[held]) * self.shape[1] + age[len(rows.made) :]
        self.opening_week, self.opening = sources.week[held] + 1, sources.most[held]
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
        """Each departure takes the oldest goods that are fresh enough for what follows. And the SKUs that ran short."""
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
        network, rows, demands = self.network, self.rows, self.network.demands
        earliest = self.arrives - network.skus.life[rows.sku] + 1
        wanted = np.arange(*np.searchsorted(demands.sku, [self.sku_of_node[0], self.sku_of_node[-1] + 1]))
        if len(choosy := wanted[demands.freshness[wanted] > 0]):
            sites, for_week = len(network.sites.name), np.where(rows.for_week == ON_TIME, self.arrives, rows.for_week)
            keys = (demands.sku[choosy] * network.weeks + demands.week[choosy]) * sites + demands.site[choosy]
            order = find(keys, (rows.sku * network.weeks + for_week - 1) * sites + rows.destination)
            earliest += np.append(demands.freshness[choosy], 0)[order]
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
