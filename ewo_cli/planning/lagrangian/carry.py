"""Carries a market's prices over to another network, by the names of what they price."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np

from ewo_cli.planning.columns import indexes, numbered
from ewo_cli.planning.lagrangian.earnings import Market
from ewo_cli.planning.lagrangian.layout import Problem
from ewo_cli.planning.lagrangian.price_list import PriceList
from ewo_cli.planning.lagrangian.records import MISSED_ROW, NO_ROW
from ewo_cli.planning.network.arrays import Ints


class _Kind(IntEnum):
    """Stored in results. A shared limit's kind is added to the first two."""

    LIMIT = 0
    SECOND_SIDE = 16
    STOCK = 32
    DEMAND = 33
    FAMILY = 34


def _named_rows(problem: Problem) -> tuple[Ints, Ints]:
    """The rows of the shared limits, and of the safety stocks."""
    return np.arange(NO_ROW + 1, problem.layout.shared_rows), np.flatnonzero(problem.layout.rows["cell"] >= 0)


def price_list(problem: Problem, market: Market) -> PriceList:
    network, net = problem.network, problem.layout
    limits, families, demands = network.limits, network.family_setups, network.demands
    words = list(dict.fromkeys([*network.sites.name, *network.skus.name, *limits.name, *families.name]))
    sku, limit, family = (indexes(each.name, numbered(words)) for each in (network.skus, limits, families))
    shared, stocks = _named_rows(problem)
    at = problem.limit_of[shared]
    side = np.where(np.arange(len(at)) < len(limits), _Kind.LIMIT, _Kind.SECOND_SIDE)
    owner = np.searchsorted(net.skus["end_row"], stocks, side="right")
    store, week = np.divmod(net.rows["cell"][stocks], net.weeks)
    parts: list[tuple[Any, ...]] = [
        (side + limits.kind[at], limit[at], limits.site[at], limits.week[at], market.rows["value"][shared]),
        (_Kind.STOCK, sku[owner], network.sites.stores[store], week, market.rows["value"][stocks]),
        (_Kind.DEMAND, sku[demands.sku], demands.site, demands.week, market.demands["value"]),
        (_Kind.FAMILY, family, limits.site[families.row], limits.week[families.row], market.family_hours["value"][:-1]),
    ]
    columns = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    return PriceList(words, *map(np.concatenate, columns))


def adopt(known: PriceList, problem: Problem, market: Market) -> None:
    """Each price is kept to the range in which the bound is valid."""
    net, rows = problem.layout, np.concatenate(_named_rows(problem))
    prices = price_list(problem, market).updated(known)
    limits, demands, hours = np.split(prices, np.cumsum([len(rows), len(net.demands)]))
    for column in ("value", "mean"):
        market.rows[column][rows] = limits.clip(net.rows["low"][rows], net.rows["high"][rows])
    market.demands["value"] = np.minimum(demands, net.demands["missed_cost"] + market.rows["value"][MISSED_ROW])
    market.family_hours["value"][:-1] = hours.clip(0.0)
