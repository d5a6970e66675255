"""The search's data, as arrays of records that compiled code can work on."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ewo_cli.scheduling.annealing.clock import SPAN
from ewo_cli.scheduling.annealing.records import Array, record

ROUNDING = 1e-9  # a quantity below this share of another

SENTINEL, MIX, PACK, CLEAN, HOLD, UNUSED = range(6)
CANDIDATE, CHOSEN = range(2)  # of `options`
CHARGE, NEEDS_CLEANING = range(2)  # the last axis of `charges`
SUCCESSORS, PREDECESSORS = range(2)  # the third axis of `neighbours`
# After a row for each packer and one for the jobs that are left out, `rows` has these.
NEW_A, NEW_B, RANKS = range(1, 4)
SCRATCH_ROWS = 3
# What a move changes has three layers: the solution in hand, the one to go back to, and the best.
TRIAL, CURRENT, BEST = range(3)
LAYERS = 3


# A quantity of one product for one packer. A spare job has no line.
JOB = record(
    "quantity share "  # `share` is below 1 where an optional job makes less on purpose
    "release deadline "  # the first and last time at which it may start
    "offset due late_cost "  # its product's quantity before it, and the last order that it adds to
    "end cost primary "  # with packers alone: its end in open hours, and its line's costs up to it
    "slope "  # what an hour's delay would add for the late orders up to it
    "delay_weight "  # the batches that the decoder would spend to start it an hour sooner
    "least_hours "  # the shortest pack worth making before an interruption
    "priority "  # hours by which it is decoded sooner
    "noise packed_before",
    "item line position "
    "first_order orders "  # those that it completes before its last
    "hold "  # the given batch that it packs, if any
    "fixed "  # its line and quantity may not change
    "linked "  # it continues the run of the job before it
    "optional stops_when_due "  # it may be cut short: at the horizon, or even when it is due
    "earlier_line earlier_rank "  # its place in the earlier schedule
    "mix_early clean_first seed",
)
LINE = record(
    "ready_at free_at clean_every clean_hours "
    "end idle cost primary fault "  # with packers alone
    "done key projected",  # while decoding: what is packed of the job in hand, its turn, and the rest's relaxed cost
    "last table charges first_span spans "
    "first_need work_needs clean_needs head tail "
    "count moved position deferrals "  # jobs from `position` on are not booked
    "cursor",  # the task at which the last search on its timeline ended
)
ITEM = record(
    "total demand shortage_cost packed whole_from",  # any quantity above the last is rounded to whole units
    "first_order orders first_job jobs first_packer packers "
    "last_pack pending "  # its pack that starts last, and whether it has jobs that are not booked
    "critical "  # it is late or short, or ends after the target
    "begun",  # a freeze has begun its campaign
)
# How a product is mixed and held, at the index of its item.
BASE = record(
    "ageing max_hold release largest",  # no mixer can make a larger batch
    "first_mixer mixers first_group groups",
)
ORDER = record("through due late_cost", "")
GROUP = record("capacity clean_hours", "first_tank tanks first_span spans")
TANK = record("", "group cursor")
NEED = record("amount", "resource")
# A booking on the timeline of a line or tank, which is a doubly linked list between two sentinels.
TASK = record(
    "start end quantity "
    "idle_since cleaned "  # on a line, after this task: the end of the latest work, and of the latest cleaning
    "mixed_at drawn "  # when a hold's batch is mixed, and how much of it the booked packs take
    "held_until "  # a hold's end without its packs; a pack's hold's end before it was booked
    "fault",
    "kind timeline material previous next "
    "last "  # on a line: the material of the latest work
    "batch "  # a pack's hold, or a hold's mixing, if that is the search's to decide
    "lost_pack "  # a hold has, since its end was last worked out
    "job earlier_pack",  # a pack's job, and the pack of its product that starts before it
)
# A way to make a job's next pack.
OPTION = record(
    "score start end quantity clean_at mix_start mix_clean_at",
    "clean_before hold tank hold_before mixer mix_before mix_clean_before",
)
# What a solution is worth, in order of importance. `cost` is what the annealing minimises.
VALUE = record("fault overrun primary moved makespan secondary cost", "")
CONTROL = record(
    "horizon max_wait typical_hours "
    # The objective, in its own units.
    "late_weight change_hour_cost charge_weight batch_cost makespan_cost move_cost "
    # What guides the annealing besides.
    "fault_weight overrun_weight end_weight excess_weight target secondary_weight move_weight "
    "temperature focus "
    # What the decoder weighs, in batches.
    "change_score charge_score delay_weight "
    "running wait",
    "packers lines single only_packs hard_due optional has_earlier resizes minds_makespan "
    "jobs items tanks task_room resources "  # the lengths of a layer
    "tasks unused booked "  # the tasks that were ever used, the first of those now unused, and those in `booked`
    "random work "
    "cleans_first "  # a cleaning must precede the pack in hand
    "line_a first_a count_a line_b first_b count_b",  # the move in hand
)


class Timelines(NamedTuple):
    """What is booked on lines, tanks and resources."""

    control: Array  # one CONTROL
    lines: Array  # the packers, a line for the jobs that are left out, and the mixers
    tasks: Array
    booked: Array  # the tasks of the decoder's present step, which it may take back
    closed: Array
    changeover: Array  # table, material, material: hours, or FAR if forbidden
    charges: Array  # table, material, material, CHARGE or NEEDS_CLEANING
    needs: Array
    step_counts: Array  # resource: the number of steps in its profile
    step_times: Array  # resource, step: from when
    step_free: Array  # resource, step: how many are free


class Sequences(NamedTuple):
    """What each packer is to pack, in order."""

    control: Array
    lines: Array
    jobs: Array
    rows: Array
    items: Array
    orders: Array
    choices: Array  # the lists of packers, mixers and tank groups to which items and bases point
    pace: Array  # line, material: hours per unit, or 0 if the line cannot run it
    closed: Array
    changeover: Array
    charges: Array
    neighbours: Array  # packer, item, direction, rank: the items with the shortest changeovers


class Supply(NamedTuple):
    """Bases and tanks, and the decoder's working layers."""

    bases: Array
    groups: Array
    tanks: Array
    least: Array  # material, group: the least batch
    piped: Array  # line, group
    sums: Array  # packer, item, first or count: its ranges in `ranges`
    ranges: Array  # the totals that batches can add up to
    options: Array


