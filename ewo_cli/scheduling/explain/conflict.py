"""Finds a small set of products that have no schedule together, by searching parts of the demand with CP-SAT."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ewo_cli.files.table import Table
from ewo_cli.scheduling.bounds.tighten import searched_limits
from ewo_cli.scheduling.bounds.workload import pools
from ewo_cli.scheduling.cp.search import CpSearch
from ewo_cli.scheduling.incumbent import Incumbent, open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.changeovers import Changeovers
from ewo_cli.scheduling.instance.orders import demands
from ewo_cli.scheduling.instance.schema import Changeover
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline

# In CP-SAT's rounds. Most conflicts among a few products show in the first.
FEW_ROUNDS, MORE_ROUNDS = 1, 3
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
    return None if incumbent.gap_closed and incumbent.best is None else incumbent


class ConflictSearch:
    """For a plant that has no schedule. What is frozen or past is in every part, as it cannot be left out."""

    def __init__(self, plant: Plant, start: Start | None, deadline: Deadline) -> None:
        self.plant, self.start, self.deadline = plant, start, deadline
        self.problem = compile_problem(plant, start)
        past = self.problem.past
        self.frozen = frozenset([*(b.product for b in past.batches), *(pack.product for pack in past.packs)])
        self.everything = frozenset(item.name for item in self.problem.active)
        self._feasible: set[Names] = set()

    def smallest(self) -> list[str]:
        """All products, if no fewer could be proved to conflict in the time."""
        suspects = self._suspects()
        found = (names for rounds in (FEW_ROUNDS, MORE_ROUNDS) for names in suspects if self._conflicts(names, rounds))
        conflict = next(found, self.everything)
        for rounds in (FEW_ROUNDS, MORE_ROUNDS):
            # Small products first: they are the least likely to matter.
            for item in sorted(self.problem.active, key=self.problem.fewest_batches):
                if item.name in conflict - self.frozen and self._conflicts(rest := conflict - {item.name}, rounds):
                    conflict = rest
        return [item.name for item in self.problem.active if item.name in conflict]

    def _suspects(self) -> list[Names]:
        """Each product, those that are tied to a time, and those that depend on the same lines or tanks."""
        items = self.problem.active
        sets = [[item] for item in items]
        hard = not self.problem.soft_due
        sets.append(
            [i for i in items if i.base.given or (hard and any(o.due < self.problem.horizon for o in i.orders))]
        )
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
    wanted = [name for name, quantity in demands(plant).items() if quantity] + [row.product for row in plant.stock]
    tables = {
        "products": plant.products.replacing(demand=demand),
        "orders": plant.orders.keeping([k for k, row in enumerate(plant.orders) if row.product in names]),
        "initial_tanks": plant.initial_tanks.keeping(
            [k for k, r in enumerate(plant.initial_tanks) if r.product in names]
        ),
        "changeover_rules": plant.changeover_rules.keeping([]),
        "changeovers": _bridged(plant, names, [name for name in wanted if name not in names]),
    }
    return plant.model_copy(update=tables)


def _bridged(plant: Plant, kept: Collection[str], left_out: Sequence[str]) -> Table[Changeover]:
    """Every changeover by product. One that is left out could have come between two, and saved time or a cleaning."""
    names, changeovers, rows = plant.materials, Changeovers(plant), []
    index = {name: position for position, name in enumerate(names)}
    runs = set(zip(plant.rates.column("line"), plant.rates.column("product"), strict=True))
    for line in plant.lines:
        own, vias = ([index[name] for name in each if (line.line, name) in runs] for each in (kept, left_out))
        nodes = list(dict.fromkeys([*own, *([index[line.last_product]] if line.last_product else []), *vias]))
        transitions = changeovers.of[line.line]
        hours, clean = transitions.hours[np.ix_(nodes, nodes)], transitions.clean[np.ix_(nodes, nodes)]
        clean |= hours == np.inf
        for via in map(nodes.index, vias):
            hours, clean = (
                np.minimum(hours, hours[:, via, None] + hours[via]),
                clean & (clean[:, via, None] | clean[via]),
            )
        for a, b in np.argwhere((clean | (hours > 0))[: len(own) + 1, : len(own)]):
            allowed = bool(hours[a, b] < np.inf)
            minutes = 60 * float(hours[a, b]) if allowed else "forbidden"
            rows.append((line.line, names[nodes[a]], names[nodes[b]], minutes, allowed and bool(clean[a, b])))
    columns = ("line", "before", "after", "minutes", "clean")
    return Table(Changeover, {column: [row[k] for row in rows] for k, column in enumerate(columns)})
