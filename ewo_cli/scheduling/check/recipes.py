"""What goes into each product and base, and the attributes that they take from it."""

from __future__ import annotations

from collections import defaultdict
from functools import cache

from ewo_cli.scheduling.instance.schema import PlantTables

_BASE, _NO_VALUE = "base", "none"


def values_in(attribute: str, cell: str) -> set[str]:
    """Gives them in lower case. A value of `base` is a name of the plant, and is taken as it stands."""
    return {cell} if attribute.casefold() == _BASE else {part.strip().casefold() for part in cell.split(";")} - {""}


class Recipes:
    def __init__(self, plant: PlantTables) -> None:
        # For each product and base, how much of each goes into one unit.
        self.bases: dict[str, dict[str, float]] = {name: {} for name in plant.materials}
        self.materials: dict[str, dict[str, float]] = {name: {} for name in plant.materials}
        self._is_base = set(plant.bases.column("base"))
        for product in plant.products:
            if product.base:
                self.bases[product.product][product.base] = product.base_per_unit
        for row in plant.recipes:
            own = self.bases if row.ingredient in self._is_base else self.materials
            own[row.product][row.ingredient] = row.amount
        # In a plant that only packs, a base does no more than group products for changeovers.
        self.drawn = {name: {} for name in self.bases} if plant.only_packs else self.bases
        self._stated: dict[tuple[str, str], set[str]] = defaultdict(set)
        for cell in plant.attributes:
            self._stated[cell.product, cell.attribute.casefold()] |= values_in(cell.attribute, cell.value)
        self.values = cache(self._values)

    def _values(self, name: str, attribute: str) -> frozenset[str]:
        """Gives the values of a product or base. The attribute is in lower case."""
        if attribute == _BASE:
            return frozenset([name] if name in self._is_base else self.bases[name] or [name])
        inherited = (value for base in self.bases[name] for value in self.values(base, attribute))
        return frozenset(self._stated.get((name, attribute)) or set(inherited) - {_NO_VALUE} or [_NO_VALUE])
