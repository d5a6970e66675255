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
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.problem.history import end_of_mixing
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
    schedule, pinned = entries.schedule(), set(pins)
    start = Start(
        schedule if plant.only_packs else replace(schedule, direct_packs=()),
        until,
        now,
        tuple(pin.as_pack() for pin in pins if pin.task == "pack"),
        tuple(batch for batch, entry in zip(schedule.batches, entries.mixings, strict=True) if entry in pinned),
        options.change_cost,
    )
    start, spoiled = (start, []) if faults or now is None else with_spoiled(plant, start, read_demand(folder))
    return EarlierResult(start, warnings + spoiled, faults)


def _as_of(entry: TaskEntry, durations: Durations, now: float) -> TaskEntry:
    """A task that has begun, for as long as it must go on."""
    end = min(entry.end, now) if entry.task == "pack" else entry.end
    if entry.task == "mix" and entry.line and entry.end > now:
        end = end_of_mixing(durations.calendars[entry.line], entry.start, entry.end, durations.hours(entry))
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


def _refuse_other_start(plant: Plant, folder: Path, what: str) -> None:
    if (then := start_of(folder, plant)) and plant.start and then != plant.start:
        raise InputError(
            f"{what}: the schedule in {folder} starts at {then}, but the instance at {plant.start}. "
            f"Keep the same start, or describe what is under way in initial_tanks and leave {what} out."
        )


def _history_faults(plant: Plant, entries: Entries, durations: Durations, now: float) -> Iterator[str]:
    stages = {line.line: line.stage for line in plant.lines}
    bases = {row.product: row.base or row.product for row in plant.products}
    mixed, tanks = {*bases.values(), *plant.bases.column("base")}, set(plant.tanks.column("tank"))
    for entry in (entry for entry in entries.all if entry.begun_by(now) and not (entry.pinned and entry.start_edited)):
        gone = {
            ("line", entry.line): entry.line
            and (entry.line not in stages or entry.task not in ("clean", stages[entry.line])),
            ("product", entry.product): entry.task == "pack" and entry.product not in bases,
            ("base or product", entry.product): entry.task == "mix" and entry.product not in mixed,
            ("tank", entry.tank): entry.task == "mix" and entry.tank not in tanks,
        }
        begun = f"{entry.place}: this began before --now, but"
        if names := [f"{noun} {quoted(name or '')}" for (noun, name), lacks in gone.items() if lacks]:
            yield f"{begun} the plant no longer has the {' or the '.join(names)}. Put it back, or remove the row."
        elif entry.task != "pack":
            continue
        elif entry.end > now + TIME_TOLERANCE and durations.hours(entry) is None:
            yield f"{begun} {quoted(entry.line or '')} has no rate at which to finish it. Put the rate back."
        elif not plant.only_packs and not (entry.source and entry.source.begun_by(now)):
            yield f"{begun} its batch was not mixed by then. Give the times at which that was mixed."
