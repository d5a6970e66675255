"""What goes into each product and base."""

from __future__ import annotations

from graphlib import TopologicalSorter

from ewo_cli.scheduling.instance.schema import PlantTables


def recipes_of(plant: PlantTables) -> dict[str, dict[str, float]]:
    """For each product and base, the amount of each base and material in one unit of it."""
    recipes: dict[str, dict[str, float]] = {name: {} for name in plant.materials}
    for product in plant.products:
        if product.base:
            recipes[product.product][product.base] = product.base_per_unit
    for row in plant.recipes:
        recipes[row.product][row.ingredient] = row.amount
    return recipes


def bases_in(plant: PlantTables) -> dict[str, list[str]]:
    """For each product and base, the bases that go into it directly. Each comes after its own bases."""
    bases = set(plant.bases.column("base"))
    direct = {name: [each for each in recipe if each in bases] for name, recipe in recipes_of(plant).items()}
    return {name: direct[name] for name in TopologicalSorter(direct).static_order()}


def own_bases(plant: PlantTables) -> set[str]:
    """The products that are mixed or held in tanks themselves, so that each batch is one pack."""
    mixers = {row.line for row in plant.lines if row.stage == "mix"}
    in_tanks = {row.product for row in plant.rates if row.line in mixers} | {row.product for row in plant.stock}
    direct = bases_in(plant)
    return {name for name in plant.products.column("product") if name in in_tanks and not direct[name]}
