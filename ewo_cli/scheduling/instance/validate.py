"""What a plant's tables must have in common, beyond sound cells and known names."""

from __future__ import annotations

import math
from collections import defaultdict
from datetime import timedelta
from typing import Any

from ewo_cli.files.problems import InputError, Problems, did_you_mean, quoted
from ewo_cli.files.table import Table
from ewo_cli.files.wording import counted
from ewo_cli.scheduling.instance.calendar import closed_by, repeats
from ewo_cli.scheduling.instance.orders import demands
from ewo_cli.scheduling.instance.quantities import lines_of, more, totals, usable_tanks
from ewo_cli.scheduling.instance.recipes import bases_in
from ewo_cli.scheduling.instance.schema import ANY, Downtime, PlantTables, Resource
from ewo_cli.scheduling.instance.validate_changeovers import check_changeovers
from ewo_cli.scheduling.instance.validate_effects import warn_of_no_effect
from ewo_cli.scheduling.wording import amount

SURPLUS = "a surplus of"

MAX_HORIZON_HOURS = 100_000
MAX_PRODUCTS = 2_000
MAX_TANKS = 5_000
MAX_BATCHES = 20_000
MAX_CLOSED_SPANS = 100_000
MAX_CLEANINGS = 10_000  # on one line
MAX_CHANGEOVER_CELLS = 100_000_000  # lines times products squared


def validate(plant: PlantTables, problems: Problems) -> None:
    within_limits = _check_size(plant, problems)
    _check_names(plant, problems)
    _check_lines(plant, problems)
    _check_downtime(plant, problems)
    _check_resources(plant, problems)
    _check_tanks(plant, problems)
    _check_initial_tanks(plant, problems)
    if _check_bases(plant, problems) and within_limits:
        check_changeovers(plant, problems)
        _check_products(plant, problems)
    _warn_of_distant_demand(plant, problems)
    warn_of_no_effect(plant, problems)


def _check_size(plant: PlantTables, problems: Problems) -> bool:
    before = problems.error_count
    if plant.horizon_hours > MAX_HORIZON_HOURS:
        problems.error(plant.place("horizon_hours"), f"is above the limit of {MAX_HORIZON_HOURS:,} hours.")
    elif plant.start is not None:
        try:
            plant.start + timedelta(hours=plant.horizon_hours + 1)
        except OverflowError:
            problems.error(plant.place("start"), "the horizon would end after the year 9999.")
    if max(len(plant.products), len(plant.bases)) > MAX_PRODUCTS:
        problems.error(plant.products.place(), f"has more than the limit of {MAX_PRODUCTS:,} products or bases.")
    elif len(plant.tanks) > MAX_TANKS:
        problems.error(plant.tanks.place(), f"has more than the limit of {MAX_TANKS:,} tanks.")
    elif len(plant.lines) * len(plant.materials) ** 2 > MAX_CHANGEOVER_CELLS:
        limit = f"Lines times products squared may be at most {MAX_CHANGEOVER_CELLS:,}"
        problems.error(plant.lines.place(), f"the plant is too large. {limit}: schedule its halls apart.")
    else:
        demand, tanks = demands(plant), usable_tanks(plant)
        needs = [
            demand[row.product] * row.base_per_unit / max((t.capacity for t in tanks[row.product]), default=math.inf)
            for row in plant.products
        ]
        if sum(needs) > MAX_BATCHES:
            problems.error(
                plant.products.place(needs.index(max(needs)), "demand"),
                f"the demand needs {sum(needs):,.0f} batches, above the limit of {MAX_BATCHES:,}. "
                "Are demand and tank capacity in the same unit?",
            )
    return problems.error_count == before


def _check_names(plant: PlantTables, problems: Problems) -> None:
    for table, column in ((plant.products, "product"), (plant.bases, "base"), (plant.lines, "line")):
        if ANY in table.column(column):
            place = table.place(table.column(column).index(ANY), column)
            problems.error(place, f"{ANY} means any {column} in changeovers, so it cannot be a name. Rename it.")


def _check_lines(plant: PlantTables, problems: Problems) -> None:
    for index, line in enumerate(plant.lines):
        every, name = line.clean_every_hours, quoted(line.line)
        if every is not None and line.clean_hours is None:
            place = plant.lines.place(index, "clean_hours")
            problems.error(
                place, f"is empty. Say how long a cleaning of {name} lasts, or remove its clean_every_hours."
            )
        elif every and plant.horizon_hours / every > MAX_CLEANINGS:
            place = plant.lines.place(index, "clean_every_hours")
            problems.error(place, f"asks for more than the limit of {MAX_CLEANINGS:,} cleanings. Is it in hours?")


