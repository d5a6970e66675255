"""The records on which the kernels work. Times are hours, and an index that points nowhere is NONE."""

from __future__ import annotations

from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np

from ewo_cli.scheduling.annealing.clock import SPAN
from ewo_cli.solvers.records import Record, Rows, blank

Grid = Any  # a plain array of numbers

PRODUCT, TANK, LINE, FREE = range(4)  # where an item is stored
UNBROKEN, PAUSING, ANY_TIME = range(3)  # how work treats its line's downtime
NO_NEEDS = 0  # the place of the empty list in `needs`
TRIAL, CURRENT, BEST = range(3)  # in `values`
CANDIDATE, CHOSEN = range(2)  # in `slots`
OVERRUN = 0.1  # An hour beyond the horizon or a hard due time counts as so many hours of a broken rule.
SHARE = 1e-9  # Quantities that differ by less than this share are the same.


class Closing(Record):
    """Its calendar is a stretch of `closed`."""

    first_span: int
    spans: int


class Line(Closing):
    first: int  # Its tasks are in `sequences` from here on, by their starts. The first stands for its opening state.
    count: int
    first_change: int  # Its matrix in `changes`, or NONE if it has no changeovers.
    columns: int
    clean_every: float
    clean_hours: float
    cleaning_needs: int
    min_run: float
    batch_cost: float
    ready: float  # Nothing new starts before, be it a cleaning.
    is_clean: bool  # It has been cleaned since its opening task.
    begun_column: int  # The changeover that an earlier schedule had begun, and when.
    begun_at: float
    run_hours: float  # Of the run that its opening task ends.


class Change(Record):
    """From one column of a line's matrix to another."""

    hours: float
    cost: float  # With that of its hours.
    clean: bool
    needs: int


class Need(Record):
    """One of a list, which ends with the resource NONE."""

    resource: int
    amount: float


class Tank(Closing):
    first: int  # Its batches are in `holds` from here on, in order.
    count: int
    capacity: float
    least: float
    clean_hours: float
    scarcity: float  # It is high where the lines that draw on it have few others.


class Mode(Record):
    line: int
    column: int
    manner: int
    is_vessel: bool  # It draws everything at its start.
    fixed: float
    pace: float
    least: float
    most: float
    step: float
    needs: int


class Input(Record):
    """The amount of a base or a material in one unit of an item."""

    index: int
    amount: float


class Delivery(Record):
    """Until the next delivery, tasks that start from this one on can take so much more without a later lack."""

    time: float
    free: float
    last: bool


class Order(Record):
    through: float
    due: float
    late_cost: float
    release: float  # The latest of its own and those before it.


class Item(Closing):
    """Its calendar is that of its ageing."""

    storage: int
    first_mode: int
    modes: int
    first_base: int
    bases: int
    first_material: int  # Each index is the first delivery of a material.
    materials: int
    first_user: int  # Each index is a product that it goes into, at any depth.
    users: int
    first_tank: int  # In `choices`.
    tanks: int
    first_order: int
    orders: int
    first_lot: int  # The sizes of its batches, for a product that is its own base; otherwise NONE.
    is_private: bool
    is_loose: bool  # It waits for any time, in no tank or line, so it may as well be made early.
    is_timed: bool  # Some base of it is not loose.
    is_piped: bool  # Some base of it is in tanks.
    is_whole: bool
    done_with_surplus: bool
    release: float
    ageing: float
    max_hold: float
    lead: float  # The least hours to have it ready from nothing.
    wanted: float  # A product's demand, or what all demand and closing stock need of a base.
    most: float
    largest: float  # Of one task.
    least_job: float  # From this quantity on, a job's runs are long enough and its tasks large enough.
    remake_hours: float  # Per unit.
    waste_cost: float
    shortage_cost: float  # Per unit short of the demand, or of the closing stock. Below 0 where that is forbidden.
    closing_stock: float
    past_runs: int
    haste: float  # The hours by which the dispatching rule favours it.
    # These follow the tasks that are booked.
    made: float
    drawn: float
    target: float  # What the jobs so far ask for.
    last_task: int
    lots: int
    tried: int  # The last step of the dispatching rule that tried a job of it.
    # These are worked out with a schedule's value.
    runs: int
    short_hours: float
    to_keep: float
    missed: float  # What its lateness and its shortage weigh.


