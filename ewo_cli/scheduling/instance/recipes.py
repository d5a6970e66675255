"""What goes into each product and base."""

from __future__ import annotations

from graphlib import TopologicalSorter

from ewo_cli.scheduling.instance.schema import PlantTables, Stage


def _stated_recipes(plant: PlantTables) -> dict[str, dict[str, float]]:
    recipes: dict[str, dict[str, float]] = {name: {} for name in plant.materials}
    for product in plant.products:
        if product.base:
            recipes[product.product][product.base] = product.base_per_unit
    for row in plant.recipes:
        recipes[row.product][row.ingredient] = row.amount
    return recipes


def recipes_of(plant: PlantTables) -> dict[str, dict[str, float]]:
    """For each product and base, the amount of each base and material that one unit of it draws.

    In a plant that only packs, a base does no more than group products for changeovers.
    """
    undrawn = set(plant.bases.column("base") if plant.only_packs else ())
    return {
        name: {each: amount for each, amount in recipe.items() if each not in undrawn}
        for name, recipe in _stated_recipes(plant).items()
    }


def _bases_first(plant: PlantTables, recipes: dict[str, dict[str, float]]) -> dict[str, list[str]]:
    bases = set(plant.bases.column("base"))
    direct = {name: [each for each in recipe if each in bases] for name, recipe in recipes.items()}
    return {name: direct[name] for name in TopologicalSorter(direct).static_order()}


def bases_in(plant: PlantTables) -> dict[str, list[str]]:
    """For each product and base, the bases that it draws on directly. Each comes after its own bases."""
    return _bases_first(plant, recipes_of(plant))


def stated_bases(plant: PlantTables) -> dict[str, list[str]]:
    """The same as `bases_in`, but also in a plant that only packs."""
    return _bases_first(plant, _stated_recipes(plant))


def own_bases(plant: PlantTables) -> set[str]:
    """The products that are mixed or held in tanks themselves, so that each batch is one pack."""
    direct, held = stated_bases(plant), run_by(plant, "mix") | {row.product for row in plant.stock}
    return {name for name in plant.products.column("product") if name in held and not direct[name]}


def run_by(plant: PlantTables, stage: Stage) -> set[str]:
    """The products and bases for which a line of this stage has a rate."""
    lines = {line.line for line in plant.lines if line.stage == stage}
    return {
        name
        for line, name in zip(plant.rates.column("line"), plant.rates.column("product"), strict=True)
        if line in lines
    }


def just_packed(plant: PlantTables) -> set[str]:
    """The products that draw on no batch."""
    direct = bases_in(plant)
    return {name for name in plant.products.column("product") if not direct[name]} - own_bases(plant)


def wanted_without_batches(plant: PlantTables) -> set[str]:
    """The products that are just packed, and that have both demand and a packer."""
    wanted = {row.product for row in plant.products if row.demand} | {
        row.product for row in plant.orders if row.quantity
    }
    return just_packed(plant) & run_by(plant, "pack") & wanted