def _check_downtime(plant: PlantTables, problems: Problems) -> None:
    lines, tanks = set(plant.lines.column("line")), set(plant.tanks.column("tank"))
    for index, names in enumerate(closed_by(plant)):
        place = plant.downtime.place(index, "resource")
        for name in names:
            if name not in {*lines, *tanks, *plant.bases.column("ageing_calendar")}:
                problems.error(
                    place, f"{quoted(name)} is in neither lines nor tanks.{did_you_mean(name, lines | tanks)}"
                )
            elif name in lines and name in tanks:
                problems.error(place, f"{quoted(name)} names both a line and a tank. Rename one of them.")
    _check_spans(plant, plant.downtime, problems)


def _check_spans(plant: PlantTables, table: Table[Any], problems: Problems) -> None:
    spans = 0.0
    row: Downtime | Resource
    for index, row in enumerate(table):
        if row.start is None or row.end is None:
            continue
        if row.end < row.start:
            problems.error(table.place(index, "end"), "lies before the start. A night from 22:00 to 06:00 is 22 to 30.")
        elif spans <= MAX_CLOSED_SPANS:
            if row.repeat_hours and (plant.horizon_hours + abs(row.start) + abs(row.end)) > 1e15 * row.repeat_hours:
                spans = math.inf
            else:
                spans += len(repeats(row, plant.horizon_hours))
            if spans > MAX_CLOSED_SPANS:
                place = table.place(index, "repeat_hours")
                problems.error(place, f"gives more than the limit of {MAX_CLOSED_SPANS:,} stops. Is it in hours?")


def _check_resources(plant: PlantTables, problems: Problems) -> None:
    table, usual = plant.resources, dict[str, int]()
    for index, row in enumerate(table):
        name = quoted(row.resource)
        if (row.start is None) != (row.end is None) or (row.start is None and row.repeat_hours):
            place = table.place(index, "start" if row.start is None else "end")
            problems.error(place, f"is empty. Give both start and end, or no times for the usual capacity of {name}.")
        elif row.start is None and usual.setdefault(row.resource, index) != index:
            other = table.place(usual[row.resource])
            problems.error(
                table.place(index), f"{name} has its usual capacity in {other.row_word} {other.row}. Keep one."
            )
    names = table.column("resource")
    for name in (
        name
        for name in dict.fromkeys(names)
        if name not in usual and not any(name in row.resource for row in plant.shifts)
    ):
        text = f"{quoted(name)} has no row without times, so there is none of it at other times."
        problems.warn(table.place(names.index(name), "resource"), text)
    _check_spans(plant, table, problems)
    stages = {line.line: line.stage for line in plant.lines}
    for index, need in enumerate(plant.needs):
        if need.task in ("mix", "pack") and stages.get(need.line, need.task) != need.task:
            text = f"{quoted(need.line)} does not {need.task}. Make it {stages[need.line]} or clean."
            problems.error(plant.needs.place(index, "task"), text)


def _check_tanks(plant: PlantTables, problems: Problems) -> None:
    stages = {line.line: line.stage for line in plant.lines}
    if "mix" in stages.values() and not len(plant.tanks) and not plant.bases.has("storage"):
        problems.warn(plant.tanks.place(), "there are none, so nothing can be mixed. Add some, or remove the mixers.")
    bases, direct = set(plant.bases.column("base")), bases_in(plant)
    in_between = {
        "mix": {rate.line for rate in plant.rates if rate.product in bases},
        "pack": {rate.line for rate in plant.rates if rate.product in bases and direct[rate.product]},
    }
    for index, tank in enumerate(plant.tanks):
        for column, stage in (("mixers", "mix"), ("packers", "pack")):
            for line in (
                line for line in getattr(tank, column) if stages[line] != stage and line not in in_between[stage]
            ):
                problems.error(plant.tanks.place(index, column), f"{quoted(line)} does not {stage}. Remove it here.")


