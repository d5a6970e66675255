"""A schedule as the tables of a result, and back."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import Field

from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Amount, Name, Row, Time
from ewo_cli.files.writer import Sheet
from ewo_cli.scheduling.check import Report
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import clock_time
from ewo_cli.scheduling.solution import Batch, Cleaning, Schedule

TABLES = ("batches", "cleanings", "changeovers", "products")

_BATCH_TIMES = ("mix_start", "mix_end", "pack_start", "pack_end")
_CLOCK = "{}_time"


class BatchRow(Row):
    ignored_columns = tuple(map(_CLOCK.format, _BATCH_TIMES))

    batch: Name = Field(description="Its number, in the order of mixing.")
    product: Name = Field(description="What it is.")
    quantity: Amount = Field(description="How much.")
    mixer: Name | None = Field(None, description="Empty for opening stock.")
    mix_start: Time | None = Field(None, description="Empty for opening stock.")
    mix_end: Time = Field(description="When ageing starts.")
    tank: Name = Field(description="Held from `mix_start` to `pack_end`.")
    packer: Name = Field(description="Its packing line.")
    pack_start: Time = Field(description="When packing starts.")
    pack_end: Time = Field(description="When packing ends, pauses included.")


class CleaningRow(Row):
    ignored_columns = ("start_time", "end_time")

    line: Name = Field(description="A mixing line.")
    start: Time = Field(description="When the cleaning starts.")
    end: Time = Field(description="When it ends.")


def _sheet(plant: Plant, columns: Sequence[str], rows: list[tuple[Any, ...]], times: Sequence[str]) -> Sheet:
    """With the setting `start`, each column of hours gains one of clock times."""
    if (start := plant.start) is None:
        return Sheet(list(columns), rows)
    places = [columns.index(name) for name in times]
    rows = [(*row, *(None if row[i] is None else clock_time(start, row[i]) for i in places)) for row in rows]
    return Sheet([*columns, *map(_CLOCK.format, times)], rows)


def primary_sheets(plant: Plant, schedule: Schedule) -> dict[str, Sheet]:
    batches = [
        (b.name, b.product, b.quantity, b.mixer, b.mix_start, b.mix_end, b.tank, b.packer, b.pack_start, b.pack_end)
        for b in schedule.batches
    ]
    cleanings = [(c.line, c.start, c.end) for c in schedule.cleanings]
    return {
        "batches": _sheet(plant, list(BatchRow.model_fields), batches, _BATCH_TIMES),
        "cleanings": _sheet(plant, list(CleaningRow.model_fields), cleanings, ("start", "end")),
    }


def sheets(plant: Plant, schedule: Schedule, report: Report) -> dict[str, Sheet]:
    changeovers = [(c.line, c.before, c.after, c.start, c.end, c.hours * 60) for c in report.changeovers]
    products = [(p.product, p.demand, p.made, p.batches, p.finish, p.late_hours) for p in report.products]
    return {
        **primary_sheets(plant, schedule),
        "changeovers": _sheet(plant, ("line", "from", "to", "start", "end", "minutes"), changeovers, ("start", "end")),
        "products": _sheet(
            plant, ("product", "demand", "made", "batches", "finish", "late_hours"), products, ["finish"]
        ),
    }


def read_schedule(plant: Plant | None, folder: Path) -> Schedule:
    """From the primary tables of a result, which a person may have edited."""
    if not (folder / "batches.csv").is_file():
        raise InputError(f"{folder}: holds no batches.csv, so it is not the result of `ewo schedule`.")
    batches = [
        Batch(
            r.product, r.quantity, r.mixer, r.mix_start, r.mix_end, r.tank, r.packer, r.pack_start, r.pack_end, r.batch
        )
        for r in read_table(folder / "batches.csv", BatchRow, plant)
    ]
    cleanings = read_table(folder / "cleanings.csv", CleaningRow, plant) if (folder / "cleanings.csv").exists() else ()
    return Schedule(tuple(batches), tuple(Cleaning(row.line, row.start, row.end) for row in cleanings))
