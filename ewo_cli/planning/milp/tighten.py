"""What every good plan obeys anyway, stated so that a fractional set-up buys less. It changes no optimum."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.milp.flows import Flows
from ewo_cli.planning.milp.parts import Sum
from ewo_cli.planning.network.arrays import LimitKind, Network

# Lots seldom cover more weeks than this, and longer rows slow every linear programme.
_COVER_WEEKS = 8


def _weekly_demand(network: Network, sku: int) -> Floats:
    demands = network.demands
    own = slice(*np.searchsorted(demands.sku, [sku, sku + 1]))
    return np.bincount(demands.week[own], demands.quantity[own], network.weeks).astype(float)


def largest_useful_lots(network: Network, sku: int, at: list[int]) -> Floats:
    """No more than a lot can sell or put towards wanted stock, unless it is forced or uses up unwanted ingredients."""
    sources, limits, demands, skus = network.sources, network.limits, network.demands, network.skus
    forced = {limits.name[row] for row in np.flatnonzero(limits.least > 0)}
    rows: list[int] = np.unique(sources.uses[at].indices).tolist() if at and forced else []
    if any(
        limits.kind[row] in (LimitKind.BALANCE, LimitKind.FIXED_TOTAL) and limits.name[row] in forced for row in rows
    ):
        return sources.most[at]
    weekly = _weekly_demand(network, sku) + skus.safety_stock[sku].sum(axis=0)
    weekly[-1] += skus.closing_stock[sku]
    wanted = np.append(0, np.cumsum(weekly))
    late = demands.late_weeks[slice(*np.searchsorted(demands.sku, [sku, sku + 1]))].max(initial=0)
    useful = wanted[np.clip(sources.last[at] + 1, 0, network.weeks)] - wanted[np.maximum(sources.week[at] - late, 0)]
    step = sources.multiple[at]
    useful = np.where(step > 0, np.ceil(useful / np.where(step > 0, step, 1)) * step, useful)
    return np.clip(useful, sources.least[at], sources.most[at])


def cover_demand_with_setups(flows: Flows, at: list[int]) -> None:
    """Wagner and Whitin's inequalities, on the stock of the whole chain.

    The demand of weeks t to l is missed or late, or met from goods that exist by then or from a set-up in those weeks.
    """
    model, sources, demands = flows.model, flows.network.sources, flows.network.demands
    demand = _weekly_demand(flows.network, flows.sku)
    entering: dict[int, Sum] = defaultdict(list)
    missing: dict[int, Sum] = defaultdict(list)
    setups, received = defaultdict(list), np.zeros(len(demand))
    for source in at:
        week = int(sources.week[source])
        entering[week].append((model.amounts[source], 1.0))
        if sources.forced[source]:
            received[week] += sources.most[source]
        else:
            setups[week].append(model.setups[source])
    for week, late in flows.postponed.items():
        missing[week] += late
    for order in flows.orders:
        missing[int(demands.week[order])].append((model.missed[order], 1.0))
    missed: list[Sum] = []
    for week in range(len(demand)):
        if len(missing[week]) > 1:
            total = model.variable("missed and late sales of {} in week {}", flows.name, week + 1)
            model.equal("missed", [*missing[week], (total, -1.0)], 0.0)
            missing[week] = [(total, 1.0)]
        missed.append(missing[week])
    held: Sum = []
    for first in range(len(demand)):
        for last in range(first, min(first + _COVER_WEEKS, len(demand))):
            weeks = range(first, last + 1)
            need = float(demand[weeks].sum() - received[weeks].sum())
            if demand[last] and need > 0:
                lots = [(setup, min(need, demand[week : last + 1].sum())) for week in weeks for setup in setups[week]]
                model.at_least("cover", [*held, *lots, *(term for week in weeks for term in missed[week])], need)
        goods = model.variable("goods of {} anywhere in the chain after week {}", flows.name, first + 1)
        gone = [(variable, -1.0) for variable, _ in flows.gone[first]]
        model.equal("goods", [*held, *entering[first], *missed[first], *gone, (goods, -1.0)], float(demand[first]))
        held = [(goods, 1.0)]
