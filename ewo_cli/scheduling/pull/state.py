"""The records of a schedule under search, and of the search itself."""

from __future__ import annotations

from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np

from ewo_cli.scheduling.annealing.clock import SPAN
from ewo_cli.scheduling.pull import facts
from ewo_cli.solvers.records import Record, Rows, blank

Grid = Any  # a plain array of numbers

NOW, MOVE, TRIAL, REQUEST, LOT, BEST = range(6)  # in `ledgers`
CHOSEN, CANDIDATE, ROOM = range(3)  # in `slots`
RELINK, CARRY, RELOCATE, REBUILD, TRANSFER, RESUPPLY, RESLOT, HASTEN, CLEAN, RELEASE = range(10)  # in `operators`


class Saved(Record):
    """A record that the trail can restore."""

    number: int
    epoch: int  # In which it was last saved.


class Task(Saved):
    """Work on one line that makes one batch or one pack."""

    is_booked: bool  # False for a free record, and for a given task, which no search changes.
    is_unsettled: bool  # It was edited, so what depends on it must be retimed even if its own times hold.
    is_pinned: bool
    is_frozen: bool  # No new pack draws on it.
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
    # Its run in the earlier schedule.
    earlier_line: int
    earlier_rank: int
    earlier_start: float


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
    cost: float  # What the annealing minimises: that, with the penalties and the ties.
    used_tasks: int
    free_task: int
    used_draws: int
    free_draw: int
    saved_tasks: int
    saved_draws: int
    saved_stocks: int


class Note(Record):
    """What the search remembers of a task for the length of one step."""

    is_queued: bool
    visited: int  # The last pass of retiming that reached it, and how often that did.
    visits: int
    late: float
    lowered: int  # The last pass that let it come sooner.
    lot: int  # In which it was made.
    outlook: float  # What the requests in hand still want of its item.
    until: float  # Its lot has reckoned with drawing on it until then.
    marked: int  # The last move that was to rebuild it,
    added: float  # with so much more of its product,
    request: int  # in this request.
    topped: int  # The last move that tried to use it up.


class Entry(Record):
    rank: float
    task: int


class Hold(Record):
    """Another line's use of a resource."""

    start: float
    end: float
    amount: float


class Request(Record):
    """So much of a product to make."""

    item: int
    quantity: float
    time: float  # Requests are placed in this order.
    earliest: float
    after: int  # The task that its leader's next one is to follow; NONE if the best slot will do.
    follows: int  # The request that will give `after`, or NONE.
    earlier_line: int
    earlier_rank: int
    earlier_start: float
    haste: float  # The hours by which the dispatching rule favours it.
    # Once it is placed: the start of its leader's tasks, the end of its packs, and the hours of those tasks.
    start: float
    end: float
    worked: float


class Rule(Record):
    """What the dispatching rule counts against a request, beside the hour at which it starts."""

    waiting: float  # An hour that it stands between its packs.
    length: float  # An hour of its work.
    changeover: float  # An hour of changeover on any line.
    cost: float  # What it adds in changeovers, batches and waste, for each typical task's time that it works.
    slack: float  # An hour that it ends before it is due.
    weight: float  # The late cost of its order, which speaks for it.
    urgency: float  # The same again once that is due,
    foresight: float  # and ever less before, on the scale of this share of the horizon.
    noise: float  # A random share of a typical task's hours.


class Style(Record):
    """How one move places its requests."""

    push: float  # An hour by which it delays booked work counts as so many hours of its own delay.
    overtakes: bool  # It takes crews from work that starts later.
    noise: float  # In hours, on each line and tank.
    seed: int
    thrift: float  # How much it minds a new batch and waste.
    ambition: float  # The share of the later requests' need for which it leaves room in a batch.
    cap: float  # The share of the largest size that its tasks may have.
    may_stop: bool  # Its packs may stop short for a crew or a cleaning.
    joins: bool  # The lots of a run become one request.
    restarts: int  # A broken campaign is started later so many times, before it is pushed together.
    attempts: int  # For each lot.
    foresight: float  # What a lot pushes is retimed for so many hours behind it, and the rest at the move's end.
    insists: bool  # A lot that fits nowhere is halved, and then left out.


class Wish(Record):
    """What a slot is sought for."""

    item: int
    task: int  # Whose draws and uses it must suit, or NONE.
    drawer: int  # A task that is to draw on it, or NONE.
    after: int
    earlier_line: int
    least: float
    need: float
    outlook: float  # It leaves room to grow to this.
    most: float
    may_stop: bool
    earliest: float
    ends_by: float  # FAR if it is wanted as soon as possible.
    deadline: float
    until: float  # It is drawn on at least until then,
    draw_hours: float  # and for so long after it has aged.
    ages: bool
    is_exact: bool  # Its size must be the need.


class Slot(Record):
    """Where a wish fits."""

    score: float
    mode: int
    previous: int
    start: float
    latest: float
    until: float
    rank: float
    quantity: float
    planned: float  # The size for which it has room.
    tank: int
    tank_previous: int
    tank_opens: float
    tank_closes: float


class Side(Record):
    """A string of a line's tasks: those behind `before`, up to `last`. It is empty if the two are one."""

    line: int
    before: int
    last: int


