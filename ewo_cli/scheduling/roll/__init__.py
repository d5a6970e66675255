"""The plant as a schedule leaves it at some moment: the opening state and the open orders of the next one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from ewo_cli.files.table import Table
from ewo_cli.scheduling.check import Report
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.quantities import exact, more
from ewo_cli.scheduling.instance.schema import Delivery, InitialTank, Line, Tank
from ewo_cli.scheduling.roll.calendar import ahead, calendar_from, held_resources, since
from ewo_cli.scheduling.roll.cut import Cut
from ewo_cli.scheduling.roll.lines import LineState, line_states
from ewo_cli.scheduling.roll.orders import open_orders
from ewo_cli.scheduling.roll.rest import rest_of
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Schedule


@dataclass(frozen=True)
class Rolled:
    plant: Plant  # not yet validated
    rest: Schedule  # what the old schedule has yet to do, in the new plant's hours


def last_end(schedule: Schedule) -> float:
    """Gives the end of the last task."""
    ends = (*(batch.mix_end for batch in schedule.batches), *(each.end for each in schedule.cleanings))
    return max([0.0, schedule.makespan, *ends])


def rolled(plant: Plant, schedule: Schedule, report: Report, time: float) -> Rolled:
    """The horizon's end stays where it is. If that has come, the horizon keeps its length."""
    cut = Cut(plant, schedule, report, time)
    lines, batches, (products, orders) = line_states(cut), _batches(cut), open_orders(cut)
    calendar = calendar_from(plant, time, min([0.0, *batches.column("mixed_at")]))
    if len(held := held_resources(cut, lines)):
        calendar["resources"] = calendar["resources"].followed_by(held)
    is_over = time >= plant.horizon_hours - TIME_TOLERANCE
    releases = [ahead(time, release) for release in plant.bases.column("release")]
    state = {
        "horizon_hours": plant.horizon_hours if is_over else since(time, plant.horizon_hours),
        "products": products,
        "orders": orders,
        "bases": plant.bases.replacing(release=releases),
        "deliveries": _materials(cut),
        "lines": _lines(cut, lines),
        "tanks": _tanks(cut),
        "initial_tanks": batches,
    }
    return Rolled(plant.model_copy(update=calendar | state), rest_of(cut, lines))


def _batches(cut: Cut) -> Table[InitialTank]:
    rows = []
    for lot in filter(cut.is_carried, cut.lots):
        mixer = lot.making.line if ahead(cut.time, lot.making.end) else None
        mixed_at = since(cut.time, lot.making.end) if mixer else min(0.0, since(cut.time, lot.making.end))
        contents = {"product": lot.batch.product, "quantity": float(exact(cut.left_in(lot)))}
        rows.append({"tank": lot.stored.place or None, **contents, "mixed_at": mixed_at, "mixer": mixer})
    return Table.of(InitialTank, rows)


def _lines(cut: Cut, states: Mapping[str, LineState]) -> Table[Line]:
    lines = cut.plant.lines
    own = [states[row.line] for row in lines]
    return lines.replacing(
        last_product=[state.last_product for state in own],
        hours_since_clean=[
            0.0 if row.clean_every_hours is None else since(state.cleaned, cut.time)
            for row, state in zip(lines, own, strict=True)
        ],
        busy_until=[ahead(cut.time, state.busy_until) for state in own],
    )


def _tanks(cut: Cut) -> Table[Tank]:
    """A tank that opens with a batch is never closed: that batch holds it."""
    tanks = cut.plant.tanks
    free, cleaning = {row.tank: row.busy_until or 0.0 for row in tanks}, {r.tank: r.clean_minutes / 60 for r in tanks}
    lots = [lot for lot in cut.lots if lot.stored.storage == "tank" and lot.making.decided]
    for lot in lots:
        free[lot.batch.tank] = max(free[lot.batch.tank], lot.stored.emptied + cleaning[lot.batch.tank])
    free |= {lot.batch.tank: 0.0 for lot in lots if cut.is_carried(lot)}
    return tanks.replacing(busy_until=[ahead(cut.time, free[row.tank]) for row in tanks])


def _materials(cut: Cut) -> Table[Delivery]:
    """Gives what is at hand of each material, and then its later deliveries. The rest of a pack takes its own anew."""
    taken, arrived, later = defaultdict[str, float](float), defaultdict[str, float](float), []
    products = set(cut.plant.products.column("product"))
    for task in cut.tasks:
        if cut.pace(task) and not (task.made and task.item in products):
            for name, amount in cut.recipes[task.item].items():
                taken[name] += amount * task.decided
    for row in sorted(cut.plant.deliveries, key=lambda row: row.time or 0.0):
        quantity = math.inf if row.quantity is None else row.quantity
        # Decided work that starts later may take from a later delivery.
        used = min(quantity, taken[row.material])
        taken[row.material] -= used
        left = quantity - used if more(quantity, used) else 0.0
        time = ahead(cut.time, row.time)
        arrived[row.material] += 0.0 if time else left
        later += [(row.material, time, left)] if time and left else []
    rows = [*((name, None, left) for name, left in arrived.items()), *later]
    coming = {name for name, *_ in later}
    return Table.of(
        Delivery,
        (
            {"material": name, "time": time, "quantity": float(exact(left)) if left < math.inf else None}
            for name, time, left in rows
            if left or name not in coming
        ),
    )
