"""The rules that limit times and quantities, one function each."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.problem.placements import emptied_at
from ewo_cli.scheduling.timing.linear import Program, Terms, Value, constant
from ewo_cli.scheduling.timing.resources import share_resources
from ewo_cli.scheduling.timing.tasks import SLACK, Gap, Timetable
from ewo_cli.scheduling.timing.variables import Variables


def sequences_are_allowed(table: Timetable) -> bool:
    """No times repair a forbidden changeover, or one that lacks its cleaning."""
    for line, gaps in table.gaps.items():
        unit = table.context.problem.units[line]
        for gap in gaps:
            if gap.after is not None and not table.is_past(gap):
                hours = unit.hours(table.material_before(unit, gap), table.tasks[gap.after].material)
                if hours == math.inf or (not gap.cleanings and table.needs_cleaning(unit, gap)):
                    return False
    return True


def _releases(v: Variables) -> None:
    for task, timed in zip(v.table.tasks, v.of, strict=True):
        if task.kind == "mix":
            v.program.within(timed.start, v.context.bases[task.material].release)
        elif task.kind == "pack":
            v.program.within(timed.start, v.context.items[task.material].pack_release)


def _ageing_and_holding(v: Variables) -> None:
    for batch, k in v.table.mixes.items():
        base, mixed = v.context.bases[v.table.tasks[k].material], v.of[k].end
        for pack in v.table.draws[batch]:
            v.program.apart(mixed, v.of[pack].start, base.ageing)
            if base.max_hold < math.inf:
                v.program.apart(mixed, v.of[pack].end, -math.inf, base.max_hold)


def _tanks(v: Variables) -> None:
    table, held, left_at = v.table, defaultdict(list), emptied_at(v.problem)
    for batch, k in sorted(table.mixes.items(), key=lambda each: table.tasks[each[1]].end):
        held[v.context.batches[batch].tank].append((k, table.draws[batch] or [k]))
    for tank, batches in held.items():
        group = v.problem.groups[v.context.group_of[tank]]
        for mix, _ in batches if tank in left_at else ():
            v.program.within(v.of[mix].start, left_at[tank] + group.clean_hours)
        for (_, emptying), (mix, _) in pairwise(batches):
            for k in emptying:
                end = v.of[k].end
                emptied = end if end.column >= 0 else constant(max(0.0, end.shift))
                v.program.apart(emptied, v.of[mix].start, group.clean_hours)
        for mix, emptying in batches if group.calendar.closed else ():
            window = group.calendar.window_at(max(table.tasks[k].end for k in emptying) - SLACK)
            opens, closes = group.calendar.windows[window]
            v.program.within(v.of[mix].start, opens)
            for k in emptying:
                v.program.within(v.of[k].end, high=closes)


def _changeovers(v: Variables) -> None:
    for line, gaps in v.table.gaps.items():
        unit = v.problem.units[line]
        for gap in gaps:
            if gap.after is None:
                continue
            free, last = constant(unit.calendar.open_by(unit.free_at)), unit.last
            if gap.before is not None and not v.table.opens(gap):
                free, last = v.open_end(gap.before), v.table.tasks[gap.before].material
            hours = unit.hours(last, v.table.tasks[gap.after].material)
            v.program.apart(free, v.open_start(gap.after), min(hours, 2 * v.problem.horizon))


def _cleanings(v: Variables) -> None:
    for line, gaps in v.table.gaps.items():
        unit = v.problem.units[line]
        cleaned = constant(unit.cleaned_at)
        for gap in gaps:
            if gap.before is not None and (gap.cleanings or gap.after is None) and unit.clean_every < math.inf:
                v.program.apart(cleaned, v.of[gap.before].end, -math.inf, unit.clean_every)
            if gap.cleanings:
                for first, second in pairwise(k for k in (gap.before, *gap.cleanings, gap.after) if k is not None):
                    v.program.apart(v.of[first].end, v.of[second].start)
                cleaned = v.of[gap.cleanings[-1]].end


def _unbroken_runs(v: Variables) -> None:
    for gaps in v.table.gaps.values():
        for gap in filter(v.table.limits_wait, gaps):
            if gap.cleanings:
                v.program.row(_wait(v, gap), high=v.problem.max_wait)
            elif gap.before is not None and gap.after is not None:
                v.program.apart(v.open_end(gap.before), v.open_start(gap.after), -math.inf, v.problem.max_wait)


def _wait(v: Variables, gap: Gap) -> Terms:
    assert gap.before is not None and gap.after is not None
    terms = [(1.0, v.open_start(gap.after)), (-1.0, v.open_end(gap.before))]
    for k in gap.cleanings:
        terms.append((1.0, _open_hours(v.program, v.calendar(k), v.of[k].start, v.table.tasks[k].start)))
        terms.append((-1.0, _open_hours(v.program, v.calendar(k), v.of[k].end, v.table.tasks[k].end)))
    return terms


def _open_hours(program: Program, calendar: Calendar, time: Value, given: float) -> Value:
    """Keeps a cleaning's start or end in its open window or closed span."""
    window = calendar.window_at(given - SLACK)
    if not window or given >= calendar.windows[window][0] - SLACK:
        program.within(time, *calendar.windows[window])
        return time.plus(-calendar.lost[window])
    program.within(time, *calendar.closed[window - 1])
    return constant(calendar.open_by(given))


RULES = (_releases, _ageing_and_holding, _tanks, _changeovers, _cleanings, _unbroken_runs, share_resources)
