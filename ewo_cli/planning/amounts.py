"""A plan's tables read back as amounts of a network's sources, supplies, draws and patterns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, Ints, distinct, keeping, row_of, tidied, totals
from ewo_cli.planning.network.arrays import LimitKind, Network, SupplyKind
from ewo_cli.planning.solution import NO_AGE, Drawn, Plan, Production, Purchases, Shifts


def _groups(own: Sequence[Ints], theirs: Sequence[Ints]) -> tuple[Ints, Ints, int]:
    """The rows of two tables, numbered alike where these key columns agree, and how many numbers that takes."""
    group, count = np.zeros(len(own[0]) + len(theirs[0]), dtype=np.int64), 1
    for pair in zip(own, theirs, strict=True):
        values, position = distinct(np.concatenate(pair))
        keys, group = distinct(group * len(values) + position)
        count = len(keys)
    return group[: len(own[0])], group[len(own[0]) :], count


def _quantities(keys: Sequence[Ints], table: Any) -> tuple[Floats, Ints]:
    """For each row of these keys: the table's total quantity for it, and a number that equal keys share."""
    *columns, quantity = vars(table).values()
    own, theirs, count = _groups(keys, columns)
    return totals(theirs, quantity, count)[own], own


def source_amounts(network: Network, production: Production) -> Floats:
    """How much each source gives. Production for which the network has no source is left out.

    Where a firm order has a source of its own, a line's quantity goes to the one whose lot sizes come nearest to it.
    """
    sources = network.sources
    amounts, key = _quantities((sources.sku, sources.site, sources.line, sources.week + 1), production)
    at = np.flatnonzero((amounts > 0) & (np.bincount(key)[key] > 1))
    step = sources.multiple[at]
    lot = np.where(step > 0, np.round(amounts[at] / np.where(step > 0, step, 1)) * step, amounts[at])
    at = at[np.lexsort((np.abs(np.clip(lot, sources.least[at], sources.most[at]) - amounts[at]), key[at]))]
    amounts[at[1:][np.diff(key[at]) == 0]] = 0.0
    return np.where(sources.forced, sources.most, amounts)


def purchase_amounts(network: Network, purchases: Purchases) -> Floats:
    """For each supply: how much of it is bought."""
    supplies = network.supplies
    return _quantities((supplies.ingredient, supplies.supplier, supplies.factory, supplies.week + 1), purchases)[0]


def chosen_patterns(network: Network, shifts: Shifts) -> Flags:
    patterns = network.patterns
    own, theirs, _ = _groups((patterns.pattern, patterns.first_week + 1), (shifts.pattern, shifts.week))
    return np.isin(own, theirs)


def drawn_of(network: Network, plan: Plan) -> Drawn:
    """The plan's consumption, and its sales of SKUs. Rows for which the network has no draw are left out."""
    draws, sources, used, sold = network.draws, network.sources, plan.consumption, plan.sales
    components, outlets = np.flatnonzero(draws.row >= 0), np.flatnonzero(draws.row < 0)
    needs = sources.uses[:, draws.row[components]].tocoo()
    need, user = components[needs.col], needs.row
    own, theirs, _ = _groups(
        (draws.sku[need], sources.sku[user], sources.site[user], sources.line[user], sources.week[user] + 1),
        (used.sku, used.into, used.factory, used.line, used.week),
    )
    into = np.append(need, -1)[row_of(own, theirs)]
    own, theirs, _ = _groups(
        (draws.sku[outlets], draws.site[outlets], draws.week[outlets] + 1), (sold.item, sold.site, sold.week)
    )
    outlet = np.append(outlets, -1)[row_of(own, theirs)]
    drawn = Drawn(np.r_[into, outlet], np.r_[used.made, sold.made], np.r_[used.quantity, sold.quantity])
    return tidied(keeping(drawn, drawn.draw >= 0))


def supply_amounts(network: Network, plan: Plan, made: Floats) -> Floats:
    """How much of each supply a plan takes. What is kept follows from the rest: what expires first is used first."""
    supplies, limits, sales, waste = network.supplies, network.limits, plan.sales, tidied(plan.ingredient_waste)
    kind, uses = supplies.kind, supplies.uses.tocoo()
    draws = (uses.data > 0) & np.isin(limits.kind[uses.col], (LimitKind.BALANCE, LimitKind.COHORT, LimitKind.UNDER_WAY))
    drawn_on = np.full(len(supplies), -1)
    drawn_on[uses.row[draws]] = uses.col[draws]
    used = network.sources.uses.T @ made
    item, ageless = supplies.ingredient + len(network.skus.name), np.full(len(supplies), NO_AGE)
    amounts = purchase_amounts(network, plan.purchases)
    amounts += _quantities((item, supplies.factory, supplies.week + 1, ageless), sales)[0] * (kind == SupplyKind.SALE)
    amounts[kind == SupplyKind.STOCK] = (limits.most - used)[drawn_on[kind == SupplyKind.STOCK]]
    on_hand = -(used + supplies.uses.T @ amounts)
    discarded = {row[:-1]: row[-1] for row in zip(*(each.tolist() for each in vars(waste).values()), strict=True)}
    for at in _in_turn(network, drawn_on).tolist():
        row, feeds = drawn_on[at], supplies.feeds[at]
        is_cohort = limits.kind[row] == LimitKind.COHORT
        if kind[at] == SupplyKind.DISPOSAL:
            left = discarded.get(key := (supplies.ingredient[at], supplies.factory[at], supplies.arrives[at] + 1), 0.0)
            amount = min(left, on_hand[row]) if is_cohort else left
            discarded[key] = left - amount
        else:
            amount = max(0.0, min(on_hand[row], -on_hand[feeds]) if is_cohort and feeds >= 0 else on_hand[row])
        amounts[at] = amount
        on_hand[row] -= amount
        if feeds >= 0:
            on_hand[feeds] += amount
    short = np.flatnonzero(kind == SupplyKind.SHORTFALL)
    amounts[short] = np.maximum(limits.least - supplies.uses.T @ amounts, 0)[supplies.uses[short].indices]
    return amounts


def _in_turn(network: Network, drawn_on: Ints) -> Ints:
    """What keeps or disposes of ingredients, week by week. Where cohorts have one chance of disposal, that is first."""
    supplies, rows = network.supplies, len(network.limits)
    at = np.flatnonzero(np.isin(supplies.kind, (SupplyKind.KEEP, SupplyKind.DISPOSAL)))
    row, week, is_kept = drawn_on[at], supplies.arrives[at], supplies.kind[at] == SupplyKind.KEEP
    last = np.zeros(rows, dtype=np.int64)
    np.maximum.at(last, row, week)
    place = supplies.ingredient[at] * len(network.sites.name) + supplies.factory[at]
    can_wait = is_kept | np.isin(place, place[np.bincount(row[~is_kept], minlength=rows)[row] > 1])
    return at[np.lexsort((last[row], is_kept, week, can_wait))]
