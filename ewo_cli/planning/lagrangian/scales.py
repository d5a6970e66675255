"""The instance's own orders of magnitude. Every step size is a multiple of one, so units do not matter."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Floats, Ints, keeping, totals
from ewo_cli.planning.network.arrays import LimitKind, Network, SupplyKind


def _mean_by(group: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(group, values, count) / np.maximum(np.bincount(group, minlength=count), 1)


def _ratio(above: Floats, below: Floats, otherwise: Floats | float) -> Floats:
    known = (above > 0) & (below > 0)
    return np.where(known, above / np.where(known, below, 1.0), otherwise)


def _volumes(network: Network) -> Floats:
    """What each SKU will roughly make or take in, over the horizon."""
    count, sources, draws = len(network.skus.name), network.sources, network.draws
    own = totals(network.demands.sku, network.demands.quantity, count)
    least = totals(sources.sku, sources.least * sources.forced, count)
    least = np.maximum(least, network.skus.safety_stock.sum(axis=1).max(axis=1, initial=0.0))
    volume = np.maximum(own, least)
    for _ in range(network.skus.level.max(initial=0)):
        volume = np.maximum(own + totals(draws.sku, _drawn(network, volume), count), least)
    return np.where(volume > 0, volume, _mean_by(draws.sku, draws.most, count) + ~np.isin(np.arange(count), draws.sku))


def _even_shares(network: Network, volume: Floats) -> Floats:
    """For each source: what it gives if its SKU's volume is spread evenly."""
    sku = network.sources.sku
    return (volume / np.maximum(np.bincount(sku, minlength=len(volume)), 1))[sku]


def _drawn(network: Network, volume: Floats) -> Floats:
    return np.append(network.sources.uses.T @ _even_shares(network, volume), 0.0)[network.draws.row]


def usual_draws(network: Network) -> Floats:
    """Roughly what each draw of a component takes, and 0 for an outlet."""
    return _drawn(network, _volumes(network)) if len(network.draws) else np.zeros(0)


def weekly_demand(network: Network) -> Floats:
    """[sku, week]: its orders, and roughly what its parents use."""
    demands, draws, weeks = network.demands, network.draws, network.weeks
    cells = np.r_[demands.sku * weeks + demands.week, draws.sku * weeks + draws.week]
    return totals(cells, np.r_[demands.quantity, usual_draws(network)], len(network.skus.name) * weeks).reshape(
        -1, weeks
    )


def ingredient_means(network: Network, cost: Floats) -> Floats:
    """The mean of `cost` over an ingredient's offers, in each row that concerns it. Without any, its outlets count."""
    supplies, limits, count = network.supplies, network.limits, len(network.ingredients)
    bought, sold = supplies.kind == SupplyKind.PURCHASE, supplies.kind == SupplyKind.SALE
    paid, earned = (_mean_by(supplies.ingredient[at], cost[at], count) for at in (bought, sold))
    means = np.where(np.isin(np.arange(count), supplies.ingredient[bought]), paid, -earned)
    mean = dict(zip(network.ingredients, means, strict=True))
    return np.array([mean.get(name, 0.0) for name in limits.name]) * limits.of_ingredient


def highest_worth(network: Network, cost_weight: float, usual: Floats) -> Floats:
    """For each limit: the most that one unit less of it can lose in sales. `usual` is each SKU's own least worth."""
    demands, draws, sources, uses = network.demands, network.draws, network.sources, network.sources.uses.tocoo()
    worth, of_limit = np.maximum(usual, cost_weight * network.skus.closing_cost), np.zeros(len(network.limits) + 1)
    np.maximum.at(worth, np.r_[demands.sku, draws.sku], cost_weight * np.r_[demands.missed_cost, draws.price])
    stock_weeks = np.minimum(network.skus.life, network.weeks) * network.skus.safety_stock.any(axis=(1, 2))
    worth += cost_weight * network.safety_stock_penalty * stock_weeks
    for _ in range(network.skus.level.max(initial=0) + 1):
        np.maximum.at(worth, draws.sku, of_limit[draws.row])
        np.maximum.at(of_limit, uses.col, worth[sources.sku[uses.row]] / uses.data)
    np.maximum.at(of_limit, draws.row, usual[draws.sku])
    return of_limit[:-1]


def delivery_costs(network: Network, cost_weight: float, impact_weight: float) -> Floats:
    """Roughly, for one unit of each SKU."""
    lanes = network.lanes
    return (
        (cost_weight * lanes.cost + impact_weight * lanes.impact).sum() / max(1, len(lanes.cost)) * network.skus.weight
    )


def unit_figures(network: Network, cost_weight: float, impact_weight: float) -> Floats:
    """Roughly what one unit of each SKU costs to make and deliver."""
    sources, supplies = network.sources, network.supplies
    prices = ingredient_means(network, cost_weight * supplies.cost + impact_weight * supplies.impact)
    own, made = cost_weight * sources.unit_cost + impact_weight * sources.unit_impact, ~sources.is_stock
    components = keeping(network.draws, network.draws.row >= 0)
    for _ in range(network.skus.level.max(initial=0) + 1):
        making = _mean_by(sources.sku[made], (own + sources.uses @ prices)[made], len(network.skus.name))
        prices[components.row] = making[components.sku]
    is_delivered = (network.skus.level == 0) | np.isin(np.arange(len(making)), network.demands.sku)
    return making + delivery_costs(network, cost_weight, impact_weight) * is_delivered


