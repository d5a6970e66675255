"""What batches share beside lines: tanks and resources. Also the order among batches that are alike."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

from ewo_cli.scheduling.cp.lines import Lines, Sequences
from ewo_cli.scheduling.cp.slots import Activity, BatchSlot, Slots, Var
from ewo_cli.scheduling.instance.quantities import common_step
from ewo_cli.scheduling.instance.schema import Task
from ewo_cli.scheduling.problem.placements import emptied_at
from ewo_cli.scheduling.timing.resources import ResourceProfile
from ewo_cli.scheduling.timing.tasks import timetable_of

_AMOUNT_STEPS = 10_000


def break_symmetry(model: Slots, sequences: Sequences) -> None:
    """A product's slots fill up in the order of packing. Batches that are alike may as well be mixed in that order.

    With `sequences`, all that one packer packs is mixed in that order, which is a restriction.
    """
    problem = model.problem
    new = {item: [slot for slot in slots if not slot.given] for item, slots in model.of.items()}
    chains = [[slot for item in order for slot in new[item]] for order in sequences.values()]
    ordered = {item for order in sequences.values() for item in order}
    for item in problem.active:
        for before, after in pairwise(new[item.index]):
            model.cp.add_implication(after.present, before.present)
            one_line = problem.single_campaign or len(item.packers) == 1
            model.require(after.pack.start >= (before.pack.end if one_line else before.pack.start), after.present)
        if item.index not in ordered and problem.full_tanks and len(item.base.least) == 1 and len(item.packers) == 1:
            chains.append(new[item.index])
    for number, chain in enumerate(chains):
        for rank, slot in enumerate(chain):
            slot.chain, slot.rank = number, rank
        if not problem.only_packs:
            _mix_in_order(model, chain)


def _mix_in_order(model: Slots, chain: list[BatchSlot]) -> None:
    tanks = sum(len(model.problem.groups[group].tanks) for group in {g for slot in chain for g in slot.groups})
    one_mixer = len({line for slot in chain for line in slot.item.base.mixers}) == 1
    for rank, slot in enumerate(chain):
        assert slot.mix
        for earlier in reversed(chain[:rank]):
            assert earlier.mix
            model.require(slot.mix.end >= earlier.mix.end, slot.present, earlier.present)
            if earlier.present is model.always:
                break
        if one_mixer and rank >= tanks:
            run = chain[rank - tanks : rank + 1]
            model.require(slot.mix.start >= run[0].pack.end, *(other.present for other in run))


def hold_tanks(model: Slots) -> None:
    """By counting the tanks in use in each group."""
    cp, grid, emptied = model.cp, model.grid, emptied_at(model.problem)
    for index, group in enumerate(model.problem.groups):
        clean = min(model.horizon, grid.down(group.clean_hours))
        slots = [slot for slot in model.all if index in slot.groups]
        # Of the given batches in one tank, the last holds it from hour 0 as far as any new batch can tell.
        last = {s.given.tank: s for s in sorted(slots, key=lambda s: s.given.mix_end if s.given else 0) if s.given}
        busy = (emptied[tank] for tank in group.tanks if tank in emptied and tank not in last)
        held = [cp.new_fixed_size_interval_var(0, grid.down(time) + clean, "") for time in busy]
        for slot in (slot for slot in slots if not slot.given or last[slot.given.tank] is slot):
            start, inside = slot.mix.start if slot.mix else 0, slot.groups[index]
            size = cp.new_int_var(clean, model.horizon + clean, "")
            held.append(cp.new_optional_interval_var(start, size, slot.pack.end + clean, inside, ""))
            if slot.mix:
                model.require(size >= slot.mix.size + grid.down(slot.item.base.ageing) + slot.pack.size + clean, inside)
            if group.calendar.closed and not (slot.given and slot.given.frozen):
                windows = model.one_of(range(group.calendar.window_at(model.problem.horizon) + 1), inside)
                for within, (opens, closes) in zip(windows.values(), group.calendar.windows, strict=False):
                    model.require(
                        (start if slot.mix else grid.down(model.problem.now or 0.0)) >= grid.down(opens), within
                    )
                    model.require(slot.pack.end <= grid.down(closes), within)
        if len(held) > len(group.tanks):
            cp.add_cumulative(held, [1] * len(held), len(group.tanks))


def share_resources(model: Slots, lines: Lines) -> None:
    """Capacity that is missing for a while, or that the past holds, is an interval that cannot move."""
    problem, grid = model.problem, model.grid
    if not problem.resources:
        return
    profile, holds = (
        ResourceProfile(problem, timetable_of(problem, problem.past, None).tasks),
        list(_holds(model, lines)),
    )
    for resource, (times, free) in enumerate(zip(profile.times, profile.free, strict=True)):
        uses = [(interval, needs[resource]) for interval, needs in holds if needs.get(resource)]
        if not uses:
            continue
        amounts = [amount for _, amount in uses]
        step = max(float(common_step(amounts)), max(amounts) / _AMOUNT_STEPS)
        intervals, demands = [interval for interval, _ in uses], [math.floor(a / step + 1e-9) for a in amounts]
        left = [min(sum(demands), math.floor(max(0.0, amount) / step + 1e-6)) for amount in free]
        for start, end, amount in zip(times, [*times[1:], math.inf], left, strict=True):
            if amount < max(left) and start < problem.horizon:
                size = min(grid.down(end), model.horizon) - grid.down(start)
                intervals.append(model.cp.new_fixed_size_interval_var(grid.down(start), size, ""))
                demands.append(max(left) - amount)
        model.cp.add_cumulative(intervals, demands, max(left))


def _holds(model: Slots, lines: Lines) -> Iterator[tuple[Var, dict[int, float]]]:
    units = model.problem.units
    for slot in (slot for slot in model.all if not (slot.given and slot.given.frozen)):
        tasks: list[tuple[Task, Activity | None]] = [("mix", slot.mix), ("pack", slot.pack)]
        for task, activity in tasks:
            for line in activity.lines if activity else ():
                if activity and (needs := dict(units[line].needs[task])):
                    yield from ((interval, needs) for interval in _open_parts(model, activity, line))
    for line, own in lines.cleanings.items():
        hours, needs = model.grid.down(units[line].clean_hours), dict(units[line].needs["clean"])
        for each in own if needs else ():
            yield model.cp.new_optional_fixed_size_interval_var(each.end - hours, hours, each.happen, ""), needs


def _open_parts(model: Slots, activity: Activity, line: int) -> Iterator[Var]:
    """A pack has an interval in each open window, which is empty if it does not work then."""
    cp, unit, used = model.cp, model.problem.units[line], activity.lines[line]
    if unit.mixes or not unit.calendar.closed:
        yield cp.new_optional_interval_var(activity.start, activity.size, activity.end, used, "")
        return
    for opens, closes in unit.calendar.windows:
        if opens < min(closes, model.problem.horizon):
            start, cut, end = model.time(), model.time(), model.time()
            cp.add_max_equality(start, [activity.start, model.grid.down(opens)])
            cp.add_min_equality(cut, [activity.end, min(model.horizon, model.grid.down(closes))])
            cp.add_max_equality(end, [start, cut])
            yield cp.new_optional_interval_var(start, model.time(), end, used, "")