class Task(Record):
    item: int
    mode: int  # NONE for one that was there before the search.
    line: int
    column: int
    job: int
    earlier: int  # The item's task that was booked before it.
    start: float
    fills: float  # It yields from then on.
    end: float
    quantity: float
    least: float  # What nothing draws is not made, down to this,
    step: float  # and in these steps.
    left: float
    tank: int
    ready: float
    expires: float
    emptied: float
    released: float  # Its line is free from then on.
    change_start: float  # Of the changeover before it, if that has needs.
    change_end: float
    change_needs: int
    clean_start: float  # Of a cleaning before it; below 0 if it has none.
    cleaned: float  # The end of the latest cleaning before it.
    added: float  # The hours of changeover that it brought to its line, by their cost.
    first_draw: int
    draws: int
    is_frozen: bool  # No new pack draws on it.
    banned: int  # The number of the last lot that could not use it.
    # The changeover of the next task on its line, as that was before this one came between.
    next_change_start: float
    next_change_end: float
    next_change_needs: int
    # These are worked out with a schedule's value.
    returned: float
    kept: float
    final: float


class Draw(Record):
    source: int
    quantity: float
    emptied: float  # What the source had before.
    released: float
    final: float


class Node(Record):
    """A task that a lot needs, while the lot is planned and timed."""

    item: int
    mode: int  # NONE if any will do.
    drawer: int  # The line of the task that it supplies, or NONE.
    quantity: float
    least: float  # Below `quantity` only for a pack that may stop short.
    first_need: float  # What its own lot draws.
    outlook: float  # What the whole job still needs of the item.
    per_unit: float  # Of the job's item.
    depth: int  # The tanks between it and the job's item.
    earliest: float
    until: float  # It is drawn on at least until then,
    draw_hours: float  # and for at least so long.
    start: float  # As far as it can be told before its supplies are booked.
    first_claim: int
    claims: int
    task: int


class Claim(Record):
    """A draw that a node will make, on a node or on a task that is already booked."""

    node: int
    task: int
    quantity: float


class Slot(Record):
    """Where a node fits."""

    score: float
    added: float
    mode: int
    position: int
    start: float
    end: float
    quantity: float
    until: float
    tank: int
    tank_position: int
    change_start: float
    change_end: float
    clean_start: float
    next_change_start: float
    next_change_end: float


class Job(Record):
    """So much more of a product, a base that is made ahead of need, or a batch of closing stock."""

    item: int
    quantity: float
    share: float  # Of the quantity, where the rest may be left unmade.
    keeps: bool  # It is for closing stock.
    family: int  # Jobs of one family draw on the same base.
    chain: int  # The jobs of one chain make the stages of one lot, and keep their order; NONE if it is in none.
    pin: float  # Its start; below 0 if that is free.
    earliest: float  # A base that is made ahead of need starts no sooner.
    earlier_line: int
    earlier_rank: int
    has_sizes: bool  # Some task that it pulls can have several sizes.
    has_choices: bool  # Some such task has several modes.
    is_critical: bool  # It is late, or on the path of tasks that sets the makespan.
    # The choices of the search.
    mode: int
    ahead: float  # Other orders are its company if they are due at most so many hours after its own.
    extra: float  # The share of its company's need that a new batch also holds.
    deep_extra: float  # How far a batch in the tanks before those goes beyond the job's need, towards a full one.
    cap: float  # The share of the largest size that its tasks may have.
    is_early: bool  # Its batches are made as soon as possible, rather than just in time.
    may_stop: bool  # Its packs may stop short for a crew, a cleaning or a batch's end.
    uses_up: bool  # It packs what would be waste, as far as it may.
    is_fresh: bool  # It starts on a new batch.
    seed: int  # Above 0, it disturbs the choice of lines.


