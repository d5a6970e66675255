"""What must hold across the tables of making and buying: lines, rates, fixed production and ingredients."""

from __future__ import annotations

import math
from collections import defaultdict

from ewo_cli.files.problems import Problems, did_you_mean, quoted
from ewo_cli.planning.instance.schema import ChainTables


def _every_rate_has_its_own_line(chain: ChainTables, problems: Problems) -> None:
    sku_row = {sku: row for row, sku in enumerate(chain.skus.column("sku"))}
    first: dict[tuple[str, str, str], int] = {}
    for row, (rate, line) in enumerate(zip(chain.rates, chain.rate_lines, strict=True)):
        if line is None:
            text = f"{quoted(rate.sku)} needs a packing_family, or else a line in {chain.rates.place(row)}."
            problems.error(chain.skus.place(sku_row[rate.sku], "packing_family"), text)
        elif (other := first.setdefault((rate.sku, rate.factory, line), row)) != row:
            text = f"{quoted(line)} is the SKU's packing_family, so this repeats {chain.rates.place(other)}."
            problems.error(chain.rates.place(row, "line"), f"{text} Keep one of the two.")


def _families_are_consistent(chain: ChainTables, problems: Problems) -> None:
    families = set(chain.families.column("family"))
    for row, sku in enumerate(chain.skus):
        if sku.family is None:
            continue
        if families and sku.family not in families:
            text = f"{quoted(sku.family)} is not in families.{did_you_mean(sku.family, families)}"
            problems.error(chain.skus.place(row, "family"), text)


def _hours_and_lines_match(chain: ChainTables, problems: Problems) -> None:
    known = {
        "mix": set(chain.skus.column("mixing_family")) - {None},
        "pack": {*chain.skus.column("packing_family"), *chain.rates.column("line")} - {None},
    }
    for row, (stage, family) in enumerate(zip(chain.hours.column("stage"), chain.hours.column("family"), strict=True)):
        if family not in known[stage]:
            # A line with no SKU at present is harmless. One that resembles a family without hours is a typing error.
            text = f"no SKU has the {stage}ing family {quoted(family)}."
            hint = did_you_mean(family, known[stage] - set(chain.hours.column("family")))
            (problems.error if hint else problems.warn)(chain.hours.place(row, "family"), text + hint)
    lines: dict[str, set[str]] = defaultdict(set)
    for hours in chain.hours:
        if hours.stage == "pack":
            lines[hours.factory].add(hours.family)
    for row, rate in enumerate(chain.rates):
        if rate.line and rate.line not in lines[rate.factory]:
            hint = did_you_mean(rate.line, lines[rate.factory]) or " Give it a row in hours."
            text = f"{quoted(rate.factory)} has no packing hours for {quoted(rate.line)}, so it makes nothing.{hint}"
            problems.warn(chain.rates.place(row, "line"), text)


def _rates_are_complete(chain: ChainTables, problems: Problems) -> None:
    mixed = {sku.sku for sku in chain.skus if sku.mixing_family}
    for row, rate in enumerate(chain.rates):
        if rate.mix_rate is None and rate.sku in mixed:
            text = f"{quoted(rate.sku)} has a mixing family, so it needs a mix_rate."
            problems.error(chain.rates.place(row, "mix_rate"), text)


def _fixed_production_can_be_made(chain: ChainTables, problems: Problems) -> None:
    table, lines = chain.fixed_production, defaultdict(list, chain.lines_by_sku_and_factory)
    on_lines: dict[tuple[str, str, int], list[float]] = defaultdict(list)
    for row, fixed in enumerate(table):
        own = lines[fixed.sku, fixed.factory]
        if fixed.line in own:
            on_lines[fixed.sku, fixed.factory, fixed.week].append(fixed.quantity)
        if fixed.quantity and not own:
            text = f"{quoted(fixed.sku)} cannot be made at {quoted(fixed.factory)}. Give it a row in rates."
            problems.error(table.place(row, "factory"), text)
        elif fixed.line and own and fixed.line not in own:
            hint = did_you_mean(fixed.line, filter(None, own)) or " Give it a row in rates."
            text = f"{quoted(fixed.sku)} has no rate on {quoted(fixed.line)} at {quoted(fixed.factory)}.{hint}"
            (problems.error if fixed.quantity else problems.warn)(table.place(row, "line"), text)
    for row, fixed in enumerate(table):
        if fixed.line is None and (parts := on_lines.get((fixed.sku, fixed.factory, fixed.week))):
            has_free_line = len(parts) < len(lines[fixed.sku, fixed.factory])
            if not (math.isclose(sum(parts), fixed.quantity) or (has_free_line and sum(parts) < fixed.quantity)):
                text = f"this is the factory's total, but the rows of its lines add up to {sum(parts):g}. Correct one."
                problems.error(table.place(row, "quantity"), text)


def _ingredients_are_known(chain: ChainTables, problems: Problems) -> None:
    known = set(chain.ingredient_names)
    for row, name in enumerate(chain.ingredients.column("ingredient")):
        if name not in known:
            hint = did_you_mean(name, known)
            text = f"{quoted(name)} is in neither recipes nor supply.{hint}"
            (problems.error if hint else problems.warn)(chain.ingredients.place(row, "ingredient"), text)


def _resale_makes_no_endless_profit(chain: ChainTables, problems: Problems) -> None:
    resale = {each.ingredient: row for row, each in enumerate(chain.ingredients) if (each.disposal_cost or 0) < 0}
    if not resale:
        return
    haulage: dict[str, float] = defaultdict(lambda: math.inf)
    for lane in chain.lanes:
        haulage[lane.origin] = min(haulage[lane.origin], lane.cost)
    offers: dict[tuple[str, str], dict[int | None, dict[str, float]]] = defaultdict(dict)
    for offer in chain.supply:
        if offer.ingredient in resale:
            cells = {name: value for name in ("price", "available") if (value := getattr(offer, name)) is not None}
            offers[offer.ingredient, offer.supplier][offer.week] = cells
    for (name, supplier), rows in offers.items():
        weekly = [
            rows.get(None, {}) | rows.get(week, {}) for week in range(1, chain.weeks + 1) if {None, week} & {*rows}
        ]
        unlimited = [cells.get("price", 0.0) + haulage[supplier] for cells in weekly if "available" not in cells]
        if (earned := -(chain.ingredients[resale[name]].disposal_cost or 0)) > min(unlimited, default=math.inf):
            problems.error(
                chain.ingredients.place(resale[name], "disposal_cost"),
                f"{quoted(name)} could be bought without limit from {quoted(supplier)} at {min(unlimited):g}, "
                f"delivered, and resold at {earned:g}. Lower the resale, or give that offer an `available`.",
            )


FACTORY_RULES = (
    _every_rate_has_its_own_line,
    _families_are_consistent,
    _hours_and_lines_match,
    _rates_are_complete,
    _fixed_production_can_be_made,
    _ingredients_are_known,
    _resale_makes_no_endless_profit,
)
