"""One thread's round of visits to its SKUs: better flows for each, and trials of other set-ups."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.lagrangian.desk import Desk, Draft, add_load, copy_paths, lay_shared, on_desk, put_down, take_up
from ewo_cli.planning.lagrangian.flows import rebalance, shift
from ewo_cli.planning.lagrangian.moves import NONE, Scout, estimate, look_around, propose, roll, with_family
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, NO_SOURCE, Layout, Records, clip, record
from ewo_cli.planning.lagrangian.routes import Sweep, miss, set_costs
from ewo_cli.planning.network.arrays import Floats
from ewo_cli.solvers.jit import kernel, pasted, step

# A visit makes `trials` of moves, out of as many `proposals`. In usual set-up costs: `trifle` is the least gain worth a
# shift, `heat` the usual loss that is accepted, and `caution` how much better than needed an estimate must be.
# `crumb` and `seed` are shares of a demand, as in `shift`. If `thorough`, no broken limit is too small to mend.
EFFORT = record("trifle crumb seed thorough trials proposals heat caution")


@step
def _switch(net: Layout, draft: Draft, desk: Desk, number: int, at: int, loads: bool) -> float:
    """Opens a closed source or closes an open one. Gives the cost."""
    source, sign = net.sources[at], -1.0 if draft.is_open[at] else 1.0
    cost, hours = with_family(net, desk, source, sign)
    draft.is_open[at] = sign > 0
    if source.family >= 0:
        desk.family_count[source.family] += int(sign)
    if loads:
        cost += add_load(desk, source.row, hours) + add_load(desk, source.overtime_row, hours)
        cost += add_load(desk, IMPACT_ROW, sign * source.setup_impact)
        if source.least_row >= 0:
            cost += add_load(
                desk, on_desk(net, net.skus[number], source.least_row), -sign * draft.aim[source.least_row]
            )
    return cost


@step
def _strand(net: Layout, draft: Draft, desk: Desk, number: int, count: int) -> tuple[int, float]:
    """What came from closed sources becomes missed sales. Gives the new count of paths, and the cost."""
    sku, cost, end, missed = net.skus[number], 0.0, 0, desk.trial[1]
    last_missed = -1
    for at in range(count):
        path = desk.paths[at]
        if path.source >= 0 and not draft.is_open[path.source]:
            miss(missed)
            missed.demand, missed.flow = path.demand, 0.0
            set_costs(net, number, missed)
            cost -= shift(net, desk, sku, path, missed, np.inf, 0.0)
            if path.demand == sku.end_demand - sku.first_demand:
                continue
            desk.paths[at] = missed
        # One missed path for each demand: more would never merge, and would fill the room that new paths need.
        if path.source == NO_SOURCE:
            if last_missed >= 0 and desk.paths[last_missed].demand == path.demand:
                desk.paths[last_missed].flow += path.flow
                continue
            last_missed = end
        desk.paths[end] = desk.paths[at]
        end += 1
    return end, cost


@pasted
def _try_move(
    net: Layout, draft: Draft, desk: Desk, sweep: Sweep, move: Records, number: int, threshold: float, efforts: Records
) -> bool:
    """Makes the move, and keeps it if it costs less than `threshold`."""
    sku, cost, effort = net.skus[number], 0.0, efforts[0]
    rows = on_desk(net, sku, sku.end_row)
    for row in range(rows):
        desk.saved_pressure[row] = desk.pressure[row]
    for slot in move:
        if slot != NONE:
            cost += _switch(net, draft, desk, number, sku.first_source + slot, True)
    count, stranded = _strand(net, draft, desk, number, draft.path_count[number])
    cost += stranded
    for attempt in range(10):
        count, saving = rebalance(net, draft, desk, sweep, number, count, effort)
        cost -= saving
        if attempt > 0 and (cost < threshold or cost - threshold > 2.5 * saving):
            break
    if cost < threshold:
        count, _ = rebalance(net, draft, desk, sweep, number, count, effort)
        draft.path_count[number] = count
        copy_paths(desk.paths, 0, count, draft.paths, sku.first_path)
        return True
    for slot in move:
        if slot != NONE:
            _switch(net, draft, desk, number, sku.first_source + slot, False)
    for row in range(rows):
        desk.pressure[row] = desk.saved_pressure[row]
    copy_paths(draft.paths, sku.first_path, draft.path_count[number], desk.paths, 0)
    return False


@pasted
def _search(net: Layout, draft: Draft, desk: Desk, sweep: Sweep, scout: Scout, number: int, efforts: Records) -> None:
    effort, setup = efforts[0], net.skus[number].setup
    trials, movable = 0, -1
    for _ in range(int(effort.proposals)):
        if movable < 0:
            movable = look_around(net, draft, desk, scout, number, draft.path_count[number])
        if not propose(net, draft, scout, number, movable):
            continue
        threshold = -setup * (effort.heat * np.log(roll(scout)) + effort.trifle)
        wanted = threshold - effort.caution * setup * roll(scout)
        if estimate(net, desk, scout, number, wanted) < wanted:
            if _try_move(net, draft, desk, sweep, scout.move, number, threshold, efforts):
                movable = -1
            trials += 1
            if trials >= effort.trials:
                break


@kernel
def visit(
    net: Layout, draft: Draft, desk: Desk, sweep: Sweep, scout: Scout, numbers: Records, efforts: Records
) -> None:
    """Leaves these SKUs' loads on the shared rows in `desk.load`."""
    effort = efforts[0]
    lay_shared(net, draft, desk)
    for number in numbers:
        sku = net.skus[number]
        take_up(net, draft, desk, number)
        searching = sku.end_source > sku.first_source and effort.proposals > 0
        count, _ = _strand(net, draft, desk, number, draft.path_count[number])
        for _ in range(2 if searching else 1):
            count, _ = rebalance(net, draft, desk, sweep, number, count, effort)
        draft.path_count[number] = count
        copy_paths(desk.paths, 0, count, draft.paths, sku.first_path)
        if searching:
            _search(net, draft, desk, sweep, scout, number, efforts)
        put_down(net, draft, desk, number)


@kernel
def adjust_supplies(supplies: Records, uses: Records, draft: Draft, amounts: Floats, load: Floats, passes: int) -> None:
    """Moves each purchase and ingredient stock to its best amount. `load` counts theirs alone."""
    for _ in range(passes):
        for at in range(len(supplies)):
            supply = supplies[at]
            slope, bend = supply.cost, 0.0
            for use in range(supply.first_use, supply.end_use + 1):
                row, amount = (uses[use].row, uses[use].amount) if use < supply.end_use else (IMPACT_ROW, supply.impact)
                pressure = draft.price[row] + draft.stiffness[row] * (draft.load[row] - draft.aim[row])
                slope += amount * clip(pressure, draft.low[row], draft.high[row])
                bend += amount * amount * draft.stiffness[row] * (draft.high[row] > draft.low[row])
            change = max(-amounts[at], -slope / bend)
            if change != 0:
                amounts[at] += change
                for use in range(supply.first_use, supply.end_use + 1):
                    row, amount = (
                        (uses[use].row, uses[use].amount) if use < supply.end_use else (IMPACT_ROW, supply.impact)
                    )
                    draft.load[row] += change * amount
                    load[row] += change * amount