def _check_bases(plant: PlantTables, problems: Problems) -> bool:
    """Mixers and tanks deal in bases, and packers in products."""
    before = problems.error_count
    products, bases = set(plant.products.column("product")), set(plant.bases.column("base"))
    for index, name in enumerate(plant.bases.column("base")):
        if name in products:
            problems.error(plant.bases.place(index, "base"), f"{quoted(name)} is also a product. Rename one of them.")
    base_of = {row.product: row.base for row in plant.products if row.base}
    if problems.error_count > before or not bases:
        return problems.error_count == before
    stages = {line.line: line.stage for line in plant.lines}
    making = {rate.line for rate in plant.rates if rate.product in bases}
    by_line: list[tuple[Table[Any], str]] = [(plant.rates, "product"), (plant.lines, "last_product")]
    by_line += [(plant.changeovers, "before"), (plant.changeovers, "after")]
    named = [
        (table, index, column, name, stages.get(line))
        for table, column in by_line
        for index, (line, name) in enumerate(zip(table.column("line"), table.column(column), strict=True))
    ]
    named += [(plant.tanks, k, "products", name, "mix") for k, tank in enumerate(plant.tanks) for name in tank.products]
    named += [(plant.initial_tanks, k, "product", row.product, "mix") for k, row in enumerate(plant.initial_tanks)]
    for table, index, column, name, stage in named:
        if stage == "mix" and name in base_of:
            text = (
                f"{quoted(name)} is packed from a base, and mixers and tanks have that. Write {quoted(base_of[name])}."
            )
            problems.error(table.place(index, column), text)
        elif stage == "pack" and name in bases and table.column("line")[index] not in making:
            problems.error(
                table.place(index, column), f"{quoted(name)} is a base, but a packer runs products. Name one."
            )
    return problems.error_count == before


def _check_initial_tanks(plant: PlantTables, problems: Problems) -> None:
    tanks = {tank.tank: tank for tank in plant.tanks}
    for index, row in enumerate(plant.initial_tanks):
        if (tank := tanks.get(row.tank or "")) is None:
            continue
        if not tank.takes(row.product):
            place = plant.initial_tanks.place(index, "product")
            problems.error(place, f"{quoted(row.product)} is not among the products of tank {quoted(row.tank)}.")
        if more(row.quantity, tank.capacity):
            place = plant.initial_tanks.place(index, "quantity")
            problems.error(place, f"is more than the {amount(tank.capacity)} that {quoted(row.tank)} holds.")
        if row.mixed_at > 0 and not row.mixer:
            place = plant.initial_tanks.place(index, "mixed_at")
            problems.error(place, f"is hour {row.mixed_at:g}, but must be hour 0 or before.")


def _check_products(plant: PlantTables, problems: Problems) -> None:
    lines, tanks, demand = lines_of(plant), usable_tanks(plant), demands(plant)
    stock: dict[str, float] = defaultdict(float)
    for row in plant.stock:
        stock[row.product] += row.quantity
    try:
        total = totals(plant)
    except InputError as error:
        problems.include(error)
        return
    if len(plant.products) and "demand" not in plant.products.origin.headers and not any(demand.values()):
        problems.warn(plant.products.place(), "nothing is wanted. Add a column demand, or a table orders.")
    own, direct = plant.own_bases, bases_in(plant)
    beyond = {row.base for row in plant.bases if row.storage != "tank" or lines[row.base, "pack"]}
    for index, product in enumerate(plant.products):
        name, base = product.product, product.base or product.product
        to_mix = (
            (name in own or direct[name] == [base])
            and base not in beyond
            and more(demand[name] * (product.base_per_unit if product.base else 1), stock[base])
        )
        it, taken = "its base" if product.base else "it", any(tank.takes(base) for tank in plant.tanks)
        lacking = {
            f"no mixing line has a rate for {it}": to_mix and not lines[base, "mix"],
            "no packing line has a rate for it": total[name] > 0 and not lines[name, "pack"],
            f"no tank takes {it}": to_mix and not taken,
            "none of its tanks is piped to both a mixer and a packer for it": to_mix and taken and not tanks[name],
        }
        if any(lacking.values()):
            why = " and ".join(text for text, lacks in lacking.items() if lacks)
            problems.warn(plant.products.place(index, "product"), f"{quoted(name)} cannot be made: {why}.")
        elif more(total[name], demand[name]):
            cause = "whole tanks cannot add up to its demand" if plant.full_tanks else "of the least batch size"
            problems.warn(
                plant.products.place(index, "demand"),
                f"{amount(total[name])} of {quoted(name)} is packed, {SURPLUS} "
                f"{amount(total[name] - demand[name])}, because {cause if to_mix else 'that is in the tanks'}.",
            )


def _warn_of_distant_demand(plant: PlantTables, problems: Problems) -> None:
    """An export of the whole order book would otherwise be packed in this horizon, in silence."""
    distant = 2 * plant.horizon_hours
    for table, column in ((plant.orders, "quantity"), (plant.products, "demand")):
        rows = enumerate(zip(table.column("due"), table.column(column), strict=True))
        early = {index: quantity for index, (due, quantity) in rows if quantity and (due or 0.0) > distant}
        if early:
            problems.warn(
                table.place(min(early), "due"),
                f"{amount(sum(early.values()))} in {counted(len(early), 'row')} is due over a horizon's length after "
                "the horizon ends, but is scheduled all the same. Leave such rows out, as with `where`.",
            )
