"""The record types that the kernels read. `problem.py` fills them from a network."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.solvers.jit import inline
from ewo_cli.solvers.records import Int16, Int32, Record, Rows

Indexes = NDArray[np.integer[Any]]

# The first rows of every problem: the totals of impact, missed sales and shortfall, and one that stands for no limit.
IMPACT_ROW, MISSED_ROW, SHORTFALL_ROW, NO_ROW = range(4)
NONE = -1
# Where no plan exists, multipliers grow without end. This is far above any price, and its square does not overflow.
LARGEST_MULTIPLIER = 1e60


class Row(Record):
    """A limit. Its multiplier lies between `low` and `high`."""

    target: float
    low: float  # Each unit of load below the target earns this,
    high: float  # and each unit above it costs this.
    scale: float  # A typical multiplier.
    size: float  # A typical load.
    cell: Int32  # Of a safety stock, as store * weeks + week; else NONE.


class Use(Record):
    """What one unit of a source or a supply adds to a row's load."""

    amount: float
    row: Int32


class Sku(Record):
    disposal: float
    write_off: float
    space: float
    weight: float
    life: Int32
    late_weeks: Int32
    level: Int32  # It is above 0 for a component.
    sliver: float  # No flow should be smaller.
    grain: float  # It is 1 if all its quantities are whole numbers, and else 0.
    # These are typical.
    scale: float  # What the choice of a source is worth for a unit,
    setup: float  # and for a lot.
    cost: float  # Of a unit that is made and delivered.
    impact: float
    # These are its ranges in the other arrays.
    first_source: Int32
    end_source: Int32
    first_demand: Int32
    end_demand: Int32
    first_row: Int32  # Its own rows are its safety stocks,
    end_stock_row: Int32  # and from here on its sources' least quantities.
    end_row: Int32
    first_path: int
    end_path: int
    first_leg: int
    end_leg: int
    first_reward: int
    end_reward: int
    charged_weeks: Int32  # Each block of its sources has unit rewards for so many weeks,
    stock_stores: Int32  # at each of the stores that have a safety stock.


class Source(Record):
    """A set-up on one line in one week, or a lot of stock."""

    factory: Int32  # Of a set-up.
    store: Int32  # Of a lot.
    week: Int32
    made: Int32
    last: Int32  # The last week of its life.
    forced: Int32
    least: float
    most: float
    multiple: float
    regular: float  # Above this quantity it needs overtime, even with the line to itself.
    cover_week: Int32  # Before then, the demand may not use up its least.
    cost: float
    impact: float
    hours: float  # Of packing, for a unit.
    setup_cost: float
    setup_hours: float
    setup_impact: float
    change_cost: float  # The search counts it, and the bound does not.
    first_use: Int32
    end_use: Int32
    row: Int32  # Of its line's regular hours,
    overtime_row: Int32  # and of those with overtime.
    family: Int32
    least_row: Int32


class Family(Record):
    """A family's set-up on one line in one week."""

    cost: float
    hours: float
    room: float  # The packing hours that it leaves.
    row: Int32
    overtime_row: Int32
    forced: Int32


class Demand(Record):
    """An order, a closing stock in the last week, or a draw by a parent or an outlet."""

    quantity: float  # In the bound, a component's draw has none.
    missed_cost: float  # For an outlet, its price.
    backorder_cost: float
    site: Int32  # A draw has its site's counter, and closing stock NONE.
    week: Int32
    late_weeks: Int32
    freshness: Int32
    has_ages: Int32  # Without that, the two ages do not count.
    min_age: Int32
    max_age: Int32
    total_row: Int32  # What is missed counts there.
    use_row: Int32  # Of a component's draw; else NO_ROW.


class Lane(Record):
    cost: float
    impact: float
    origin: Int32  # A store, or NONE.
    destination: Int32
    lead: Int32
    back: Int32  # It leads from a node of a sweep to the node that the lane leaves.
    origin_site: Int32
    destination_site: Int32


class Supply(Record):
    """A purchase of an ingredient, or a way to keep it, sell it or dispose of it, as in the network."""

    cost: float
    impact: float
    surplus: float
    feeds: Int32
    first_use: Int32
    end_use: Int32


class Path(Record):
    """A flow from a source to a demand. One without a source is a missed sale."""

    flow: float
    cost: float
    impact: float
    source: Int32
    demand: Int32  # The one past the SKU's last stands for goods that are never sold.
    next: Int32  # Another path of that demand.
    first_leg: Int32  # Its legs lie with the last one first.
    end_leg: Int32
    lane: Int32  # By which it reaches the demand.
    week: Int16  # Unsold goods are disposed of then, or kept if that is the horizon.


class Leg(Record):
    """Goods are in stock at a store at the end of weeks `arrives` to `leaves - 1`."""

    lane: Int32  # By which they come; NONE for a lot.
    store: Int16
    arrives: Int16
    leaves: Int16
    too_old: Int16  # From this week on, they count as no safety stock.


class ProblemData(NamedTuple):
    """A network for the kernels. Every `cost` is in terms of what is being minimised."""

    weeks: int
    stores: int
    longest_lead: int
    shared_rows: int
    can_dispose: bool
    has_cycles: bool  # among the lanes without lead time
    has_direct_lanes: bool
    rows: Rows[Row]
    skus: Rows[Sku]
    sources: Rows[Source]
    uses: Rows[Use]
    families: Rows[Family]
    demands: Rows[Demand]
    lanes: Rows[Lane]
    lanes_into: Indexes  # [site] and [site + 1] bound its lanes from stores; the sites' counters follow the sites
    lanes_from: Indexes  # [factory] and [factory + 1] bound its lanes to stores
    direct_lane: Indexes  # [factory, retailer or counter], or NONE
    store_order: Indexes  # each store after those that supply it, as far as cycles allow
    store_site: Indexes
    storage_cost: Floats  # [sku, store]
    weeks_needed: Indexes  # [sku, store]: as in the network
    holds: Flags  # likewise
    storage_row: Indexes  # [cell]


@inline
def clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high


@inline
def demand_count(sku: Sku) -> int:
    """Also the number that stands for goods that are never sold."""
    return sku.end_demand - sku.first_demand
