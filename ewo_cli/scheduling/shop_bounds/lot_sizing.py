"""Lateness, batches and changeovers weighed together, as lot sizing with sequence-dependent setups.

The flows give the quantities, the pegging says which order each is for, and the walks pay for the changeovers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ewo_cli.scheduling.bounds.workload import Vector
from ewo_cli.scheduling.shop_bounds.changeovers import Trees
from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.flows import Flows, MayBeShort
from ewo_cli.scheduling.shop_bounds.pegging import Lot, Pegging
from ewo_cli.scheduling.shop_bounds.periods import lot_edges
from ewo_cli.scheduling.shop_bounds.program import Cut
from ewo_cli.scheduling.shop_bounds.walks import LEAST_VIOLATION, Walks, lines_alike
from ewo_cli.solvers.deadline import Deadline

MOST_PERIODS = 6
MOST_COLUMNS = 24_000
# An order takes about so many columns in a period for each mode of its product, with those of its ingredients.
COLUMNS_PER_MODE = 4


class LotSizing:
    """`floors` bound what sets of items cost beside their lateness and changeovers, in whole batches."""

    def __init__(
        self, earliest: Earliest, optional: Mapping[int, MayBeShort], floors: Sequence[tuple[Sequence[int], float]]
    ) -> None:
        self.earliest, self.shop, self.optional, self.floors = earliest, earliest.shop, optional, floors
        self.groups = lines_alike(earliest)

    def bounds(self, deadline: Deadline, known: float, lateness: float) -> Iterator[float]:
        """First in one period, which is quick, and then in several. `known` is the bound to beat.

        One period counts no lateness, so a bound on the `lateness` is added there.
        """
        earliest, shop = self.earliest, self.shop
        columns = sum(len(earliest.lines.kinds[lines[0]]) ** 2 for lines in self.groups)
        for item, modes in zip(shop.items, earliest.modes, strict=True):
            columns += len(modes) * (1 + COLUMNS_PER_MODE * len(item.orders))
        # New work may go between frozen tasks, so the walks would not know where they have to pass.
        if not 0 < columns <= MOST_COLUMNS or any(map(earliest.past.frozen_kinds, range(len(shop.lines)))):
            return
        dearest = Trees(earliest).dearest_way_in()
        setups = {
            index: dearest[index] + shop.costs.batch * any(shop.lines[mode.line].mixes for mode in modes)
            for index, modes in enumerate(earliest.modes)
        }
        if not any(setups.values()):
            return
        several = lot_edges(earliest, setups, min(MOST_PERIODS, MOST_COLUMNS // columns))
        for edges in dict.fromkeys([(earliest.past.now, shop.horizon), tuple(several)]):
            if deadline.expired:
                return
            flows = Flows(earliest, range(len(shop.items)), edges, self.optional)
            flows.cost_at_least(self.floors)
            lots = Pegging(flows, setups).lots
            batches, walks = _Batches(flows, lots), Walks(flows, self.groups, lots)
            flows.program.constant += lateness * (len(edges) == 2)
            for bound in flows.program.tightened(deadline, known, batches.violated, walks.violated):
                yield (known := max(known, bound))


class _Batches:
    """The batches of a mixer in each period. Each counts with the part of its time that lies there."""

    def __init__(self, flows: Flows, lots: Sequence[Lot]) -> None:
        program, counts = flows.program, dict[tuple[int, int, int], int]()
        for index, modes in enumerate(flows.earliest.modes if flows.shop.costs.batch else ()):
            for mode in (m for m in modes if flows.shop.lines[m.line].mixes and (index, m.line) in flows.tasks):
                tasks = flows.tasks[index, mode.line]
                in_all = program.at_most(0.0, [(tasks, -1.0)])
                for k, made in flows.made[index, mode.line].items():
                    enough = math.ceil(program.most([(made, 1 / mode.most)])) or 1
                    counts[index, mode.line, k] = count = program.amount(0.0, enough, [(in_all, 1.0)])
                    program.at_most(0.0, [(made, 1 / mode.most), (count, -1.0)])
                    program.allow_more(tasks, enough)
        shares = (((lot.item, line, k), column) for lot in lots for line, k, column in lot.shares)
        pairs = [(column, counts[key]) for key, column in shares if key in counts]
        self._pairs = np.array(pairs, np.int64).reshape(-1, 2)

    def violated(self, values: Vector) -> list[Cut]:
        """An order's share in a period is no more than the batches there."""
        weights = np.array([1.0, -1.0])
        return [Cut(pair, weights) for pair in self._pairs[values[self._pairs] @ weights > LEAST_VIOLATION]]
