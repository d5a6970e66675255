"""What a decoded schedule is worth, and what the annealing takes it to cost."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import end_at, open_by
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY, Array
from ewo_cli.scheduling.search.parameters import (
    TIES,
)
from ewo_cli.scheduling.search.state import CLEAN, HOLD, PACK, ROUNDING, SENTINEL, Sequences, Timelines
from ewo_cli.scheduling.search.timelines import change_charge, change_hours, must_clean
from ewo_cli.solvers.jit import step


@step
def end_cost(c: Array, end: float) -> float:
    """Of a packer's end. Each hour past the target costs more than the one before, which evens out the packers."""
    excess = max(0.0, end - c.target)
    rising = min(excess, c.typical_hours)
    cost = c.end_weight * end + c.excess_weight * (excess + rising * (excess - 0.5 * rising) / c.typical_hours)
    return cost + c.overrun_weight * max(0.0, end - c.horizon - TINY)


@step
def _less(one: float, other: float) -> bool:
    return one < other - 1e-6 - 1e-9 * abs(one)


@step
def is_better(one: Array, other: Array) -> bool:
    for a, b in (
        (one.fault, other.fault),
        (one.overrun, other.overrun),
        (one.primary, other.primary),
        (one.moved, other.moved),
        (one.makespan, other.makespan),
    ):
        if _less(a, b) or _less(b, a):
            return a < b
    return _less(one.secondary, other.secondary)


@step
def lateness(q: Sequences, item: Array, pack: Array, packed: float) -> float:
    """Of the orders that a pack completes, if so much is packed before it.

    Under hard due times it is in hours, and otherwise their cost.
    """
    late, slack, line = 0.0, ROUNDING * item.total, q.lines[pack.timeline]
    for index in range(item.first_order, item.first_order + item.orders):
        order = q.orders[index]
        if order.through > packed + pack.quantity + slack:
            break
        if order.through > packed + slack and order.due < pack.end:
            hours = min(pack.quantity, order.through - packed) * q.pace[pack.timeline, pack.material]
            done = end_at(q.closed, line, open_by(q.closed, line, pack.start) + hours)
            late += order.late_cost * (done - order.due) if done > order.due + TINY else 0.0
    return late


@step
def _add_lines(t: Timelines, value: Array) -> None:
    c = t.control[0]
    for index in range(c.lines):
        line = t.lines[index]
        previous = t.tasks[line.head]
        task = t.tasks[previous.next]
        while task.kind != SENTINEL:
            if task.kind == CLEAN:
                value.secondary += TIES.cleaning * c.typical_hours
            else:
                hours = change_hours(t.changeover, line, previous.last, task.material)
                if task.kind == PACK:
                    value.secondary += TIES.run * c.typical_hours * (previous.last != task.material)
                    value.fault += task.fault
                elif must_clean(t.charges, line, previous, task.material) or (
                    hours
                    > open_by(t.closed, line, task.start) - open_by(t.closed, line, previous.idle_since) + 5 * TINY
                ):
                    # The batch that lay between these two has gone.
                    value.fault += c.typical_hours
                hours = hours if hours < FAR else 0.0
                value.primary += c.change_hour_cost * hours
                value.primary += c.charge_weight * change_charge(t.charges, line, previous.last, task.material)
                value.secondary += hours
            previous, task = task, t.tasks[task.next]
        if index < c.packers and line.position == line.count:
            end = previous.idle_since
            value.makespan, value.moved = max(value.makespan, end), value.moved + line.moved
            value.overrun += max(0.0, end - c.horizon - TINY)
            value.cost += end_cost(c, end)


@step
def _add_batches(t: Timelines, value: Array, whole: bool) -> None:
    c = t.control[0]
    for number in range(c.tasks):
        hold = t.tasks[number]
        if hold.kind == HOLD:
            value.primary += c.batch_cost
            value.secondary += c.typical_hours * TIES.batch
            value.fault += c.typical_hours * (whole and hold.end >= FAR)


@step
def _packed_at(t: Timelines, q: Sequences, item: Array, time: float) -> float:
    packed, number = 0.0, item.last_pack
    while number != NONE:
        pack = t.tasks[number]
        if pack.end <= time:
            packed += pack.quantity
        elif pack.start < time:
            line = q.lines[pack.timeline]
            hours = open_by(q.closed, line, time) - open_by(q.closed, line, pack.start)
            packed += hours / q.pace[pack.timeline, pack.material]
        number = pack.earlier_pack
    return packed


@step
def _lateness_in_parallel(t: Timelines, q: Sequences, item: Array, finish: float) -> float:
    """Of a product whose packs overlap, by bisection on the time at which each order is done."""
    late, slack = 0.0, 100 * ROUNDING * item.total
    for index in range(item.first_order, item.first_order + item.orders):
        order = q.orders[index]
        low, high, wanted = order.due, finish, order.through - slack
        if wanted <= item.packed and low < high and _packed_at(t, q, item, low + TINY) < wanted:
            while high - low > 10 * TINY:
                middle = (low + high) / 2
                low, high = (middle, high) if _packed_at(t, q, item, middle) < wanted else (low, middle)
            late += order.late_cost * (high - order.due)
    return late


@step
def _add_orders(t: Timelines, q: Sequences, value: Array) -> float:
    """Adds the shortage, and gives the lateness."""
    c, late = q.control[0], 0.0
    for index in range(c.items):
        item = q.items[index]
        if item.pending:
            continue
        slack, packed, number = 100 * ROUNDING * item.total, item.packed, item.last_pack
        own, finish, following, overlap = 0.0, 0.0, FAR * FAR, False
        while number != NONE:
            pack = t.tasks[number]
            packed, number, finish = packed - pack.quantity, pack.earlier_pack, max(finish, pack.end)
            own, overlap, following = (
                own + lateness(q, item, pack, packed),
                overlap or pack.end > following + TINY,
                pack.start,
            )
        own = _lateness_in_parallel(t, q, item, finish) if overlap else own
        late += own
        item.critical = own > 0 or item.packed < item.total - slack or (c.minds_makespan and finish > c.target)
        if item.packed >= item.total - slack:
            continue
        if item.shortage_cost < 0:
            value.fault += c.typical_hours * (2 - item.packed / item.total)
            continue
        value.primary += item.shortage_cost * max(0.0, item.demand - item.packed)
        filled = 0.0
        for number in range(item.first_order, item.first_order + item.orders):
            order = q.orders[number]
            if filled + slack < item.packed < order.through - slack and finish > order.due + TINY:
                late += order.late_cost * (finish - order.due)
            filled = order.through
    return late


@step
def evaluate(t: Timelines, q: Sequences, value: Array, whole: bool) -> None:
    """Unless the schedule is `whole`, it leaves out what the jobs that are not booked could change."""
    c = t.control[0]
    value.fault = value.overrun = value.primary = value.moved = value.makespan = value.secondary = value.cost = 0.0
    value.moved += t.lines[c.packers].moved
    _add_lines(t, value)
    _add_batches(t, value, whole)
    late = _add_orders(t, q, value)
    value.cost += value.primary + c.late_weight * late + c.fault_weight * value.fault
    value.cost += c.secondary_weight * value.secondary + (c.move_cost + c.move_weight) * value.moved
    value.cost += 0.5 * c.excess_weight * value.makespan
    value.primary += c.makespan_cost * value.makespan + c.move_cost * value.moved + (0.0 if c.hard_due else late)
    value.overrun += late if c.hard_due else 0.0
