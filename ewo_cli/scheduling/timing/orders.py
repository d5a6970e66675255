"""Demand and orders in the linear program."""

from __future__ import annotations

import math

import numpy as np

from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.problem import Item
from ewo_cli.scheduling.timing.linear import Terms, Value, constant
from ewo_cli.scheduling.timing.tasks import SLACK
from ewo_cli.scheduling.timing.variables import Variables


def meet_demand(v: Variables, item: Item) -> Terms:
    """Limits a product's quantity and times. Gives the cost of its lateness and shortage."""
    tasks, program = v.table.tasks, v.program
    packs = sorted(v.table.packs[item.index], key=lambda k: tasks[k].start)
    begun = sum(pack.quantity for pack in v.problem.begun.values() if pack.product == item.name)
    made = [(1.0, v.of[k].quantity) for k in packs]
    total = begun + item.total
    program.row(made, total if item.shortage_cost is None else -math.inf, total)
    cost = _fill_orders(v, item, packs, begun) if packs else []
    if item.shortage_cost and item.demand:
        short = program.variable(scale=item.demand)
        program.row([(1.0, short), *made], begun + item.demand)
        cost.append((item.shortage_cost, short))
    return cost


def _fill_orders(v: Variables, item: Item, packs: list[int], begun: float) -> Terms:
    tasks, program, soft = v.table.tasks, v.program, v.problem.soft_due
    made, finish = sum(tasks[k].quantity for k in packs), max(tasks[k].end for k in packs)
    last_on_line = {tasks[k].line: k for k in packs}.values()
    cost: Terms = []
    progress = None
    for previous, order in zip([0.0, *(order.through for order in item.orders)], item.orders, strict=False):
        if order.due >= v.problem.horizon or (soft and not order.late_cost):
            continue
        through = begun + order.through
        if not more(made, begun + previous) and finish > order.due + SLACK:
            # Left wholly short it is not late, and so it stays.
            program.row([(1.0, v.of[k].quantity) for k in packs], high=begun + previous)
            break
        late = program.variable() if soft else constant(0.0)
        cost.append((order.late_cost, late))
        may_grow = not soft and not more(through, made) and more(item.total, order.through)
        if more(made, through) or may_grow:
            progress = progress or _progress(v, packs)
            step = min(int(np.searchsorted(progress[1], through * (1 - 1e-9))), len(progress[0]) - 1)
            program.row(_packed_by(v, packs, late.plus(order.due), progress[0][step]), through)
        else:
            for k in last_on_line:
                program.apart(v.of[k].end, late.plus(order.due))
    return cost


def _progress(v: Variables, packs: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The given times at which a product's pace changes, and what is packed by each."""
    changes = []
    for k in packs:
        task = v.table.tasks[k]
        parts = v.calendar(k).open_parts(task.start, task.end) or [(task.start, max(task.end, task.start + 1e-9))]
        pace = task.quantity / sum(end - start for start, end in parts)
        changes += [change for start, end in parts for change in ((start, pace), (end, -pace))]
    times, paces = np.array(sorted(changes)).T
    return times, np.r_[0.0, np.cumsum(np.cumsum(paces)[:-1] * np.diff(times))]


def _packed_by(v: Variables, packs: list[int], time: Value, given: float) -> Terms:
    """At most what is packed by a time, and exactly that while the same packs have begun as before `given`."""
    tasks, program = v.table.tasks, v.program
    begun = [k for k in packs if tasks[k].start < given - 1e-10]
    running = {tasks[k].line: k for k in begun}
    terms = [(1.0, v.of[k].quantity) for k in begun if running[tasks[k].line] != k]
    for k in running.values():
        task, calendar, quantity = tasks[k], v.calendar(k), v.of[k].quantity
        if v.context.has_ended(task):
            terms.append((1.0, quantity))
            continue
        # The part is negative if the time is before this pack, which makes up for counting those before it in full.
        part = program.variable(-math.inf, scale=quantity.scale or task.quantity)
        terms.append((1.0, part))
        program.row([(1.0, quantity), (-1.0, part)], 0.0)
        last = calendar.window_at(task.end - SLACK)
        window = min(last, calendar.window_at(given - SLACK))
        window -= window > 0 and given < calendar.windows[window][0] + SLACK
        for until in [time] if window == last else [time, constant(calendar.windows[window][1])]:
            program.row([(1.0, until), (-1.0, v.open_start(k)), (-1 / v.rate(task), part)], calendar.lost[window])
    return terms
