"""The shared part of the bound: ingredients, family set-ups, and the prices of the shared limits."""

from __future__ import annotations

from math import inf

from ewo_cli.planning.lagrangian.earnings import MEAN_WEIGHT, Market, nudge
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, Layout, Record, Records
from ewo_cli.planning.network.arrays import Floats
from ewo_cli.solvers.jit import inline, kernel

_FAMILY_STEP = 0.7


@inline
def _supply_price(supply: Record, uses: Records, market: Market) -> float:
    price = supply.cost + supply.impact * market.rows[IMPACT_ROW].value
    for use in range(supply.first_use, supply.end_use):
        if uses[use].row != supply.feeds:
            price += uses[use].amount * market.rows[uses[use].row].value
    return price


@kernel
def price_ingredients(supplies: Records, uses: Records, market: Market, cheapest: Records) -> None:
    """An ingredient's price at a factory is that of its cheapest way there, which `cheapest` notes for each row."""
    for supply in supplies:
        if supply.feeds >= 0:
            market.rows[supply.feeds].value = inf
    for at in range(len(supplies)):
        supply = supplies[at]
        if supply.feeds >= 0:
            price = _supply_price(supply, uses, market)
            if price < market.rows[supply.feeds].value:
                market.rows[supply.feeds].value, cheapest[supply.feeds] = price, at


@inline
def _buy(supplies: Records, uses: Records, market: Market, cheapest: Records, load: Floats) -> float:
    """Passes the use of ingredients back to the offers. Gives the gain from those that pay to be left over."""
    gain = 0.0
    for at in range(len(supplies) - 1, -1, -1):
        supply, amount = supplies[at], 0.0
        if supply.feeds < 0:
            price = _supply_price(supply, uses, market)
            if price < 0:
                amount, gain = supply.leftover, gain - price * supply.leftover
        elif cheapest[supply.feeds] == at:
            amount = load[supply.feeds]
        if amount > 0:
            load[IMPACT_ROW] += amount * supply.impact
            for use in range(supply.first_use, supply.end_use):
                load[uses[use].row] += amount * uses[use].amount
    return gain


@inline
def _open_families(net: Layout, market: Market, load: Floats) -> float:
    """Gives the profit of all sources, net of the family set-ups."""
    profit, pace = 0.0, market.pace[0]
    for at in range(len(net.families)):
        family, joint = net.families[at], market.families[at]
        hour = market.rows[family.row].value + market.rows[family.overtime_row].value
        joint.profit = market.family_hours[at].value * family.room - family.cost - family.hours * hour
        joint.share = joint.hours = 0.0
    for at in range(len(net.sources)):
        source, bid = net.sources[at], market.bids[at]
        bid.mean += (bid.share - bid.mean) * MEAN_WEIGHT
        own = bid.profit if source.forced else max(0.0, bid.profit)
        if source.family < 0:
            profit += own
        else:
            joint = market.families[source.family]
            joint.profit, joint.hours = joint.profit + own, joint.hours + bid.hours
            joint.share = max(joint.share, bid.share)
    for at in range(len(net.families)):
        family, joint = net.families[at], market.families[at]
        profit += joint.profit if family.forced else max(0.0, joint.profit)
        load[family.row] += joint.share * family.hours
        load[family.overtime_row] += joint.share * family.hours
        joint.mean += (joint.share - joint.mean) * MEAN_WEIGHT
        line = net.rows[family.row]
        nudge(
            market.family_hours[at],
            joint.hours - family.room,
            line.size,
            pace.step * _FAMILY_STEP * line.scale,
            0.0,
            inf,
            pace,
        )
    return profit


@kernel
def clear_market(
    net: Layout, supplies: Records, uses: Records, market: Market, cheapest: Records, load: Floats
) -> float:
    """Gives the shared part of the bound at the present prices, then moves them."""
    pace = market.pace[0]
    total = -_open_families(net, market, load) - _buy(supplies, uses, market, cheapest, load)
    for row in range(net.shared_rows):
        limit, price = net.rows[row], market.rows[row]
        total -= price.value * limit.target
        price.before = price.value
        if cheapest[row] < 0:
            stride = pace.shared_step * limit.scale
            nudge(price, load[row] - limit.target, limit.size, stride, limit.low, limit.high, pace)
        else:
            price.mean += (price.value - price.mean) * MEAN_WEIGHT
    return total
