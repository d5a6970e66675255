"""The rules of the lines, and the objective: the same in RIM and STN."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from pulp import lpSum

from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.problem import Item, Unit
from ewo_cli.scheduling.published.model import PlantMilp, Position, limit_size
from ewo_cli.solvers.model import Expression, Variable


def run_lines(model: PlantMilp) -> None:
    limit_size(model.lp.name, _variables_with_flows(model))
    for line, positions in model.positions.items():
        unit = model.problem.units[line]
        track_changeovers(model, line, positions)
        run_one_at_a_time(model, positions)
        if unit.clean_every < model.horizon:
            clean_in_time(model, line, positions)
        if not unit.mixes and model.problem.single_campaign:
            pack_without_gaps(model, line, positions)
    if model.problem.single_campaign:
        begin_one_campaign(model)
    meet_demand(model)


def track_changeovers(model: PlantMilp, line: int, positions: list[Position]) -> None:
    """Rule 5: one unit of flow follows the product that the line ran last. An empty position carries it forward."""
    unit, items = model.problem.units[line], model.problem.items
    last: dict[int | None, Expression] = {None: Expression(1)}
    for position, ways in zip(positions, _ways_on(model, line, positions), strict=True):
        arrivals: dict[int, dict[int | None, Variable]] = {after: {} for after in position.loads}
        following: dict[int | None, Expression] = defaultdict(Expression)
        for before, (changes, carries) in ways.items():
            name, leaving = "nothing" if before is None else items[before].name, []
            for after in changes:
                flow = model.variable("change from {} to {} at {}", name, items[after].name, position.label, high=1)
                arrivals[after][before] = flow
                leaving.append(flow)
            if carries:
                leaving.append(model.variable("carry {} through {}, which is empty", name, position.label, high=1))
                following[before] += leaving[-1]
            model.add("leave_product", lpSum(leaving) == last[before])
        for after, flows in arrivals.items():
            model.add("reach_product", lpSum(flows.values()) == position.loads[after].on)
            position.changeover += lpSum(unit.hours(before, after) * flow for before, flow in flows.items())
            position.begins[after] = lpSum(flow for before, flow in flows.items() if before != after)
            following[after] += position.loads[after].on
        last = following


def _ways_on(
    model: PlantMilp, line: int, positions: list[Position]
) -> Iterator[dict[int | None, tuple[list[int], bool]]]:
    """At each position, by what the line can have run last: what may follow, and whether it may be empty."""
    most_empty = len(positions) - sum(map(model.problem.fewest_batches, model.bound_to(line)))
    seen: dict[int | None, int] = {None: -1}  # the last position that could have held it
    for rank, position in enumerate(positions):
        carried = {before: at for before, at in seen.items() if rank - at <= most_empty}
        yield {
            before: ([after for after in position.loads if _may_follow(model, line, before, after)], before in carried)
            for before in seen
        }
        seen = carried
        seen.update((after, rank) for after in position.loads)


def _variables_with_flows(model: PlantMilp) -> Iterator[int]:
    yield len(model.variables)
    for line, positions in model.positions.items():
        for ways in _ways_on(model, line, positions):
            yield sum(len(changes) + carries for changes, carries in ways.values())


def _may_follow(model: PlantMilp, line: int, before: int | None, after: int) -> bool:
    """A fixed order never goes back and, where all demand is made, skips nothing."""
    packer = next(iter(model.problem.items[after].packers))
    order = (None, *model.orders.get(packer, ()))
    if after not in order or before not in order:
        return True
    step = order.index(after) - order.index(before)
    return step in (0, 1) if line == packer and model.problem.objective == "makespan" else step >= 0


def run_one_at_a_time(model: PlantMilp, positions: list[Position]) -> None:
    """Rules 1 and 5."""
    for first, second in pairwise(positions):
        model.add("changeover", second.start >= first.end + second.changeover)
    model.add("horizon", positions[-1].end <= model.horizon)


def pack_without_gaps(model: PlantMilp, line: int, positions: list[Position]) -> None:
    """Rule 6: a packer waits only where its next batch begins a campaign."""
    later = Expression()
    for first, second in reversed(list(pairwise(positions))):
        begins = lpSum(second.begins.values())
        within = model.variable("within a campaign at {}", second.label, high=1)
        model.add("campaign_goes_on", within >= second.used - begins)
        model.add("campaign_spans_empty_turn", within >= later - begins)
        model.add("no_gap", second.start <= first.end + second.changeover + model.spare_hours(line) * (1 - within))
        later = Expression(within)


def begin_one_campaign(model: PlantMilp) -> None:
    """Rule 6."""
    for item in model.problem.active:
        if positions := [position for line in item.packers for position in model.positions.get(line, ())]:
            model.add("one_campaign", lpSum(position.begins.get(item.index, 0) for position in positions) <= 1)


def clean_in_time(model: PlantMilp, line: int, positions: list[Position]) -> None:
    """Rule 7. A binary for each position and cleaning says whether the position comes after it."""
    unit = model.problem.units[line]
    latest = model.horizon - unit.clean_every  # a cleaning that ends later serves no better
    beyond_changeover = max(0.0, unit.clean_hours - model.longest_changeover(line))
    cleanings = range(min(len(positions), _most_cleanings(model, unit)))
    ends = [0.0, *(model.variable("cleaning {} of {} ends", c + 1, unit.name, high=latest) for c in cleanings)]
    free, earlier = Expression(), [Expression() for _ in cleanings]
    for rank, position in enumerate(positions):
        about = "after cleaning {}: {}"
        after = [model.choice((None, (line, rank, c)), about, c + 1, position.label) for c in cleanings]
        for c in cleanings:
            model.add("stays_cleaned", after[c] >= earlier[c])
            model.add("cleaned_by_start", ends[c + 1] <= position.start + latest * (1 - after[c]))
            if c:
                model.add("cleanings_in_order", after[c] <= earlier[c - 1])
        cleans = lpSum(after) - lpSum(earlier)
        model.add("clean_before_a_batch", cleans <= position.used)
        model.add("cleaning_fits", position.start >= free + unit.clean_hours * cleans)
        model.add(
            "cleaning_outlasts_changeover", position.start >= free + position.changeover + beyond_changeover * cleans
        )
        for end, superseded in zip(ends, [*after, 0], strict=True):
            model.add("clean_in_time", position.end <= end + unit.clean_every + latest * superseded)
        free, earlier = position.end, [Expression(each) for each in after]


def _most_cleanings(model: PlantMilp, unit: Unit) -> int:
    """Enough for a line that is cleaned at the last moment. Twice that is enough for any schedule."""
    in_time = max(1, math.ceil(model.problem.horizon / unit.clean_every) - 1)
    return 2 * in_time if model.restriction.grown else in_time


def _made(model: PlantMilp, item: int) -> Expression:
    positions = (
        position for line in model.problem.items[item].base.mixers for position in model.positions.get(line, ())
    )
    return lpSum(position.loads[item].quantity for position in positions if item in position.loads)


def meet_demand(model: PlantMilp) -> None:
    """Rule 8, counted in the product's largest tanks."""
    for item in model.problem.active:
        tank = max(model.problem.groups[group].capacity for group in item.base.least)
        made, wanted = _made(model, item.index) / tank, item.base.to_mix / tank
        model.add("demand", made <= wanted if model.maximise else made == wanted)


def _met(model: PlantMilp, item: Item) -> Expression:
    """The surplus of its last tank does not count."""
    if not more(item.total, item.demand):
        return _made(model, item.index)
    share = model.variable("met", high=1.0)
    model.add("met", share <= _made(model, item.index) / (item.demand or 1.0))
    return item.demand * share


def set_objective(model: PlantMilp, least_output: float = 0.0) -> None:
    """With the plant's own bound as a limit, so that the solver stops on reaching it."""
    if model.maximise:
        output = lpSum(_met(model, item) for item in model.problem.active)
        tank = max(group.capacity for group in model.problem.groups)
        model.add("output_bound", output / tank <= model.bounds.objective / tank)
        model.add("output_to_beat", output / tank >= least_output / tank)
        model.set_objective(output)
        return
    makespan = model.variable("makespan", low=min(model.bounds.objective, model.horizon), high=model.horizon)
    last_batch = min(
        item.base.ageing + min(item.base.least.values()) / max(item.packers.values()) for item in model.problem.active
    )
    for line, positions in model.positions.items():
        model.add("makespan", makespan >= positions[-1].end + (last_batch if model.problem.units[line].mixes else 0.0))
    model.set_objective(makespan)
