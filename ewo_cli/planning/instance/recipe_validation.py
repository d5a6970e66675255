"""What must hold of recipes and co-products: no cycle, one row for each case, and ages that a component can have."""

from __future__ import annotations

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

from ewo_cli.files.problems import Problems, did_you_mean, quoted
from ewo_cli.planning.instance.recipes import rows_without_a_rate, tied_rows
from ewo_cli.planning.instance.tables import ChainTables


def _no_sku_goes_into_itself(chain: ChainTables, problems: Problems) -> None:
    skus, parents = set(chain.skus.column("sku")), defaultdict[str, dict[str, int]](dict)
    for row, (sku, item, amount) in enumerate(
        zip(*map(chain.recipes.column, ("sku", "ingredient", "amount")), strict=True)
    ):
        if amount and item in skus:
            parents[item].setdefault(sku, row)
    try:
        TopologicalSorter(parents).prepare()
    except CycleError as error:
        first, *others = cycle = error.args[1]
        text = f"{quoted(first)} is made of {', which is made of '.join(map(quoted, others))}. That is a cycle."
        remedy = "Remove one of these rows, or rename the ingredient if it is not that SKU."
        problems.error(chain.recipes.place(parents[cycle[1]][first], "ingredient"), f"{text} {remedy}")


def _one_row_holds(chain: ChainTables, problems: Problems) -> None:
    table = chain.recipes
    for row, other, rate, week in tied_rows(chain):
        case = f"on {quoted(chain.rate_lines[rate])} at {quoted(chain.rates[rate].factory)}"
        problems.error(
            table.place(row, "ingredient"),
            f"this row and {table.place(other)} both give the {quoted(table[row].ingredient)} of "
            f"{quoted(table[row].sku)} {case} in week {chain.week_name(week)}, and fill as many of factory, line and "
            "week. That is a tie. Add a row that fills the cells of both.",
        )


def _rows_fit_a_rate(chain: ChainTables, problems: Problems) -> None:
    table, lines = chain.recipes, {*chain.hours.column("family"), *filter(None, chain.rate_lines)}
    for row in rows_without_a_rate(chain) if table.has("factory") or table.has("line") else ():
        recipe = table[row]
        if recipe.line and recipe.line not in lines:
            hint = did_you_mean(recipe.line, lines) or " Name one of rates or hours."
            problems.error(table.place(row, "line"), f"{quoted(recipe.line)} is no line.{hint}")
        elif recipe.line or recipe.factory:
            text = f"this has no effect, because {quoted(recipe.sku)} has no row in rates there."
            problems.warn(table.place(row, "line" if recipe.line else "factory"), text)


def _ages_suit_the_components(chain: ChainTables, problems: Problems) -> None:
    table = chain.recipes
    if not (table.has("min_age_weeks") or table.has("max_age_weeks")):
        return
    skus = {sku.sku: sku for sku in chain.skus}
    for row, recipe in enumerate(table):
        least, most, name = recipe.min_age_weeks or 0, recipe.max_age_weeks, quoted(recipe.ingredient)
        place = table.place(row, "min_age_weeks" if most is None else "max_age_weeks")
        if not least and most is None:
            continue
        if (part := skus.get(recipe.ingredient)) is None:
            text = f"{name} is no SKU, and only a component has an age."
            problems.error(place, f"{text} Clear this, and give it a shelf_life_weeks in ingredients if it expires.")
        elif most is not None and least > most:
            problems.error(place, f"{most} is below the min_age_weeks of {least}. Correct one of the two.")
        elif most is not None and part.min_age_weeks > most:
            text = f"{name} is used no younger than {part.min_age_weeks} weeks, so nothing can be made by this row."
            problems.warn(place, text, quantities=True)
        elif part.shelf_life_weeks is not None and least >= part.shelf_life_weeks:
            text = f"{name} has expired at an age of {least} weeks, so nothing can be made by this row."
            problems.warn(table.place(row, "min_age_weeks"), text, quantities=True)


def _co_products_can_leave(chain: ChainTables, problems: Problems) -> None:
    leaving = {*chain.recipes.column("ingredient"), *chain.outlets.column("item"), *chain.shelf_lives}
    leaving |= {row.ingredient for row in chain.ingredients if row.disposal_cost is not None}
    names = chain.co_products.column("ingredient")
    for name in dict.fromkeys(names):
        if name not in leaving:
            text = f"nothing uses {quoted(name)}, so all of it stays in stock."
            hint = did_you_mean(name, leaving) or " Give it an outlet, or a disposal_cost in ingredients."
            problems.warn(chain.co_products.place(names.index(name), "ingredient"), text + hint)


RECIPE_RULES = (
    _no_sku_goes_into_itself,
    _one_row_holds,
    _rows_fit_a_rate,
    _ages_suit_the_components,
    _co_products_can_leave,
)
