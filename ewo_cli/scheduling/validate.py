"""What a plant's tables must have in common, beyond sound cells and known names."""

from __future__ import annotations

from collections import defaultdict
from datetime import timedelta

from ewo_cli.files.problems import InputError, Problems, did_you_mean, quoted
from ewo_cli.scheduling.calendar import repeats
from ewo_cli.scheduling.changeovers import ANY, Changeovers
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.quantities import amount, more, totals

SURPLUS = "a surplus of"

MAX_HORIZON_HOURS = 100_000
MAX_PRODUCTS = 2_000
MAX_TANKS = 5_000
MAX_BATCHES = 20_000
MAX_CLOSED_SPANS = 100_000
MAX_CLEANINGS = 10_000  # on one line
MAX_CHANGEOVER_CELLS = 100_000_000  # lines times products squared


def validate(plant: Plant, problems: Problems) -> None:
    within_limits = _check_size(plant, problems)
    _check_names(plant, problems)
    _check_lines(plant, problems)
    _check_downtime(plant, problems)
    _check_initial_tanks(plant, problems)
    if within_limits:
        _check_changeovers(plant, problems)
        _check_products(plant, problems)


def _check_size(plant: Plant, problems: Problems) -> bool:
    before = problems.error_count
    if plant.horizon_hours > MAX_HORIZON_HOURS:
        problems.error(plant.place("horizon_hours"), f"is above the limit of {MAX_HORIZON_HOURS:,} hours.")
    elif plant.start is not None:
        try:
            plant.start + timedelta(hours=plant.horizon_hours + 1)
        except OverflowError:
            problems.error(plant.place("start"), "the horizon would end after the year 9999.")
    if len(plant.products) > MAX_PRODUCTS:
        problems.error(plant.products.place(), f"has more than the limit of {MAX_PRODUCTS:,} products.")
    elif len(plant.tanks) > MAX_TANKS:
        problems.error(plant.tanks.place(), f"has more than the limit of {MAX_TANKS:,} tanks.")
    elif len(plant.lines) * len(plant.products) ** 2 > MAX_CHANGEOVER_CELLS:
        limit = f"Lines times products squared may be at most {MAX_CHANGEOVER_CELLS:,}"
        problems.error(plant.lines.place(), f"the plant is too large. {limit}: schedule its halls apart.")
    else:
        needs = [
            product.demand / max((t.capacity for t in plant.tanks if t.takes(product.product)), default=float("inf"))
            for product in plant.products
        ]
        if sum(needs) > MAX_BATCHES:
            problems.error(
                plant.products.place(needs.index(max(needs)), "demand"),
                f"the demand needs {sum(needs):,.0f} batches, above the limit of {MAX_BATCHES:,}. "
                "Are demand and tank capacity in the same unit?",
            )
    return problems.error_count == before


def _check_names(plant: Plant, problems: Problems) -> None:
    for table, column in ((plant.products, "product"), (plant.lines, "line")):
        if ANY in table.column(column):
            place = table.place(table.column(column).index(ANY), column)
            problems.error(place, f"{ANY} means any {column} in changeovers, so it cannot be a name. Rename it.")


def _check_lines(plant: Plant, problems: Problems) -> None:
    for index, line in enumerate(plant.lines):
        every, name = line.clean_every_hours, quoted(line.line)
        if (every is None) != (line.clean_hours is None):
            place = plant.lines.place(index, "clean_every_hours" if every is None else "clean_hours")
            problems.error(place, f"is empty. Give {name} both clean_every_hours and clean_hours, or neither.")
        elif every is not None and line.stage == "pack":
            place = plant.lines.place(index, "clean_every_hours")
            problems.error(place, f"{name} packs, and only mixing lines have cleanings. Use downtime instead.")
        elif every and plant.horizon_hours / every > MAX_CLEANINGS:
            place = plant.lines.place(index, "clean_every_hours")
            problems.error(place, f"asks for more than the limit of {MAX_CLEANINGS:,} cleanings. Is it in hours?")
        elif every is None and line.hours_since_clean:
            place = plant.lines.place(index, "hours_since_clean")
            problems.warn(place, f"has no effect, as {name} has no clean_every_hours.")


