"""Where SKUs are taken without a customer's order: as components of others, or by outlets."""

from __future__ import annotations

import math
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from ewo_cli.planning.columns import Floats, Ints, distinct, figures, indexes, joined, keeping, sort_order, totals
from ewo_cli.planning.network.arrays import NEVER, Draws, Sources
from ewo_cli.planning.network.limits import LimitRows
from ewo_cli.planning.network.names import Names, as_columns


def levels_of(names: Names) -> Ints:
    """For each SKU: the longest chain of SKUs that it goes into."""
    parents: dict[int, set[int]] = {}
    for row in names.chain.recipes:
        if row.ingredient in names.sku and row.amount:
            parents.setdefault(names.sku[row.ingredient], set()).add(names.sku[row.sku])
    level = np.zeros(len(names.sku), dtype=np.int64)
    for sku in TopologicalSorter(parents).static_order():
        level[sku] = max((level[parent] + 1 for parent in parents.get(sku, ())), default=0)
    return level


@dataclass(frozen=True)
class Goods:
    """Sources of one SKU, with the most that each gives."""

    site: Ints
    week: Ints
    made: Ints
    most: Floats


class Reach:
    """How much of an SKU could be at a site in a week, if nothing else wanted it."""

    def __init__(self, names: Names) -> None:
        lanes, sites = names.chain.lanes, len(names.site)
        ends = tuple(indexes(lanes.column(end), names.site).astype(np.int32) for end in ("origin", "destination"))
        origins = [at for at, kind in enumerate(names.kinds) if kind not in ("supplier", "retailer")]
        graph = csr_array((figures(lanes, "lead_weeks"), ends), (sites, sites))
        self._lead, self._life = shortest_path(graph, method="D", indices=origins), names.life
        self._origin = np.full(sites, -1)
        self._origin[origins] = np.arange(len(origins))

    def most(self, sku: int, goods: Goods, draws: Draws) -> Floats:
        """For each of these draws on that SKU."""
        age = draws.week[:, None] - goods.made
        arrives = goods.week + self._lead[self._origin[goods.site], draws.site[:, None]]
        oldest = np.minimum(draws.max_age, self._life[sku] - 1)
        return (
            (arrives <= draws.week[:, None]) & (age >= draws.min_age[:, None]) & (age <= oldest[:, None])
        ) @ goods.most


def compile_draws(names: Names, limits: LimitRows, components: Draws, sources: Sources) -> Draws:
    """`components` has a draw for each component's limit. Those that no set-up uses are dropped."""
    if not len(components) and not len(names.chain.outlets):
        return components
    uses = sources.uses[:, components.row].tocoo()
    # Set-ups on one line share its hours, so together they use no more than the hungriest would alone.
    lines, line = distinct(uses.col.astype(np.int64) * sources.uses.shape[1] + sources.packing_row[uses.row])
    hungriest, in_full = np.zeros(len(lines)), uses.data * sources.most[uses.row]
    rows, all_rows = sources.packing_row[uses.row], sources.uses.tocoo()
    is_own = all_rows.col == sources.packing_row[all_rows.row]
    hours = totals(all_rows.row[is_own], all_rows.data[is_own], len(sources))[uses.row]
    np.maximum.at(hungriest, line, (limits.with_overtime(rows) - sources.setup_hours[uses.row]) / hours * uses.data)
    by_line = np.minimum(hungriest, totals(line, in_full, len(lines)))
    components.most[:] = totals(lines // sources.uses.shape[1], by_line, len(components))
    draws = joined([keeping(components, components.most > 0), _outlets(names)])
    draws = keeping(draws, sort_order((draws.sku, draws.week, draws.site)))
    reach, is_outlet = Reach(names), draws.row < 0
    for sku in np.unique(draws.sku).tolist():
        own, at = np.flatnonzero(draws.sku == sku), slice(*np.searchsorted(sources.sku, [sku, sku + 1]))
        goods = Goods(sources.site[at], sources.week[at], sources.made[at], sources.most[at])
        draws.most[own] = np.minimum(draws.most[own], reach.most(sku, goods, keeping(draws, own)))
    return keeping(draws, ~is_outlet | (draws.most > 0))


def _outlets(names: Names) -> Draws:
    rows = []
    for cells, week in names.weekly(names.chain.outlets, "item", "site"):
        if (sku := names.sku.get(cells["item"])) is not None:
            ripe, most = names.chain.skus[sku].min_age_weeks, cells.get("most", math.inf)
            rows.append((sku, names.site[cells["site"]], week, ripe, NEVER, -1, most, cells.get("price", 0.0)))
    return Draws(*as_columns(rows, "qqqqqqdd"))
