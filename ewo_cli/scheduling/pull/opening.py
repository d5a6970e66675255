"""The state in which a search begins: the opening stock and the history are booked, and there is room for all else."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import first_state
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.pull import state as records
from ewo_cli.scheduling.pull.layout import Layout, Row
from ewo_cli.scheduling.pull.parameters import ROUNDS, WEIGHTS
from ewo_cli.scheduling.pull.private_lots import private_lots
from ewo_cli.scheduling.pull.state import BEST, State
from ewo_cli.scheduling.shop import Amounts, Item, Shop
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Pack, Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.records import blank, rows_of


@dataclass(eq=False)
class Given:
    """A task that is not the search's to decide."""

    item: int
    line: int
    start: float
    end: float
    quantity: float
    batch: Batch | None = None
    tank: int = NONE
    left: float = 0.0
    emptied: float = 0.0
    sources: dict[str, float] = field(default_factory=dict)


class Opening:
    def __init__(self, shop: Shop, past: Schedule, start: Start | None) -> None:
        self.shop, self.past, self.start = shop, past, start
        self.now = max(0.0, (start and (start.now or start.freeze_until)) or 0.0)
        self.line = {line.name: index for index, line in enumerate(shop.lines)}
        self.product = {item.name: index for index, item in enumerate(shop.items) if item.is_product}
        self.base = {item.name: index for index, item in enumerate(shop.items) if not item.is_product}
        self._frozen = start.frozen.batches if start else ()
        self.given = sorted([*self._batches(), *map(self._pack, past.packs)], key=lambda each: each.end)
        others = defaultdict(set)
        for each in self.given:
            others[each.line].add(shop.items[each.item].kind)
        self.layout = layout = Layout(shop, others)
        self._draw_history()
        self._tasks = rows_of(records.Task, [*map(self._task, self.given), *map(self._idle, range(len(shop.lines)))])
        self._open_lines()
        self._count_items()
        self._steps = self._free_resources()
        self.hour_value = self._hour_value()
        lots = sum(
            wanted / (largest or math.inf) for wanted, largest in zip(layout.wanted, layout.largest, strict=True)
        )
        uses = [0] * len(shop.items)
        for index in reversed(shop.upstream_first):
            uses[index] += len(shop.items[index].orders) + 1
            for base in shop.items[index].bases:
                uses[base] += uses[index]
        self._room = len(self._tasks) + 4 * math.ceil(min(lots, 1e5)) + 4 * min(sum(uses), 100_000) + 500

    def _batches(self) -> list[Given]:
        shop, tanks = self.shop, {tank.name: index for index, tank in enumerate(self.shop.tanks)}
        found = []
        for batch in (batch for batch in self.past.batches if batch.mixer):
            made = self.base[batch.product], self.line[batch.mixer or ""], batch.tank_start, batch.mix_end
            tank = tanks.get(batch.tank, NONE) if shop.items[made[0]].storage == "tank" else NONE
            sources = {source.batch: source.quantity for source in batch.sources}
            found.append(Given(*made, batch.quantity, batch, tank, sources=sources))
        listed = [batch for batch in self.past.batches if not batch.mixer]
        for number, row in enumerate(shop.opening):
            item, line = shop.items[row.item], NONE if row.line is None else row.line
            place = (
                shop.lines[line].name
                if item.storage == "line"
                else ""
                if row.tank is None
                else shop.tanks[row.tank].name
            )
            alike = (b for b in listed if b.product == item.name and (b.tank == place or item.storage == "line"))
            stock = min(alike, key=lambda b: abs(b.mix_end - row.ready) + abs(b.quantity - row.quantity), default=None)
            if stock:
                listed.remove(stock)
            held_in = "" if row.tank is None else place
            stated = (item.name, row.quantity, None, None, row.ready, held_in)
            batch = stock or Batch(*stated, None, 0, 0, f"stock {number}", ())
            tank_index = NONE if row.tank is None else row.tank
            found.append(
                Given(row.item, line, min(-1.0, batch.mix_end), batch.mix_end, batch.quantity, batch, tank_index)
            )
        return found

    def _pack(self, pack: Pack) -> Given:
        index = self.product[pack.product]
        sources = {source.batch: source.quantity for source in pack.sources}
        if pack.batch:
            sources = {pack.batch: pack.quantity * next(iter(self.shop.items[index].bases.values()), 1.0)}
        return Given(index, self.line[pack.packer], pack.start, pack.end, pack.quantity, sources=sources)

    def _draw_history(self) -> None:
        """Works out what is left in each batch, and until when it has been in use."""
        batches = {each.batch.name: each for each in self.given if each.batch}
        for each in batches.values():
            assert each.batch
            waste = self.start.waste_of(each.batch) if self.start and self.shop.items[each.item].private else 0.0
            each.left, each.emptied = each.quantity - waste, max(0.0, each.end, each.batch.pack_end)
        for task in self.given:
            is_vessel = (mode := self._mode_of(task)) is not None and mode.fixed is not None
            for name, quantity in task.sources.items():
                batches[name].left -= quantity
                batches[name].emptied = max(batches[name].emptied, task.start if is_vessel else task.end)
        last_in_tank = {each.tank: each for each in self.given}
        last_on_line = {each.line: each for each in self.given}
        for each in batches.values():
            storage = self.shop.items[each.item].storage
            holder = (
                last_in_tank[each.tank] if storage == "tank" else last_on_line[each.line] if storage == "line" else each
            )
            each.left = each.left if holder is each and each.left > 1e-7 * each.quantity else 0.0
            each.emptied = max(each.emptied, self.now) if each.left else each.emptied

    def _mode_of(self, task: Given) -> Any:
        return next((mode for mode in self.shop.items[task.item].modes if mode.line == task.line), None)

    def _task(self, each: Given) -> Row:
        item, mode = self.shop.items[each.item], self._mode_of(each)
        return self._idle(each.line) | {
            **{name: getattr(each, name) for name in ("item", "start", "end", "quantity", "left", "tank", "emptied")},
            "column": NONE if each.line == NONE else self.layout.columns[each.line][item.kind],
            "fills": min(each.end, each.start + ((mode and mode.fixed) or 0.0)),
            "least": each.quantity,
            "is_frozen": each.batch in self._frozen,
            "ready": _aged(item, each.end),
            "expires": min(FAR, each.end + item.max_hold),
            "released": each.emptied if item.storage == "line" else max(0.0, each.end),
        }

    def _idle(self, line: int) -> Row:
        """Stands for what a line did before hour 0."""
        last = None if line == NONE else self.shop.lines[line].last
        row: Row = dict.fromkeys(("item", "mode", "job", "earlier", "tank", "banned", "start", "clean_start"), NONE)
        return row | {"line": line, "column": NONE if last is None else self.layout.columns[line][last]}

    def _open_lines(self) -> None:
        on_line, self._first_tasks = defaultdict(list), []
        for number, each in enumerate(self.given):
            on_line[each.line].append(number)
        for index, (line, record) in enumerate(zip(self.shop.lines, self.layout.lines, strict=True)):
            self._first_tasks.append(on_line[index][-1] if on_line[index] else len(self.given) + index)
            task = self._tasks[self._first_tasks[-1]]
            cleanings = [each for each in self.past.cleanings if each.line == line.name]
            task["cleaned"] = max([line.cleaned_at, *(each.end for each in cleanings)])
            record["ready"], record["begun_column"] = max(self.now, task["cleaned"]), NONE
            record["is_clean"] = any(each.start >= task["released"] - TIME_TOLERANCE for each in cleanings)
            # A run that history has begun is never too short.
            record["run_hours"] = line.min_run
            for item in (item for item in self.shop.items if self.start and self.now > task["released"]):
                if item.kind in self.layout.columns[index]:
                    assert self.start
                    begun = self.start.changeover_start(line.name, float(task["released"]), item.name)
                    if begun < self.now:
                        record["begun_column"], record["begun_at"] = self.layout.columns[index][item.kind], begun

    def _count_items(self) -> None:
        layout, items = self.layout, self.layout.items
        for number, each in enumerate(self.given):
            item = items[each.item]
            self._tasks[number]["earlier"], item["last_task"] = item["last_task"], number
            item["made"] += each.quantity
            item["drawn"] += each.quantity - each.left
            is_history = each.batch is None or each.batch.mixer is not None
            item["past_runs"] |= is_history and (each.end > self.now + TIME_TOLERANCE or bool(self._frozen))
            for material, amount in self.shop.items[each.item].materials.items() if is_history else ():
                first, last = [*layout.first_delivery, len(layout.deliveries)][material : material + 2]
                layout.deliveries["free"][first:last] -= each.quantity * amount
        items["target"] = items["made"]
        self.lots: list[float] = []
        self.to_make = {}  # by product
        for index in self.product.values():
            item, made = self.shop.items[index], float(items[index]["made"])
            self.to_make[index] = max(0.0, item.demand - made)
            for base in (base for base in item.bases if self.shop.items[base].private):
                waiting = [each.left for each in self.given if each.item == base and each.left]
                lots = waiting + private_lots(layout, index, base, item.demand - made - sum(waiting))
                items[index]["first_lot"], self.lots, self.to_make[index] = (
                    len(self.lots),
                    [*self.lots, *lots, 0.0],
                    sum(lots),
                )
            items[index]["most"] = max(item.most, made + self.to_make[index])

    def _free_resources(self) -> list[list[tuple[float, float]]]:
        """Gives each resource's steps, less what the given work holds."""
        changes = [defaultdict[float, float](float) for _ in self.shop.resources]
        for own, resource in zip(changes, self.shop.resources, strict=True):
            for (time, count), (_, before) in zip(resource.steps, [(0.0, 0.0), *resource.steps], strict=False):
                own[time] += count - before
        for amounts, start, end in (each for each in self._held() if each[2] > self.now):
            for index, amount in amounts.items():
                changes[index][max(start, self.now)] -= amount
                changes[index][end] += amount
        return [
            list(zip(sorted(own), np.cumsum([own[t] for t in sorted(own)]).tolist(), strict=True)) for own in changes
        ]

    def _held(self) -> Iterator[tuple[Amounts, float, float]]:
        """Gives what the given work needs, and when. A changeover counts for the whole gap in which it lies."""
        for cleaning in self.past.cleanings:
            yield self.shop.lines[self.line[cleaning.line]].cleaning_needs, cleaning.start, cleaning.end
        last: dict[int, Given] = {}
        for task in (each for each in self.given if each.batch is None or each.batch.mixer):
            if mode := self._mode_of(task):
                yield mode.needs, task.start, task.end
            line, before = self.shop.lines[task.line], last.get(task.line)
            kind = self.shop.items[before.item].kind if before else line.last
            if kind is not None:
                needs = line.changeover_needs.get((kind, self.shop.items[task.item].kind), {})
                yield needs, before.end if before else 0.0, task.start
            last[task.line] = task

    def _hour_value(self) -> float:
        """Gives what an hour of a line is worth, in the objective's units."""
        shop, layout = self.shop, self.layout
        if shop.objective == "makespan":
            return 1.0
        late = [order.late_cost for item in shop.items for order in item.orders if order.due < FAR and order.late_cost]
        short = [
            item.shortage_cost / record["remake_hours"]
            for item, record in zip(shop.items, layout.items, strict=True)
            if item.shortage_cost and record["remake_hours"]
        ]
        running = shop.costs.changeover_hour + shop.costs.makespan + shop.costs.batch / layout.typical_hours
        return running or statistics.fmean((late if shop.soft_due else []) or short or [1.0])

    def _control(self, seed: int) -> Any:
        shop, hour, typical = self.shop, self.hour_value, self.layout.typical_hours
        costs = [order.late_cost for item in shop.items for order in item.orders if shop.soft_due]
        costs += [(item.shortage_cost or 0.0) * self.layout.largest[k] / typical for k, item in enumerate(shop.items)]
        change_cost = self.start.change_cost if self.start else 0.0
        row = {
            "now": self.now,
            "horizon": shop.horizon,
            "reach": shop.reach,
            "single_campaign": shop.single_campaign,
            "max_wait": shop.max_wait,
            "hard_due": not shop.soft_due,
            "makespan_cost": 1.0 if shop.objective == "makespan" else shop.costs.makespan,
            "change_cost": change_cost,
            "has_earlier": self.start is not None,
            "hour_value": hour,
            "typical_hours": typical,
            "fault_weight": WEIGHTS.fault * max(hour, change_cost / typical, *costs),
            "finish_weight": hour * (WEIGHTS.finish if shop.objective == "makespan" else WEIGHTS.tie),
            "tie_weight": hour * WEIGHTS.tie,
            "work_weight": WEIGHTS.work,
            "dispatch_share": ROUNDS.dispatch_share,
            "critical_share": ROUNDS.critical_share,
            "patience": ROUNDS.patience,
            "products": len(self.product),
            "tasks": len(self._tasks),
            "temperature": hour * typical,
        }
        control = rows_of(records.Control, [row])
        control["random"] = first_state(seed)
        return control

    def state(self, jobs: Any, seed: int) -> State:
        """Gives a state of its own, with these jobs and none of them booked."""
        layout, room = self.layout, self._room
        lines, tanks, tasks = layout.lines.copy(), layout.tanks.copy(), blank(records.Task, room)
        lines["first"], lines["count"], tanks["first"] = np.arange(len(lines)) * room, 1, np.arange(len(tanks)) * room
        sequences, holds = np.zeros(len(lines) * room, np.int64), np.zeros(len(tanks) * room, np.int64)
        tasks[: len(self._tasks)], sequences[lines["first"]] = self._tasks, self._first_tasks
        for number, each in enumerate(self.given):
            if each.tank != NONE:
                holds[tanks[each.tank]["first"]], tanks[each.tank]["count"] = number, 1
        steps = max(map(len, self._steps), default=0) + 6 * room + 2 * int(lines["spans"].sum())
        times, free = np.zeros((len(self._steps), steps)), np.zeros((len(self._steps), steps))
        for index, own in enumerate(self._steps):
            times[index, : len(own)], free[index, : len(own)] = zip(*own, strict=True)
        values, nodes = blank(records.Value, 3), 200 + 20 * len(self.shop.items)
        values[BEST] = math.inf
        arrays: tuple[Any, ...] = (
            *(self._control(seed), layout.closed, lines, sequences, layout.changes, layout.needs),
            *(times, free, np.array(list(map(len, self._steps)), np.int64)),
            *(tanks, holds, layout.fillers, layout.drawers, layout.items.copy(), layout.modes, layout.inputs),
            *(layout.choices, layout.deliveries.copy(), layout.orders, np.array(self.lots, float)),
            *(tasks, blank(records.Draw, 3 * room), blank(records.Node, nodes), blank(records.Claim, nodes)),
            *(blank(records.Slot, 2), jobs.copy(), jobs.copy(), jobs.copy()),
            *(blank(records.Job, 1), blank(records.Rule, 1), blank(records.Mark, len(jobs))),
            *(values, np.zeros(max(room, len(jobs)), np.int64)),
        )
        return State(*arrays)


def _aged(item: Item, end: float) -> float:
    """Its calendar may reach back before hour 0."""
    calendar = Calendar.of((first - end, last - end) for first, last in item.ageing_closed)
    return end + (calendar.end_at(item.ageing) if item.ageing else 0.0)
