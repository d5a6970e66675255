"""A component's side of a visit: its draws follow what its parents use, and it tells them what more would cost."""

from __future__ import annotations

from math import inf

from ewo_cli.planning.lagrangian.paths import Sweep, reach_of
from ewo_cli.planning.lagrangian.primal.flows import survey
from ewo_cli.planning.lagrangian.primal.shifts import force_shift
from ewo_cli.planning.lagrangian.primal.workspace import State, Workspace, marginal_cost, setup_change
from ewo_cli.planning.lagrangian.records import NO_ROW, NONE, ProblemData, Sku, demand_count
from ewo_cli.planning.lagrangian.simd import WIDTH
from ewo_cli.solvers.jit import inline, step

_ROUNDING = 1e-12


@inline
def _served(work: Workspace, index: int) -> tuple[float, int, int]:
    """What the sources give a demand, and the smallest and the largest of their paths."""
    total, smallest, largest, at = 0.0, NONE, NONE, work.paths[index].next
    while at != NONE:
        flow = work.paths[at].flow
        if flow > 0:
            smallest = at if smallest == NONE or flow < work.paths[smallest].flow else smallest
            largest = at if largest == NONE or flow > work.paths[largest].flow else largest
        total, at = total + flow, work.paths[at].next
    return total, smallest, largest


@step
def follow_use(data: ProblemData, work: Workspace, sku: Sku) -> None:
    """Gives each draw its present quantity. More takes the largest path, and less is taken off the smallest."""
    for index in range(demand_count(sku) if sku.level > 0 else 0):
        demand, missed = data.demands[sku.first_demand + index], work.paths[index]
        if demand.use_row == NO_ROW:
            continue
        served, smallest, largest = _served(work, index)
        was_short, missed.cost = missed.flow > 0 and missed.cost >= demand.missed_cost, demand.missed_cost
        while smallest != NONE and served > demand.quantity * (1 + _ROUNDING):
            force_shift(data, work, sku, smallest, index, min(work.paths[smallest].flow, served - demand.quantity))
            served, smallest, largest = _served(work, index)
        missed.flow = demand.quantity - served if served < demand.quantity * (1 - _ROUNDING) else 0.0
        if missed.flow > 0 and largest != NONE and not was_short:
            force_shift(data, work, sku, index, largest, missed.flow)


@step
def quote_prices(
    data: ProblemData, state: State, work: Workspace, sweep: Sweep, number: int, setup_share: float, closed_share: float
) -> None:
    """A closed source spreads its set-up over `closed_share` of a usual lot.

    An open one spreads `setup_share` of it over what it gives, which draws the parents to the larger lots.
    """
    sku, quantity = data.skus[number], state.quantity
    for at in range(sku.first_demand, sku.end_demand):
        state.quote[at] = inf
    for slot in range(survey(data, state, work, sweep, number, 0, data.weeks, True)):
        at, block, unit = sweep.source[slot], sweep.blocks[slot // WIDTH], sweep.unit[slot]
        source, lot = data.sources[at], sku.setup / sku.scale
        if not source.forced:
            cost, hours = setup_change(data, work, source, -1.0 if state.is_open[at] else 1.0)
            setup = abs(cost + hours * (marginal_cost(work, source.row) + marginal_cost(work, source.overtime_row)))
            unit += (
                setup_share * setup / max(quantity[at], lot * closed_share)
                if state.is_open[at]
                else setup / (lot * closed_share)
            )
        for index in range(block.first_demand, block.end_demand):
            demand = sku.first_demand + index
            state.quote[demand] = min(state.quote[demand], unit + reach_of(sweep, slot, index))
