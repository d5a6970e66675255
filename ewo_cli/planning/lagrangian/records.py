"""The record types that the kernels read. `problem.py` fills them from a network."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ewo_cli.solvers.jit import inline

Records = NDArray[Any]
Record = Any

# The first rows of every problem: the totals of impact, missed sales and shortfall, and one that stands for no limit.
IMPACT_ROW, MISSED_ROW, SHORTFALL_ROW, NO_ROW = range(4)
NONE = -1
# Where no plan exists, multipliers grow without end. This is far above any price, and its square does not overflow.
LARGEST_MULTIPLIER = 1e60


def record(floats: str = "", ints: str = "", shorts: str = "", longs: str = "") -> np.dtype[Any]:
    groups = ((floats, "f8"), (longs, "i8"), (ints, "i4"), (shorts, "i2"))
    return np.dtype([(name, kind) for names, kind in groups for name in names.split()], align=True)


def table(kind: np.dtype[Any], count: int, **columns: Any) -> Records:
    rows = np.zeros(count, kind)
    for name, column in columns.items():
        rows[name] = column
    return rows


# Every limit is a row: each unit of load above `target` costs `high`, and each unit below it costs `-low`. Its
# multiplier lies between the two. `scale` is a typical multiplier and `size` a typical load. A safety stock's row has
# its `cell`, which is store * weeks + week.
ROW = record("target low high scale size", "cell")
USE = record("amount", "row")
# `scale` and `setup` are typical: what the choice of a source is worth per unit, and per lot. So are `cost` and
# `impact`, of a unit made and delivered. No flow should be below `sliver`. `grain` is 1 if its quantities are all whole
# numbers, or else 0. Rows `first_row` to `end_row` are its own: safety stocks, then its sources' least quantities.
# Each block of its sources has unit rewards for `charged_weeks` at the `stock_stores` that have a safety stock.
# `level` is above 0 for a component.
SKU = record(
    "disposal write_off space weight scale setup cost impact sliver grain",
    "life late_weeks first_source end_source first_demand end_demand first_row end_stock_row end_row "
    "stock_stores charged_weeks level",
    longs="first_path end_path first_leg end_leg first_reward end_reward",
)
# `hours` are packing hours per unit. They and the set-up's count in `row`, and in `overtime_row` against the hours with
# overtime. Above the quantity `regular` it needs overtime even with the line to itself. `change_cost` is for the search
# alone. A lot has its `store`, and a set-up its `factory`. Before `cover_week` the demand may not use up its least.
SOURCE = record(
    "least most multiple regular cost impact hours setup_cost setup_hours setup_impact change_cost",
    "factory store week made last cover_week forced first_use end_use row overtime_row family least_row",
)
# `room` is the packing hours that its set-up leaves.
FAMILY = record("cost hours room", "row overtime_row forced")
# Closing stock is a demand in the last week, with no `site`. What is missed counts in `total_row`. A draw is a demand
# at the counter of its site. An outlet's misses its price. A component's has a `use_row`, and in the bound no quantity.
# The ages count only if it `has_ages`.
DEMAND = record(
    "quantity missed_cost backorder_cost", "site week late_weeks freshness has_ages min_age max_age total_row use_row"
)
# `origin` and `destination` are stores, or NONE. `back` leads from a node of a sweep to the node that the lane leaves.
LANE = record("cost impact", "origin destination lead back origin_site destination_site")
SUPPLY = record("cost impact surplus", "feeds first_use end_use")
# From a source, through the stores of its legs (the last first), and by `lane` to a demand in `week`. Without a source
# it is a missed sale. The demand one past the SKU's last stands for goods that are never sold: they are disposed of in
# `week`, or kept if that is the horizon. `next` links the paths of one demand.
PATH = record("flow cost impact", "source demand next first_leg end_leg lane", "week")
# Goods reach a store by a lane (NONE for a lot), and are in stock there at the end of weeks `arrives` to `leaves - 1`.
# From week `too_old` on, which lies between the two, they count as no safety stock.
LEG = record("", "lane", "store arrives leaves too_old")


class ProblemData(NamedTuple):
    """A network for the kernels. Every `cost` is in terms of what is being minimised."""

    weeks: int
    stores: int
    longest_lead: int
    shared_rows: int
    can_dispose: bool
    has_cycles: bool  # among the lanes without lead time
    has_direct_lanes: bool
    rows: Records
    skus: Records
    sources: Records
    uses: Records
    families: Records
    demands: Records
    lanes: Records
    lanes_into: Records  # [site] and [site + 1] bound its lanes from stores; the sites' counters follow the sites
    lanes_from: Records  # [factory] and [factory + 1] bound its lanes to stores
    direct_lane: Records  # [factory, retailer or counter], or NONE
    store_order: Records  # each store after those that supply it, as far as cycles allow
    store_site: Records
    storage_cost: Records  # [sku, store]
    weeks_needed: Records  # [sku, store]: as in the network
    holds: Records  # likewise
    storage_row: Records  # [cell]


@inline
def clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high


@inline
def demand_count(sku: Record) -> int:
    """Also the number that stands for goods that are never sold."""
    return sku.end_demand - sku.first_demand
