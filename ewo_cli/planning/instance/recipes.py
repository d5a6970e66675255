"""What each row of `rates` takes in each week, once the rows of `recipes` and `uses` have overridden one another."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import (
    Flags,
    Floats,
    Ints,
    distinct,
    figures,
    indexes,
    keeping,
    numbered,
    ranges_of,
    totals,
)
from ewo_cli.planning.instance.tables import ChainTables

ANY_AGE = 1_000_000  # as a greatest age, where there is none
_KEYS = ("factory", "line", "week")


@dataclass(frozen=True)
class Needs:
    """One item that a unit takes, if it is made by that row of `rates` in that week. Sorted by rate, week and item."""

    rate: Ints
    week: Ints  # from 1
    item: Ints  # in `Chain.item_names`, so a component's is its SKU's number
    min_age: Ints  # the higher of the recipe's and the component's own
    max_age: Ints  # the recipe's alone
    amount: Floats  # above 0


def needs_of(chain: ChainTables) -> Needs:
    table, items = chain.recipes, numbered(chain.item_names)
    keys, row, group = _rows_that_hold(chain)
    chosen, item = np.zeros(len(keys), dtype=np.int64), indexes(table.column("ingredient"), items)
    chosen[group] = row
    own = np.append(figures(chain.skus, "min_age_weeks"), np.zeros(len(items) - len(chain.skus)))[item]
    needs = Needs(
        keys // len(items) // chain.weeks,
        keys // len(items) % chain.weeks + 1,
        item[chosen],
        np.maximum(figures(table, "min_age_weeks"), own).astype(np.int64)[chosen],
        figures(table, "max_age_weeks", ANY_AGE).astype(np.int64)[chosen],
        totals(group, figures(table, "amount")[row], len(keys)),
    )
    return keeping(needs, needs.amount > 0)


def component_needs_of(chain: ChainTables) -> Needs:
    """Those of `needs_of` that are SKUs, which takes no time on a chain of one level."""
    skus = set(chain.skus.column("sku"))
    rows = [row for row, item in enumerate(chain.recipes.column("ingredient")) if item in skus]
    return needs_of(chain.model_copy(update={"recipes": chain.recipes.keeping(rows)}))


def tied_rows(chain: ChainTables) -> list[tuple[int, int, int, int]]:
    """Two rows of `recipes` with different keys that both hold, and the first row of `rates` and week where they do."""
    if sum(map(chain.recipes.has, _KEYS)) < 2:
        return []
    keys, row, group = _rows_that_hold(chain)
    first, is_filled = np.full(len(keys), len(chain.recipes)), _filled_keys(chain)
    np.minimum.at(first, group, row)
    tied = np.flatnonzero((is_filled[:, row] != is_filled[:, first[group]]).any(axis=0))
    tied = tied[np.unique(row[tied], return_index=True)[1]]
    rate, week = np.divmod(keys[group[tied]] // len(chain.item_names), chain.weeks)
    return list(zip(*(each.tolist() for each in (row[tied], first[group[tied]], rate, week + 1)), strict=True))


def rows_without_a_rate(chain: ChainTables) -> list[int]:
    return np.setdiff1d(np.arange(len(chain.recipes)), _rows_and_rates(chain)[0]).tolist()


def _filled_keys(chain: ChainTables) -> Flags:
    """[key, row of `recipes`]"""
    return np.array([[cell is not None for cell in chain.recipes.column(key)] for key in _KEYS], dtype=bool)


def _rows_that_hold(chain: ChainTables) -> tuple[Ints, Ints, Ints]:
    """A sorted key for each rate, week and item; and each row of `recipes` that holds for one, with which that is."""
    table, items = chain.recipes, numbered(chain.item_names)
    row, rate = _rows_and_rates(chain)
    first = figures(table, "week", 1).clip(1, chain.weeks + 1).astype(np.int64)
    end = figures(table, "week", chain.weeks).clip(0, chain.weeks).astype(np.int64) + 1
    pair, week = ranges_of(first[row], np.maximum(first, end)[row])
    row, item = row[pair], indexes(table.column("ingredient"), items)
    keys, group = distinct((rate[pair] * chain.weeks + week - 1) * len(items) + item[row])
    filled, most_filled = _filled_keys(chain).sum(axis=0)[row], np.zeros(len(keys), dtype=np.int64)
    np.maximum.at(most_filled, group, filled)
    holds = filled == most_filled[group]
    return keys, row[holds], group[holds]


def _rows_and_rates(chain: ChainTables) -> tuple[Ints, Ints]:
    """Each row of `recipes`, paired with each row of `rates` whose SKU, factory and line it fits."""
    table, skus = chain.recipes, numbered(chain.skus.column("sku"))
    made, sku = indexes(chain.rates.column("sku"), skus), indexes(table.column("sku"), skus)
    order = np.argsort(made, kind="stable")
    row, at = ranges_of(np.searchsorted(made[order], sku), np.searchsorted(made[order], sku, side="right"))
    rate, fits = order[at], np.ones(len(row), dtype=bool)
    for key, own in (("factory", chain.rates.column("factory")), ("line", chain.rate_lines)):
        numbers = numbered([*own, *filter(None, table.column(key))])
        wanted = indexes(table.column(key), numbers)[row]
        fits &= (wanted < 0) | (wanted == indexes(own, numbers)[rate])
    return row[fits], rate[fits]


def components_held(chain: ChainTables, needs: Needs) -> Flags:
    """[sku, site]: whether that factory can make something of which the SKU is a direct component.

    A component that its recipes no longer take is still held where `initial_stock` lists it.
    """
    skus, sites = numbered(chain.skus.column("sku")), numbered(chain.sites.column("site"))
    factory = indexes(chain.rates.column("factory"), sites)
    held, at = np.zeros((len(chain.skus), len(chain.sites)), dtype=bool), needs.item < len(chain.skus)
    held[needs.item[at], factory[needs.rate[at]]] = True
    parents = defaultdict(set)
    for sku, item in zip(*map(chain.recipes.column, ("sku", "ingredient")), strict=True):
        parents[item].add(sku)
    made = set(zip(*map(chain.rates.column, ("sku", "factory")), strict=True))
    for item, site in set(zip(*map(chain.initial_stock.column, ("item", "site")), strict=True)):
        if item in skus and any((parent, site) in made for parent in parents[item]):
            held[skus[item], sites[site]] = True
    return held


def aged_skus(chain: ChainTables, upper_limits: bool = True) -> Flags:
    """The SKUs whose goods carry the week in which they were made: those with any limit on age that counts."""
    names = {row.sku for row in chain.skus if row.min_age_weeks or (upper_limits and row.shelf_life_weeks is not None)}
    if chain.demand.has("min_age_weeks"):
        names |= {sku for sku, age in zip(*map(chain.demand.column, ("sku", "min_age_weeks")), strict=True) if age}
    rows = zip(*map(chain.recipes.column, ("ingredient", "min_age_weeks", "max_age_weeks")), strict=True)
    names |= {item for item, least, most in rows if least or (upper_limits and most is not None)}
    return np.array([name in names for name in chain.skus.column("sku")], dtype=bool)


def shared_uses_of(chain: ChainTables) -> list[tuple[int, str, float]]:
    """A row of `rates`, a shared resource of its factory, and the hours of it that a unit takes."""
    present = {(row.factory, row.family) for row in chain.hours if row.stage == "shared"}
    by_sku: dict[str, list[tuple[str | None, str, float]]] = {}
    for use in sorted(chain.uses, key=lambda use: use.factory is not None):
        by_sku.setdefault(use.sku, []).append((use.factory, use.resource, use.hours))
    found = []
    for rate, (sku, factory) in enumerate(zip(*map(chain.rates.column, ("sku", "factory")), strict=True)):
        taken = {
            resource: hours
            for place, resource, hours in by_sku.get(sku, ())
            if place == factory or (place is None and (factory, resource) in present)
        }
        found += [(rate, resource, hours) for resource, hours in taken.items() if hours]
    return found
