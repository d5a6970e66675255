"""Searches a tiny plant for a better schedule than the best, with ever more slots and on ever finer grids."""

from __future__ import annotations

import math
from typing import Any

from ewo_cli.scheduling.shop import Shop
from ewo_cli.scheduling.standings import Standings
from ewo_cli.scheduling.tiny.model import TinyModel
from ewo_cli.scheduling.tiny.off_grid import off_grid
from ewo_cli.scheduling.tiny.on_grid import OnGrid
from ewo_cli.scheduling.tiny.program import Rule
from ewo_cli.scheduling.tiny.schedule import schedule_of
from ewo_cli.scheduling.tiny.sizes import Sizes
from ewo_cli.solvers.cpsat import Value, solve_cp
from ewo_cli.solvers.deadline import Deadline

_MOST_VARIABLES = 3_000  # Calendars can make the model of even a few tasks too large.
# Each round has so many spare slots on each line, and a grid that is so many times finer than the plant's figures.
_ROUNDS = ((1, 1), (2, 1), (1, 6), (3, 2))
# These are CP-SAT's deterministic seconds: for all rounds, for them while there is no schedule, and to break ties.
_EFFORT, _EFFORT_FOR_ANY, _TIDYING_EFFORT = 0.5, 5.0, 0.1
_LEAST_GAIN = 1e-4  # of the objective
_OFF_GRID_SECONDS = 0.5  # A solution gets so long to leave the grid, even after the deadline.
# The linear relaxation says next to nothing here, and a long presolve takes more time than the search.
_PARAMETERS: dict[str, Any] = {
    "linearization_level": 0,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
}


def search_tiny(shop: Shop, sizes: Sizes, standings: Standings, seed: int) -> None:
    spent = 0.0
    for spare, fineness in _ROUNDS:
        effort = (_EFFORT if standings.best else _EFFORT_FOR_ANY) - spent
        if standings.over or effort <= 0:
            return
        model = TinyModel(shop, sizes, [math.ceil(count) + spare for count in sizes.tasks], fineness)
        if len(model.program.variables) > _MOST_VARIABLES:
            return
        spent += _round(model, standings, effort, seed)


def _round(model: TinyModel, standings: Standings, effort: float, seed: int) -> float:
    """Gives the effort that it has spent."""
    grid, found = OnGrid(model.program), list[list[float]]()

    def keep(value: Value) -> None:
        found.append(grid.values(value))

    def solve(effort: float) -> float:
        return solve_cp(grid.model, standings.deadline, effort, seed=seed, on_solution=keep, **_PARAMETERS).effort

    if standings.best:
        best = standings.best.score[0]
        grid.add(Rule(model.objective - (best - _LEAST_GAIN * (abs(best) or 1.0)), None, ()))
    grid.minimise(model.objective)
    spent = solve(effort)
    if found:
        grid.add(Rule(model.objective - model.objective.value(found[-1]), None, ()))
        grid.minimise(model.jobs)
        grid.hint(found[-1])
        solve(_TIDYING_EFFORT)
    deadline = Deadline(standings.deadline.remaining + _OFF_GRID_SECONDS)
    for values in reversed(found):
        exact = off_grid(model.program, values, [model.objective, *model.ties], deadline)
        if exact and standings.offer_as_timed(schedule_of(model, exact)):
            break
    return spent
