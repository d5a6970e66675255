"""What each product and base has of each attribute. Letter case does not count in an attribute or its values."""

from __future__ import annotations

from collections import defaultdict

from ewo_cli.scheduling.instance.schema import PlantTables

BASE = "base"  # the attribute that is built in
NO_VALUE = "none"

Values = frozenset[str]


def names_in(attribute: str, cell: str) -> Values:
    """The values in a cell. That of `base` is one name of the plant, which may itself hold a `;`."""
    if attribute.casefold() == BASE:
        return frozenset([cell])
    return frozenset(filter(None, (name.strip().casefold() for name in cell.split(";"))))


def attribute_values(plant: PlantTables) -> dict[str, dict[str, Values]]:
    """For each attribute, the values of every material. A product without any of its own has those of its base."""
    stated: dict[str, dict[str, Values]] = defaultdict(dict)
    for row in plant.attributes:
        own = stated[row.attribute.casefold()]
        own[row.product] = own.get(row.product, frozenset()) | names_in(row.attribute, row.value)
    base_of = {name: name for name in plant.materials} | {row.product: row.base for row in plant.products if row.base}
    stated[BASE] = {base: frozenset([base]) for base in base_of.values()}
    return {
        attribute: {name: own.get(name) or own.get(base) or frozenset([NO_VALUE]) for name, base in base_of.items()}
        for attribute, own in stated.items()
    }
