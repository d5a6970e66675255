"""Changeover rows and rules that contradict one another, or name what the plant lacks."""

from __future__ import annotations

import re

from ewo_cli.files.problems import Problems, did_you_mean, quoted
from ewo_cli.scheduling.instance.attributes import BASE, NO_VALUE, attribute_values, names_in
from ewo_cli.scheduling.instance.changeovers import Changeovers, Clash
from ewo_cli.scheduling.instance.schema import ANY, PlantTables

# How else people join names. After a digit it is a decimal comma or a fraction.
_JOINS = re.compile(r"(?<!\d)\s*[,/+&|]\s*")


def check_changeovers(plant: PlantTables, problems: Problems) -> None:
    _check_rows(plant, problems)
    _check_attributes(plant, problems)
    _check_rules(plant, problems)
    changeovers = Changeovers(plant)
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


def _check_attributes(plant: PlantTables, problems: Problems) -> None:
    ruled = {
        (rule.attribute.casefold(), name)
        for rule in plant.changeover_rules
        for name in names_in(rule.attribute, f"{rule.before};{rule.after}")
    }
    for index, row in enumerate(plant.attributes):
        attribute, names = row.attribute.casefold(), names_in(row.attribute, row.value)
        place = plant.attributes.place(index, "value")
        unruled = (name for name in names if (attribute, name) not in ruled)
        hidden = [part for name in unruled for part in _JOINS.split(name) if (attribute, part) in ruled]
        if attribute == BASE:
            text = f"{BASE} is built in, and comes from products.base. Remove it here."
            problems.error(plant.attributes.place(index, "attribute"), text)
        elif ANY in names:
            problems.error(place, f"{ANY} means any value in a rule. Rename it.")
        elif hidden:
            text = f"{quoted(row.value)} is one value, so the rule for {quoted(min(hidden))} would not see it."
            problems.error(place, f"{text} Separate several values with `;`, or rename it.")


def _check_rules(plant: PlantTables, problems: Problems) -> None:
    table = plant.changeover_rules
    values = {name: {NO_VALUE, ANY}.union(*own.values()) for name, own in attribute_values(plant).items()}
    unruled = values.keys() - {name.casefold() for name in table.column("attribute")} - {BASE}
    for index, rule in enumerate(table):
        if (known := values.get(rule.attribute.casefold())) is None:
            # Rules may serve other weeks' products too, so only a likely misspelling is an error.
            hint = did_you_mean(rule.attribute.casefold(), unruled)
            text = f"nothing has the attribute {quoted(rule.attribute)}, so the rule never holds."
            (problems.error if hint else problems.warn)(
                table.place(index, "attribute"), text + (hint or " Add it to attributes.")
            )
            continue
        before, after = (names_in(rule.attribute, cell) for cell in (rule.before, rule.after))
        for column, cell, names in (("before", rule.before, before), ("after", rule.after, after)):
            if len(names) != 1:
                problems.error(table.place(index, column), f"{quoted(cell)} is not one value. Give each its own row.")
            elif not names <= known:
                text = f"nothing has the {rule.attribute} {quoted(cell)}, so the rule never holds."
                problems.warn(table.place(index, column), text + did_you_mean(min(names), known))
        if before == after != {ANY}:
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
