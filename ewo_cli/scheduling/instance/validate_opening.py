"""Whether each batch of `initial_tanks` can be where its row says, and finished stock be ready in time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import accumulate

from ewo_cli.files.problems import Problems, did_you_mean, quoted
from ewo_cli.scheduling.instance.orders import orders_of
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.instance.schema import SOFT_DUE, InitialTank, PlantTables, Storage
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import amount, when

# The column to blame, and what to say.
Fault = tuple[str, str]


def check_initial_tanks(plant: PlantTables, problems: Problems) -> None:
    table, opening = plant.initial_tanks, _Opening(plant)
    first, busy = dict[tuple[str, str], int](), {row.line: row.busy_until or 0.0 for row in plant.lines}
    for index, row in enumerate(table):
        storage = opening.storage.get(row.product, "tank")
        for column, text in (*opening.faults_of_place(row, storage), *opening.faults_of_mixer(row, storage)):
            problems.error(table.place(index, column), text)
        # A tank holds one batch, and so does a line, whether it is still making it or not. Any others that a line
        # has yet to finish are among the work that keeps it busy.
        held = {("line", row.mixer): "mixer"} if row.mixer and row.mixed_at > max(0.0, busy[row.mixer]) else {}
        if row.tank:
            held[storage, row.tank] = "tank"
        for (kind, name), column in held.items():
            if first.setdefault((kind, name), index) != index:
                other = table.place(first[kind, name])
                text = f"{kind} {quoted(name)} is also in {other.row_word} {other.row}"
                problems.error(table.place(index, column), f"{text}. Keep one, with their sum if both count.")


def check_stock_ready(plant: PlantTables, problems: Problems) -> None:
    if plant.objective in SOFT_DUE or not plant.products.has("stock_ready"):
        return
    orders = orders_of(plant)
    for index, row in enumerate(plant.products):
        own = [order for order in orders[row.product] if order.quantity]
        befores = accumulate((order.quantity for order in own), initial=0.0)
        due = min((o.due for o, before in zip(own, befores, strict=False) if more(row.stock, before)), default=math.inf)
        if row.stock_ready is not None and row.stock_ready > max(0.0, due) + TIME_TOLERANCE:
            text = f"is after {when(plant, due)}, when an order that this stock fills is due"
            remedy = "Move one of the two, or allow lateness with the objective lateness or cost."
            problems.error(plant.products.place(index, "stock_ready"), f"{text}. {remedy}")


class _Opening:
    def __init__(self, plant: PlantTables) -> None:
        self.tanks = {tank.tank: tank for tank in plant.tanks}
        self.stages = {line.line: line.stage for line in plant.lines}
        self.storage = {row.base: row.storage for row in plant.bases}
        self.runs = set(zip(plant.rates.column("line"), plant.rates.column("product"), strict=True))

    def faults_of_place(self, row: InitialTank, storage: Storage) -> Iterator[Fault]:
        base, homes = quoted(row.product), self.tanks if storage == "tank" else self.stages
        kept = "is stored in tanks" if storage == "tank" else "stays in the line that made it"
        if storage == "free":
            if row.tank:
                yield "tank", f"{base} is stored free, and so is in no tank. Leave this empty."
        elif row.tank is None:
            yield "tank", f"is empty, but {base} {kept}. Name its {storage}."
        elif row.tank not in homes:
            is_other_kind = row.tank in self.tanks or row.tank in self.stages
            hint = f" {base} {kept}, so name its {storage}." if is_other_kind else did_you_mean(row.tank, homes)
            yield "tank", f"{quoted(row.tank)} is not in {storage}s.{hint or ' Add it there, or mend the name.'}"
        elif storage == "tank":
            tank = self.tanks[row.tank]
            if not tank.takes(row.product):
                yield "product", f"{base} is not among the products of tank {quoted(row.tank)}."
            if more(row.quantity, tank.capacity):
                yield "quantity", f"is more than the {amount(tank.capacity)} that {quoted(row.tank)} holds."

    def faults_of_mixer(self, row: InitialTank, storage: Storage) -> Iterator[Fault]:
        base, mixer, tank = quoted(row.product), quoted(row.mixer), self.tanks.get(row.tank or "")
        if row.mixed_at <= 0:
            return
        if row.mixer is None:
            text = f"is hour {row.mixed_at:g}, but must be hour 0 or before"
            yield "mixed_at", f"{text}. If the batch is still being made, name its line under mixer."
        elif row.product not in self.storage and self.stages[row.mixer] != "mix":
            yield "mixer", f"{mixer} does not mix. Name the line that is mixing {base}."
        elif (row.mixer, row.product) not in self.runs:
            yield "mixer", f"{mixer} has no rate for {base}. Name the line that is making it, or add the rate."
        elif storage == "line" and row.tank not in (None, row.mixer):
            yield "mixer", f"{base} stays in the line that made it. Name that line both here and under tank."
        elif storage == "tank" and tank and not tank.is_piped_to(row.mixer, "mix"):
            yield "mixer", f"{mixer} is not among the mixers of tank {quoted(row.tank)}. Mend one of the two."
