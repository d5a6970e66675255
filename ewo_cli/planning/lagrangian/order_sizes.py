"""Orders for many stores of ingredients at once, by Wagner and Whitin's recursion with a leftover."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import Floats, Ints

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Offers:
    """The purchases that may be made, each for one store and week of arrival."""

    store: Ints
    week: Ints
    last: Ints  # the last week of its life
    unit_cost: Floats
    order_cost: Floats
    least: Floats
    multiple: Floats
    most: Floats


def rounded_up(wanted: Floats, least: Floats, multiple: Floats) -> Floats:
    """The smallest order that gives at least that much."""
    step = np.where(multiple > 0, multiple, 1.0)
    return np.maximum(np.where(multiple > 0, np.ceil(wanted / step - _ROUNDING) * step, wanted), least)


def size_orders(offers: Offers, needs: Floats, holding: Floats) -> Floats:
    """The quantity of each offer. A store goes short only where no order can cover a week.

    `needs` and `holding` are by store and week. For each week, one way to have lasted until then is kept: the
    cheapest, if what it has left is worth what buying that costs.
    """
    stores, weeks = needs.shape
    so_far = np.column_stack([np.zeros(stores), needs.cumsum(axis=1)])
    to_the_end = holding[:, ::-1].cumsum(axis=1)[:, ::-1]  # Each unit is charged from its arrival to the horizon.
    unit_cost = offers.unit_cost + to_the_end[offers.store, offers.week]
    worth = np.full((stores, weeks + 1), np.inf)
    np.minimum.at(worth, (offers.store, offers.week), unit_cost)
    worth = np.where(np.isinf(worth), 0.0, worth) * (so_far < so_far[:, -1:])
    cost, bought = np.where(so_far > 0, np.inf, 0.0), np.zeros((stores, weeks + 1))
    last_offer = np.full((stores, weeks + 1), -1)
    for week in range(weeks):
        # A store that still has enough may also wait.
        lasts = bought[:, week] >= so_far[:, week + 1] * (1 - _ROUNDING)
        waiting = np.flatnonzero(lasts & np.isfinite(cost[:, week]))
        value = cost[:, week : week + 2] - worth[:, week + 1, None] * bought[:, week : week + 2]
        waiting = waiting[value[waiting, 0] <= value[waiting, 1]]
        arriving = np.flatnonzero(offers.week == week)
        cost[waiting, week + 1], bought[waiting, week + 1] = cost[waiting, week], bought[waiting, week]
        last_offer[waiting, week + 1] = -1
        while len(arriving):  # Each pass takes one offer of each store.
            first = np.unique(offers.store[arriving], return_index=True)[1]
            at, arriving, later = arriving[first], np.delete(arriving, first), slice(week + 1, None)
            store = offers.store[at]
            wanted = so_far[store, later] - bought[store, week, None]
            amount = rounded_up(wanted, offers.least[at, None], offers.multiple[at, None])
            total = (cost[store, week] + offers.order_cost[at])[:, None] + amount * unit_cost[at, None]
            total[(amount > offers.most[at, None] * (1 + _ROUNDING)) | (wanted <= 0)] = np.inf
            total[np.arange(week, weeks) > offers.last[at, None]] = np.inf
            amount += bought[store, week, None]
            is_better = total - worth[store, later] * (amount - bought[store, later]) < cost[store, later]
            for table, new in ((cost, total), (bought, amount), (last_offer, at[:, None])):
                table[store, later] = np.where(is_better, new, table[store, later])
        short = np.flatnonzero(np.isinf(cost[:, week + 1]))
        cost[short, week + 1], bought[short, week + 1] = cost[short, week], so_far[short, week + 1]
    quantity, store, end = np.zeros(len(offers.store)), np.arange(stores), np.full(stores, weeks)
    while len(store):
        at = last_offer[store, end]
        start = np.where(at >= 0, np.append(offers.week, 0)[at], end - 1)
        quantity[at[at >= 0]] = (bought[store, end] - bought[store, start])[at >= 0]
        store, end = store[start > 0], start[start > 0]
    return quantity