class Mark(Record):
    """The state before the job at one place in the list was booked, and what that job then got."""

    tasks: int
    item: int
    target: float
    fault: float
    is_late: bool
    spent: float  # A rough cost of the list up to this job, with it.
    digest: float  # A sum over the tasks up to there, which is the same only if they are, in whatever order.
    # The same for the list that the annealing holds.
    was_spent: float
    was_digest: float


class Value(Record):
    fault: float  # Hours of broken rules.
    overrun: float  # Hours beyond the horizon and hard due times.
    objective: float
    moved: float
    makespan: float
    changeover_hours: float
    cost: float  # What the annealing minimises.


class Rule(Record):
    """What the dispatching rule counts against a job, beside the hour at which it starts."""

    waiting: float  # An hour that it stands between its packs.
    length: float  # An hour of its work.
    changeover: float  # An hour of changeover on any line.
    batch: float  # The cost of its batches for each typical task's time that it works.
    waste: float  # The cost of the waste that it leaves, less that which it saves.
    slack: float  # An hour that it ends before it is due.
    weight: float  # The late cost of its order, which speaks for it.
    urgency: float  # The same again once that is due,
    foresight: float  # and ever less before, on the scale of this share of the horizon.
    noise: float  # A random share of a typical task's hours.
    habit: float  # The share of those that another way to decode it must gain.


class Control(Record):
    now: float
    horizon: float
    reach: float  # Nothing starts later.
    single_campaign: bool
    max_wait: float
    hard_due: bool
    makespan_cost: float
    change_cost: float
    has_earlier: bool
    hour_value: float  # In the objective's units.
    typical_hours: float
    fault_weight: float
    finish_weight: float
    tie_weight: float
    work_weight: float  # What an hour of work counts in the choice of a line, beside an hour's later end.
    products: int
    tasks: int
    draws: int
    nodes: int
    claims: int
    lot: int
    decoded: int  # So many jobs of the list are booked.
    cursor: int  # The place in the list around which moves are made.
    work: int
    random: int
    dispatch_share: float  # Of the moves, those in which the dispatching rule orders a stretch of the list.
    critical_share: float  # And those that are made on the next critical job.
    patience: float  # A move is given up once it has spent so many typical tasks' worth more, on a geometric mean.
    temperature: float
    acceptance: float  # The share of worse moves that the temperature is steered to let through; 0 leaves it be.


class State(NamedTuple):
    control: Rows[Control]
    closed: Grid
    lines: Rows[Line]
    sequences: Grid
    changes: Rows[Change]
    needs: Rows[Need]
    step_times: Grid  # By resource: from when `step_free` holds.
    step_free: Grid
    step_counts: Grid
    tanks: Rows[Tank]
    holds: Grid
    fillers: Grid  # By tank and line.
    drawers: Grid
    items: Rows[Item]
    modes: Rows[Mode]
    inputs: Rows[Input]
    choices: Grid
    deliveries: Rows[Delivery]
    orders: Rows[Order]
    lots: Grid
    tasks: Rows[Task]
    draws: Rows[Draw]
    nodes: Rows[Node]
    claims: Rows[Claim]
    slots: Rows[Slot]
    jobs: Rows[Job]  # In the order in which they are booked.
    saved_jobs: Rows[Job]
    best_jobs: Rows[Job]
    spare_jobs: Rows[Job]  # One, for swapping.
    rule: Rows[Rule]
    marks: Rows[Mark]
    values: Rows[Value]
    scratch: Grid


def empty_state() -> State:
    """Gives arrays of the right types, for compiling."""
    whole, plain = np.zeros(1, np.int64), np.zeros((1, 1))
    grids: dict[str, Any] = dict.fromkeys(("sequences", "step_counts", "holds", "choices", "scratch"), whole)
    grids |= {"step_times": plain, "step_free": plain, "fillers": plain > 0, "drawers": plain > 0}
    grids |= {"closed": np.zeros(1, SPAN), "lots": plain[0]}
    kinds = {name: get_args(hint) for name, hint in get_type_hints(State).items()}
    arrays: list[Any] = [blank(kind[0], 1) if kind else grids[name] for name, kind in kinds.items()]
    return State(*arrays)
