"""Why a plant has no schedule, where only a search could prove it: which products, by how much, and which rules."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ewo_cli.files.table import Table
from ewo_cli.files.wording import listed
from ewo_cli.scheduling.bounds.obstacles import too_short
from ewo_cli.scheduling.bounds.root import root_bounds
from ewo_cli.scheduling.bounds.tighten import searched_limits
from ewo_cli.scheduling.explain.conflict import FEW_ROUNDS, MORE_ROUNDS, ConflictSearch, only, probe
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.schema import SOFT_DUE
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.start import Start
from ewo_cli.scheduling.wording import in_hours, when
from ewo_cli.solvers.deadline import Deadline

_CONFLICT_SHARE = 0.7  # of the time
# A longer list of products tells the reader nothing.
_MOST_BLAMED = 8


def explain(plant: Plant, start: Start | None, deadline: Deadline) -> list[str]:
    """For a plant that is proved to have no schedule."""
    if overloaded := _overloaded_lines(plant, start, deadline.share(0.3)):
        return [overloaded]
    names = ConflictSearch(plant, start, deadline.share(_CONFLICT_SHARE)).smallest()
    part = only(plant, names)
    return [_conflict(names), *_ways_out(part, start, deadline.share(0.7)), *_overrun(part, start, deadline)]


def _overloaded_lines(plant: Plant, start: Start | None, deadline: Deadline) -> str | None:
    """With more time, the limits go on to tell by how much the horizon is too short."""
    if plant.objective == "output":
        return None
    bounds = root_bounds(compile_problem(_with_more_time(plant), start), deadline)
    limit = max([*bounds.limits[:1], *searched_limits(bounds, deadline)], key=lambda each: each.hours, default=None)
    if limit and plant.horizon_hours + TIME_TOLERANCE < limit.hours < math.inf:
        return too_short(limit, plant.horizon_hours)
    return None


def _conflict(names: list[str]) -> str:
    if len(names) == 1:
        return f"{names[0]} cannot be scheduled even with the plant to itself."
    if len(names) <= _MOST_BLAMED:
        return f"{listed(names, _MOST_BLAMED)} cannot be scheduled together, even with nothing else to make."
    return f"{len(names):,} products do not fit together, and no smaller set of them was found to be the cause."


def _ways_out(plant: Plant, start: Start | None, deadline: Deadline) -> Iterator[str]:
    ways = [(what, easier, start) for what, easier in _eased(plant)]
    if start and start.freeze_until is not None:
        ways.append(("--freeze-until", plant, None))
    eased = []
    for what, easier, since in ways:
        if not deadline.expired and (incumbent := probe(easier, since, 1.0, FEW_ROUNDS, deadline)) and incumbent.best:
            eased.append(what)
    if eased:
        yield f"That conflict goes away without {' or without '.join(eased)}."


def _overrun(plant: Plant, start: Start | None, deadline: Deadline) -> Iterator[str]:
    horizon, longer = plant.horizon_hours, _with_more_time(plant)
    incumbent = None if deadline.expired else probe(longer, start, 1e-4, MORE_ROUNDS, deadline)
    if incumbent and incumbent.best and (makespan := incumbent.best.report.makespan) > horizon:
        last = max(incumbent.best.schedule.packs, key=lambda pack: pack.end)
        end = when(incumbent.problem, makespan)
        which = (
            "earliest schedule" if incumbent.gap_closed and longer.objective == "makespan" else "best schedule found"
        )
        yield (
            f"With nothing else to make, the {which} passes the horizon of {in_hours(horizon)} by "
            f"{in_hours(makespan - horizon)}: {last.packer} packs {last.product} until {end}."
        )


def _with_more_time(plant: Plant) -> Plant:
    longer = _with(plant, horizon_hours=3 * plant.horizon_hours + 24)
    if plant.objective == "lateness":
        return _with(
            longer, objective="makespan", products=_blank(plant.products, "due"), orders=_blank(plant.orders, "due")
        )
    return longer


def _with(plant: Plant, **changes: Any) -> Plant:
    return plant.model_copy(update=changes)


def _blank(table: Table[Any], *columns: str) -> Table[Any]:
    defaults = {name: [table.row_type.model_fields[name].default] * len(table) for name in columns}
    return table.replacing(**defaults)


def _eased(plant: Plant) -> Iterator[tuple[str, Plant]]:
    """The plant without one of its rules, for each that it has. `only` has put all changeovers in one table."""
    lifted = [("products", "due"), ("orders", "due")] if plant.objective not in SOFT_DUE else []
    lifted += [("products", column) for column in ("release", "pack_release", "max_hold_hours")]
    for name, column in (*lifted, ("tanks", "mixers"), ("tanks", "packers")):
        if getattr(plant, name).has(column):
            yield f"{name}.{column}", _with(plant, **{name: _blank(getattr(plant, name), column)})
    minutes = plant.changeovers.column("minutes")
    if "forbidden" in minutes:
        allowed = plant.changeovers.replacing(minutes=[0.0 if cell == "forbidden" else cell for cell in minutes])
        yield "the forbidden changeovers", _with(plant, changeovers=allowed)
    if plant.changeovers.has("clean"):
        yield "the cleanings at changeovers", _with(plant, changeovers=_blank(plant.changeovers, "clean"))
    for stage in ("mix", "pack"):
        every = [None if line.stage == stage else line.clean_every_hours for line in plant.lines]
        if every != plant.lines.column("clean_every_hours"):
            yield f"the {stage}ers' cleanings", _with(plant, lines=plant.lines.replacing(clean_every_hours=every))
    if plant.single_campaign:
        yield "single_campaign", _with(plant, single_campaign=False)
    if plant.full_tanks and not plant.only_packs:
        yield "full_tanks", _with(plant, full_tanks=False)
    for name, words in (("needs", "the need for"), ("downtime", "the downtime of")):
        table = getattr(plant, name)
        for resource in dict.fromkeys(resources := table.column("resource")):
            others = table.keeping([k for k, each in enumerate(resources) if each != resource])
            yield f"{words} {resource if name == 'needs' else listed(resource)}", _with(plant, **{name: others})
