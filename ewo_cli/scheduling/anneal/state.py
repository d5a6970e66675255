"""The annealer's state, as a few arrays of records that compiled code can work on."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

Array = Any  # Numba types these, not mypy

FAR = 1e9  # hours that stand for never
TINY = 1e-7
ALARMS = 4
MAKESPAN, OUTPUT, LATENESS = range(3)
# `jobs`, `lines` and `rows` hold several layers: the state in hand, a copy to go back to, and the best valid one.
CURRENT, SAVED, BEST = range(3)
LAYERS = 3
# Below the layers, `rows` has scratch rows.
SCRATCH_ROWS = 3


def _record(floats: str, integers: str, *more: tuple[Any, ...]) -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + list(more) + [(name, "i8") for name in integers.split()]
    return np.dtype(fields, align=True)


# A batch. One with no packer (-1) is spare; one with a tank (0 or more) is given, and has no mixer.
JOB = _record(
    "quantity "
    "begin "  # the start of its packing in the packer's open hours; a run starts no earlier than this
    "pack_start pack_end "
    "pinned "  # a frozen batch's `begin`; otherwise below 0
    "earliest fresh latest "  # mixing starts at `earliest` or later, and ends between `fresh` and `latest`
    "mix_start mix_end "
    "clean_by "  # after it, the mixer must be cleaned before any batch that ends later than this
    "miss change",  # the hours by which it misses its window, and those of the changeover before it
    "item group packer mixer tank",
)
LINE = _record(
    "free_at ready_at clean_every clean_hours cleaned_at miss change end",
    "count last table calendar",
    ("alarms", "f8", (ALARMS,)),  # times by which the search wants a cleaning, sooner than it is due
)
ITEM = _record(
    "ageing max_hold release ready due late_cost to_mix mixing finish",
    "first_job jobs first_split splits",
)
GROUP = _record("capacity clean_hours", "first_tank tanks calendar next_tank")
PART = _record("quantity", "group")
CONTROL = _record(
    "horizon pace_hours output_hours lateness_hours "  # a typical batch's hours; hours per unit of the two objectives
    "temperature miss_weight change_weight wait_weight target plan_share "
    "plan_cost plan_miss objective makespan best_objective best_makespan best_change",
    "jobs lines mixers goal single full varies",
    ("random", "u8"),
)


class State(NamedTuple):
    control: Array  # one CONTROL
    jobs: Array
    lines: Array  # the mixers come first
    rows: Array  # each line's jobs, in order
    pace: Array  # line, item: hours per unit of quantity, or 0 if the line cannot run it
    changeover: Array  # table, item, item: hours, or FAR if forbidden
    closed: Array  # calendar, span: start and end; a span from FAR on ends each calendar


class Catalogue(NamedTuple):
    """What only the moves on the packers' plan need."""

    items: Array
    groups: Array
    least: Array  # item, group: the least batch, or infinite if the group does not take the item
    splits: Array  # where each split starts in `parts`
    parts: Array
    tank_free: Array
    by_deadline: Array  # all jobs, kept nearly sorted from one evaluation to the next


def empty() -> tuple[State, Catalogue]:
    """The arrays of a plant with nothing in it."""
    whole, table, tables = np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros((0, 0, 0))
    jobs, lines, items, groups, parts = (np.zeros(0, kind) for kind in (JOB, LINE, ITEM, GROUP, PART))
    state = State(np.zeros(1, CONTROL), jobs, lines, np.zeros((0, 0), np.int64), table, tables, tables)
    return state, Catalogue(items, groups, table, whole, parts, np.zeros(0), whole)