class Adopted(Record):
    """A task of an earlier schedule. A pack comes after all that it needs."""

    item: int
    mode: int
    tank: int
    quantity: float
    start: float
    setup: float  # The start of its changeover.
    first_source: int  # In `adopted_draws`, for each unit. Their indices count the given tasks and then these.
    sources: int
    cleans: bool
    is_pinned: bool
    earlier_rank: int
    task: int  # That it has become, or NONE.


class Operator(Record):
    """A kind of move, and how it has fared."""

    share: float  # Of the work.
    work: float
    tried: int
    timed: int
    accepted: int
    gain: float


class Tuning(Record):
    """`parameters.py` says what each is for."""

    changeover_weight: float
    work_weight: float
    early_weight: float
    allowance: float
    critical_share: float
    leniency: float
    least_push: float
    overtaking: float
    followers: float
    company: float
    window: float
    on_time: float
    noisy: float
    guided: float
    swap: float
    visits: float
    push_visits: float
    free: float
    free_window: float
    whole: float
    stopping: float
    candidates: float
    patience: float
    late_share: float
    refreshing: float
    makespan_refreshing: float
    foresight: float
    attempts: float


class Control(Record):
    now: float
    horizon: float
    reach: float  # Nothing starts later.
    single_campaign: bool
    max_wait: float
    hard_due: bool
    past_end: float  # Of the given packs.
    hour_value: float  # In the objective's units.
    typical_hours: float
    makespan_cost: float
    change_cost: float
    fault_weight: float
    line_weight: float
    tie_weight: float
    campaign_visits: int
    given: int  # So many tasks come before those of the search.
    # The lengths of the lists in `State`.
    queued: int
    needy: int
    marked: int
    requests: int
    ordered: int
    critical: int
    late: int
    # Counters that tell a step's notes from older ones.
    epoch: int
    passes: int
    lot: int
    move: int
    turn: int
    # What the step in hand is held to.
    keeps_packs: bool  # No pack may be delayed.
    grows: bool  # Booked batches may grow.
    used_up: int  # The only batch of its base that may be drawn on, or NONE.
    shunned: int  # A batch that may not, or NONE.
    edited: float  # The highest rank of a task that it has edited. Behind that, the latest starts hold,
    slack: float  # and it is given up if one is passed by so much.
    aim: float  # The time at which moved tasks are wanted.
    delay: float  # By which a broken campaign should start later.
    cursor: int  # The place in `order` around which moves are made.
    work: int
    refreshed: int  # The work at which the floats were last worked out.
    random: int
    temperature: float


class State(NamedTuple):
    control: Rows[Control]
    tuning: Rows[Tuning]
    closed: Grid
    lines: Rows[facts.Line]
    changes: Rows[facts.Change]
    needs: Rows[facts.Need]
    resources: Rows[facts.Resource]
    steps: Rows[facts.Step]
    tanks: Rows[facts.Tank]
    fillers: Grid  # By tank and line.
    drawers: Grid
    items: Rows[facts.Item]
    modes: Rows[facts.Mode]
    mode_on: Grid  # By item and line.
    inputs: Rows[facts.Input]
    materials: Rows[facts.Material]
    deliveries: Rows[facts.Delivery]
    orders: Rows[facts.Order]
    totals: Rows[facts.Total]
    lists: Grid
    products: Grid
    # The schedule, the trail and the best schedule so far.
    ledgers: Rows[Ledger]
    tasks: Rows[Task]
    draws: Rows[Draw]
    stocks: Rows[Stock]
    saved_tasks: Rows[Task]
    saved_draws: Rows[Draw]
    saved_stocks: Rows[Stock]
    best_tasks: Rows[Task]
    best_draws: Rows[Draw]
    best_stocks: Rows[Stock]
    # Working space.
    notes: Rows[Note]
    queue: Rows[Entry]
    holds: Rows[Hold]
    requests: Rows[Request]
    trial_request: Rows[Request]
    rule: Rows[Rule]
    style: Rows[Style]
    wish: Rows[Wish]
    slots: Rows[Slot]
    trial: Rows[Task]
    sides: Rows[Side]
    operators: Rows[Operator]
    adopted: Rows[Adopted]
    adopted_draws: Rows[facts.Input]
    pending: Grid  # By item: what the requests that are yet to be placed need of it.
    priced: Grid  # By item: the last pass that priced it.
    tried: Grid  # By item: the last turn of the dispatching rule that tried it.
    line_up: Grid  # The requests in their order.
    cursors: Grid  # By line and then by tank: the task at which the last look ended.
    order: Grid  # The tasks by rank.
    critical: Grid
    late: Grid
    needy: Grid  # The tasks that lack some of their draws.
    marked: Grid
    scratch: Grid


def empty_state() -> State:
    """Gives arrays of the right types, for compiling."""
    grids = {"closed": np.zeros(1, SPAN), "pending": np.zeros(1), "mode_on": np.zeros((1, 1), np.int64)}
    grids |= dict.fromkeys(("fillers", "drawers"), np.zeros((1, 1), bool))
    kinds = {name: get_args(hint) for name, hint in get_type_hints(State).items()}
    whole = np.zeros(1, np.int64)
    arrays: list[Any] = [blank(kind[0], 1) if kind else grids.get(name, whole) for name, kind in kinds.items()]
    return State(*arrays)
