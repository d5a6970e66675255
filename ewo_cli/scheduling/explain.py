"""Why a plant has no schedule, where only the search could prove it: by easing one thing at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ewo_cli.files.table import Table
from ewo_cli.scheduling.board import Board
from ewo_cli.scheduling.bounds.limit import in_hours, listed
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.shop import Start
from ewo_cli.solvers.deadline import Deadline

# Searches a plant briefly, until the gap is this small. None if it is plainly infeasible.
Probe = Callable[[Plant, Start | None, float, Deadline], Board | None]

MOST_SECONDS = 20.0


@dataclass(frozen=True)
class Explainer:
    probe: Probe
    start: Start | None
    deadline: Deadline

    def _feasible(self, plant: Plant, start: Start | None) -> bool | None:
        if self.deadline.expired:
            return None
        board = self.probe(plant, start, 1.0, self.deadline.share(0.3))
        if board is None or (board.settled and board.best is None):
            return False
        return True if board.best else None

    def reasons(self, plant: Plant) -> list[str]:
        reasons = list(self._horizon(plant))
        if not reasons:
            plant, names = self._fewest_products(plant)
            alone = "even with the plant to itself" if len(names) == 1 else "together, even with nothing else to make"
            reasons.append(f"{listed(names)} cannot be scheduled {alone}.")
        eased = [what for what, easier in _eased(plant) if self._feasible(easier, self.start)]
        if self.start and self.start.freeze_until is not None and self._feasible(plant, None):
            eased.append("--freeze-until")
        if eased:
            reasons.append(f"That conflict goes away without {' or without '.join(eased)}.")
        return reasons

    def _horizon(self, plant: Plant) -> Iterator[str]:
        horizon = plant.horizon_hours
        objective = "output" if plant.objective == "output" else "makespan"
        longer = _with(plant, horizon_hours=3 * horizon + 24, objective=objective)
        if plant.objective == "lateness":
            longer = _with(longer, products=_blank(plant.products, "due"))
        board = self.probe(longer, self.start, 1e-4, self.deadline.share(0.4))
        if board and board.best and (makespan := board.best.report.makespan) > horizon:
            last = max(board.best.schedule.batches, key=lambda batch: batch.pack_end)
            which = "earliest schedule" if board.settled and objective == "makespan" else "best schedule found"
            yield (
                f"The {which} passes the horizon of {in_hours(horizon)} by {in_hours(makespan - horizon)}: "
                f"{last.packer} packs {last.product} until hour {makespan:.5g}, as it waits for mixers and tanks."
            )

    def _fewest_products(self, plant: Plant) -> tuple[Plant, list[str]]:
        """One that fails alone, or else those that are left once each has been left out if the rest still conflict."""
        frozen = {batch.product for batch in self.start.frozen.batches} if self.start else set()
        stocked = {row.product for row in plant.stock}
        kept = [row.product for row in plant.products if row.demand or row.product in stocked]
        for name in kept if not frozen else ():
            if self._feasible(alone := _only(plant, [name]), self.start) is False:
                return alone, [name]
        for name in [name for name in kept if name not in frozen]:
            rest = [other for other in kept if other != name]
            if self._feasible(_only(plant, rest), self.start) is False:
                kept = rest
        return _only(plant, kept), kept


def _only(plant: Plant, names: list[str]) -> Plant:
    demand = [row.demand if row.product in names else 0.0 for row in plant.products]
    stock = [k for k, row in enumerate(plant.initial_tanks) if row.product in names]
    return _with(
        plant, products=plant.products.replacing(demand=demand), initial_tanks=plant.initial_tanks.keeping(stock)
    )


def _with(plant: Plant, **changes: Any) -> Plant:
    return plant.model_copy(update=changes)


def _blank(table: Table[Any], *columns: str) -> Table[Any]:
    defaults = {name: [table.row_type.model_fields[name].default] * len(table) for name in columns}
    return table.replacing(**defaults)


def _eased(plant: Plant) -> Iterator[tuple[str, Plant]]:
    """The plant without one of its rules, for each that it has."""
    for column in ("due", "release", "max_hold_hours"):
        if plant.products.has(column) and not (column == "due" and plant.objective == "lateness"):
            yield f"products.{column}", _with(plant, products=_blank(plant.products, column))
    minutes = plant.changeovers.column("minutes")
    if "forbidden" in minutes:
        allowed = plant.changeovers.replacing(minutes=[0.0 if cell == "forbidden" else cell for cell in minutes])
        yield "the forbidden changeovers", _with(plant, changeovers=allowed)
    if plant.lines.has("clean_every_hours"):
        yield "the mixers' cleanings", _with(plant, lines=_blank(plant.lines, "clean_every_hours", "clean_hours"))
    if plant.single_campaign:
        yield "single_campaign", _with(plant, single_campaign=False)
    if plant.full_tanks:
        yield "full_tanks", _with(plant, full_tanks=False)
    closed = plant.downtime.column("resource")
    for resource in dict.fromkeys(closed):
        others = plant.downtime.keeping([k for k, name in enumerate(closed) if name != resource])
        yield f"the downtime of {resource}", _with(plant, downtime=others)
