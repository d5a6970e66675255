"""The record types that the kernels read. `layout.py` fills them from a network."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ewo_cli.solvers.jit import inline

Records = NDArray[Any]
Record = Any

# The first rows of every layout: the totals of impact, missed sales and shortfall, and one that stands for no limit.
IMPACT_ROW, MISSED_ROW, SHORTFALL_ROW, NO_ROW = range(4)
NO_SOURCE = -1


def record(floats: str = "", ints: str = "", shorts: str = "") -> np.dtype[Any]:
    groups = ((floats, "f8"), (ints, "i4"), (shorts, "i2"))
    return np.dtype([(name, kind) for names, kind in groups for name in names.split()], align=True)


# Every limit is a row: each unit of load above `target` costs `high`, and each unit below it costs `-low`. Its price
# lies between the two. `scale` is a typical price and `size` a typical load. A safety stock's row has its `cell`.
ROW = record("target low high scale size", "cell")
USE = record("amount", "row")
# `scale`, `setup` and `impact` are typical: the worth of a choice per unit and per lot, and a unit's impact.
# Rows `first_row` to `end_row` are the SKU's own: its safety stocks, then its sources' least quantities.
SKU = record(
    "disposal space weight scale setup impact",
    "first_source end_source first_demand end_demand first_row end_stock_row end_row first_path end_path",
)
# `store` is a lot's, or -1. Set-up hours count in `row`, and in `overtime_row` against the hours with overtime.
SOURCE = record(
    "least most cost impact hours setup_cost setup_hours setup_impact",
    "site store week last forced first_use end_use row overtime_row family least_row",
)
# `room` is the packing hours that its set-up leaves.
FAMILY = record("cost hours room", "row overtime_row forced")
DEMAND = record("quantity missed_cost", "site week usable")
# Sorted by destination. `back` leads from a cell of the sweep to the cell that the lane leaves from.
LANE = record("cost impact", "origin lead back")
SUPPLY = record("cost impact leftover", "feeds first_use end_use")
# From a source through a first store and perhaps a second, to a demand. It is in stock at the end of weeks `in` to
# `out - 1`. Without a source it is a missed sale. One past the SKU's last demand means that it is never sold: it is
# disposed of, or kept if it leaves at the horizon.
PATH = record("flow cost impact", "source demand", "first first_in first_out second second_in second_out")


class Layout(NamedTuple):
    """A network for the kernels. Every `cost` is in terms of what is being minimised."""

    weeks: int
    stores: int
    longest_lead: int
    shared_rows: int
    can_dispose: bool
    rows: Records
    skus: Records
    sources: Records
    uses: Records
    families: Records
    demands: Records
    lanes: Records
    lanes_into: Records  # [site] and [site + 1] bound its lanes from stores
    link: Records  # [site, store]: the lane between the two, or -1
    store_site: Records
    storage_cost: Records  # [sku, store]
    storage_row: Records  # [cell], where a cell is store * weeks + week


@inline
def clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high
