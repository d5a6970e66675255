"""The stock of each material over time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ewo_cli.files.wording import listed
from ewo_cli.reports.page import Column, Finding, Grid, filled_grid
from ewo_cli.reports.schedule.columns import times
from ewo_cli.reports.schedule.tasks import Task
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.solution import TIME_TOLERANCE

UNLIMITED = "unlimited"


class Move(NamedTuple):
    time: float
    change: float
    stock: float  # afterwards; infinite once an unlimited delivery has come
    task: Task | None  # None for a delivery


@dataclass(frozen=True)
class Stock:
    moves: list[Move]

    @property
    def is_limited(self) -> bool:
        """Whether there is any time at which it could run out."""
        return not any(move.time <= 0 and move.change == math.inf for move in self.moves)

    @property
    def peak(self) -> float:
        return max((move.stock for move in self.moves if move.stock < math.inf), default=0.0)

    @property
    def lowest(self) -> Move | None:
        """The draw that leaves the least."""
        return min((move for move in self.moves if move.task), key=lambda move: move.stock, default=None)

    def steps(self, until: float) -> list[tuple[float, float, float]]:
        """From when to when there is how much."""
        starts, levels = [0.0, *(move.time for move in self.moves)], [0.0, *(move.stock for move in self.moves)]
        steps = zip(starts, [*(min(time, until) for time in starts[1:]), until], levels, strict=True)
        return [step for step in steps if step[1] > step[0] + TIME_TOLERANCE]


def stocks_of(timeline: Timeline) -> dict[str, Stock]:
    """Deliveries after the horizon are left out."""
    events: dict[str, list[tuple[float, float, Task | None]]] = defaultdict(list)
    for row in timeline.plant.deliveries:
        arrival = (max(0.0, row.time or 0.0), math.inf if row.quantity is None else row.quantity, None)
        events[row.material] += [arrival] if arrival[0] <= timeline.plant.horizon_hours else []
    for task in timeline.tasks:
        for material, quantity in task.materials.items():
            events[material].append((task.start, -quantity, task))
    stocks = {}
    for material, own in events.items():
        moves, come, gone = [], 0.0, 0.0
        # A task may start as its delivery arrives, or sooner by rounding.
        for time, change, taker in sorted(own, key=lambda event: event[0] + 2 * TIME_TOLERANCE * bool(event[2])):
            come, gone = come + max(0.0, change), gone + max(0.0, -change)
            moves.append(Move(time, change, come - gone if more(come, gone) else 0.0, taker))
        stocks[material] = Stock(moves)
    return stocks


def limited(stocks: dict[str, Stock]) -> dict[str, Stock]:
    return {name: stock for name, stock in stocks.items() if stock.is_limited}


def material_findings(timeline: Timeline, stocks: dict[str, Stock]) -> Iterator[Finding]:
    lows = ((name, stock.lowest) for name, stock in stocks.items())
    if spent := [f"{name} at {timeline.when(low.time)}" for name, low in lows if low and not low.stock]:
        yield Finding("note", "Some material is used to the last unit.", f"{listed(spent)}.", "materials")


def _figure(quantity: float) -> float | str:
    return UNLIMITED if quantity == math.inf else quantity


def material_grids(timeline: Timeline, stocks: dict[str, Stock]) -> list[Grid]:
    arrivals = [[move for move in stock.moves if not move.task] for stock in stocks.values()]
    lows = [low if (low := stock.lowest) and low.stock < math.inf else None for stock in stocks.values()]
    totals: dict[Column, list[Any]] = {
        Column("Material"): list(stocks),
        Column("At the start", "amount"): [_figure(sum(m.change for m in own if m.time <= 0)) for own in arrivals],
        Column("Delivered", "amount"): [_figure(sum(m.change for m in own if m.time > 0)) for own in arrivals],
        Column("Used", "amount"): [sum(-m.change for m in stock.moves if m.task) for stock in stocks.values()],
        Column("Left", "amount"): [_figure(stock.moves[-1].stock) if stock.moves else 0.0 for stock in stocks.values()],
        Column("Least after a draw", "amount"): [low and low.stock for low in lows],
        **times(timeline, "Least at", (low.time if low else None for low in lows)),
    }
    rows = [(name, move) for name, stock in limited(stocks).items() for move in stock.moves]
    by_time: dict[Column, list[Any]] = {
        Column("Material"): [name for name, _ in rows],
        **times(timeline, "Time", (move.time for _, move in rows)),
        Column("In", "amount"): [None if move.task else _figure(move.change) for _, move in rows],
        Column("Out", "amount"): [-move.change if move.task else None for _, move in rows],
        Column("Stock", "amount"): [_figure(move.stock) for _, move in rows],
        Column("For"): [move.task and f"{move.task.title}, on {move.task.line}" for _, move in rows],
    }
    note = "Up to the horizon. A task takes all its materials at its start."
    return [filled_grid("Materials", totals, note), filled_grid("Materials by time", by_time)]
