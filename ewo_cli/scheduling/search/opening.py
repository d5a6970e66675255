"""The state in which a search begins: room for all tasks, the past booked, and the first jobs placed."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.records import FAR, NONE, Array, fill
from ewo_cli.scheduling.instance.schema import Task
from ewo_cli.scheduling.problem import Given
from ewo_cli.scheduling.search import state as kinds
from ewo_cli.scheduling.search.arrays import Arrays
from ewo_cli.scheduling.search.booking import append_hold, assign_all_orders, take_resources
from ewo_cli.scheduling.search.jobs import Job, can_run, first_jobs
from ewo_cli.scheduling.search.parameters import (
    CONSTRUCTION,
    DECODING,
    SEQUENCING,
)
from ewo_cli.scheduling.search.state import (
    CLEAN,
    LAYERS,
    MIX,
    PACK,
    Layers,
    Sequences,
    State,
    Supply,
    Timelines,
)
from ewo_cli.scheduling.search.weights import set_weights
from ewo_cli.scheduling.solution import Batch
from ewo_cli.scheduling.start import Start

_KINDS: dict[Task, int] = {"mix": MIX, "pack": PACK, "clean": CLEAN}


def _in_first_layer(records: Array) -> Array:
    layers = np.zeros(LAYERS * len(records), records.dtype)
    layers[: len(records)] = records
    return layers


class OpeningState:
    def __init__(self, arrays: Arrays, start: Start | None, ready: dict[int, float]) -> None:
        self.arrays, self.problem = arrays, arrays.problem
        problem, now = self.problem, (start.now if start else None) or 0.0
        for pack in problem.begun.values() if problem.single_campaign and problem.now is None else ():
            arrays.items[arrays.materials.index(pack.product)]["begun"] = 1
        rows = first_jobs(arrays, start)
        self.state = self._state(rows, start)
        self.control: Any = self.state.timelines.control[0]
        self.batches: dict[int, Batch] = {}  # by hold: those that are booked beforehand
        self._holds: dict[int, int] = {}  # by the id of a given batch
        self._book_sentinels()
        self._book_past(now)
        set_weights(self.control, arrays, start)
        self._place_jobs(rows, ready)

    def _state(self, rows: list[list[Job]], start: Start | None) -> State:
        a, problem = self.arrays, self.problem
        counts: dict[int, int] = defaultdict(int)
        for job in (each for row in rows for run in row for each in (run, *run.linked)):
            counts[job.item.index] += 1
        jobs = 0
        for index, count in counts.items():
            spare = 0 if problem.single_campaign else min(CONSTRUCTION.most_spare_jobs, CONSTRUCTION.spare_jobs * count)
            fill(a.items[index], first_job=jobs, jobs=count + spare)
            jobs += count + spare
        packs = 4 * (jobs + len(a.closed) * problem.only_packs) + 50
        for item in (item for item in problem.active if item.packers):
            smallest = min((problem.groups[group].capacity for group in item.base.least), default=math.inf)
            hours = min(item.base.max_hold - item.base.ageing, *(problem.units[k].clean_every for k in item.packers))
            batches = max(1 / smallest, 1 / min(item.packers.values()) / max(hours, 1e-3)) * item.total
            packs += min(100_000, 3 * math.ceil(batches))
        packs += 2 * a.packers * sum(map(len, a.profiles)) + len(problem.past.batches)
        room = max(map(len, a.profiles), default=0) + 6 * packs + 2 * len(a.closed)
        times, free = (np.zeros((LAYERS * len(a.profiles), room)) for _ in range(2))
        step_counts = np.zeros(len(times), np.int64)
        for resource, steps in enumerate(a.profiles):
            times[resource, : len(steps)], free[resource, : len(steps)] = zip(*steps, strict=True)
            step_counts[resource] = len(steps)
        control, task_room = np.zeros(1, kinds.CONTROL), 2 * (len(a.units) + len(a.tank_names)) + 4 * packs
        fill(control[0], packers=a.packers, lines=len(a.units), jobs=jobs, items=len(a.items))
        fill(control[0], tanks=len(a.tank_names), task_room=task_room, resources=len(a.profiles), unused=NONE)
        lines, items = _in_first_layer(a.lines), _in_first_layer(a.items)
        tasks, tanks = np.zeros(LAYERS * task_room, kinds.TASK), np.zeros(LAYERS * len(a.tank_names), kinds.TANK)
        table = np.zeros((a.packers + 1 + kinds.SCRATCH_ROWS, jobs + 1), np.int64)
        return State(
            Timelines(
                *(control, lines, tasks, np.zeros(task_room, np.int64)),
                *(a.closed, a.changeover, a.charges, a.needs, step_counts, times, free),
            ),
            Sequences(
                *(control, lines, np.zeros(LAYERS * jobs, kinds.JOB), table, items, a.orders, a.choices, a.pace),
                *(a.closed, a.changeover, a.charges, a.neighbours),
            ),
            Supply(a.bases, a.groups, tanks, a.least, a.piped, a.sums, a.ranges, np.zeros(2, kinds.OPTION)),
            Layers(np.zeros(LAYERS, kinds.VALUE), np.zeros((LAYERS, 2), np.int64), np.zeros(SEQUENCING.samples)),
        )

    def _timeline(self) -> tuple[int, int]:
        tasks, head = self.state.timelines.tasks, self.control["tasks"]
        fill(tasks[head], start=-FAR, end=-FAR, previous=NONE, next=head + 1)
        fill(tasks[head + 1], start=FAR * FAR, end=FAR * FAR, previous=head, next=NONE)
        self.control["tasks"] += 2
        return head, head + 1

    def _book_sentinels(self) -> None:
        t, s = self.state.timelines, self.state.supply
        for index, unit in enumerate(self.arrays.units):
            line = t.lines[index]
            line["head"], line["tail"] = self._timeline()
            line["cursor"] = line["head"]
            cleaned = 0.0 if unit == NONE else self.problem.units[unit].cleaned_at
            free_at = line["free_at"]
            fill(t.tasks[line["head"]], end=free_at, idle_since=free_at, last=line["last"], cleaned=cleaned)
        for index, group in enumerate(self.problem.groups):
            for tank in range(s.groups[index]["first_tank"], s.groups[index]["first_tank"] + len(group.tanks)):
                fill(s.tanks[tank], group=index, cursor=self._timeline()[0])

    def _book_hold(self, batch: Batch, start: float, end: float, quantity: float) -> int:
        t, tank = self.state.timelines, self.arrays.tank_names.index(batch.tank)
        material = self.arrays.materials.index(batch.product)
        hold = append_hold(t, self.state.supply.tanks, tank, float(start), float(end), material)
        fill(t.tasks[hold], quantity=quantity, mixed_at=batch.mix_end, held_until=end)
        self.batches[hold] = batch
        return hold

    def _line(self, name: str) -> int:
        return self.arrays.line_of[self.problem.unit_index[name]]

    def _book_past(self, now: float) -> None:
        """Given batches hold their tanks, and what is under way its resources."""
        past, t = self.problem.past, self.state.timelines
        given: dict[int, Given] = {id(each.batch): each for item in self.problem.items for each in item.base.given}
        batches = {id(batch): batch for batch in (*past.batches, *(each.batch for each in given.values()))}
        for key, batch in sorted(batches.items(), key=lambda entry: (entry[1].mixer is not None, entry[1].tank_start)):
            left = given[key].quantity if key in given and not given[key].frozen else 0.0
            end = FAR if left else max(batch.pack_end, batch.mix_end, 0.0)
            self._holds[key] = self._book_hold(batch, max(now, batch.tank_start), end, left)
        busy: list[tuple[str, Task, float, float]] = [(c.line, "clean", c.start, c.end) for c in past.cleanings]
        busy += [(batch.mixer, "mix", batch.tank_start, batch.mix_end) for batch in past.batches if batch.mixer]
        busy += [(pack.packer, "pack", pack.start, pack.end) for pack in past.packs if not self.problem.has_frozen]
        for name, task, start, end in busy if len(t.needs) else ():
            take_resources(t, self._line(name), _KINDS[task], max(0.0, float(start)), float(end))

    def _place_jobs(self, rows: list[list[Job]], ready: dict[int, float]) -> None:
        q, c, arrays = self.state.sequences, self.control, self.arrays
        numbers = {item.index: q.items[item.index]["first_job"] for item in self.problem.active}
        packed: dict[int, float] = defaultdict(float)
        for item in self.problem.active:
            optional = item.shortage_cost is not None
            for number in range(numbers[item.index], numbers[item.index] + q.items[item.index]["jobs"]):
                job = q.jobs[number]
                fill(job, item=item.index, line=NONE, hold=NONE, earlier_line=NONE, share=1.0, deadline=FAR)
                fill(job, release=max(item.pack_release, ready.get(item.index, 0.0)), delay_weight=c["delay_weight"])
                fill(job, optional=int(optional), stops_when_due=int(optional and c["hard_due"]))
                job["least_hours"] = DECODING.least_pack_hours * arrays.typical_hours
        placed = [
            (packer, position, each, each is not run, run)
            for packer, row in enumerate(rows)
            for position, (run, each) in enumerate((run, each) for run in row for each in (run, *run.linked))
        ]
        for packer, position, each, linked, run in sorted(placed, key=lambda entry: (entry[4].time, entry[1])):
            index = each.item.index
            job = q.jobs[numbers[index]]
            numbers[index] += 1
            fill(job, line=packer, position=position, quantity=each.quantity, offset=packed[index], linked=int(linked))
            job["earlier_line"], job["earlier_rank"] = each.earlier
            packed[index] += each.quantity
            if each.given:
                job["hold"] = self._holds[id(each.given.batch)]
                job["release"] = max(each.item.pack_release, each.given.mix_end + each.item.base.ageing)
                job["fixed"] = int(not all(can_run(arrays, each, arrays.line_of[unit]) for unit in each.item.packers))
            if each.pin:
                job["release"], job["deadline"], job["fixed"] = *each.pin, 1
            if q.items[index]["begun"] and not linked:
                line, calendar = q.lines[packer], arrays.calendar(packer)
                latest = calendar.open_by(line["ready_at"]) + c["max_wait"] + line["clean_hours"] + 1e-6
                job["deadline"] = min(job["deadline"], calendar.start_at(latest))
            job["optional"] = job["stops_when_due"] = int(
                job["optional"] and each.is_free and not (run.linked and run.linked[-1] is not each)
            )
            job["stops_when_due"] &= c["hard_due"]
        assign_all_orders(q)