class Layers(NamedTuple):
    """What each layer is worth, and how much of the tasks it uses."""

    values: Array  # of each layer
    task_lists: Array  # layer: its `tasks` and `unused`
    samples: Array  # of the worsening by moves, from which temperatures are set


class State(NamedTuple):
    timelines: Timelines
    sequences: Sequences
    supply: Supply
    layers: Layers


def empty() -> State:
    """The arrays of a plant with nothing in it."""

    def zeros(kind: Any, dimensions: int = 1) -> Array:
        return np.zeros((0,) * dimensions, kind)

    control, lines, closed, whole = np.zeros(1, CONTROL), zeros(LINE), zeros(SPAN), zeros(np.int64)
    changeover, charges, table = zeros(float, 3), zeros(float, 4), zeros(float, 2)
    jobs, rows = zeros(JOB), zeros(np.int64, 2)
    return State(
        Timelines(control, lines, zeros(TASK), whole, closed, changeover, charges, zeros(NEED), whole, table, table),
        Sequences(
            *(control, lines, jobs, rows, zeros(ITEM), zeros(ORDER), whole, table, closed, changeover, charges),
            zeros(np.int32, 4),
        ),
        Supply(
            *(zeros(BASE), zeros(GROUP), zeros(TANK), table, zeros(np.bool_, 2), zeros(np.int64, 3), table),
            zeros(OPTION),
        ),
        Layers(zeros(VALUE), rows, zeros(float)),
    )
