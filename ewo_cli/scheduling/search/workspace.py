"""One thread's state: copies of it, and the schedule that its timelines hold."""

from __future__ import annotations

import copy
import math
from collections import defaultdict, namedtuple
from dataclasses import dataclass
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.records import NONE, Array
from ewo_cli.scheduling.annealing.rng import first_state
from ewo_cli.scheduling.search import state as kinds
from ewo_cli.scheduling.search.arrays import Arrays
from ewo_cli.scheduling.search.opening import OpeningState
from ewo_cli.scheduling.search.state import (
    CLEAN,
    HOLD,
    LAYERS,
    PACK,
)
from ewo_cli.scheduling.solution import Batch, Cleaning, Pack, Schedule
from ewo_cli.scheduling.start import Start

# Python reads the fields of a tuple far sooner than those of an array's record.
_Task: Any = namedtuple("_Task", kinds.TASK.names or ())  # type: ignore[misc]


@dataclass(frozen=True)
class Snapshot:
    rank: tuple[float, ...]
    arrays: list[Array]


class Workspace:
    def __init__(self, arrays: Arrays, start: Start | None, ready: dict[int, float]) -> None:
        self.arrays, self.problem = arrays, arrays.problem
        opening = OpeningState(arrays, start, ready)
        self.state, self.control, self._batches = opening.state, opening.control, opening.batches
        self.load(self.jobs())

    def copy(self, seed: int) -> Workspace:
        """Gives one thread its own copy of the opening state. The fixed data stay shared."""
        tasks, used = self.state.timelines.tasks, self.control["tasks"]
        copies = {id(fixed): fixed for fixed in vars(self.arrays).values()}
        # Most of the room for tasks is never used, and takes no memory unless it is written to.
        copies[id(tasks)] = np.zeros(len(tasks), tasks.dtype)
        copies[id(tasks)][:used] = tasks[:used]
        other = copy.copy(self)
        other.state = copy.deepcopy(self.state, copies)
        other.control = other.state.timelines.control[0]
        other.control["random"] = first_state(seed)
        return other

    def jobs(self, layer: int = kinds.TRIAL) -> Array:
        count = self.control["jobs"]
        return self.state.sequences.jobs[layer * count : (layer + 1) * count].copy()

    def _layered(self) -> list[Array]:
        t, q, s, layers = self.state
        return [
            t.tasks,
            t.lines,
            q.jobs,
            q.items,
            s.tanks,
            t.step_counts,
            t.step_times,
            t.step_free,
            layers.values,
            layers.task_lists,
        ]

    def snapshot(self) -> Snapshot:
        """The best since the last `load`."""
        arrays = [array[kinds.BEST * len(array) // LAYERS :] for array in self._layered()]
        arrays[0] = arrays[0][: self.state.layers.task_lists[kinds.BEST, 0]]
        return Snapshot(self.state.layers.values[kinds.BEST].tolist()[:-1], [array.copy() for array in arrays])

    def resume(self, snapshot: Snapshot) -> None:
        self.load(snapshot.arrays[2])
        for array, saved in zip(self._layered(), snapshot.arrays, strict=True):
            for first in (0, kinds.BEST * len(array) // LAYERS):
                array[first : first + len(saved)] = saved
        self.control["tasks"], self.control["unused"] = self.state.layers.task_lists[kinds.BEST]

    def load(self, jobs: Array) -> None:
        """Takes these jobs, which say where they are, as the current solution."""
        q = self.state.sequences
        q.jobs[:] = np.tile(jobs, LAYERS)
        placed = np.flatnonzero(jobs["line"] != NONE)
        q.rows[jobs["line"][placed], jobs["position"][placed]] = placed
        for line, count in enumerate(np.bincount(jobs["line"][placed], minlength=self.arrays.packers + 1).tolist()):
            q.lines[line]["count"], q.lines[line]["position"] = count, 0
        self.state.layers.values[kinds.BEST]["fault"] = math.inf

    def schedule(self) -> Schedule:
        """The best since the last `load`, with the past."""
        tasks, arrays, units = self.state.timelines.tasks, self.arrays, self.problem.units
        first, count = kinds.BEST * self.control["task_room"], self.state.layers.task_lists[kinds.BEST, 0]
        tasks = list(map(_Task._make, tasks[first : first + count].tolist()))
        lines = [units[unit].name for unit in arrays.units]
        booked = list(enumerate(tasks))
        packs = defaultdict(list)
        for _, task in (entry for entry in booked if entry[1].kind == PACK):
            times = (float(task.start), float(task.end))
            packs[task.batch].append(
                Pack(arrays.materials[task.material], float(task.quantity), lines[task.timeline], *times)
            )
        batches = []
        for number, hold in (entry for entry in booked if entry[1].kind == HOLD):
            if (batch := self._batches.get(number)) is None:
                size, mixer = float(hold.quantity), tasks[hold.batch].timeline
                mixing = (float(hold.mixed_at - size * arrays.pace[mixer, hold.material]), float(hold.mixed_at))
                name, tank = arrays.materials[hold.material], arrays.tank_names[hold.timeline]
                batch = Batch(name, size, lines[mixer], max(0.0, mixing[0]), mixing[1], tank, None, 0.0, 0.0, draws=())
            elif not hold.quantity:
                batches.append(batch)
                continue
            batches.append(batch.drawn_by([*batch.packs, *packs[number]]))
        cleanings = [Cleaning(lines[t.timeline], float(t.start), float(t.end)) for _, t in booked if t.kind == CLEAN]
        past = self.problem.past
        return Schedule(tuple(batches), (*past.cleanings, *cleanings), (*past.direct_packs, *packs[NONE])).numbered()
