"""The integers of the full model, by item, line and week, and the sets of them that fix-and-optimise frees together."""

from __future__ import annotations

import math
from collections.abc import Iterator
from enum import Enum, auto

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.planning.columns import Flags, Ints, distinct
from ewo_cli.planning.milp.bills import bill_of
from ewo_cli.planning.milp.parts import PlanModel
from ewo_cli.planning.network.arrays import Network


class Kind(Enum):
    """Related items are an item with its components, parents and ingredients, and then theirs."""

    ITEMS = auto()  # a few related items, in all weeks
    ITEMS_AND_WEEKS = auto()  # more of them, in a run of weeks
    WEEKS = auto()  # many of them, in a short run
    LINES = auto()  # all that one line makes in a run of weeks, or a few lines in all weeks
    DOUBTS = auto()  # where the plan and the linear relaxation differ, for related items in a run of weeks


class Choices:
    """A choice is a set-up or an order. The arrays have an entry for each.

    `column` is its binary, and `count` its number of multiples if it has one, or else its binary again.
    """

    def __init__(self, model: PlanModel) -> None:
        network = self._network = model.network
        sources, supplies, skus = network.sources, network.supplies, len(network.skus.name)
        setups = np.array([at for at in model.setups if not sources.forced[at]], dtype=np.int64)
        orders = np.array(list(model.orders), dtype=np.int64)
        binaries = [*(model.setups[at] for at in setups.tolist()), *model.orders.values()]
        counts = [*map(model.lots.get, setups.tolist()), *map(model.order_lots.get, orders.tolist())]
        self.column = np.array([binary.index for binary in binaries], dtype=np.int64)
        self.count = np.array(
            [(binary if count is None else count).index for binary, count in zip(binaries, counts, strict=True)],
            dtype=np.int64,
        )
        self.item: Ints = np.r_[sources.sku[setups], skus + supplies.ingredient[orders]]
        self.week: Ints = np.r_[sources.week[setups], np.minimum(supplies.arrives[orders], network.weeks - 1)]
        # A factory's orders count as one more of its lines.
        lines = np.r_[sources.line[setups], np.full(len(orders), len(network.lines))]
        self._line = distinct(lines * len(network.sites.name) + np.r_[sources.site[setups], supplies.factory[orders]])[
            1
        ]
        self.patterns = np.array([pattern.index for pattern in model.patterns.values()], dtype=np.int64)
        self._pattern_hours = network.patterns.uses[:, sources.packing_row[setups]]
        self._families = np.array([setup.index for setup in model.family_setups.values()], dtype=np.int64)
        self._links, self._columns = _links(network), len(model.variables)

    def __len__(self) -> int:
        return len(self.column)

    def columns(self, chosen: Flags) -> Flags:
        """Of these choices and their numbers of lots, the patterns that give them hours, and all family set-ups."""
        free, blocks = np.zeros(self._columns, dtype=bool), self._network.patterns.block
        is_touched = self._pattern_hours @ chosen[: self._pattern_hours.shape[1]] > 0
        free[self.patterns[np.isin(blocks, blocks[is_touched])]] = free[self._families] = True
        free[self.column[chosen]] = free[self.count[chosen]] = True
        return free

    def neighbourhood(self, kind: Kind, size: float, in_doubt: Flags, random: np.random.Generator) -> Flags:
        """About this many choices."""
        weeks, among = self._network.weeks, in_doubt if kind == Kind.DOUBTS else np.ones(len(self), dtype=bool)
        if kind == Kind.LINES:
            group, order = self._line, iter(random.permutation(self._line.max() + 1).tolist())
            length = size / len(self) * weeks * (self._line.max() + 1)
        else:
            group, order = self.item, self._related(random)
            length = weeks if kind == Kind.ITEMS else math.sqrt(weeks) * (0.75 if kind == Kind.WEEKS else 1.5)
        run = min(weeks, max(2, round(max(length, size / max(1, among.sum()) * weeks))))
        # The first and the last weeks are in a run as often as any.
        first = min(max(0, random.integers(-(run // 2), weeks - run // 2)), weeks - run)
        among = among & (first <= self.week) & (self.week < first + run)
        counts = np.bincount(group[among], minlength=group.max() + 1)
        taken: list[int] = []
        while counts[taken].sum() < size and (each := next(order, None)) is not None:
            taken.append(each)
        return among & np.isin(group, taken)

    def _related(self, random: np.random.Generator) -> Iterator[int]:
        """All the items that have choices, each linked to one before it for as long as there is such a one."""
        is_left = np.bincount(self.item, minlength=self._links.shape[0]) > 0
        is_linked = np.zeros(len(is_left), dtype=bool)
        while is_left.any():
            item = int(random.choice(np.flatnonzero(is_left & is_linked if (is_left & is_linked).any() else is_left)))
            is_left[item] = False
            is_linked[self._links.indices[self._links.indptr[item] : self._links.indptr[item + 1]]] = True
            yield item


def _links(network: Network) -> csr_array:
    """[item, item]: whether one goes into the other. Ingredients follow the SKUs."""
    bill, supplies, skus = bill_of(network), network.supplies, len(network.skus.name)
    fed = np.flatnonzero(supplies.feeds >= 0)
    rows, first = np.unique(supplies.feeds[fed], return_index=True)
    uses = network.sources.uses[:, rows].tocoo()
    parent = np.r_[bill.parent, network.sources.sku[uses.row]]
    part = np.r_[bill.component, skus + supplies.ingredient[fed[first]][uses.col]]
    items = skus + len(network.ingredients)
    return csr_array((np.ones(2 * len(part)), (np.r_[parent, part], np.r_[part, parent])), (items, items))
