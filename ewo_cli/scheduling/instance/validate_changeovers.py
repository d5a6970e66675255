"""Changeover rows and rules that contradict one another, or name what the plant lacks."""

from __future__ import annotations

from ewo_cli.files.problems import Problems, did_you_mean, quoted
from ewo_cli.scheduling.instance.changeovers import BASE, NO_VALUE, Changeovers, Clash, attribute_values
from ewo_cli.scheduling.instance.schema import ANY, PlantTables


def check_changeovers(plant: PlantTables, problems: Problems) -> None:
    _check_rows(plant, problems)
    _check_rules(plant, problems)
    changeovers = Changeovers(plant)
    for clash in _distinct(changeovers.ties):
        first, second = sorted((clash.first, clash.second))
        other = clash.table.place(first)
        problems.error(
            clash.table.place(second, "minutes"),
            f"disagrees with {other.row_word} {other.row} on {_sequence(clash)}, and has as many {ANY}. "
            f"Add a row with fewer {ANY} to decide it.",
        )
    for clash in _distinct(changeovers.overrides):
        other = clash.table.place(clash.second)
        problems.warn(
            clash.table.place(clash.first, "minutes"),
            f"allows {_sequence(clash)}, which is forbidden in {other.row_word} {other.row}, as it has fewer {ANY}. "
            "To keep the ban, add a forbidden row that names the line and both sides.",
        )
    for line, pairs in changeovers.missing.items():
        example = f"{quoted(pairs[0][0])} to {quoted(pairs[0][1])}"
        lacks = f"{len(pairs):,} others, such as {example}" if len(pairs) > 1 else example
        text = f"{quoted(line)} has some changeovers but lacks {lacks}. None is assumed there."
        problems.warn(plant.changeovers.place(), text)
    _check_cleaning_times(plant, changeovers, problems)


def _distinct(clashes: list[Clash]) -> list[Clash]:
    return list({(id(c.table), c.first, c.second): c for c in reversed(clashes)}.values())[::-1]


def _sequence(clash: Clash) -> str:
    return f"{quoted(clash.before)} to {quoted(clash.after)} on {quoted(clash.line)}"


def _check_rows(plant: PlantTables, problems: Problems) -> None:
    table = plant.changeovers
    packers = {line.line for line in plant.lines if line.stage == "pack"}
    columns = (table.column(name) for name in ("line", "before", "after", "minutes", "cost", "clean"))
    for index, (line, before, after, *effects) in enumerate(zip(*columns, strict=True)):
        if before == after != ANY and any(effects) and line in packers:
            text = f"{quoted(line)} packs, and only a mixing line can have a changeover from a product to itself."
            problems.error(table.place(index, "minutes"), f"{text} Remove the row, or make it 0.")


def _check_rules(plant: PlantTables, problems: Problems) -> None:
    for index, row in enumerate(plant.attributes):
        if row.attribute == BASE:
            text = f"{BASE} is built in, and comes from products.base. Remove it here."
            problems.error(plant.attributes.place(index, "attribute"), text)
        elif row.value == ANY:
            problems.error(plant.attributes.place(index, "value"), f"{ANY} means any value in a rule. Rename it.")
    table = plant.changeover_rules
    values = {name: {*own.values(), NO_VALUE, ANY} for name, own in attribute_values(plant).items()}
    for index, rule in enumerate(table):
        if rule.attribute not in values:
            hint = did_you_mean(rule.attribute, values) or " Add it to attributes."
            text = f"nothing has the attribute {quoted(rule.attribute)}, so the rule never holds.{hint}"
            problems.warn(table.place(index, "attribute"), text)
            continue
        for column, value in (("before", rule.before), ("after", rule.after)):
            if value not in (known := values[rule.attribute]):
                text = f"nothing has the {rule.attribute} {quoted(value)}, so the rule never holds."
                problems.warn(table.place(index, column), text + did_you_mean(value, known))
        if rule.before == rule.after != ANY:
            problems.warn(table.place(index, "after"), "has no effect, as a rule holds only between different values.")


def _check_cleaning_times(plant: PlantTables, changeovers: Changeovers, problems: Problems) -> None:
    number = {name: k for k, name in enumerate(plant.materials)}
    rates = list(zip(plant.rates.column("line"), plant.rates.column("product"), strict=True))
    for index, line in enumerate(plant.lines):
        clean = changeovers.of[line.line].clean
        own = [number[name] for of_line, name in rates if of_line == line.line] if clean.any() else []
        needed = clean[own + ([number[line.last_product]] if line.last_product else [])][:, own].any()
        place, name = plant.lines.place(index, "clean_hours"), quoted(line.line)
        if needed and line.clean_hours is None:
            problems.error(place, f"is empty, but a changeover on {name} has clean: true. Say how long that takes.")
        elif not needed and line.clean_hours is not None and line.clean_every_hours is None:
            problems.warn(place, f"has no effect, as {name} has neither clean_every_hours nor a changeover with clean.")
