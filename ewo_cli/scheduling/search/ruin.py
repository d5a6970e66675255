"""Takes the ends of some packers' sequences out of the schedule, with the batches and cleanings that only they need."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.search.decode import remove_pack
from ewo_cli.scheduling.search.state import CLEAN, HOLD, PACK, SENTINEL, Sequences, Supply, Timelines
from ewo_cli.scheduling.search.timelines import drop_needless_cleanings, last_before, unbook
from ewo_cli.solvers.jit import step


@step
def reopen(q: Sequences, packer: int, position: int) -> None:
    """Marks a packer's jobs from this position on, and the start of their run, to be booked anew."""
    line = q.lines[packer]
    while position < line.count and position and q.jobs[q.rows[packer, position]].linked:
        position -= 1
    line.position = min(line.position, position, line.count)


@step
def reopen_from(t: Timelines, q: Sequences, packer: int, time: float, begun: bool) -> None:
    """The jobs that start after this time, and perhaps the one that has `begun` by then."""
    task, running = t.tasks[last_before(t.tasks, t.lines[packer], time)], NONE
    while task.kind != PACK or task.end < time or (not begun and task.start < time) or task.job == running:
        if task.next == NONE:
            return
        running = task.job if task.kind == PACK and not begun else running
        task = t.tasks[task.next]
    reopen(q, packer, q.jobs[task.job].position)


@step
def remove_packs(t: Timelines, q: Sequences, s: Supply, packer: int) -> float:
    """Those of the jobs that are marked, or are no longer this packer's. Gives the end of what stays."""
    line = t.lines[packer]
    while True:
        number = t.tasks[line.tail].previous
        task = t.tasks[number]
        if task.kind == CLEAN:
            unbook(t, s.tanks, number)
        elif task.kind == SENTINEL or (q.jobs[task.job].line == packer and q.jobs[task.job].position < line.position):
            return task.end
        else:
            if task.batch != NONE:
                t.tasks[task.batch].lost_pack = 1
            remove_pack(t, q, s, number)


@step
def remove_batches(t: Timelines, q: Sequences, s: Supply) -> None:
    """A new batch goes with its pack. A given one may be cut in two packs, and holds its tank for any that stays."""
    c, partly = t.control[0], False
    for number in range(c.tasks):
        hold = t.tasks[number]
        if hold.kind == HOLD and hold.lost_pack:
            hold.end, hold.lost_pack, partly = hold.held_until, 0, partly or hold.drawn > 0
            if hold.batch != NONE:
                unbook(t, s.tanks, hold.batch)
                unbook(t, s.tanks, number)
    for number in range(c.tasks if partly else 0):
        pack = t.tasks[number]
        if pack.kind == PACK and pack.batch != NONE:
            t.tasks[pack.batch].end = max(t.tasks[pack.batch].end, pack.end)
    for index in range(c.lines):
        line = t.lines[index]
        if (line.clean_every < FAR or line.charges >= 0) and (index > c.packers or line.position < line.count):
            drop_needless_cleanings(t, s.tanks, line)


@step
def mark_pending(q: Sequences, pending: bool) -> None:
    c = q.control[0]
    for index in range(c.items):
        q.items[index].pending = 0
    for packer in range(c.packers * pending):
        for position in range(q.lines[packer].position, q.lines[packer].count):
            q.items[q.jobs[q.rows[packer, position]].item].pending = 1
