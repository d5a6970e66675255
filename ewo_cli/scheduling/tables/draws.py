"""The rows of draws.csv, each given to the task that it is of."""

from __future__ import annotations

from collections import defaultdict

from ewo_cli.files.problems import Problems, quoted
from ewo_cli.files.table import Table
from ewo_cli.scheduling.solution import Source
from ewo_cli.scheduling.tables.entries import DrawEntry, Entries, TaskEntry
from ewo_cli.scheduling.tables.rows import DrawRow
from ewo_cli.scheduling.tables.times import Times

_FILES = {"batch": "batches.csv", "pack": "packs.csv"}


def add_draws(entries: Entries, table: Table[DrawRow], times: Times, problems: Problems) -> None:
    """A pack without a number has no rows, and draws on the batch that packs.csv names."""
    tasks = {"batch": {entry.name: entry for entry in entries.mixings}, "pack": dict[str, TaskEntry]()}
    for pack in (pack for pack in entries.packs if pack.number):
        if tasks["pack"].setdefault(pack.number, pack) is not pack:
            text = f"{quoted(pack.number)} is used twice, so its draws cannot be told. Give each pack its own."
            problems.error(pack.place.at(column="pack"), text)
    rows = defaultdict(list)
    for index, row in enumerate(table):
        if row.number not in tasks[row.by]:
            text = f"{quoted(row.number)} is not in {_FILES[row.by]}. Name the {row.by} that draws, or remove the row."
            problems.error(table.place(index, "number"), text)
        elif row.batch and row.batch not in tasks["batch"]:
            text = f"{quoted(row.batch)} is not in batches.csv. Name the batch that is drawn on."
            problems.error(table.place(index, "batch"), text)
        else:
            cells = (times.cell(table, index, side, ("draw", None, None)) for side in ("start", "end"))
            start, end = (cell.hours if cell else None for cell in cells)
            entry = DrawEntry(row.ingredient, row.batch or "", row.quantity, start, end, table.place(index))
            rows[tasks[row.by][row.number]].append(entry)
    for task in (*tasks["batch"].values(), *tasks["pack"].values()):
        task.draws, drawn = rows[task], defaultdict[str, float](float)
        for draw in (draw for draw in task.draws if draw.batch):
            drawn[draw.batch] += draw.quantity
        if task.task == "pack" and task.name and drawn.keys() - {task.name}:
            other = f"draws.csv has pack {task.number} draw on batch {' and '.join(drawn)}"
            problems.error(task.place.at(column="batch"), f"is {quoted(task.name)}, but {other}. Make them agree.")
        elif task.task == "pack" and len(drawn) == 1:
            task.name = next(iter(drawn))
            task.source = tasks["batch"][task.name]
        else:
            task.sources = tuple(Source(*each) for each in drawn.items())
