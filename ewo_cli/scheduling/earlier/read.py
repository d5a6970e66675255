"""The start that an earlier result gives."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ewo_cli.files import dates
from ewo_cli.files.problems import InputError, quoted
from ewo_cli.files.spelling import Spelling
from ewo_cli.scheduling.check.facts import Facts
from ewo_cli.scheduling.earlier.pins import conflicts, cut_short
from ewo_cli.scheduling.earlier.stale import with_spoiled
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.recipes import bases_in
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.problem.history import delayed_end
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.start import PIN_TOLERANCE, Start
from ewo_cli.scheduling.tables.entries import Durations, Entries, TaskEntry
from ewo_cli.scheduling.tables.read import read_demand, read_entries
from ewo_cli.scheduling.tables.times import start_of
from ewo_cli.scheduling.wording import moment


@dataclass(frozen=True)
class EarlierResult:
    start: Start
    warnings: list[str]
    conflicts: list[str]  # of its pins: with any, there is no schedule


def read_earlier(plant: Plant, folder: Path, options: ScheduleOptions) -> EarlierResult:
    """Only history and pins must have names that the plant knows. The rest is a wish."""
    until, now = _time(plant, "--freeze-until", options.freeze_until), _time(plant, "--now", options.now)
    if now is not None and not 0 <= now <= plant.horizon_hours:
        span = f"from {moment(plant, 0)} to {moment(plant, plant.horizon_hours)}"
        raise InputError(f"--now: {moment(plant, now)} lies outside the horizon, which runs {span}.")
    entries, durations = read_entries(plant, folder, as_history=now is not None), Durations(plant)
    for entry in entries.all:
        _make_exact(entry, durations, now)
        entry.number = ""  # the new result numbers its packs anew
    _follow_opening_stock(plant, entries, now)
    # A pin that was not moved there has had its day once it is history.
    pins = [e for e in entries.all if e.pinned and e.line and (e.start_edited or not e.begun_by(now))]
    if until is not None or now is not None or pins:
        _refuse_other_start(plant, folder, "--now" if now is not None else "pins" if pins else "--freeze-until")
    if now is not None and (faults := list(_history_faults(plant, entries, durations, now))):
        raise InputError(faults[:20])
    fixed = [_as_of(each, durations, now or 0.0) for each in entries.all if each.begun_by(now) and each not in pins]
    warnings, faults = list(entries.warnings), []
    warnings += _in_downtime(plant, entries, durations, now)
    if pins and not (faults := conflicts(facts := Facts(plant), now, pins, fixed)):
        warnings += cut_short(facts, now, pins)
    schedule, pinned, needs_batch = entries.schedule(), set(pins), _packed_from_batches(plant)
    direct = tuple(pack for pack in schedule.direct_packs if pack.sources or pack.product not in needs_batch)
    start = Start(
        replace(schedule, direct_packs=direct),
        until,
        now,
        tuple(pin.as_pack() for pin in pins if pin.task == "pack"),
        tuple(batch for batch, entry in zip(schedule.batches, entries.mixings, strict=True) if entry in pinned),
        options.change_cost,
    )
    start, spoiled = (start, []) if faults or now is None else with_spoiled(plant, start, read_demand(folder))
    return EarlierResult(start, warnings + spoiled, faults)


def _packed_from_batches(plant: Plant) -> set[str]:
    return plant.own_bases | {name for name, bases in bases_in(plant).items() if bases}


def _as_of(entry: TaskEntry, durations: Durations, now: float) -> TaskEntry:
    """A task that has begun, for as long as it must go on."""
    end = min(entry.end, now) if durations.pauses(entry) else entry.end
    if entry.task != "clean" and entry.line and end > now:
        end = delayed_end(durations.calendars[entry.line], entry.start, entry.end, durations.hours(entry))
    return replace(entry, end=end, pinned=False)


def _in_downtime(plant: Plant, entries: Entries, durations: Durations, now: float | None) -> Iterator[str]:
    """Only the user knows what a line did in a breakdown that began before `--now`."""
    for entry in (e for e in (*entries.mixings, *entries.packs) if e.line and e.begun_by(now) and not e.edited):
        worked = durations.calendars[entry.line or ""].open_between(entry.start, entry.end)
        hours = min(entry.end - entry.start, durations.hours(entry) or 0.0)
        if entry.end <= (now or 0.0) + TIME_TOLERANCE and worked < hours - PIN_TOLERANCE:
            yield (
                f"{entry.place}: this counts as done by {moment(plant, entry.end)}, though {entry.line} was closed. "
                "If it was not, put in what happened, or set --now to when the line stopped."
            )


def _time(plant: Plant, flag: str, text: str | None) -> float | None:
    try:
        return None if text is None else Spelling(dates.Horizon(plant.start)).time(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _make_exact(entry: TaskEntry, durations: Durations, now: float | None) -> None:
    """An edited task takes as long as it needs, from the end of it that was edited. History is taken as given."""
    if not (entry.edited or entry.pinned) or (entry.begun_by(now) and entry.start < entry.end):
        return
    if entry.end_edited and not entry.start_edited and (start := durations.start(entry)) is not None:
        entry.start, entry.start_edited = start, True
    elif (end := durations.end(entry)) is not None:
        entry.end = end


def _follow_opening_stock(plant: Plant, entries: Entries, now: float | None) -> None:
    """Only the plant can tell that opening stock, which was still being made at `--now`, is ready at another time."""
    for row in (row for row in plant.stock if row.mixer):
        own = (e for e in entries.mixings if not e.line and e.product == row.product and e.tank in ("", row.tank))
        unfinished = [entry for entry in own if entry.quantity == row.quantity and entry.end > (now or 0.0)]
        if len(unfinished) == 1 and not unfinished[0].edited:
            unfinished[0].end = row.mixed_at


def _refuse_other_start(plant: Plant, folder: Path, what: str) -> None:
    if (then := start_of(folder, plant)) and plant.start and then != plant.start:
        raise InputError(
            f"{what}: the schedule in {folder} starts at {then}, but the instance at {plant.start}. "
            f"Keep the same start, or describe what is under way in initial_tanks and leave {what} out."
        )


def _history_faults(plant: Plant, entries: Entries, durations: Durations, now: float) -> Iterator[str]:
    stages, storage = {row.line: row.stage for row in plant.lines}, {row.base: row.storage for row in plant.bases}
    products, tanks, needs_batch = (
        set(plant.products.column("product")),
        set(plant.tanks.column("tank")),
        _packed_from_batches(plant),
    )
    mixed = storage.keys() | {name for name, bases in bases_in(plant).items() if not bases}
    named = {entry.name: entry for entry in entries.mixings}
    for entry in (entry for entry in entries.all if entry.begun_by(now) and not (entry.pinned and entry.start_edited)):
        is_on_any_stage = entry.task == "clean" or (entry.task == "mix" and entry.product in storage)
        is_in_tank = entry.task == "mix" and storage.get(entry.product, "tank") == "tank"
        gone = {
            ("line", entry.line): entry.line
            and (entry.line not in stages or not (is_on_any_stage or entry.task == stages[entry.line])),
            ("product", entry.product): entry.task == "pack" and entry.product not in products,
            ("base or product", entry.product): entry.task == "mix" and entry.product not in mixed,
            ("tank", entry.tank): is_in_tank and entry.tank and entry.tank not in tanks,
        }
        begun, sources = f"{entry.place}: this began before --now, but", [named[each.batch] for each in entry.sources]
        sources += [entry.source] if entry.source else []
        flows = entry.task != "clean" and stages.get(entry.line or "") == "pack"
        lacks_batch = entry.task == "pack" and entry.product in needs_batch and not sources
        if names := [f"{noun} {quoted(name or '')}" for (noun, name), lacks in gone.items() if lacks]:
            yield f"{begun} the plant no longer has the {' or the '.join(names)}. Put it back, or remove the row."
        elif is_in_tank and not entry.tank:
            yield f"{begun} it has no tank, though {quoted(entry.product)} is stored in one. Name its tank."
        elif flows and entry.end > now + TIME_TOLERANCE and durations.hours(entry) is None:
            yield f"{begun} {quoted(entry.line or '')} has no rate at which to finish it. Put the rate back."
        elif lacks_batch or not all(source.begun_by(now) for source in sources):
            yield f"{begun} its batch was not mixed by then. Give the times at which that was mixed."
