"""How a result keeps the start that it was made from, for `ewo check`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from ewo_cli.files.migration import stored_path
from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Amount, Name, Row, Time
from ewo_cli.files.writer import Sheet
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.solution import Batch, Pack, Schedule
from ewo_cli.scheduling.start import Spoiled, Start
from ewo_cli.scheduling.tables.read import read_entries
from ewo_cli.scheduling.tables.write import PRIMARY_TABLES, primary_sheets

# Folders of a result: the earlier schedule with its pins, and the part of it that was frozen.
FROM, FROZEN = "from", "frozen"


class PinRow(Row):
    task: Literal["mix", "pack"]
    line: Name
    product: Name
    start: Time


class SpoiledRow(Row):
    tank: Name
    quantity: Amount
    batch: Name | None = None


def stored_files(start: Start) -> list[str]:
    folders = (FROM,) if start.freeze_until is None else (FROM, FROZEN)
    own = (f"{FROM}/{stem}.csv" for stem in ("pins", "spoiled"))
    return [*own, *(f"{folder}/{stem}.csv" for folder in folders for stem in PRIMARY_TABLES)]


def stored_sheets(plant: Plant, start: Start) -> dict[str, dict[str, Sheet]]:
    """By folder."""
    pins: list[tuple[Any, ...]] = [("pack", pack.packer, pack.product, pack.start) for pack in start.pinned_packs]
    pins += [("mix", batch.mixer, batch.product, batch.mix_start) for batch in start.pinned_batches]
    decided = {
        "pins": Sheet(list(PinRow.model_fields), pins),
        "spoiled": Sheet(list(SpoiledRow.model_fields), list(start.spoiled)),
    }
    stored = {FROM: primary_sheets(plant, start.schedule, clocks=False) | decided}
    return stored if start.freeze_until is None else stored | {FROZEN: primary_sheets(plant, start.frozen)}


def stored_start(plant: Plant, folder: Path, summary: Mapping[str, Any]) -> Start | None:
    """The start that a result was made from."""
    until, now = (
        value if isinstance(value := summary.get(key), int | float) else None for key in ("frozen_until", "now")
    )
    if not (folder / FROM).is_dir() and until is None and now is None:
        return None
    if not (source := stored_path(folder, FROM)).is_dir():
        raise InputError(f"{source}: is missing, and held what the result must keep. Put it back, or solve again.")
    schedule: Schedule = read_entries(plant, source, clocks=False, as_history=True).schedule()
    pins = list(read_table(source / "pins.csv", PinRow)) if (source / "pins.csv").is_file() else []
    packs = (Pack(pin.product, 0, pin.line, pin.start, pin.start) for pin in pins if pin.task == "pack")
    batches = (Batch(p.product, 0, p.line, p.start, p.start, "", None, 0, 0, draws=()) for p in pins if p.task == "mix")
    rows = read_table(source / "spoiled.csv", SpoiledRow) if (source / "spoiled.csv").is_file() else ()
    spoiled = tuple(Spoiled(row.tank, row.quantity, row.batch or "") for row in rows)
    return Start(schedule, until, now, tuple(packs), tuple(batches), 0.0, spoiled)
