"""`--from`: the start that an earlier result gives, and how a new result keeps it for `ewo check`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from ewo_cli.files import dates
from ewo_cli.files.problems import InputError, quoted
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Name, Row, Time
from ewo_cli.files.spelling import Spelling
from ewo_cli.files.writer import Sheet
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.pins import conflicts
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Pack, Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.scheduling.tables.entries import Durations, Entries, Entry
from ewo_cli.scheduling.tables.read import read_entries
from ewo_cli.scheduling.tables.times import start_of
from ewo_cli.scheduling.tables.write import PRIMARY_TABLES, primary_sheets
from ewo_cli.scheduling.wording import moment

# Folders of a result: the earlier schedule with its pins, and the part of it that was frozen.
FROM, FROZEN = "from", "frozen"


class PinRow(Row):
    task: Literal["mix", "pack"]
    line: Name
    product: Name
    start: Time


@dataclass(frozen=True)
class Earlier:
    start: Start
    warnings: list[str]
    conflicts: list[str]  # of its pins: with any, there is no schedule


def read_earlier(plant: Plant, folder: Path, options: ScheduleOptions) -> Earlier:
    """Only history and pins must have names that the plant knows. The rest is a wish."""
    until, now = _time(plant, "--freeze-until", options.freeze_until), _time(plant, "--now", options.now)
    if now is not None and not 0 <= now <= plant.horizon_hours:
        span = f"from {moment(plant, 0)} to {moment(plant, plant.horizon_hours)}"
        raise InputError(f"--now: {moment(plant, now)} lies outside the horizon, which runs {span}.")
    entries, durations = read_entries(plant, folder), Durations(plant)
    for entry in entries.all:
        _make_exact(entry, durations, now)
    # A pin that was not moved there has had its day once it is history.
    pins = [e for e in entries.all if e.pinned and e.line and (e.start_edited or not _begun(e, now))]
    if until is not None or now is not None or pins:
        _refuse_other_start(plant, folder, "--now" if now is not None else "pins" if pins else "--freeze-until")
    if now is not None and (faults := list(_history_faults(plant, entries, durations, now))):
        raise InputError(faults[:20])
    schedule, pinned = entries.schedule(), set(pins)
    start = Start(
        schedule if plant.only_packs else replace(schedule, direct_packs=()),
        until,
        now,
        tuple(pin.as_pack() for pin in pins if pin.task == "pack"),
        tuple(batch for batch, entry in zip(schedule.batches, entries.mixings, strict=True) if entry in pinned),
        options.change_cost,
    )
    fixed = [entry for entry in entries.all if not entry.pinned and _begun(entry, now) and entry.line]
    for entry in (entry for entry in fixed if entry.task == "pack" and entry.end > (now or 0.0)):
        entry.end = durations.end(entry) or entry.end
    return Earlier(start, entries.warnings, conflicts(plant, start, pins, fixed) if pins else [])


def _time(plant: Plant, flag: str, text: str | None) -> float | None:
    try:
        return None if text is None else Spelling(dates.Calendar(plant.start)).time(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _begun(entry: Entry, now: float | None) -> bool:
    return now is not None and (entry.line is None or entry.start < now - TIME_TOLERANCE / 10)


def _make_exact(entry: Entry, durations: Durations, now: float | None) -> None:
    """An edited task takes as long as it needs, from the end of it that was edited. History is taken as given."""
    if not (entry.edited or entry.pinned) or (_begun(entry, now) and entry.start < entry.end):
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
    for entry in (entry for entry in entries.all if _begun(entry, now) and not (entry.pinned and entry.start_edited)):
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
        elif not plant.only_packs and not (entry.source and _begun(entry.source, now)):
            yield f"{begun} its batch was not mixed by then. Give the times at which that was mixed."


def stored_files(start: Start) -> list[str]:
    folders = (FROM,) if start.freeze_until is None else (FROM, FROZEN)
    return [f"{FROM}/pins.csv", *(f"{folder}/{stem}.csv" for folder in folders for stem in PRIMARY_TABLES)]


def stored_sheets(plant: Plant, start: Start) -> dict[str, dict[str, Sheet]]:
    """By folder."""
    pins: list[tuple[Any, ...]] = [("pack", pack.packer, pack.product, pack.start) for pack in start.pinned_packs]
    pins += [("mix", batch.mixer, batch.product, batch.mix_start) for batch in start.pinned_batches]
    stored = {FROM: primary_sheets(None, start.schedule) | {"pins": Sheet(list(PinRow.model_fields), pins)}}
    return stored if start.freeze_until is None else stored | {FROZEN: primary_sheets(plant, start.frozen)}


def stored_start(plant: Plant, folder: Path, summary: Mapping[str, Any]) -> Start | None:
    """The start that a result was made from. Format 1 kept only what was frozen."""
    until, now = (
        value if isinstance(value := summary.get(key), int | float) else None for key in ("frozen_until", "now")
    )
    if not (folder / FROM).is_dir() and until is None and now is None:
        return None
    source = folder / (FROM if (folder / FROM).is_dir() or until is None else FROZEN)
    if not source.is_dir():
        raise InputError(f"{source}: is missing, and held what the result must keep. Put it back, or solve again.")
    schedule: Schedule = read_entries(plant, source, clocks=False).schedule()
    pins = list(read_table(source / "pins.csv", PinRow)) if (source / "pins.csv").is_file() else []
    packs = (Pack(pin.product, 0, pin.line, pin.start, pin.start) for pin in pins if pin.task == "pack")
    batches = (Batch(p.product, 0, p.line, p.start, p.start, "", None, 0, 0, draws=()) for p in pins if p.task == "mix")
    return Start(schedule, until, now, tuple(packs), tuple(batches))
