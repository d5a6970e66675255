"""The rules of the lines, and the objective: the same in RIM and STN."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from pulp import lpSum

from ewo_cli.scheduling.problem import Unit
from ewo_cli.scheduling.published.model import PlantMilp, Turn, limit_size
from ewo_cli.solvers.model import Expression, Variable


def run_lines(model: PlantMilp) -> None:
    limit_size(model.lp.name, _variables_with_flows(model))
    for line, turns in model.turns.items():
        unit = model.problem.units[line]
        track_changeovers(model, line, turns)
        run_one_at_a_time(model, turns)
        if unit.clean_every < model.horizon:
            clean_in_time(model, line, turns)
        if not unit.mixes and model.problem.single_campaign:
            pack_without_gaps(model, line, turns)
    if model.problem.single_campaign:
        begin_one_campaign(model)
    meet_demand(model)


def track_changeovers(model: PlantMilp, line: int, turns: list[Turn]) -> None:
    """Rule 5: one unit of flow follows the product that the line ran last. An empty turn carries it forward."""
    unit, items = model.problem.units[line], model.problem.items
    last: dict[int | None, Expression] = {None: Expression(1)}
    for turn, ways in zip(turns, _ways_on(model, line, turns), strict=True):
        arrivals: dict[int, dict[int | None, Variable]] = {after: {} for after in turn.loads}
        following: dict[int | None, Expression] = defaultdict(Expression)
        for before, (changes, carries) in ways.items():
            name, leaving = "nothing" if before is None else items[before].name, []
            for after in changes:
                flow = model.variable("change from {} to {} at {}", name, items[after].name, turn.label, high=1)
                arrivals[after][before] = flow
                leaving.append(flow)
            if carries:
                leaving.append(model.variable("carry {} through {}, which is empty", name, turn.label, high=1))
                following[before] += leaving[-1]
            model.add("leave_product", lpSum(leaving) == last[before])
        for after, flows in arrivals.items():
            model.add("reach_product", lpSum(flows.values()) == turn.loads[after].on)
            turn.changeover += lpSum(unit.hours(before, after) * flow for before, flow in flows.items())
            turn.begins[after] = lpSum(flow for before, flow in flows.items() if before != after)
            following[after] += turn.loads[after].on
        last = following


def _ways_on(model: PlantMilp, line: int, turns: list[Turn]) -> Iterator[dict[int | None, tuple[list[int], bool]]]:
    """At each turn, by what the line can have run last: the products that may follow, and whether it may be empty."""
    most_empty = len(turns) - sum(map(model.problem.fewest_batches, model.bound_to(line)))
    seen: dict[int | None, int] = {None: -1}  # the last turn that could have held it
    for position, turn in enumerate(turns):
        carried = {before: at for before, at in seen.items() if position - at <= most_empty}
        yield {
            before: ([after for after in turn.loads if _may_follow(model, line, before, after)], before in carried)
            for before in seen
        }
        seen = carried
        seen.update((after, position) for after in turn.loads)


def _variables_with_flows(model: PlantMilp) -> Iterator[int]:
    yield len(model.variables)
    for line, turns in model.turns.items():
        for ways in _ways_on(model, line, turns):
            yield sum(len(changes) + carries for changes, carries in ways.values())


def _may_follow(model: PlantMilp, line: int, before: int | None, after: int) -> bool:
    """A fixed order never goes back and, where all demand is made, skips nothing."""
    packer = next(iter(model.problem.items[after].packers))
    order = (None, *model.orders.get(packer, ()))
    if after not in order or before not in order:
        return True
    step = order.index(after) - order.index(before)
    return step in (0, 1) if line == packer and model.problem.objective == "makespan" else step >= 0


def run_one_at_a_time(model: PlantMilp, turns: list[Turn]) -> None:
    """Rules 1 and 5."""
    for first, second in pairwise(turns):
        model.add("changeover", second.start >= first.end + second.changeover)
    model.add("horizon", turns[-1].end <= model.horizon)


def pack_without_gaps(model: PlantMilp, line: int, turns: list[Turn]) -> None:
    """Rule 6: a packer waits only where its next batch begins a campaign."""
    later = Expression()
    for first, second in reversed(list(pairwise(turns))):
        begins = lpSum(second.begins.values())
        within = model.variable("within a campaign at {}", second.label, high=1)
        model.add("campaign_goes_on", within >= second.used - begins)
        model.add("campaign_spans_empty_turn", within >= later - begins)
        model.add("no_gap", second.start <= first.end + second.changeover + model.spare_hours(line) * (1 - within))
        later = Expression(within)


def begin_one_campaign(model: PlantMilp) -> None:
    """Rule 6."""
    for item in model.problem.active:
        if turns := [turn for line in item.packers for turn in model.turns.get(line, ())]:
            model.add("one_campaign", lpSum(turn.begins.get(item.index, 0) for turn in turns) <= 1)


def clean_in_time(model: PlantMilp, line: int, turns: list[Turn]) -> None:
    """Rule 7. A binary for each turn and cleaning says whether the turn comes after it."""
    unit = model.problem.units[line]
    latest = model.horizon - unit.clean_every  # a cleaning that ends later serves no better
    beyond_changeover = max(0.0, unit.clean_hours - model.longest_changeover(line))
    cleanings = range(min(len(turns), _most_cleanings(model, unit)))
    ends = [0.0, *(model.variable("cleaning {} of {} ends", c + 1, unit.name, high=latest) for c in cleanings)]
    free, earlier = Expression(), [Expression() for _ in cleanings]
    for position, turn in enumerate(turns):
        about = "after cleaning {}: {}"
        after = [model.choice((None, (line, position, c)), about, c + 1, turn.label) for c in cleanings]
        for c in cleanings:
            model.add("stays_cleaned", after[c] >= earlier[c])
            model.add("cleaned_by_start", ends[c + 1] <= turn.start + latest * (1 - after[c]))
            if c:
                model.add("cleanings_in_order", after[c] <= earlier[c - 1])
        cleans = lpSum(after) - lpSum(earlier)
        model.add("clean_before_a_batch", cleans <= turn.used)
        model.add("cleaning_fits", turn.start >= free + unit.clean_hours * cleans)
        model.add("cleaning_outlasts_changeover", turn.start >= free + turn.changeover + beyond_changeover * cleans)
        for end, superseded in zip(ends, [*after, 0], strict=True):
            model.add("clean_in_time", turn.end <= end + unit.clean_every + latest * superseded)
        free, earlier = turn.end, [Expression(each) for each in after]


def _most_cleanings(model: PlantMilp, unit: Unit) -> int:
    """Enough for a line that is cleaned at the last moment. Twice that is enough for any schedule."""
    in_time = max(1, math.ceil(model.problem.horizon / unit.clean_every) - 1)
    return 2 * in_time if model.frame.grown else in_time


def _made(model: PlantMilp, item: int) -> Expression:
    turns = (turn for line in model.problem.items[item].base.mixers for turn in model.turns.get(line, ()))
    return lpSum(turn.loads[item].quantity for turn in turns if item in turn.loads)


def meet_demand(model: PlantMilp) -> None:
    """Rule 8, counted in the product's largest tanks."""
    for item in model.problem.active:
        tank = max(model.problem.groups[group].capacity for group in item.base.least)
        made, wanted = _made(model, item.index) / tank, item.base.to_mix / tank
        model.add("demand", made <= wanted if model.maximise else made == wanted)


def set_objective(model: PlantMilp, least_output: float = 0.0) -> None:
    """With the plant's own bound as a limit, so that the solver stops on reaching it."""
    if model.maximise:
        output = lpSum(_made(model, item.index) for item in model.problem.active)
        tank = max(group.capacity for group in model.problem.groups)
        model.add("output_bound", output / tank <= model.bounds.objective / tank)
        model.add("output_to_beat", output / tank >= least_output / tank)
        model.set_objective(output)
        return
    makespan = model.variable("makespan", low=min(model.bounds.objective, model.horizon), high=model.horizon)
    last_batch = min(
        item.base.ageing + min(item.base.least.values()) / max(item.packers.values()) for item in model.problem.active
    )
    for line, turns in model.turns.items():
        model.add("makespan", makespan >= turns[-1].end + (last_batch if model.problem.units[line].mixes else 0.0))
    model.set_objective(makespan)
