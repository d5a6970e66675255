"""What each product and base has of each attribute. Letter case does not count in an attribute or its values."""

from __future__ import annotations

from collections import defaultdict

from ewo_cli.scheduling.instance.recipes import stated_bases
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
    """For each attribute, the values of every material. One without any of its own has those of all its bases."""
    stated: dict[str, dict[str, Values]] = defaultdict(dict)
    for row in plant.attributes:
        own = stated[row.attribute.casefold()]
        own[row.product] = own.get(row.product, frozenset()) | names_in(row.attribute, row.value)
    direct, none = stated_bases(plant), frozenset([NO_VALUE])
    for own in stated.values():
        for name, bases in direct.items():
            own[name] = own.get(name) or frozenset().union(*(own[base] for base in bases)) - none or none
    # Only a product takes its `base` from what goes into it.
    products = set(plant.products.column("product"))
    return stated | {BASE: {name: frozenset((name in products and bases) or [name]) for name, bases in direct.items()}}