def sku_scales(network: Network, cost_weight: float, impact_weight: float) -> tuple[Floats, Floats]:
    """For each SKU: what the choice of a source is worth per unit, and per economic lot."""
    sources, skus, count = network.sources, network.skus, len(network.skus.name)
    made = ~sources.is_stock
    family = np.append(network.family_setups.cost, 0.0)[sources.family_setup]
    sharing = np.bincount(sources.family_setup + 1)[sources.family_setup + 1]
    setups = cost_weight * (sources.setup_cost + family / np.sqrt(sharing)) + impact_weight * sources.setup_impact
    setup, most = (_mean_by(sources.sku[made], each[made], count) for each in (setups, sources.most))
    storage = (skus.storage_cost[:, network.sites.stores] * skus.holds).sum(axis=1)
    storage *= cost_weight / np.maximum(1, skus.holds.sum(axis=1))
    weekly = _volumes(network) / network.weeks
    longest = weekly * np.clip(skus.life, 1, network.weeks)
    lot = np.clip(np.sqrt(_ratio(2 * setup * weekly, storage, np.inf)), weekly, longest)
    lot = np.where(most > 0, np.minimum(lot, most), lot)
    scale = (
        setup / lot
        + storage * lot / weekly / 2
        + np.abs(unit_figures(network, 0.02 * cost_weight, 0.1 * impact_weight))
    )
    missed = cost_weight * _mean_by(network.demands.sku, network.demands.missed_cost, count)
    scale = np.where(scale > 0, scale, 0.01 * missed)
    scale = np.where(scale > 0, scale, scale.max(initial=0.0) or 1.0)
    return scale, np.maximum(setup, 0.1 * scale * lot)


def _on_hand(network: Network) -> Floats:
    """For each balance that no purchase can reach yet: the lots that can. For any other limit, infinity."""
    supplies, limits = network.supplies, network.limits
    lot = supplies.uses @ np.where(limits.kind == LimitKind.UNDER_WAY, limits.most, 0.0)
    lot[(supplies.kind == SupplyKind.STOCK) & (lot == 0)] = np.inf  # A co-product is no fixed amount.
    at = supplies.feeds >= 0
    arrived = np.zeros((len(network.ingredients), len(network.sites.name), network.weeks))
    cells = supplies.ingredient[at], supplies.factory[at], supplies.arrives[at]
    np.add.at(arrived, cells, np.where(supplies.supplier >= 0, np.inf, lot)[at])
    on_hand = np.full(len(limits), np.inf)
    on_hand[supplies.feeds[at]] = arrived.cumsum(axis=2)[cells]
    return on_hand


def row_scales(
    network: Network, scale: Floats, setup: Floats, cost_weight: float, impact_weight: float
) -> tuple[Floats, Floats]:
    """A typical price and load for each shared limit, then for the total impact, missed sales and shortfall."""
    sources, limits, supplies = network.sources, network.limits, network.supplies
    volume = _volumes(network)
    share = _even_shares(network, volume)
    load = abs(sources.uses).T @ share
    money = (sources.uses != 0).T @ (share * scale[sources.sku])
    total_money = np.array(volume @ scale)
    mean_scale = float(total_money / max(volume.sum(), 1e-300)) or 1.0
    price = _ratio(money, load, mean_scale)
    # Stock pays for its place in every week that it stays.
    storage = limits.kind == LimitKind.STORAGE
    price[storage] = 0.15 * _ratio(total_money, np.array(volume @ network.skus.space), mean_scale)

    names, ingredient = np.unique(np.array(limits.name, dtype=str), return_inverse=True)
    of_ingredient = limits.of_ingredient
    balance = (limits.kind == LimitKind.BALANCE) | (of_ingredient & (load > 0))
    weekly_use = (np.bincount(ingredient[balance], load[balance], len(names)) / network.weeks)[ingredient]
    worth = _mean_by(ingredient[balance], price[balance], len(names))[ingredient]
    cost = ingredient_means(network, cost_weight * supplies.cost + impact_weight * supplies.impact)
    ingredient_price = np.where(cost > 0, np.clip(0.1 * cost, 0.02 * worth, None), 0.2 * worth)
    price = np.where(of_ingredient & (ingredient_price > 0), ingredient_price, price)
    at_factory = storage & ~np.isin(limits.site, network.sites.stores)
    if balance.any():
        price[at_factory] = 0.15 * price[balance].mean()

    usual = np.where(of_ingredient, weekly_use, np.where(storage, volume @ network.skus.space, load * network.weeks))
    usual[limits.kind == LimitKind.CONTRACT] *= network.weeks
    components = keeping(network.draws, network.draws.row >= 0)
    price[components.row], usual[components.row] = scale[components.sku], load[components.row]
    stated = np.where(np.isfinite(limits.most), limits.most + np.nan_to_num(limits.overtime, posinf=0.0), limits.least)
    size = np.where((stated > 0) & (usual > 0), np.minimum(stated, 4 * usual), np.maximum(stated, usual))
    size = np.minimum(size, _on_hand(network))
    impact = np.array(volume @ unit_figures(network, 0.0, 1.0))
    lots = np.sqrt(((setup / scale) ** 2).sum())
    return (
        np.r_[price, _ratio(total_money, impact, 1.0) * 3, mean_scale * 3, mean_scale / 10],
        np.r_[
            np.where(size > 0, size, 1.0), impact / 50 or 1.0, lots or 1.0, network.skus.safety_stock.sum() / 10 or 1.0
        ],
    )
