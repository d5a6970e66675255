"""One thread's totals and scratch space, while it solves subproblems."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.lagrangian.records import Indexes, ProblemData
from ewo_cli.planning.lagrangian.simd import WIDTH, aligned


class Tally(NamedTuple):
    load: Floats  # [shared row]
    # For the SKU, with each source counted as far as it is open.
    served: Floats  # [demand]
    stock: Floats  # [cell]
    covered: Floats  # [cell]: the stock that counts towards the safety stock
    wanted: Floats  # [cell]: the safety stock
    stock_stores: Indexes  # those with any safety stock
    # The items of a knapsack.
    margins: Floats
    quantities: Floats
    # [slot], were the source free of its least and most.
    gains: Floats
    gains_above: Floats  # counting from its last margin of the iteration before
    volumes: Floats
    best_margins: Floats
    last_weeks: Floats  # of a demand that pays
    # [slot], when the source is fully open.
    amounts: Floats
    last_margins: Floats  # inf for a source too far from opening to be worth loading
    lump_sums: Floats
    shares: Floats  # [slot]: how far it is open
    drawn: Floats  # [slot]: what the draws take, however far it is open
    spare: Floats  # [slot]: what it offers them when it is fully open; below 0 if staying unsold pays better
    scratch: Floats  # [slot]
    flow: Floats  # as `Sweep.cost`: what is still to be passed back from a node; 0 between blocks
    held: Floats  # as `Sweep.surcharge`: each source's stock; 0 between blocks


def new_tally(data: ProblemData, nodes: int) -> Tally:
    demands = int((data.skus["end_demand"] - data.skus["first_demand"]).max(initial=0)) + 1
    sizes = {"load": data.shared_rows, "flow": nodes, "held": nodes}
    sizes |= dict.fromkeys(("served", "margins", "quantities"), demands)
    sizes |= dict.fromkeys(("stock", "covered", "wanted"), data.stores * data.weeks)
    arrays = {name: aligned(sizes.get(name, WIDTH)) for name in Tally._fields}
    return Tally(**arrays)._replace(stock_stores=np.zeros(data.stores, np.int32))
