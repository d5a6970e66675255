"""The closing stock of a schedule whose batches.csv does not say what is kept."""

from __future__ import annotations

from collections import defaultdict

from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import Calendar, calendars
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Schedule


def kept_by_batch(plant: Plant, schedule: Schedule) -> dict[str, float]:
    """Keeps what is left in each batch that can stay where it is until the horizon, as far as that is wanted."""
    results, horizon = check(plant, schedule).batches, plant.horizon_hours
    bases, hours = {row.base: row for row in plant.bases}, calendars(plant)
    batches, wanted = {batch.name: batch for batch in schedule.batches}, {b.base: b.closing_stock for b in plant.bases}
    # When each tank and line is last taken for something.
    taken = defaultdict[tuple[str, str], float](float)
    taken |= {("line", line): own[-1].start for line, own in schedule.by_line().items()}
    for cleaning in schedule.cleanings:
        taken["line", cleaning.line] = max(taken["line", cleaning.line], cleaning.start)
    for result in (result for result in results if result.storage == "tank"):
        taken["tank", result.place] = max(taken["tank", result.place], result.enters)
    kept = {}
    for result in results:
        batch = batches[result.batch]
        if (base := bases.get(batch.product)) is None:
            continue
        tank = hours[result.place] if result.storage == "tank" else Calendar()
        is_fresh = base.max_hold_hours is None or horizon - batch.mix_end <= base.max_hold_hours + TIME_TOLERANCE
        is_open = tank.open_between(result.emptied, horizon) >= horizon - result.emptied - TIME_TOLERANCE
        if is_fresh and is_open and taken[result.storage, result.place] <= result.enters:
            kept[batch.name] = min(result.waste, wanted[base.base])
            wanted[base.base] -= kept[batch.name]
    return kept
