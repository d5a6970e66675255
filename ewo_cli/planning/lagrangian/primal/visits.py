"""One thread's round of visits to its SKUs: better flows for each, and trials of other set-ups."""

from __future__ import annotations

from math import inf

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.lagrangian.parameters import MoveParameters
from ewo_cli.planning.lagrangian.paths import Sweep
from ewo_cli.planning.lagrangian.primal.draws import follow_use, quote_prices
from ewo_cli.planning.lagrangian.primal.flows import NO_QUOTES, Effort, rebalance
from ewo_cli.planning.lagrangian.primal.moves import Evaluator, estimate, propose, refresh
from ewo_cli.planning.lagrangian.primal.shifts import strand
from ewo_cli.planning.lagrangian.primal.workspace import (
    State,
    Workspace,
    begin_trial,
    count_loads,
    is_crowded,
    load_paths,
    load_sku,
    missed_cost,
    save_paths,
    switch,
    undo_trial,
    uniform,
)
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, NONE, Indexes, ProblemData, Supply, Use, clip
from ewo_cli.solvers.jit import kernel, step
from ewo_cli.solvers.records import Rows


@step
def _try_move(
    data: ProblemData,
    state: State,
    work: Workspace,
    sweep: Sweep,
    evaluator: Evaluator,
    number: int,
    threshold: float,
    effort: Effort,
    mix: MoveParameters,
) -> bool:
    """Makes the move, and keeps it if it costs less than `threshold`."""
    sku, cost, first, end = data.skus[number], 0.0, data.weeks, 0
    begin_trial(work)
    for slot in evaluator.move:
        if slot != NONE:
            at = evaluator.sweep.source[slot]
            cost += switch(data, state, work, sku, at)
            first, end = min(first, data.sources[at].week - sku.late_weeks), max(end, state.end_week[at])
    stranded, reached = strand(data, state, work, sku)
    cost, end, accepted = cost + stranded, max(end, reached), False
    for attempt in range(int(mix.most_passes)):
        saving = rebalance(data, state, work, sweep, number, first, end, effort)
        cost -= saving
        if accepted or (attempt > 0 and cost - threshold > mix.patience * saving):
            break
        accepted = attempt > 0 and cost < threshold  # and one more pass follows
    if cost < threshold:
        if is_crowded(work, sku):
            save_paths(state, work, sku, number)
        return True
    for slot in evaluator.move:
        if slot != NONE:
            switch(data, state, work, sku, evaluator.sweep.source[slot])
    undo_trial(work)
    return False


@step
def _search_segment(
    data: ProblemData,
    state: State,
    work: Workspace,
    sweep: Sweep,
    evaluator: Evaluator,
    number: int,
    effort: Effort,
    mix: MoveParameters,
) -> None:
    sku, segment, trials, stale = data.skus[number], evaluator.segment[0], 0, True
    for _ in range(int(effort.proposals)):
        if stale:
            refresh(data, state, work, evaluator, number)
            stale = False
        if segment.end_slot == segment.first_slot:
            break
        if not propose(state, work, evaluator, mix):
            continue
        threshold = -sku.setup * (effort.temperature * np.log(uniform(work)) + effort.tolerance)
        wanted = threshold - effort.caution * sku.setup * uniform(work)
        if estimate(data, work, evaluator, sku, wanted, mix) < wanted:
            stale = _try_move(data, state, work, sweep, evaluator, number, threshold, effort, mix)
            trials += 1
            if trials >= effort.trials:
                break


@kernel
def visit(
    data: ProblemData,
    state: State,
    work: Workspace,
    sweep: Sweep,
    evaluator: Evaluator,
    numbers: Indexes,
    effort: Effort,
    mix: MoveParameters,
) -> None:
    """Adds these SKUs' loads on the shared rows to `work.load`."""
    work.used[0].family_blur, work.used[0].most_loss = effort.family_blur, effort.most_loss
    segment = evaluator.segment[0]
    segments = int(np.ceil(data.weeks / mix.segment_weeks))
    for number in numbers:
        sku = data.skus[number]
        load_sku(data, state, work, number)
        follow_use(data, work, sku)
        strand(data, state, work, sku)
        for _ in range(2 if effort.new_missed == -inf else 1):
            rebalance(data, state, work, sweep, number, 0, data.weeks, effort)
            save_paths(state, work, sku, number)
        missed = missed_cost(work, sku)
        state.missed_cost[number] = min(state.missed_cost[number], missed)
        if missed - state.missed_cost[number] > effort.new_missed * sku.setup:
            segment.end_week = 0
            for left in range(segments - 1, -1, -1):  # their borders vary, so that moves can cross them
                border = data.weeks - (left + uniform(work) / 2 - 0.25) * data.weeks / segments if left else data.weeks
                segment.first_week, segment.end_week = segment.end_week, int(border)
                _search_segment(data, state, work, sweep, evaluator, number, effort, mix)
            save_paths(state, work, sku, number)
            state.missed_cost[number] = missed_cost(work, sku)
        count_loads(data, state, work, number)
        if sku.level > 0 and effort.setup_share != NO_QUOTES:
            quote_prices(data, state, work, sweep, number, effort.setup_share, mix.closed_share)


@kernel
def adjust_supplies(
    supplies: Rows[Supply], uses: Rows[Use], state: State, amounts: Floats, load: Floats, passes: int
) -> None:
    """Coordinate descent on the purchases and ingredient stocks. `load` counts theirs alone."""
    for _ in range(passes):
        for at in range(len(supplies)):
            supply = supplies[at]
            slope, curvature = supply.cost, 0.0
            for use in range(supply.first_use, supply.end_use + 1):
                row, amount = (uses[use].row, uses[use].amount) if use < supply.end_use else (IMPACT_ROW, supply.impact)
                wanted = state.multiplier[row] + state.weight[row] * (state.load[row] - state.target[row])
                slope += amount * clip(wanted, state.low[row], state.high[row])
                curvature += amount * amount * state.weight[row] * (state.high[row] > state.low[row])
            change = max(-amounts[at], -slope / curvature)
            if change != 0:
                amounts[at] += change
                for use in range(supply.first_use, supply.end_use + 1):
                    row, amount = (
                        (uses[use].row, uses[use].amount) if use < supply.end_use else (IMPACT_ROW, supply.impact)
                    )
                    state.load[row] += change * amount
                    load[row] += change * amount


@kernel
def count_only(data: ProblemData, state: State, work: Workspace, numbers: Indexes) -> None:
    """Adds the loads of SKUs that are not visited."""
    for number in numbers:
        load_paths(state, work, data.skus[number], number)
        count_loads(data, state, work, number)
