"""All that the kernel works on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, cast, get_args, get_type_hints

import numpy as np

from ewo_cli.scheduling.annealing.clock import SPAN
from ewo_cli.scheduling.pull import facts
from ewo_cli.scheduling.pull.move_records import (
    Adopted,
    Entry,
    Hold,
    Note,
    Operator,
    Request,
    Rule,
    Side,
    Slot,
    Style,
    Wish,
)
from ewo_cli.scheduling.pull.parameters import Tuning
from ewo_cli.scheduling.pull.schedule_records import Draw, Ledger, Stock, Task
from ewo_cli.solvers.records import Record, Rows, dtype_of

Grid = Any  # a plain array of numbers

NOW, MOVE, TRIAL, REQUEST, LOT, BEST = range(6)  # in `ledgers`
CHOSEN, CANDIDATE, ROOM = range(3)  # in `slots`
RELINK, CARRY, REPLAN, RELOCATE, REBUILD, TRANSFER, RESUPPLY, RESLOT, HASTEN, CLEAN, RELEASE = range(
    11
)  # in `operators`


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
    campaign_visits: int  # A task may be retimed so many times more in one pass.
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
    surcharge: float  # An hour of changeover costs so much more, while a round is hot.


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
    earlier_runs: Rows[facts.EarlierRun]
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
    late: Grid  # With the tasks of the items that break a rule.
    needy: Grid  # The tasks that lack some of their draws.
    marked: Grid
    scratch: Grid


def empty_state(lengths: Mapping[str, int]) -> State:
    """Gives arrays of the right types, of one row unless their length is given."""
    types = {"closed": SPAN, "pending": float, "fillers": bool, "drawers": bool}
    arrays: list[Any] = []
    for name, hint in get_type_hints(State).items():
        kind = dtype_of(*get_args(hint)) if get_args(hint) else types.get(name, np.int64)
        arrays.append(
            np.zeros((1, 1) if name in ("fillers", "drawers", "mode_on") else lengths.get(name, 1), cast(Any, kind))
        )
    return State(*arrays)
