"""`ewo roll` of a schedule."""

from __future__ import annotations

import math
from datetime import timedelta

from ewo_cli.files import dates
from ewo_cli.files.problems import InputError, quoted
from ewo_cli.files.spelling import Spelling
from ewo_cli.files.wording import counted, figure
from ewo_cli.jobs.kinds import load
from ewo_cli.reports.results import ScheduleResult
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.orders import demands, orders_of
from ewo_cli.scheduling.instance.validate_calendars import MAX_HORIZON_HOURS
from ewo_cli.scheduling.roll import last_end, rolled
from ewo_cli.scheduling.wording import in_hours, when

_MOST_NAMED = 3


def rolled_schedule(result: ScheduleResult, at: object = None) -> tuple[Plant, list[str], str]:
    """Gives the next plant, warnings, and what is carried in words. `at` is the value of `--at`."""
    old, time = result.instance, _time(result, at)
    found = rolled(old, result.schedule, result.report, time)
    plant = load(dict(found.plant), Plant)
    warnings = [
        f"No tank holds {quoted(name)} any more and no mixer makes it, so it now counts as just packed. Add a batch "
        "to initial_tanks before you schedule more of it."
        for name in sorted(old.own_bases - plant.own_bases)
    ]
    if time < old.horizon_hours and (broken := check(plant, found.rest).broken):
        text = "The rest of the old schedule is not valid from this moment, so the next one must differ from it."
        warnings.append(" ".join([text, *broken[:_MOST_NAMED]]))
    return found.plant, warnings, _carried(plant, when(old, time))


def _time(result: ScheduleResult, at: object) -> float:
    """With a `start`, it is a whole second, since the next `start` is one."""
    plant, now = result.instance, (result.start and result.start.now) or 0.0
    try:
        given = None if at is None else Spelling(dates.Horizon(plant.start)).time(str(at))
    except ValueError as error:
        raise InputError(f"--at: {error}") from None
    time = max(now, last_end(result.schedule)) if given is None else given
    if time < 0:
        raise InputError(f"--at {at}: lies before the schedule's start, {when(plant, 0)}. Give a later time.")
    if time > MAX_HORIZON_HOURS:
        raise InputError(f"--at {at}: lies over {MAX_HORIZON_HOURS:,} hours after the start. Is its date right?")
    if plant.start is None:
        return time
    return timedelta(seconds=math.ceil(round(time * 3600, 2))) / timedelta(hours=1)


def _carried(plant: Plant, moment: str) -> str:
    orders = sum(order.quantity > 0 for own in orders_of(plant).values() for order in own)
    making = sum(row.mixer is not None for row in plant.initial_tanks)
    batches = f"{len(plant.initial_tanks)}" + (f", {making} of them still being made" if making else "")
    lines = [
        f"The next {in_hours(plant.horizon_hours)} start at {moment}, with",
        f"  {'batches':<16}{batches}",
        f"  {'finished stock':<16}{figure(sum(plant.products.column('stock')))}",
        f"  {'still wanted':<16}{figure(sum(demands(plant).values()))} in {counted(orders, 'order')}",
    ]
    busy = ", ".join(f"{name} for {in_hours(until)}" for name, until in plant.busy)
    return "\n".join([*lines, f"  {'busy':<16}{busy}"] if busy else lines)
