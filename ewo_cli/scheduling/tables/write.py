"""A schedule as the tables of a result."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ewo_cli.files.writer import Sheet
from ewo_cli.scheduling.changes import Changes, packers_of
from ewo_cli.scheduling.check import Report
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Run, Schedule
from ewo_cli.scheduling.start import PIN_TOLERANCE, Start
from ewo_cli.scheduling.tables.rows import CLOCK
from ewo_cli.scheduling.wording import clock_time

PRIMARY_TABLES = ("batches", "packs", "cleanings", "draws", "changeovers")
TABLES = (*PRIMARY_TABLES, "runs", "products", "orders", "costs")

_TIMES = {"start", "end", "mix_start", "mix_end", "pack_start", "pack_end", "finish", "due", "done"}


def _sheet(plant: Plant | None, header: str, rows: Iterable[tuple[Any, ...]]) -> Sheet:
    """With the setting `start`, each column of hours gains one of clock times."""
    columns = header.split()
    if plant is None or (start := plant.start) is None:
        return Sheet(columns, list(rows))
    places = [place for place, name in enumerate(columns) if name.removeprefix("earlier_") in _TIMES]

    def clock(hours: float | None) -> Any:
        try:
            return None if hours is None else clock_time(start, hours)
        except OverflowError:  # a due time that stands for never
            return None

    rows = [(*row, *(clock(row[place]) for place in places)) for row in rows]
    return Sheet([*columns, *(CLOCK.format(columns[place]) for place in places)], rows)


def _with_pins(sheet: Sheet, rows: Iterable[tuple[Any, str, float]], pins: list[tuple[Any, str, float]]) -> Sheet:
    """A pin lasts until it is taken out. Both `rows` and `pins` are lines, materials and starts."""
    if not pins:
        return sheet
    starts = defaultdict(list)
    for line, material, start in pins:
        starts[line, material].append(start)
    reach = PIN_TOLERANCE + TIME_TOLERANCE
    pinned = (any(abs(pin - start) <= reach for pin in starts[line, material]) for line, material, start in rows)
    return _with_column(sheet, "pinned", pinned)


def _rest_thrown_away(batch: Batch) -> float | None:
    """Of a product without a base, whose row of batches.csv must tell how much of it is packed."""
    packed = sum(pack.quantity for pack in batch.packs if pack.product == batch.product)
    return batch.quantity - packed if packed and more(batch.quantity, packed) else None


def _with_column(sheet: Sheet, name: str, cells: Iterable[Any]) -> Sheet:
    return Sheet([*sheet.columns, name], [(*row, cell) for row, cell in zip(sheet.rows, cells, strict=True)])


def _with_last_columns(plant: Plant, schedule: Schedule, own: dict[str, Sheet]) -> dict[str, Sheet]:
    """They come after the clock times and pins, since scripts count the columns before them."""
    if plant.bases.has("closing_stock"):
        own["batches"] = _with_column(own["batches"], "kept", (batch.kept for batch in schedule.batches))
    return own | {"packs": _with_column(own["packs"], "pack", schedule.pack_numbers)}


def primary_sheets(plant: Plant, schedule: Schedule, clocks: bool = True) -> dict[str, Sheet]:
    """Gives just what it takes to read a schedule back, which need not be valid."""
    products = {batch.name: batch.product for batch in schedule.batches}
    tasks = [("batch", batch.name, batch.sources) for batch in schedule.batches]
    tasks += [("pack", number, p.sources) for p, number in zip(schedule.packs, schedule.pack_numbers, strict=True)]
    draws = [(by, number, products[s.batch], s.batch, s.quantity) for by, number, own in tasks for s in own]
    return _with_last_columns(plant, schedule, _task_sheets(plant if clocks else None, schedule)) | {
        "draws": _sheet(None, "by number ingredient batch quantity", draws),
        "changeovers": _sheet(None, "line start", ((each.line, each.start) for each in schedule.changeovers)),
    }


def _task_sheets(plant: Plant | None, schedule: Schedule) -> dict[str, Sheet]:
    """Without a plant, they have no clock times."""
    batches: list[tuple[Any, ...]] = [
        (
            b.name,
            b.product,
            b.quantity,
            b.mixer,
            b.mix_start,
            b.mix_end,
            b.tank or None,
            b.packer,
            b.pack_start,
            b.pack_end,
        )
        for b in schedule.batches
    ]
    packs = ((p.batch or None, p.product, p.quantity, p.packer, p.start, p.end) for p in schedule.packs)
    header = "batch product quantity mixer mix_start mix_end tank packer pack_start pack_end"
    if any(waste := [_rest_thrown_away(batch) for batch in schedule.batches]):
        header, batches = f"{header} waste", [(*row, each) for row, each in zip(batches, waste, strict=True)]
    return {
        "batches": _sheet(plant, header, batches),
        "packs": _sheet(plant, "batch product quantity packer start end", packs),
        "cleanings": _sheet(plant, "line start end", ((c.line, c.start, c.end) for c in schedule.cleanings)),
    }


def _pinned_sheets(plant: Plant, schedule: Schedule, start: Start) -> dict[str, Sheet]:
    own = _task_sheets(plant, schedule)
    packs = [(pack.packer, pack.product, pack.start) for pack in start.pinned_packs]
    if not plant.lists_packs:
        rows = ((b.packer, b.product, b.pack_start) for b in schedule.batches)
        parts = {(p.packer, p.product) for b in schedule.batches if len(b.packs) > 1 for p in b.packs}
        own["batches"] = _with_pins(own["batches"], rows, packs)
        packs = [pin for pin in packs if pin[:2] in parts]
    mixings = [(b.mixer, b.product, b.tank_start) for b in start.pinned_batches]
    return own | {
        "batches": _with_pins(own["batches"], ((b.mixer, b.product, b.tank_start) for b in schedule.batches), mixings),
        "packs": _with_pins(own["packs"], ((p.packer, p.product, p.start) for p in schedule.packs), packs),
    }


def _changes(plant: Plant, changes: Changes) -> Sheet:
    def place(run: Run | None) -> tuple[Any, ...]:
        return (run.quantity, run.packer, run.start, run.end) if run else (None,) * 4

    rows = ((row.kind, row.run.product, *place(row.new), *place(row.old)) for row in changes.rows)
    header = "change product quantity packer start end earlier_quantity earlier_packer earlier_start earlier_end"
    return _sheet(plant, header, rows)


def sheets(
    plant: Plant, schedule: Schedule, report: Report, start: Start | None = None, changes: Changes | None = None
) -> dict[str, Sheet]:
    by_packer = schedule.runs(packers_of(plant))
    runs = (run for line in plant.lines.column("line") for run in by_packer.get(line, ()))
    changeovers = ((c.line, c.before, c.after, c.start, c.end, c.hours * 60) for c in report.changeovers)
    draws = ((d.by, d.number, d.ingredient, d.batch or None, d.quantity, d.start, d.end) for d in report.draws)
    products = ((p.product, p.demand, p.made, p.batches, p.finish, p.late_hours) for p in report.products)
    orders = (
        (o.order, o.product, o.quantity, o.due, o.made, o.done, o.late_hours)
        for o in report.orders
        if o.quantity or o.order or o.late_hours
    )
    return {
        **_with_last_columns(plant, schedule, _pinned_sheets(plant, schedule, start or Start(schedule))),
        "draws": _sheet(plant, "by number ingredient batch quantity start end", draws),
        "runs": _sheet(
            plant,
            "packer product quantity start end packs",
            ((run.packer, run.product, run.quantity, run.start, run.end, len(run.packs)) for run in runs),
        ),
        "changeovers": _sheet(plant, "line from to start end minutes", changeovers),
        "products": _sheet(plant, "product demand made batches finish late_hours", products),
        "orders": _sheet(plant, "order product quantity due made done late_hours", orders),
        "costs": Sheet(["part", "cost"], [(part, cost) for part, cost in report.costs.items() if cost]),
        **({"changes": _changes(plant, changes)} if changes else {}),
    }
