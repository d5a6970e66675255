"""The rules that tie batches to one another, one function each."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from ewo_cli.scheduling.cp.sequence import Task, sequence
from ewo_cli.scheduling.cp.slots import PARTS, Slot, Slots, Var
from ewo_cli.scheduling.instance.quantities import common_step, exact
from ewo_cli.scheduling.problem import Item

Orders = Mapping[int, Sequence[int]]


def _mixed(model: Slots, item: int) -> list[Slot]:
    return [slot for slot in model.of[item] if slot.mix]


def meet_demand(model: Slots) -> None:
    problem = model.problem
    for item in problem.active:
        slots = _mixed(model, item.index)
        if not slots:
            continue
        if problem.full_tanks:
            step = common_step(problem.groups[group].capacity for group in item.base.least)
            sizes = {group: int(exact(problem.groups[group].capacity) / step) for group in item.base.least}
            made = sum(sizes[group] * inside for slot in slots for group, inside in slot.groups.items())
            steps = exact(item.base.to_mix) / step
            least, most = math.ceil(steps - 1e-9), math.floor(steps + 1e-9)
        else:
            made, least, most = sum(slot.parts for slot in slots if slot.parts is not None), PARTS, PARTS
        model.cp.add(made <= most)
        if problem.objective != "output":
            model.cp.add(made >= least)


def number_batches(model: Slots, orders: Orders) -> None:
    """A product's slots fill up in the order of packing. Batches that are alike may as well be mixed in that order.

    With `orders`, all that one packer packs is mixed in that order, which is a restriction.
    """
    problem = model.problem
    chains = [[slot for item in order for slot in _mixed(model, item)] for order in orders.values()]
    ordered = {item for order in orders.values() for item in order}
    for item in problem.active:
        slots = _mixed(model, item.index)
        for before, after in pairwise(slots):
            model.cp.add_implication(after.present, before.present)
            one_line = problem.single_campaign or len(item.packers) == 1
            model.require(after.pack.start >= (before.pack.end if one_line else before.pack.start), after.present)
        if item.index not in ordered and problem.full_tanks and len(item.base.least) == 1 and len(item.packers) == 1:
            chains.append(slots)
    for number, chain in enumerate(chains):
        groups = {group for slot in chain for group in slot.groups}
        tanks = sum(len(problem.groups[group].tanks) for group in groups)
        one_mixer = len({line for slot in chain for line in slot.item.base.mixers}) == 1
        for rank, slot in enumerate(chain):
            slot.chain, slot.rank = number, rank
            assert slot.mix
            for earlier in reversed(chain[:rank]):
                assert earlier.mix
                model.require(slot.mix.end >= earlier.mix.end, slot.present, earlier.present)
                if earlier.present is model.always:
                    break
            if one_mixer and rank >= tanks:
                run = chain[rank - tanks : rank + 1]
                model.require(slot.mix.start >= run[0].pack.end, *(other.present for other in run))


def _campaign(model: Slots, item: Item) -> tuple[Var, Var, Var]:
    """Rule 6. Gives the start, size and end of the product's run, in its line's open hours."""
    slots = model.of[item.index]
    size = model.time()
    model.cp.add(size == sum(slot.pack.size for slot in slots))
    if not item.base.given:
        for before, after in pairwise(slots):
            model.cp.add(after.pack.open_start == before.pack.open_end)
        return slots[0].pack.open_start, size, slots[-1].pack.open_end
    # A given batch may come anywhere in the run, which is unbroken if it is just long enough for them all.
    start, end = model.time(), model.time()
    model.cp.add(end == start + size)
    for slot in slots:
        model.require(slot.pack.open_start >= start, slot.present)
        model.require(slot.pack.open_end <= end, slot.present)
    model.cp.add_no_overlap(
        model.cp.new_optional_interval_var(s.pack.open_start, s.pack.size, s.pack.open_end, s.present, "")
        for s in slots
    )
    return start, size, end


def _least(slot: Slot) -> float:
    return slot.given.quantity if slot.given else min(slot.item.base.least.values())


def run_packers(model: Slots, orders: Orders, makespan: Var, counted: bool) -> list[Var]:
    """Gives ticks of changeover."""
    problem = model.problem
    tasks = defaultdict(list)
    for item in problem.active:
        slots = model.of[item.index]
        if problem.single_campaign and slots:
            times = _campaign(model, item)
            for line, used in model.campaign_lines[item.index].items():
                shortest = min(map(_least, slots)) / item.packers[line]
                order = orders.get(line, ())
                place = (line, order.index(item.index)) if item.index in order else (object(), 0)
                tasks[line].append(Task(item.index, used, *times, shortest, *place))
            continue
        for rank, slot in enumerate(slots):
            times = (slot.pack.open_start, slot.pack.size, slot.pack.open_end)
            place = (object(), 0) if slot.given else (item, rank)
            if item.index in orders.get(next(iter(item.packers)), ()) and not slot.given:
                place = (slot.chain, slot.rank)
            for line, used in slot.pack.lines.items():
                tasks[line].append(Task(item.index, used, *times, _least(slot) / item.packers[line], *place))
    changeovers = []
    for line, own in tasks.items():
        ticks = sequence(model, problem.units[line], own, counted or problem.single_campaign)
        if ticks is not None:
            changeovers.append(ticks)
            # Implied, but it shows the solver early what an order costs.
            model.cp.add(makespan >= ticks + sum(task.size for task in own if task.used is model.always))
    return changeovers


def run_mixers(model: Slots, counted: bool) -> list[Var]:
    """Gives ticks of changeover."""
    tasks = defaultdict(list)
    for slot in model.all:
        for line, used in slot.mix.lines.items() if slot.mix else ():
            assert slot.mix
            times = (slot.mix.open_start, slot.mix.size, slot.mix.open_end)
            shortest = _least(slot) / slot.item.base.mixers[line]
            tasks[line].append(Task(slot.item.index, used, *times, shortest, slot.chain, slot.rank))
    changeovers = (sequence(model, model.problem.units[line], own, counted) for line, own in tasks.items())
    return [ticks for ticks in changeovers if ticks is not None]


def cleanings_needed(every: float, cleaned_at: float, horizon: float, batches: int) -> int:
    """At most. Of any three cleanings that are all needed, the first and last end more than `every` apart."""
    if cleaned_at + every >= horizon:
        return 0
    return min(batches, 2 * math.ceil(horizon / every)) if every else batches


def clean_mixers(model: Slots) -> None:
    """Rule 7. Each cleaning is stretched back to the batch before it; those that are not needed come after the last."""
    cp, grid = model.cp, model.grid
    for line, unit in enumerate(model.problem.units):
        works = [slot.mix for slot in model.all if slot.mix and line in slot.mix.lines]
        count = cleanings_needed(unit.clean_every, unit.cleaned_at, model.problem.horizon, len(works))
        if not count:
            continue
        busy = [cp.new_optional_interval_var(w.start, w.size, w.end, w.lines[line], "") for w in works]
        hours, ready = grid.down(unit.clean_hours), grid.down(unit.ready_at)
        beyond = model.horizon + ready + (count + 1) * (hours + 1)
        due: Var = max(ready, grid.up(unit.cleaned_at + unit.clean_every))
        free: Var = ready
        for _ in range(count):
            start, size, end = (cp.new_int_var(least, beyond, "") for least in (ready, hours, ready))
            busy.append(cp.new_interval_var(start, size, end, ""))
            cp.add(start >= free)
            cp.add(start <= due)
            free, due = end, end + grid.up(unit.clean_every)
        cp.add_no_overlap(busy)
        for work in works:
            model.require(work.end <= due, work.lines[line])


def hold_tanks(model: Slots) -> None:
    """Rule 4, by counting the tanks in use in each group."""
    cp, grid = model.cp, model.grid
    for index, group in enumerate(model.problem.groups):
        clean = grid.down(group.clean_hours)
        slots = [slot for slot in model.all if index in slot.groups]
        # Of the frozen batches in one tank, the last holds it from hour 0 as far as any new batch can tell.
        last = {s.given.tank: s for s in sorted(slots, key=lambda s: s.given.mix_end if s.given else 0) if s.given}
        held = []
        for slot in (slot for slot in slots if not slot.given or last[slot.given.tank] is slot):
            start, inside = slot.mix.start if slot.mix else 0, slot.groups[index]
            size = cp.new_int_var(clean, model.horizon + clean, "")
            held.append(cp.new_optional_interval_var(start, size, slot.pack.end + clean, inside, ""))
            if slot.mix:
                model.require(size >= slot.mix.size + grid.down(slot.item.base.ageing) + slot.pack.size + clean, inside)
            if group.calendar.closed and not (slot.given and slot.given.frozen):
                windows = model.one_of(range(len(group.calendar.windows)), inside)
                for within, (opens, closes) in zip(windows.values(), group.calendar.windows, strict=True):
                    model.require(start >= grid.down(opens), within)
                    model.require(slot.pack.end <= grid.down(closes), within)
        if len(held) > len(group.tanks):
            cp.add_cumulative(held, [1] * len(held), len(group.tanks))
