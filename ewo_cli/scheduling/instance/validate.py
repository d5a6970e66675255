"""What a plant's tables must have in common, beyond sound cells and known names."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

from ewo_cli.files.problems import Problems, did_you_mean, quoted
from ewo_cli.files.table import Table
from ewo_cli.files.wording import counted
from ewo_cli.scheduling.instance.attributes import BASE
from ewo_cli.scheduling.instance.limits import LIMIT_COLUMNS, Limits, limits_by_rate
from ewo_cli.scheduling.instance.recipes import run_by, stated_bases
from ewo_cli.scheduling.instance.schema import ANY, PlantTables
from ewo_cli.scheduling.instance.validate_calendars import MAX_HORIZON_HOURS, check_calendars
from ewo_cli.scheduling.instance.validate_changeovers import check_changeovers
from ewo_cli.scheduling.instance.validate_effects import warn_of_no_effect
from ewo_cli.scheduling.instance.validate_opening import check_initial_tanks, check_stock_ready
from ewo_cli.scheduling.instance.validate_routes import check_batch_count, check_recipes, check_routes
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import amount

MAX_PRODUCTS = 2_000
MAX_TANKS = 5_000
MAX_ROWS = 100_000  # in each of recipes, deliveries, shifts and needs
MAX_CLEANINGS = 10_000  # on one line
MAX_CHANGEOVER_CELLS = 100_000_000  # lines times products squared


def validate(plant: PlantTables, problems: Problems) -> None:
    within_limits = _check_size(plant, problems)
    _check_names(plant, problems)
    _check_lines(plant, problems)
    _check_rates(plant, problems)
    check_calendars(plant, problems)
    check_initial_tanks(plant, problems)
    check_stock_ready(plant, problems)
    # All else follows the routes, and so needs recipes that are sound.
    if check_recipes(plant, problems) and _check_bases(plant, problems) and within_limits:
        _check_piping(plant, problems)
        _check_needs(plant, problems)
        check_changeovers(plant, problems)
        if check_batch_count(plant, problems):
            check_routes(plant, problems)
        warn_of_no_effect(plant, problems)
    _warn_of_distant_demand(plant, problems)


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
    for table in (plant.recipes, plant.deliveries, plant.shifts, plant.needs):
        if len(table) > MAX_ROWS:
            problems.error(table.place(), f"has more than the limit of {MAX_ROWS:,} rows.")
    return problems.error_count == before


def _check_names(plant: PlantTables, problems: Problems) -> None:
    for table, column in ((plant.products, "product"), (plant.bases, "base"), (plant.lines, "line")):
        if ANY in table.column(column):
            place = table.place(table.column(column).index(ANY), column)
            problems.error(place, f"{ANY} means any {column} in changeovers, so it cannot be a name. Rename it.")


def _check_lines(plant: PlantTables, problems: Problems) -> None:
    for index, line in enumerate(plant.lines):
        every, name = line.clean_every_hours, quoted(line.line)
        if -line.hours_since_clean > max(0.0, line.busy_until or 0.0) + TIME_TOLERANCE:
            text = f"must be 0 or more. If a cleaning of {name} is under way, give its end under busy_until too."
            problems.error(plant.lines.place(index, "hours_since_clean"), text)
        if every is not None and line.clean_hours is None:
            place = plant.lines.place(index, "clean_hours")
            problems.error(
                place, f"is empty. Say how long a cleaning of {name} lasts, or remove its clean_every_hours."
            )
        elif every and plant.horizon_hours / every > MAX_CLEANINGS:
            place = plant.lines.place(index, "clean_every_hours")
            problems.error(place, f"asks for more than the limit of {MAX_CLEANINGS:,} cleanings. Is it in hours?")


def _check_rates(plant: PlantTables, problems: Problems) -> None:
    rates, numbers = plant.rates, {name: index for index, name in enumerate(plant.lines.column("line"))}
    timings = zip(rates.column("rate"), rates.column("batch_minutes"), strict=True)
    untimed = [index for index, timing in enumerate(timings) if timing == (None, None)]
    if len(untimed) == len(rates) > 0 and "rate" not in rates.origin.headers:
        remedy = "Add one, or give the table as {file: ..., columns: {rate: YOUR_HEADER}}."
        problems.error(rates.place(), f"has no column rate or batch_minutes. {remedy}")
    else:
        for index in untimed:
            text = "is empty. Give a rate, or batch_minutes for a fixed time, or remove the row."
            problems.error(rates.place(index, "rate"), text)
    found = limits_by_rate(plant)
    faults = {limits: _contradiction(limits) for limits in set(found) if not limits.tightened()}
    for index in (index for index, limits in enumerate(found if faults else ()) if limits in faults):
        row, (column, text) = rates[index], faults[found[index]]
        if own := [name for name in LIMIT_COLUMNS if getattr(row, name) is not None]:
            place = rates.place(index, column if column in own else own[0])
            problems.error(place, f"{text} for {quoted(row.product)} on {quoted(row.line)}. Mend it here or in lines.")
        else:
            problems.error(plant.lines.place(numbers[row.line], column), f"{text} on {quoted(row.line)}. Mend one.")


def _contradiction(limits: Limits) -> tuple[str, str]:
    """Gives the column to blame, and why."""
    least, most = f"min_batch {amount(limits.least)}", f"max_batch {amount(limits.most)}"
    if limits.least > limits.most:
        return "min_batch", f"{least} is above {most}"
    return "batch_step", f"no whole number of steps of {amount(limits.step)} lies between {least} and {most}"


def _check_piping(plant: PlantTables, problems: Problems) -> None:
    """A line of the other stage is a mistake where no base is packed, or made from another."""
    bases, direct = plant.bases.column("base"), stated_bases(plant)
    if any(direct[base] for base in bases) or not run_by(plant, "pack").isdisjoint(bases):
        return
    stages = {line.line: line.stage for line in plant.lines}
    for index, tank in enumerate(plant.tanks):
        for column, stage in (("mixers", "mix"), ("packers", "pack")):
            for line in (line for line in getattr(tank, column) if stages[line] != stage):
                problems.error(plant.tanks.place(index, column), f"{quoted(line)} does not {stage}. Remove it here.")


def _check_needs(plant: PlantTables, problems: Problems) -> None:
    stages = {line.line: line.stage for line in plant.lines}
    attributes = {BASE, *(name.casefold() for name in plant.attributes.column("attribute"))}
    for index, need in enumerate(plant.needs):
        if need.task in ("mix", "pack") and stages.get(need.line, need.task) != need.task:
            text = f"{quoted(need.line)} does not {need.task}. Make it {stages[need.line]}, clean or changeover."
            problems.error(plant.needs.place(index, "task"), text)
        if need.product and need.task == "clean":
            problems.error(plant.needs.place(index, "product"), "a cleaning is of no one product. Leave this empty.")
        if need.attribute and need.task != "changeover":
            text = "an attribute can differ only in a changeover. Leave this empty, or make that the task."
            problems.error(plant.needs.place(index, "attribute"), text)
        elif need.attribute and need.attribute.casefold() not in attributes:
            hint = did_you_mean(need.attribute, attributes) or " Add it to attributes."
            problems.error(
                plant.needs.place(index, "attribute"), f"nothing has the attribute {quoted(need.attribute)}.{hint}"
            )


def _check_bases(plant: PlantTables, problems: Problems) -> bool:
    """Mixers and tanks do not deal in products that have a base, nor packers in bases unless they make some."""
    before, bases, direct = problems.error_count, set(plant.bases.column("base")), stated_bases(plant)
    if not bases:
        return True
    base_of = {name: direct[name][0] for name in plant.products.column("product") if direct[name]}
    making = {rate.line for rate in plant.rates if rate.product in bases}
    stages = {line.line: line.stage for line in plant.lines if line.stage == "mix" or line.line not in making}
    by_line: list[tuple[Table[Any], str]] = [(plant.rates, "product"), (plant.lines, "last_product")]
    by_line += [(plant.changeovers, "before"), (plant.changeovers, "after"), (plant.needs, "product")]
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
        elif stage == "pack" and name in bases:
            text = f"{quoted(name)} is a base, but this packer has rates only for products. Name one."
            problems.error(table.place(index, column), text)
    return problems.error_count == before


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
