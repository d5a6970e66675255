"""Carries multipliers over to another network, by the names of what they price."""

from __future__ import annotations

from collections import defaultdict
from enum import IntEnum
from typing import Any

import numpy as np

from ewo_cli.planning.columns import indexes, numbered
from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import NO_ROW, NONE
from ewo_cli.planning.network.arrays import Ints, Network
from ewo_cli.planning.price_list import PriceList


class _Kind(IntEnum):
    """Stored in results. A shared limit's kind is added to the first two."""

    LIMIT = 0
    SECOND_SIDE = 16
    STOCK = 32
    DEMAND = 33
    FAMILY = 34
    CLOSING_STOCK = 35
    DRAW = 36
    ECHELON = 37
    MARKUP = 38


def _named_rows(problem: Problem) -> tuple[Ints, Ints]:
    """The rows of the shared limits, and of the safety stocks."""
    return np.arange(NO_ROW + 1, problem.data.shared_rows), np.flatnonzero(problem.data.rows["cell"] >= 0)


def _family_names(network: Network) -> list[str]:
    """With their lines, where a family has several."""
    families, lines = network.family_setups, defaultdict(set)
    pairs = [(name, network.limits.name[row]) for name, row in zip(families.name, families.row.tolist(), strict=True)]
    for name, line in pairs:
        lines[name].add(line)
    return [name if len(lines[name]) == 1 else f"{name} on {line}" for name, line in pairs]


def price_list(problem: Problem, duals: Multipliers) -> PriceList:
    network, data = problem.network, problem.data
    limits, families, demands = network.limits, network.family_setups, data.demands
    words = list(
        dict.fromkeys(
            [*network.sites.name, *network.skus.name, *limits.name, *_family_names(network), *network.ingredients]
        )
    )
    named = network.skus.name, limits.name, _family_names(network)
    sku, limit, family = (indexes(each, numbered(words)) for each in named)
    shared, stocks = _named_rows(problem)
    at = problem.limit_of[shared]
    side = np.where(np.arange(len(at)) < len(limits), _Kind.LIMIT, _Kind.SECOND_SIDE)
    owner = np.searchsorted(data.skus["end_row"], stocks, side="right")
    store, week = np.divmod(data.rows["cell"][stocks], data.weeks)
    demand_kind = np.select(
        [demands["site"] == NONE, problem.demand_draw >= 0], [_Kind.CLOSING_STOCK, _Kind.DRAW], _Kind.DEMAND
    )
    item = indexes([*network.skus.name, *network.ingredients], numbered(words))
    echelon, echelon_week = np.divmod(np.arange(len(duals.echelons)), data.weeks)
    lots, sources = network.component_lots, network.sources
    parts: list[tuple[Any, ...]] = [
        (side + limits.kind[at], limit[at], limits.site[at], limits.week[at], duals.rows["value"][shared]),
        (_Kind.STOCK, sku[owner], network.sites.stores[store], week, duals.rows["value"][stocks]),
        (
            demand_kind,
            sku[problem.demand_sku],
            demands["site"].clip(0) % len(network.sites.name),
            demands["week"],
            duals.demands["value"],
        ),
        (_Kind.FAMILY, family, limits.site[families.row], limits.week[families.row], duals.family_hours["value"][:-1]),
        (_Kind.ECHELON, item[echelon], 0, echelon_week, duals.echelons["value"]),
        (_Kind.MARKUP, sku[sources.sku[lots]], sources.site[lots], sources.made[lots], duals.markups["value"][lots]),
    ]
    columns = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    return PriceList(words, *map(np.concatenate, columns))


def adopt(known: PriceList, problem: Problem, duals: Multipliers) -> None:
    """Each price is kept to the range in which the bound is valid."""
    data, rows = problem.data, np.concatenate(_named_rows(problem))
    prices = price_list(problem, duals).updated(known)
    sizes = len(rows), len(data.demands), len(data.families), len(duals.echelons)
    limits, demands, hours, echelons, markups = np.split(prices, np.cumsum(sizes))
    duals.echelons["value"] = duals.echelons["mean"] = echelons.clip(0.0)
    duals.markups["value"][problem.network.component_lots] = markups
    for column in ("value", "mean"):
        duals.rows[column][rows] = limits.clip(data.rows["low"][rows], data.rows["high"][rows])
    duals.demands["value"] = np.minimum(
        demands, data.demands["missed_cost"] + duals.rows["value"][data.demands["total_row"]]
    )
    duals.family_hours["value"][:-1] = hours.clip(0.0)
