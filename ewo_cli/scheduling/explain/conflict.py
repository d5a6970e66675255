"""Finds a small set of products that have no schedule together, by searching parts of the plant's demand.

The searches are CP-SAT's, so this is for plants whose features are all in `ONE_PACK_BATCHES`.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ewo_cli.files.table import Table
from ewo_cli.scheduling.bounds.tighten import searched_limits
from ewo_cli.scheduling.bounds.workload import pools
from ewo_cli.scheduling.compile import compile_problem
from ewo_cli.scheduling.cp.search import CpSearch
from ewo_cli.scheduling.incumbent import Incumbent, open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.changeovers import Changeovers
from ewo_cli.scheduling.instance.schema import Changeover
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline

# In CP-SAT's rounds. Most conflicts among a few products show at a glance.
GLANCE, CLOSE_LOOK = 1, 3
_TIME_SHARE = 0.3  # of what is left, for one probe

Names = frozenset[str]


def probe(plant: Plant, start: Start | None, gap: float, rounds: int, deadline: Deadline) -> Incumbent | None:
    """Searches briefly, until the gap is this small. None if the plant is proved to have no schedule."""
    deadline = deadline.share(_TIME_SHARE)
    incumbent = open_incumbent(plant, start, gap, deadline)
    if isinstance(incumbent, list):
        return None
    if not incumbent.problem.active:
        incumbent.offer_as_timed(incumbent.problem.past)
    for limit in () if plant.objective == "output" else searched_limits(incumbent.bounds, deadline):
        if limit.hours > plant.horizon_hours + TIME_TOLERANCE:
            return None
        incumbent.raise_makespan_bound(limit.hours)
    search = CpSearch(incumbent, seed=0)
    while search.rounds < rounds and not (incumbent.over or search.exhausted):
        search.round(lambda: gap == 1 and incumbent.best is not None)
    return None if incumbent.settled and incumbent.best is None else incumbent


class ConflictSearch:
    """For a plant that has no schedule. Frozen batches are in every part, as they cannot be left out."""

    def __init__(self, plant: Plant, start: Start | None, deadline: Deadline) -> None:
        self.plant, self.start, self.deadline = plant, start, deadline
        self.problem = compile_problem(plant, start)
        self.frozen = frozenset(batch.product for batch in start.frozen.batches) if start else frozenset()
        self.everything = frozenset(item.name for item in self.problem.active)
        self._feasible: set[Names] = set()

    def smallest(self) -> list[str]:
        """All products, if no fewer could be proved to conflict in the time."""
        suspects = self._suspects()
        found = (names for rounds in (GLANCE, CLOSE_LOOK) for names in suspects if self._conflicts(names, rounds))
        conflict = next(found, self.everything)
        for rounds in (GLANCE, CLOSE_LOOK):
            # Small products first: they are the least likely to matter.
            for item in sorted(self.problem.active, key=self.problem.fewest_batches):
                if item.name in conflict - self.frozen and self._conflicts(rest := conflict - {item.name}, rounds):
                    conflict = rest
        return [item.name for item in self.problem.active if item.name in conflict]

    def _suspects(self) -> list[Names]:
        """Each product, those that are tied to a time, and those that depend on the same lines or tanks."""
        items = self.problem.active
        sets = [[item] for item in items]
        sets.append([item for item in items if item.base.given or self.problem.finish_by(item) < self.problem.horizon])
        for choices in ([i.packers for i in items], [i.base.least for i in items], [i.base.mixers for i in items]):
            for pool in pools([frozenset(choice) for choice in choices]):
                sets.append([item for item, choice in zip(items, choices, strict=True) if choice.keys() <= pool])
        distinct = dict.fromkeys(self.frozen | {item.name for item in each} for each in sets)
        return sorted((names for names in distinct if names != self.everything), key=len)

    def _conflicts(self, names: Names, rounds: int) -> bool:
        if not names or self.deadline.expired or any(names <= known for known in self._feasible):
            return False
        incumbent = probe(only(self.plant, names), self.start, 1.0, rounds, self.deadline)
        if incumbent and incumbent.best:
            self._feasible.add(names)
        return incumbent is None


def only(plant: Plant, names: Collection[str]) -> Plant:
    """The plant with nothing else to make. It has a schedule if the whole plant has one."""
    demand = [row.demand if row.product in names else 0.0 for row in plant.products]
    stock = [k for k, row in enumerate(plant.initial_tanks) if row.product in names]
    wanted = [row.product for row in plant.products if row.demand] + [row.product for row in plant.stock]
    tables = {
        "products": plant.products.replacing(demand=demand),
        "initial_tanks": plant.initial_tanks.keeping(stock),
        "changeover_rules": plant.changeover_rules.keeping([]),
        "changeovers": _bridged(plant, names, [name for name in wanted if name not in names]),
    }
    return plant.model_copy(update=tables)


def _bridged(plant: Plant, kept: Collection[str], left_out: Sequence[str]) -> Table[Changeover]:
    """A product that is left out could have come between two others, and so have saved them a long changeover.

    What `changeover_rules` give is written out too, since a row by product could not shorten it.
    """
    names = plant.products.column("product")
    index = {name: position for position, name in enumerate(names)}
    runs = set(zip(plant.rates.column("line"), plant.rates.column("product"), strict=True))
    columns = ("line", "before", "after", "minutes")
    minutes = {tuple(row[:3]): row[3] for row in zip(*map(plant.changeovers.column, columns), strict=True)}
    for line, transitions in Changeovers(plant).of.items():
        direct = transitions.hours
        own, hours = [index[name] for name in kept if (line, name) in runs], direct
        for via in (index[name] for name in left_out if own and (line, name) in runs):
            hours = np.minimum(hours, hours[:, via, None] + hours[via])
        by_rule = (direct[:, own] > 0) & bool(len(plant.changeover_rules))
        for before, position in np.argwhere((hours[:, own] < direct[:, own]) | by_rule):
            if before != (after := own[position]):
                taken = 60 * float(hours[before, after])
                minutes[line, names[before], names[after]] = taken if taken < np.inf else "forbidden"
    rows = [(*key, cell) for key, cell in minutes.items()]
    return Table(Changeover, {column: [row[k] for row in rows] for k, column in enumerate(columns)})
