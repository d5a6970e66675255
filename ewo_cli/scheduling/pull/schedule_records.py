"""The records of a schedule under search."""

from __future__ import annotations

from ewo_cli.solvers.records import Record


class Saved(Record):
    """A record that the trail can restore."""

    number: int
    epoch: int  # In which it was last saved.


class Task(Saved):
    """Work on one line that makes one batch or one pack."""

    is_booked: bool  # False for a free record, and for a given task, which no search changes.
    is_unsettled: bool  # It was edited, so what depends on it must be retimed even if its own times hold.
    is_pinned: bool
    is_frozen: bool  # It keeps its size and its draws, and no new pack draws on it.
    cleans: bool  # Its line is cleaned before it even if that is not yet due.
    item: int
    mode: int
    line: int
    column: int
    previous: int
    next: int
    tank: int
    tank_previous: int
    tank_next: int
    sibling: int  # Another task of its item, or the next free record.
    first_draw: int
    first_use: int
    quantity: float
    reserved: float  # Until the move ends, it takes the time for this quantity if that is more.
    left: float
    given_left: float  # What the given work leaves in a given batch.
    start: float
    fills: float  # It yields from then on.
    end: float
    ready: float
    expires: float
    emptied: float
    released: float  # Its line is free from then on.
    pause_start: float  # A pack may stand once, while it lacks its crew. Both are 0 if it does not.
    pause_end: float
    change_needs: int
    change_start: float
    change_end: float
    clean_start: float  # Of a cleaning before it; below 0 if it has none.
    cleaned: float  # The end of the latest cleaning before it.
    rank: float  # Lower ranks get crews and materials first. In a settled schedule it is the start.
    setup_rank: float  # The same for its changeover and its cleaning.
    not_before: float  # A given batch is not emptied before then.
    delivered: float  # Its materials are there from then on.
    ends_after: float  # It would else wait too long for a task that draws on it, or for the next of its campaign.
    # These are estimates, and may be out of date.
    due: float  # If it ends later, an order is late,
    late_cost: float  # at this cost for each hour.
    overdue: float  # By so many hours it was late.
    needed_by: float  # It can end by then and delay no order much, nor the makespan, if its line is no matter.
    latest: float  # The start that also keeps to that for the tasks behind it.


class Draw(Saved):
    task: int
    source: int
    quantity: float
    next_draw: int  # Of its task, or the next free record.
    next_use: int  # Of its source.


class Value(Record):
    """The figures that add up over the items."""

    fault: float  # Hours of broken rules.
    overrun: float  # Hours beyond the horizon and hard due times.
    objective: float
    lateness: float  # Its part of the objective.
    moved: float
    slid: float
    waste: float  # In largest tasks, with a part of any surplus.
    changeover_hours: float
    tasks: float


class Stock(Saved, Value):
    """An item's tasks, and what they are worth."""

    first_task: int
    made: float


class Ledger(Value):
    """All that a schedule has beside its records. A copy marks a point to which the trail can return."""

    makespan: float
    total: float  # The objective with the cost of the makespan and of changes.
    cost: float  # That, with the penalties and the ties.
    guide: float  # What the annealing minimises: the cost, with the surcharge on changeovers.
    used_tasks: int
    free_task: int
    used_draws: int
    free_draw: int
    saved_tasks: int
    saved_draws: int
    saved_stocks: int