def _check_downtime(plant: Plant, problems: Problems) -> None:
    lines, tanks = set(plant.lines.column("line")), set(plant.tanks.column("tank"))
    spans = 0.0
    for index, row in enumerate(plant.downtime):
        place, name = plant.downtime.place(index, "resource"), quoted(row.resource)
        if row.resource not in lines | tanks:
            problems.error(place, f"{name} is in neither lines nor tanks.{did_you_mean(row.resource, lines | tanks)}")
        elif row.resource in lines and row.resource in tanks:
            problems.error(place, f"{name} names both a line and a tank. Rename one of them.")
        if row.end < row.start:
            advice = "A night from 22:00 to 06:00 is 22 to 30."
            problems.error(plant.downtime.place(index, "end"), f"lies before the start. {advice}")
        elif spans <= MAX_CLOSED_SPANS:
            if row.repeat_hours and (plant.horizon_hours + abs(row.start) + abs(row.end)) > 1e15 * row.repeat_hours:
                spans = float("inf")
            else:
                spans += len(repeats(row, plant.horizon_hours))
            if spans > MAX_CLOSED_SPANS:
                place = plant.downtime.place(index, "repeat_hours")
                problems.error(place, f"gives more than the limit of {MAX_CLOSED_SPANS:,} stops. Is it in hours?")


def _check_initial_tanks(plant: Plant, problems: Problems) -> None:
    tanks = {tank.tank: tank for tank in plant.tanks}
    for index, row in enumerate(plant.initial_tanks):
        tank = tanks[row.tank]
        if not tank.takes(row.product):
            place = plant.initial_tanks.place(index, "product")
            problems.error(place, f"{quoted(row.product)} is not among the products of tank {quoted(row.tank)}.")
        if more(row.quantity, tank.capacity):
            place = plant.initial_tanks.place(index, "quantity")
            problems.error(place, f"is more than the {amount(tank.capacity)} that {quoted(row.tank)} holds.")
        if row.mixed_at > 0:
            place = plant.initial_tanks.place(index, "mixed_at")
            problems.error(place, f"is hour {row.mixed_at:g}, but must be hour 0 or before.")


def _check_changeovers(plant: Plant, problems: Problems) -> None:
    table = plant.changeovers
    packers = {line.line for line in plant.lines if line.stage == "pack"}
    columns = (table.column(name) for name in ("line", "before", "after", "minutes"))
    for index, (line, before, after, minutes) in enumerate(zip(*columns, strict=True)):
        if before == after != ANY and minutes != 0 and line in packers:
            text = f"{quoted(line)} packs, and only a mixing line can have a changeover from a product to itself."
            problems.error(table.place(index, "minutes"), f"{text} Remove the row, or make it 0.")
    reported = set()

    def tie(first: int, second: int, line: str, before: str, after: str) -> None:
        if (first, second) not in reported:
            reported.add((first, second))
            other = table.place(first)
            problems.error(
                table.place(second, "minutes"),
                f"disagrees with {other.row_word} {other.row} on {quoted(before)} to {quoted(after)} on "
                f"{quoted(line)}, and has as many {ANY}. Add a row with fewer {ANY} to decide it.",
            )

    for line, pairs in Changeovers(plant, tie).missing.items():
        example = f"{quoted(pairs[0][0])} to {quoted(pairs[0][1])}"
        lacks = f"{len(pairs):,} others, such as {example}" if len(pairs) > 1 else example
        problems.warn(table.place(), f"{quoted(line)} has some changeovers but lacks {lacks}. None is assumed there.")


def _check_products(plant: Plant, problems: Problems) -> None:
    stage = {line.line: line.stage for line in plant.lines}
    stages = defaultdict(set)
    for line, name in zip(plant.rates.column("line"), plant.rates.column("product"), strict=True):
        stages[name].add(stage[line])
    stock: dict[str, float] = defaultdict(float)
    for row in plant.stock:
        stock[row.product] += row.quantity
    try:
        total = totals(plant)
    except InputError as error:
        problems.include(error)
        return
    for index, product in enumerate(plant.products):
        name, place = product.product, plant.products.place(index, "demand")
        to_mix = more(product.demand, stock[name])
        lacking = {
            "no mixing line has a rate for it": to_mix and "mix" not in stages[name],
            "no packing line has a rate for it": total[name] > 0 and "pack" not in stages[name],
            "no tank takes it": to_mix and not any(tank.takes(name) for tank in plant.tanks),
        }
        if any(lacking.values()):
            why = " and ".join(text for text, lacks in lacking.items() if lacks)
            problems.warn(plant.products.place(index, "product"), f"{quoted(name)} cannot be made: {why}.")
        elif more(total[name], product.demand):
            cause = "whole tanks cannot add up to its demand" if plant.full_tanks else "of the least batch size"
            problems.warn(
                place,
                f"{amount(total[name])} of {quoted(name)} is packed, {SURPLUS} "
                f"{amount(total[name] - product.demand)}, because {cause if to_mix else 'that is in the tanks'}.",
            )
    if plant.objective == "lateness" and not plant.products.has("due"):
        problems.warn(plant.place("objective"), "no product has a due time, so none can be late.")
