"""The annealer's state, as a few arrays of records that compiled code can work on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ewo_cli.scheduling.annealing.clock import SPAN
from ewo_cli.scheduling.annealing.records import Array, record

CLEANING_DEADLINES = 4
MAKESPAN, OUTPUT, LATENESS = range(3)
# `jobs`, `lines` and `rows` hold several layers: the state in hand, a copy to go back to, and the best valid one.
CURRENT, SAVED, BEST = range(3)
LAYERS = 3
# Below the layers, `rows` has scratch rows.
SCRATCH_ROWS = 3


# A batch. One with no packer (-1) is spare; one with a tank (0 or more) is given, and has no mixer.
JOB = record(
    "quantity "
    "begin "  # the start of its packing in the packer's open hours; a run starts no earlier than this
    "pack_start pack_end "
    "pinned "  # a frozen batch's `begin`; otherwise below 0
    "earliest fresh latest "  # mixing starts at `earliest` or later, and ends between `fresh` and `latest`
    "mix_start mix_end "
    "clean_by "  # after it, the mixer must be cleaned before any batch that ends later than this
    "time_warp change",  # its hours of time warp, and of the changeover before it
    "item group packer mixer tank",
)
LINE = record(
    "free_at ready_at clean_every clean_hours cleaned_at time_warp change end",
    "count last table first_span spans",
    ("cleaning_deadlines", "f8", (CLEANING_DEADLINES,)),  # those that the search sets, before one is due
)
ITEM = record(
    "ageing max_hold release ready due late_cost to_mix demand mixing finish",
    "first_job jobs first_split splits",
)
GROUP = record("capacity clean_hours", "first_tank tanks first_span spans next_tank")
PART = record("quantity", "group")
CONTROL = record(
    "horizon typical_hours output_hours lateness_hours "  # of a typical batch, and per unit of two objectives
    "temperature warp_weight change_weight wait_weight target plan_share "
    "plan_cost plan_warp objective makespan best_objective best_makespan best_change",
    "jobs lines mixers goal single full varies random",
)


class RoutingState(NamedTuple):
    control: Array  # one CONTROL
    jobs: Array
    lines: Array  # the mixers come first
    rows: Array  # each line's jobs, in order
    pace: Array  # line, item: hours per unit of quantity, or 0 if the line cannot run it
    changeover: Array  # table, item, item: hours, or FAR if forbidden
    closed: Array  # the spans of all calendars


class PlanData(NamedTuple):
    """What only the moves on the packers' plan need."""

    items: Array
    groups: Array
    least: Array  # item, group: the least batch, or infinite if the group does not take the item
    splits: Array  # where each split starts in `parts`
    parts: Array
    tank_free: Array
    by_deadline: Array  # all jobs, kept nearly sorted from one evaluation to the next


def empty() -> tuple[RoutingState, PlanData]:
    """The arrays of a plant with nothing in it."""
    whole, table, tables = np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros((0, 0, 0))
    jobs, lines, items, groups, parts = (np.zeros(0, kind) for kind in (JOB, LINE, ITEM, GROUP, PART))
    state = RoutingState(
        np.zeros(1, CONTROL), jobs, lines, np.zeros((0, 0), np.int64), table, tables, np.zeros(0, SPAN)
    )
    return state, PlanData(items, groups, table, whole, parts, np.zeros(0), whole)
