"""Cleanings of lines, and the waits that a run may have."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ewo_cli.scheduling.cp.sequence import Node, Succession
from ewo_cli.scheduling.cp.slots import Activity, Slots, Var
from ewo_cli.scheduling.problem import Unit
from ewo_cli.scheduling.solution import TIME_TOLERANCE


@dataclass(frozen=True, eq=False)
class Cleanings:
    """Those before one batch or pack. Only to fill a wait in a run can there be a point in more than one."""

    line: int
    happen: Var
    count: Var
    end: Var


def follow_the_sequence(unit: Unit) -> bool:
    """Whether a line's cleanings need its successions. A mixer's regular ones that hold no resource do not."""
    if not unit.mixes:
        return bool(unit.clean_hours) or unit.clean_every < math.inf
    return bool(unit.clean_hours and (unit.needs["clean"] or unit.transitions.clean.any()))


def cleanings_needed(every: float, cleaned_at: float, horizon: float, batches: int) -> int:
    """At most. Of any three cleanings that are all needed, the first and last end more than `every` apart."""
    if cleaned_at + every >= horizon:
        return 0
    return min(batches, 2 * math.ceil(horizon / every)) if every else batches


def clean_regularly(model: Slots, line: int, mixes: Sequence[Activity]) -> None:
    """Each cleaning is stretched back to the batch before it. Those that are not needed come after the last."""
    cp, grid, unit = model.cp, model.grid, model.problem.units[line]
    count = cleanings_needed(unit.clean_every, unit.cleaned_at, model.problem.horizon, len(mixes))
    if not count:
        return
    busy = [cp.new_optional_interval_var(mix.start, mix.size, mix.end, mix.lines[line], "") for mix in mixes]
    hours, ready = (min(grid.down(time), model.horizon) for time in (unit.clean_hours, unit.ready_at))
    beyond = model.horizon + (count + 1) * (hours + 1)
    due: Var = max(ready, grid.up(unit.cleaned_at + unit.clean_every))
    free: Var = ready
    for _ in range(count):
        start, size, end = (cp.new_int_var(least, beyond, "") for least in (ready, hours, ready))
        busy.append(cp.new_interval_var(start, size, end, ""))
        cp.add(start >= free)
        cp.add(start <= due)
        free, due = end, end + grid.up(unit.clean_every)
    cp.add_no_overlap(busy)
    for mix in mixes:
        model.require(mix.end <= due, mix.lines[line])


def clean_between(model: Slots, line: int, successions: Sequence[Succession]) -> dict[Node, Cleanings]:
    """Each node may have cleanings before it, and carries the time by which the line's next one is due."""
    cp, grid, unit = model.cp, model.grid, model.problem.units[line]
    hours, fills_waits = grid.down(unit.clean_hours), model.problem.single_campaign and not unit.mixes
    ends = (node for each in successions for node in (each.before, each.after))
    nodes = {node: node.activity for node in ends if node and node.activity}
    cleanings, due = {}, {node: model.time() for node in nodes}
    for node, activity in nodes.items():
        happen = model.flag()
        count = cp.new_int_var(0, model.horizon // hours, "") if fills_waits and hours else happen
        cleanings[node] = own = Cleanings(line, happen, count, model.time())
        cp.add_implication(happen, node.used)
        model.require(count == 0, ~happen)
        model.require(count >= 1, happen)
        model.require(own.end <= activity.start, happen)
        model.require(own.end >= grid.down(unit.ready_at) + hours * count, happen)
        model.require(due[node] <= own.end + grid.up(unit.clean_every), happen)
        model.require(activity.end <= due[node], node.used)
    past = model.problem.past.cleanings
    is_clean = any(each.line == unit.name and each.start >= unit.free_at - TIME_TOLERANCE for each in past)
    for each in successions:
        own, before = cleanings[each.after], each.before
        if before:
            model.require(own.end >= nodes[before].end + hours * own.count, each.happens, own.happen)
        if unit.clean_every < math.inf:
            inherited = due[before] if before else grid.up(unit.cleaned_at + unit.clean_every)
            model.require(due[each.after] <= inherited, each.happens, ~own.happen)
        if each.materials and unit.clean_hours and unit.transitions.clean[each.materials] and (before or not is_clean):
            cp.add_implication(each.happens, own.happen)
    return cleanings


def limit_waits(model: Slots, line: int, successions: Sequence[Succession], cleanings: dict[Node, Cleanings]) -> None:
    """Each product has one run. A cleaning is taken to lie in open time, which can only allow more."""
    grid, unit = model.grid, model.problem.units[line]
    entries = defaultdict(list)
    for each in successions:
        before, after = each.before, each.after
        continued = model.continues_run(line) and after.item == unit.last
        if before.item == after.item if before else continued:
            free = before.end if before else grid.down(unit.calendar.open_by(max(unit.free_at, unit.cleaned_at)))
            cleaning = grid.up(unit.clean_hours) * cleanings[after].count if cleanings else 0
            # A cleaning that is shorter than a tick could fill any wait.
            unless = [~cleanings[after].happen] if unit.clean_hours and not grid.down(unit.clean_hours) else []
            model.require(after.start <= free + grid.up(model.problem.max_wait) + cleaning, each.happens, *unless)
        elif continued:
            model.cp.add(each.happens == 0)
        else:
            entries[after.item].append(each.happens)
    for literals in entries.values():
        model.cp.add_at_most_one(literals)
