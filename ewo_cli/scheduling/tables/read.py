"""A schedule from the primary tables of a result, which a person may have edited."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ewo_cli.files.problems import InputError, Problems, quoted
from ewo_cli.files.reader import read_table
from ewo_cli.files.table import R, Table
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.instance.schema import Task
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import PIN_TOLERANCE
from ewo_cli.scheduling.tables.draws import add_draws
from ewo_cli.scheduling.tables.entries import ChangeoverEntry, Durations, Entries, TaskEntry
from ewo_cli.scheduling.tables.kept import kept_by_batch
from ewo_cli.scheduling.tables.rows import BatchRow, ChangeoverRow, CleaningRow, DemandRow, DrawRow, PackRow
from ewo_cli.scheduling.tables.times import Times, start_of


def read_schedule(plant: Plant, folder: Path) -> Schedule:
    return read_entries(plant, folder).schedule()


def read_entries(plant: Plant, folder: Path, clocks: bool = True, as_history: bool = False) -> Entries:
    """Names are not looked up here. An end that is right to the minute is made exact.

    History keeps the starts of its changeovers even where they follow from tasks that were edited.
    """
    if not (folder / "batches.csv").is_file() and not (plant.only_packs and (folder / "packs.csv").is_file()):
        raise InputError(f"{folder}: holds no batches.csv, so it is not the result of `ewo schedule`.")
    reader = _Reader(plant, folder, clocks)
    entries = reader.entries(as_history)
    for entry in (entry for entry in entries.all if entry.rough):
        if (end := reader.durations.end(entry)) is not None and abs(end - entry.end) <= PIN_TOLERANCE:
            entry.end = end
    if plant.bases.has("closing_stock") and not reader.batches.has("kept"):
        kept = kept_by_batch(plant, entries.schedule())
        for entry in entries.mixings:
            entry.kept = kept.get(entry.name, 0.0)
    return entries


def read_demand(folder: Path) -> dict[str, float]:
    """That the schedule was made for."""
    path = folder / "products.csv"
    return {row.product: row.demand for row in read_table(path, DemandRow)} if path.is_file() else {}


class _Reader:
    def __init__(self, plant: Plant, folder: Path, clocks: bool) -> None:
        self.plant, self.folder, self.problems, self.durations = plant, folder, Problems(), Durations(plant)
        self.times = Times(folder, start_of(folder, plant) if clocks else None, self.problems)
        self.batches = self._table("batches", BatchRow)
        # The result may be that of a plant which had bases, or only packed.
        self._products = set(plant.products.column("product"))
        of_bases = any(row.packer is None and row.product not in self._products for row in self.batches)
        listed = plant.lists_packs or not len(self.batches) or of_bases
        self.lists_packs = listed and (folder / "packs.csv").is_file()
        self.packs = self._table("packs", PackRow)

    def _table(self, name: str, row_type: type[R]) -> Table[R]:
        path = self.folder / f"{name}.csv"
        table = read_table(path, row_type, self.plant) if path.is_file() else Table.empty(row_type)
        # Some programs save batch 2 as 2.0.
        numbers = {"batch", "pack", "number"} & row_type.model_fields.keys()
        return table.replacing(**{c: [n and re.sub(r"^(\d+)\.0$", r"\1", n) for n in table.column(c)] for c in numbers})

    def entries(self, as_history: bool) -> Entries:
        mixings = [self._mixing(index, row) for index, row in enumerate(self.batches)]
        packs = self._listed_packs(mixings) if self.lists_packs else self._packs_of_batches(mixings)
        table = self._table("cleanings", CleaningRow)
        cleanings = [self._entry(table, index, "clean", row.line, "") for index, row in enumerate(table)]
        entries = Entries(mixings, packs, cleanings)
        if self.lists_packs and len(self.plant.recipes) and (self.folder / "draws.csv").is_file():
            add_draws(entries, self._table("draws", DrawRow), self.times, self.problems)
        if "changeover" in self.plant.needs.column("task"):
            entries.changeovers = list(self._changeovers())
        elif as_history or not any(entry.edited for entry in entries.all):
            with suppress(InputError):  # it follows from the other tables, which can do without it
                table_of_starts = self._table("changeovers", ChangeoverRow)
                rows = ((row, table_of_starts.place(k)) for k, row in enumerate(table_of_starts))
                entries.changeovers = [
                    ChangeoverEntry(r.line, r.start, None, at) for r, at in rows if r.start is not None
                ]
        self.problems.raise_errors()
        entries.warnings = list(self.problems.warnings)
        return entries

    def _changeovers(self) -> Iterator[ChangeoverEntry]:
        """Either end of one may be edited alone."""
        table = self._table("changeovers", ChangeoverRow)
        for index, row in enumerate(table):
            start, end = (self.times.cell(table, index, s, ("changeover", row.line, None)) for s in ("start", "end"))
            place, calendar = table.place(index), self.durations.calendars.get(row.line, Calendar())
            if end and row.minutes is not None and (start is None or (end.edited and not start.edited)):
                begins = calendar.start_at(calendar.open_by(end.hours) - row.minutes / 60)
                yield ChangeoverEntry(row.line, begins, end.hours, place)
            elif start:
                is_stale = end is None or (start.edited and not end.edited)
                yield ChangeoverEntry(row.line, start.hours, end.hours if end and not is_stale else None, place)
            else:
                self.problems.error(table.place(index, "start"), "is empty. Give a time, or remove the row.")

    def _entry(self, table: Table[Any], index: int, task: Task, line: str | None, prefix: str) -> TaskEntry:
        row = table[index]
        key = (task, line, None) if task == "clean" else (task, row.batch, row.product if task == "pack" else None)
        start, end = (self.times.cell(table, index, prefix + side, key) for side in ("start", "end"))
        entry = TaskEntry(task, line, start.hours if start else 0.0, end.hours if end else 0.0, table.place(index))
        if task != "clean":
            entry.product, entry.quantity, entry.name, entry.pinned = (
                row.product,
                row.quantity,
                row.batch or "",
                row.pinned,
            )
        if end is None or (start is None and line is not None):
            self.problems.error(table.place(index, prefix + ("start" if end else "end")), "is empty. Give a time.")
        elif start and line is None:
            self.problems.error(
                table.place(index, "mixer"), "is empty. Name one, or empty mix_start for opening stock."
            )
        elif start:
            entry.start_edited, entry.end_edited, entry.rough = start.edited, end.edited, end.by_clock
            # A task that was slid by whole minutes keeps its seconds, and so its fit with others that were.
            if start.unedited is not None and end.unedited is not None and not entry.pinned:
                minutes = round((start.hours - start.unedited) * 60)
                if minutes == round((end.hours - end.unedited) * 60):
                    entry.start, entry.end = start.unedited + minutes / 60, end.unedited + minutes / 60
        return entry

    def _mixing(self, index: int, row: BatchRow) -> TaskEntry:
        # Opening stock that is still being made may name its mixer, as its row of `initial_tanks` does.
        has_no_start = row.mixer and row.mix_start is None and row.mix_start_time is None
        is_stock = has_no_start and any((r.mixer, r.product) == (row.mixer, row.product) for r in self.plant.stock)
        entry = self._entry(self.batches, index, "mix", None if is_stock else row.mixer, "mix_")
        entry.tank, entry.kept = row.tank or "", row.kept or 0.0
        return entry

    def _pack_of_batch(self, index: int, mixing: TaskEntry) -> TaskEntry:
        """A pin on the batch of a product without a base holds its pack."""
        if (packer := self.batches[index].packer) is None:
            self.problems.error(self.batches.place(index, "packer"), "is empty. Name one, or put packs.csv back.")
        pack = self._entry(self.batches, index, "pack", packer or "", "pack_")
        if pack.pinned and mixing.edited and not pack.edited:
            self.problems.warn(mixing.place, "its pin holds its packer and pack_start. Its mixing times are a wish.")
        pack.source, mixing.pinned = mixing, False
        pack.quantity -= self.batches[index].waste
        return pack

    def _packs_of_batches(self, mixings: list[TaskEntry]) -> list[TaskEntry]:
        """packs.csv is derived from batches.csv, so only its pinned rows count. Without a packer there is no pack.

        But a pack that was interrupted has several rows there, which a row of batches.csv cannot tell.
        """
        packs, parts, rows = {}, [], Counter(self.packs.column("batch"))
        interrupted = {mixing.name: mixing for mixing in mixings if rows[mixing.name] > 1}
        for index, mixing in enumerate(mixings):
            if mixing.name in interrupted:
                self._refuse_pin(index)
            elif self.batches[index].packer is not None or mixing.product not in self._products:
                packs[index] = self._pack_of_batch(index, mixing)
            mixing.pinned = False
        places = {pack.name: place for place, pack in packs.items()}
        for index, row in enumerate(self.packs):
            listed, place = self._entry(self.packs, index, "pack", row.packer, ""), places.get(row.batch or "")
            if listed.name in interrupted:
                parts.append(replace(listed, source=interrupted[listed.name]))
            elif listed.pinned and place is None:
                self._no_such_batch(index)
            elif listed.pinned and place is not None:
                if listed.edited or not packs[place].edited:
                    packs[place] = replace(listed, source=mixings[place])
                packs[place].pinned = True
            elif listed.edited and place is not None and not packs[place].edited:
                self.problems.warn(listed.place, "this edit does not count. Pin the row, or edit batches.csv.")
        for index, mixing in ((k, each) for k, each in enumerate(mixings) if each.name in interrupted):
            self._warn_if_packing_edited(index, min((p for p in parts if p.source is mixing), key=lambda p: p.start))
        return [*packs.values(), *parts]

    def _refuse_pin(self, index: int) -> None:
        if self.batches[index].pinned:
            text = "this batch has several packs. Pin one of them in packs.csv."
            self.problems.error(self.batches.place(index, "pinned"), text)

    def _listed_packs(self, mixings: list[TaskEntry]) -> list[TaskEntry]:
        """The packing columns of batches.csv are derived from these, so they count only in a pinned row."""
        named, drawing, packs = dict[str, TaskEntry](), defaultdict(list), []
        for index, mixing in enumerate(mixings):
            if named.setdefault(mixing.name, mixing) is not mixing:
                text = f"{quoted(mixing.name)} is used twice, so its packs cannot be told. Give each batch its own."
                self.problems.error(self.batches.place(index, "batch"), text)
        for index, row in enumerate(self.packs):
            packs.append(pack := self._entry(self.packs, index, "pack", row.packer, ""))
            pack.source, pack.number = named.get(pack.name), row.pack or ""
            drawing[pack.source].append(index)
            if pack.name and pack.source is None:
                self._no_such_batch(index)
        for index, mixing in enumerate(mixings):
            own = [packs[place] for place in drawing[mixing]]
            if mixing.pinned and [pack.product for pack in own] == [mixing.product]:
                pinned = self._pack_of_batch(index, mixing)
                packs[drawing[mixing][0]] = replace(
                    own[0] if own[0].edited else pinned, pinned=True, number=own[0].number
                )
            elif own and not any(pack.edited for pack in own):
                self._warn_if_packing_edited(index, min(own, key=lambda pack: pack.start))
        return packs

    def _warn_if_packing_edited(self, index: int, first: TaskEntry) -> None:
        cell = self.times.cell(self.batches, index, "pack_start", ("pack", first.name, first.product))
        if cell and cell.edited and not math.isclose(cell.hours, first.start, abs_tol=PIN_TOLERANCE):
            text = "follows from packs.csv, so an edit here does not count. Edit that file."
            self.problems.warn(self.batches.place(index, "pack_start"), text)

    def _no_such_batch(self, index: int) -> None:
        text = f"{quoted(self.packs[index].batch or '')} is not in batches.csv. Name the batch that the pack draws on."
        self.problems.error(self.packs.place(index, "batch"), text)
