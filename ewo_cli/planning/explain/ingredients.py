"""What a plan leaves of each ingredient: how much more a factory could have, and what one more unit is worth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.check.report import ABSOLUTE_TOLERANCE, Report
from ewo_cli.planning.columns import Floats, keeping
from ewo_cli.planning.explain.lots import Overhead, least_from_then_on
from ewo_cli.planning.explain.offers import Offers
from ewo_cli.planning.solution import Plan

_TIE = 1e-9  # of two like prices, the one that needs no new order is taken


@dataclass(frozen=True)
class MoreOfIt:
    """Each array is [holder, week - 1]."""

    quantity: Floats
    price: Floats  # the least of that, or of what is sold out
    spare: Floats  # the part that needs no order
    order: Overhead | None  # of the rest, if orders have terms or cost more


def more_of(report: Report, plan: Plan, offers: Offers, item: int) -> MoreOfIt:
    facts, ingredient, room = report.facts, item - len(report.facts.skus), report.storage_room[report.facts.holders]
    life, storage = facts.chain.shelf_lives.get(facts.items[item], facts.weeks + 1), facts.storage_costs[item, :, None]
    own = np.flatnonzero(offers.arrival[0] == ingredient)
    rank = np.where(offers.left[own] > 0, offers.cost[own] + _TIE * (offers.step + offers.order_cost)[own], np.inf)
    own = own[np.argsort(-rank, kind="stable")]
    at, is_open = (offers.arrival[1][own], offers.arrival[2][own]), offers.left[own] > 0
    # The first of each pair is all that can be had, and the second what the plan lets go of.
    more, (price, list_price) = np.zeros((2, *room.shape)), np.full((2, *room.shape), np.inf)
    np.add.at(more[0], at, offers.left[own])
    np.minimum.at(list_price, at, offers.cost[own])
    cheapest = np.full(room.shape, -1)
    cheapest[at] = np.where(is_open, own, -1)
    price[at] = np.where(is_open, offers.cost[own], np.inf)
    bought = price.copy()
    for holder, quantity, earned in _let_go(report, plan, item):
        more[:, holder] += quantity
        price[holder] = np.minimum(price[holder], np.where(quantity > 0, earned, np.inf))
    kept, later, first, carried = more.copy(), price.copy(), cheapest.copy(), np.zeros_like(more)
    for weeks in range(1, min(life, facts.weeks)):
        kept, later = np.minimum(kept, room[:, weeks - 1 :])[..., :-1], later[:, :-1] + storage
        carried[..., weeks:] += kept
        bought[:, 1:] = np.minimum(bought[:, 1:], np.where(room[:, :-1] > 0, bought[:, :-1] + storage, np.inf))
        is_cheaper = (kept[0] > 0) & (later < price[:, weeks:])
        price[:, weeks:][is_cheaper], cheapest[:, weeks:][is_cheaper] = later[is_cheaper], first[:, :-weeks][is_cheaper]
    more[..., 1:] += np.minimum(carried[..., 1:], room[:, :-1])
    if life > facts.weeks:
        more += least_from_then_on(np.maximum(report.stock[item] - facts.safety_stock[item], 0))
    price, order = np.nan_to_num(np.where(np.isfinite(price), price, list_price), posinf=0.0), None
    premium = np.where(np.isfinite(bought) & (more[1] > 0), np.maximum(bought - price, 0), 0.0)
    if offers.is_lumpy[own[is_open]].any() or premium.any():
        terms = (offers.order_cost, 0.0), (offers.step, 0.0), (offers.multiple, np.nan)
        fixed, least, multiple = (np.where(cheapest >= 0, values[cheapest], none) for values, none in terms)
        order = Overhead(fixed, least, multiple, np.maximum(price - worth_unused(report, item), 0), premium=premium)
    return MoreOfIt(more[0], price, more[1], order)


def _let_go(report: Report, plan: Plan, item: int) -> list[tuple[int, Floats, Floats]]:
    """A holder, what it sells or disposes of in each week, and what a unit of that earns."""
    facts, ingredient = report.facts, item - len(report.facts.skus)
    found = [
        (facts.holder[each.site], each.used, each.cost) for each in report.outlets if facts.item[each.name] == item
    ]
    waste = keeping(plan.ingredient_waste, plan.ingredient_waste.ingredient == ingredient)
    for factory in np.unique(waste.factory):
        weekly = np.bincount(waste.week - 1, waste.quantity * (waste.factory == factory), facts.weeks).astype(float)
        found.append((facts.holder[factory], weekly, -facts.per_ingredient("disposal_cost")[ingredient]))
    return found


def worth_unused(report: Report, item: int) -> Floats:
    """[holder, week - 1]: what a unit earns if it is disposed of at once, or kept until it expires or the plan ends."""
    facts, ingredient = report.facts, item - len(report.facts.skus)
    disposal, weeks_left = facts.per_ingredient("disposal_cost", np.inf)[ingredient], np.arange(facts.weeks, 0, -1)
    life = facts.chain.shelf_lives.get(facts.items[item], facts.weeks + 1)
    kept = facts.storage_costs[item, :, None] * np.minimum(weeks_left, life - 1)
    return -np.minimum(disposal, kept + np.where(weeks_left < life, 0.0, np.nan_to_num(disposal, posinf=0.0)))


def values_of(report: Report, plan: Plan, offers: Offers) -> tuple[Floats, Floats]:
    """What one more unit of an ingredient is worth at a factory, at least and at most: [ingredient, holder, week]."""
    facts, waste, skus = report.facts, plan.ingredient_waste, len(report.facts.skus)
    stock, reserve = report.stock[skus:], facts.safety_stock[skus:]
    resale = -facts.per_ingredient("disposal_cost", np.inf)
    resale[np.isinf(resale) & (facts.per_ingredient("shelf_life_weeks") == 1)] = 0.0
    lower, upper = np.zeros(stock.shape) + resale[:, None, None], np.full(stock.shape, np.inf)
    disposed = waste.ingredient, facts.holder[waste.factory], waste.week - 1
    upper[disposed] = np.where(np.isfinite(resale), resale, np.inf)[waste.ingredient]
    for outlet in report.outlets:
        if (ingredient := facts.item[outlet.name] - skus) >= 0:
            at = ingredient, facts.holder[outlet.site]
            lower[at] = np.maximum(lower[at], np.where(outlet.room > 0, outlet.cost, -np.inf))
            upper[at] = np.minimum(upper[at], np.where((outlet.room > 0) & (outlet.used > 0), outlet.cost, np.inf))
    # What is left at the horizon was worth no more than nothing, or its resale.
    unused = least_from_then_on(stock - reserve) > ABSOLUTE_TOLERANCE * facts.unit
    upper = np.where(unused, np.minimum(upper, np.maximum(lower, 0)), upper)
    # An order with terms cannot be changed by one unit, so it proves nothing.
    is_chosen = offers.is_made & ~offers.is_lumpy & ~offers.is_forced[offers.offer]
    np.minimum.at(upper, offers.arrival, np.where((offers.left > 0) & ~offers.is_lumpy, offers.cost, np.inf))
    np.maximum.at(lower, offers.arrival, np.where(is_chosen, offers.cost, -np.inf))
    return lower, upper
