"""Bounds from the work that a set of lines or tanks must do between them, and from one product alone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ewo_cli.files.wording import listed
from ewo_cli.scheduling.bounds.limit import NAMES_SHOWN, Limit, in_hours, needs
from ewo_cli.scheduling.instance.quantities import common_step
from ewo_cli.scheduling.problem import Item, Problem, Unit

MAX_POOLS = 200


def pools(choices: Sequence[frozenset[int]]) -> list[frozenset[int]]:
    """The sets of resources worth bounding: those that some product chooses from, and the ones these link up to."""
    linked: list[frozenset[int]] = []
    distinct = [choice for choice in dict.fromkeys(choices) if choice]
    for choice in distinct:
        linked = [pool for pool in linked if not pool & choice] + [choice.union(*(p for p in linked if p & choice))]
    return list(dict.fromkeys([*linked, *distinct]))[:MAX_POOLS]


def _time_for(problem: Problem, starts: dict[int, float], hours: float) -> float:
    """When lines that start at these times have worked so many hours between them."""
    calendars = [(problem.units[line].calendar, start) for line, start in starts.items()]
    low, high = 0.0, min(calendar.end_at(calendar.open_by(start) + hours) for calendar, start in calendars)
    for _ in range(50 if high < math.inf else 0):
        middle = (low + high) / 2
        worked = sum(max(0.0, calendar.open_between(start, middle)) for calendar, start in calendars)
        low, high = (middle, high) if worked < hours - 1e-9 else (low, middle)
    return high


def _changeover_hours(problem: Problem, pool: frozenset[int], items: list[Item], mixing: bool) -> float:
    """Each product is changed to at least once, but for one on each line."""
    cheapest = np.full(len(problem.items), np.inf)
    for line in pool:
        runs = [item.index for item in problem.active if line in (item.base.mixers if mixing else item.packers)]
        hours = problem.units[line].changeover[np.ix_(runs, runs)] + np.diag(np.full(len(runs), np.inf))
        cheapest[runs] = np.minimum(cheapest[runs], hours.min(axis=0, initial=np.inf))
    needed = np.sort(cheapest[[item.index for item in items]])[: max(0, len(items) - len(pool))]
    return float(needed[needed < np.inf].sum())


def product_end(problem: Problem, item: Item, ready: float) -> float:
    """The earliest that all of a product can be packed, with the plant to itself."""
    calendars = {line: problem.units[line].calendar for line in item.packers}
    if problem.single_campaign or len(item.packers) == 1:
        end = min(c.end_at(c.open_by(ready) + item.total / item.packers[line]) for line, c in calendars.items())
    else:
        end = _time_for(problem, dict.fromkeys(item.packers, ready), item.total / max(item.packers.values()))
    if item.can_be_mixed:
        starts = {line: max(item.base.release, problem.units[line].ready_at) for line in item.base.mixers}
        end = max(
            end, _time_for(problem, starts, item.base.to_mix / max(item.base.mixers.values())) + _after_mixing(item)
        )
    return max([end, *(given.frozen.pack_end for given in item.base.given if given.frozen)])


def _after_mixing(item: Item) -> float:
    return item.base.ageing + min(item.base.least.values()) / max(item.packers.values())


def packer_limits(problem: Problem, ready: dict[int, float]) -> Iterator[Limit]:
    for pool in pools([frozenset(item.packers) for item in problem.active]):
        items = [item for item in problem.active if item.packers.keys() <= pool]
        hours = sum(item.total / max(item.packers.values()) for item in items)
        hours += _changeover_hours(problem, pool, items, mixing=False)
        starts = {line: min(ready[item.index] for item in problem.active if line in item.packers) for line in pool}
        if len(pool) > 1:
            end = _time_for(problem, starts, hours)
            units = [problem.units[line] for line in sorted(pool)]
            yield Limit(end, needs(problem, units, sum(unit.calendar.open_by(end) for unit in units), items))


def mixer_limits(problem: Problem) -> Iterator[Limit]:
    mixed = [item for item in problem.active if item.can_be_mixed]
    for pool in pools([frozenset(item.base.mixers) for item in mixed]):
        items = [item for item in mixed if item.base.mixers.keys() <= pool]
        units = [problem.units[line] for line in sorted(pool)]
        mixing = sum(item.base.to_mix / max(item.base.mixers.values()) for item in items)
        hours = mixing + _changeover_hours(problem, pool, items, mixing=True)
        release = min(item.base.release for item in items)
        if len(units) == 1 and not units[0].calendar.closed and 0 < units[0].clean_every < math.inf:
            hours = max(hours, mixing + _cleaning_hours(units[0], mixing, release))
        end = _time_for(problem, {line: max(release, problem.units[line].ready_at) for line in pool}, hours)
        after = min(map(_after_mixing, items))
        cause = f"{needs(problem, units, hours, items)}; ageing and packing the last batch take {in_hours(after)} more"
        yield Limit(end + after, cause)


def _cleaning_hours(unit: Unit, mixing: float, release: float) -> float:
    """The least that so many hours of mixing need after the release. A cleaning before it costs nothing."""

    def needed(fresh: float) -> float:
        return math.ceil((mixing - fresh) / unit.clean_every - 1e-6) * unit.clean_hours

    idle = max(0.0, release - unit.ready_at)
    return max(needed(unit.clean_every), needed(max(0.0, unit.cleaned_at + unit.clean_every - unit.ready_at)) - idle)


def tank_limits(problem: Problem) -> Iterator[Limit]:
    mixed = [item for item in problem.active if item.can_be_mixed]
    for pool in pools([frozenset(item.base.least) for item in mixed]):
        items = [item for item in mixed if item.base.least.keys() <= pool]
        tanks = [tank for group in sorted(pool) for tank in problem.groups[group].tanks]
        cleaning = min(problem.groups[group].clean_hours for group in pool)
        hours = max(0, sum(map(problem.fewest_batches, items)) - len(tanks)) * cleaning
        for item in items:
            hours += item.base.to_mix / max(item.base.mixers.values()) + item.base.to_mix / max(item.packers.values())
            hours += problem.fewest_batches(item) * item.base.ageing
        what = listed((item.name for item in items), NAMES_SHOWN)
        cause = f"{what} must spend {in_hours(hours)} in {listed(tanks, NAMES_SHOWN)}, filling, ageing and emptying"
        yield Limit(min(item.base.release for item in items) + hours / len(tanks), cause)


def output_limit(problem: Problem, ready: dict[int, float]) -> float:
    """The most that the demand, the packers and the mixers each allow."""
    given = sum(batch.quantity for item in problem.active for batch in item.base.given)
    most = {item.index: _most_mixed(problem, item, ready[item.index]) for item in problem.active if item.can_be_mixed}
    items = [problem.items[index] for index in most]
    limits = []
    for rates in ({item.index: item.packers for item in items}, {item.index: item.base.mixers for item in items}):
        lost: list[tuple[float, frozenset[int]]] = []
        for pool in pools([frozenset(lines) for lines in rates.values()]):
            inside = [item for item in items if rates[item.index].keys() <= pool]
            hours = 0.0
            for unit in (problem.units[line] for line in pool):
                start = min(item.base.release if unit.mixes else ready[item.index] for item in inside)
                hours += max(0.0, unit.calendar.open_between(start, problem.horizon))
            unmade = 0.0
            for rate, index in sorted(((max(rates[item.index].values()), item.index) for item in inside), reverse=True):
                made = min(most[index], hours * rate)
                hours, unmade = hours - made / rate, unmade + most[index] - made
            lost.append((unmade, pool))
        total, counted = sum(most.values()), frozenset[int]()
        for unmade, pool in sorted(lost, key=lambda entry: -entry[0]):
            if not pool & counted:
                total, counted = total - unmade, counted | pool
        limits.append(total)
    return given + _in_whole_tanks(problem, min(limits), {group for item in items for group in item.base.least})


def _most_mixed(problem: Problem, item: Item, ready: float) -> float:
    packable = [
        rate * max(0.0, problem.units[line].calendar.open_between(ready, problem.finish_by(item)))
        for line, rate in item.packers.items()
    ]
    return _in_whole_tanks(
        problem, min(item.base.to_mix, max(packable) if problem.single_campaign else sum(packable)), item.base.least
    )


def _in_whole_tanks(problem: Problem, quantity: float, groups: Iterable[int]) -> float:
    if not problem.full_tanks or not (step := common_step([problem.groups[group].capacity for group in groups])):
        return quantity
    return float(math.floor(quantity / step * (1 + 1e-7)) * step)
