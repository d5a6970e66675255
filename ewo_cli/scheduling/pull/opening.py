"""What is given when a search begins: the opening stock and the history, as tasks that it cannot change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.pull import facts
from ewo_cli.scheduling.pull.layout import Layout, Row
from ewo_cli.scheduling.pull.schedule_records import Stock, Task
from ewo_cli.scheduling.pull.stores import with_stores
from ewo_cli.scheduling.shop import Amounts, Shop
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
        self.shop, self.past, self.start = with_stores(shop), past, start
        self.now = max(0.0, (start and (start.now or start.freeze_until)) or 0.0)
        # A freeze holds back new tasks, but not changeovers, for which the time before it is still open.
        self.since = (start and start.now) or 0.0
        self.line = {line.name: index for index, line in enumerate(shop.lines)}
        self.product = {item.name: index for index, item in enumerate(shop.items) if item.is_product}
        self.base = {item.name: index for index, item in enumerate(shop.items) if not item.is_product}
        self._frozen = {batch.name for batch in start.frozen.batches} if start else set()
        self.pinned_starts = [pack.start for pack in (*start.pinned_packs, *start.frozen.packs)] if start else []
        self.given = sorted([*self._batches(), *map(self._pack, past.packs)], key=lambda each: each.end)
        others = defaultdict(set)
        for each in self.given:
            others[each.line].add(shop.items[each.item].kind)
        self.layout = Layout(self.shop, others)
        self.layout.items["release"] = self.layout.items["release"].clip(self.now)
        self._draw_history()
        heads = [
            *map(self._idle, range(len(self.shop.lines))),
            *(self._idle(NONE) | {"emptied": -FAR} for _ in shop.tanks),
        ]
        self.tasks = rows_of(Task, [*map(self._task, self.given), *heads])
        self.tasks["number"] = range(len(self.tasks))
        self._open_lines()
        self._open_tanks()
        self.stocks = self._stocks()
        self.earlier_runs = self._earlier_runs()
        self.resources, self.steps = self._free_resources()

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
            "given_left": each.left,
            "not_before": each.emptied,
            "is_frozen": each.batch is not None and each.batch.name in self._frozen,
            "ready": item.aged(each.end),
            "expires": min(FAR, each.end + item.max_hold),
            "released": each.emptied if item.storage == "line" else max(0.0, each.end),
        }

    def _idle(self, line: int) -> Row:
        """Stands for what a line did before hour 0."""
        last = None if line == NONE else self.shop.lines[line].last
        links = ("previous", "next", "tank", "tank_previous", "tank_next", "sibling", "first_draw", "first_use")
        row: Row = dict.fromkeys((*links, "item", "mode", "start", "clean_start"), NONE)
        return row | {"line": line, "rank": -FAR, "column": NONE if last is None else self.layout.columns[line][last]}

    def _open_lines(self) -> None:
        last = {each.line: number for number, each in enumerate(self.given)}
        for index, (line, record) in enumerate(zip(self.shop.lines, self.layout.lines, strict=True)):
            task = self.tasks[last.get(index, len(self.given) + index)]
            record["head"] = task["previous"] = task["next"] = task["number"]
            cleanings = [each for each in self.past.cleanings if each.line == line.name]
            task["cleaned"] = max([line.cleaned_at, *(each.end for each in cleanings)])
            record["ready"], record["begun_column"] = max(self.now, task["cleaned"]), NONE
            record["is_clean"] = any(each.start >= task["released"] - TIME_TOLERANCE for each in cleanings)
            for item in (item for item in self.shop.items if self.start and self.since > task["released"]):
                if item.kind in self.layout.columns[index]:
                    assert self.start
                    begun = self.start.changeover_start(line.name, float(task["released"]), item.name)
                    if begun < self.now:
                        record["begun_column"], record["begun_at"] = self.layout.columns[index][item.kind], begun

    def _open_tanks(self) -> None:
        last = {each.tank: number for number, each in enumerate(self.given)}
        for index, record in enumerate(self.layout.tanks):
            task = self.tasks[last.get(index, len(self.given) + len(self.shop.lines) + index)]
            record["head"] = task["tank_previous"] = task["tank_next"] = task["number"]

    def _stocks(self) -> Any:
        stocks = blank(Stock, len(self.shop.items))
        stocks["first_task"] = NONE
        for number, each in enumerate(self.given):
            stock = stocks[each.item]
            self.tasks[number]["sibling"], stock["first_task"] = stock["first_task"], number
            stock["made"] += each.quantity
            is_history = each.batch is None or each.batch.mixer is not None
            is_running = each.end > self.now + TIME_TOLERANCE or bool(
                self.start and self.start.freeze_until is not None
            )
            self.layout.items[each.item]["past_runs"] |= is_history and is_running
        return stocks

    def _earlier_runs(self) -> Any:
        """Gives the runs on packers that the earlier schedule has not yet ended, and tells each item its own."""
        runs, indices, rows = defaultdict(list), self.base | self.product, list[Row]()
        packers = {line.name for line in self.shop.lines if not line.mixes}
        for name, own in self.start.schedule.runs(packers).items() if self.start else ():
            for before, run in zip([None, *own], own, strict=False):
                if name in packers and run.product in indices and run.end > self.now + TIME_TOLERANCE:
                    previous = indices.get(before.product, NONE) if before else NONE
                    runs[indices[run.product]].append(
                        {"line": self.line[name], "previous": previous, "start": run.start}
                    )
        for index, found in runs.items():
            self.layout.items[index]["first_earlier_run"], self.layout.items[index]["earlier_runs"] = (
                len(rows),
                len(found),
            )
            rows += found
        return rows_of(facts.EarlierRun, rows)

    def _free_resources(self) -> tuple[Any, Any]:
        """Gives the resources and their steps, less what the given work holds."""
        changes = [defaultdict[float, float](float) for _ in self.shop.resources]
        for own, resource in zip(changes, self.shop.resources, strict=True):
            for (time, count), (_, before) in zip(resource.steps, [(0.0, 0.0), *resource.steps], strict=False):
                own[time] += count - before
        for amounts, start, end in (each for each in self._held() if each[2] > self.since):
            for index, amount in amounts.items():
                changes[index][max(start, self.since)] -= amount
                changes[index][end] += amount
        resources, steps = [], list[Row]()
        for index, own in enumerate(changes):
            times, demand = sorted({0.0, *own}), sum(most.get(index, 0.0) for most in self.layout.most_needed)
            resources.append({"first_step": len(steps), "steps": len(times), "demand": demand})
            steps += (
                {"time": time, "free": free}
                for time, free in zip(times, accumulate(own[t] for t in times), strict=True)
            )
            steps.append({"time": FAR})
        return rows_of(facts.Resource, resources), rows_of(facts.Step, steps)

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
