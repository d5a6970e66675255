"""Best-before dates as an export gives them, and what a planner should hear about goods that expire."""

from __future__ import annotations

from collections import defaultdict
from datetime import date
from typing import Any

from ewo_cli.files.cells import NEVER
from ewo_cli.files.problems import Problems, quoted
from ewo_cli.files.schema import Table
from ewo_cli.files.wording import figure
from ewo_cli.planning.instance.defaults import with_shares_as_weeks
from ewo_cli.planning.instance.tables import ChainTables

# A life in days is rounded down to weeks, and counts from the Monday: a date may lie this much beyond it.
_ROUNDING_WEEKS = 2


def _days(table: Table[Any], column: str) -> list[date | None]:
    return [period.first if period and period.unit == "day" else None for period in table.periods(column)]


def _last_weeks(table: Table[Any], arrivals: list[int], chain: ChainTables, problems: Problems) -> list[int | None]:
    """`best_before`, where "never" and a rounded date are the longest life that the item can have."""
    lives, weeks = chain.shelf_lives, list(table.column("best_before"))
    for row, (item, arrival, day) in enumerate(
        zip(table.column("item"), arrivals, _days(table, "best_before"), strict=True)
    ):
        longest = arrival + lives[item] - 1 if item in lives else None
        if weeks[row] == NEVER:
            weeks[row] = longest
            if longest is not None and longest < chain.weeks:
                text = f"says never, but {quoted(item)} has a shelf life that ends in week {chain.week_name(longest)}."
                problems.warn(table.place(row, "best_before"), f"{text} Clear one.", quantities=True)
        elif day and longest is not None and longest < weeks[row] <= longest + _ROUNDING_WEEKS:
            weeks[row] = longest
    return weeks


def _with_weeks_made(receipts: Table[Any], chain: ChainTables, problems: Problems) -> Table[Any]:
    """An SKU's `best_before` is also given as its week `made`, by which a plan follows it."""
    lives, skus, made = chain.shelf_lives, set(chain.skus.column("sku")), list(receipts.column("made"))
    for row, receipt in enumerate(receipts):
        place = receipts.place(row, "best_before")
        if (last := receipt.best_before) is None:
            continue
        if receipt.item not in lives:
            problems.warn(place, f"this has no effect, because {quoted(receipt.item)} has no shelf_life_weeks.")
        elif receipt.item not in skus:
            continue
        elif (first := last - lives[receipt.item] + 1) > receipt.week:
            text = f"with a shelf life of {lives[receipt.item]} weeks, these goods would be made after they arrive."
            problems.error(place, f"{text} Correct one of the two.")
        else:
            # An export often has both. Where they disagree, the earlier end of life holds.
            made[row] = first if receipt.made is None else min(first, receipt.made)
    return receipts.replacing(made=made)


def _orders_by_day(chain: ChainTables) -> dict[tuple[str, int], list[tuple[date | None, float]]]:
    """By SKU and week, for the SKUs that may be sold in the last week of their life."""
    skus = {sku.sku for sku in chain.skus if sku.shelf_life_weeks is not None and not sku.min_remaining_weeks}
    orders = defaultdict(list)
    columns = *map(chain.demand.column, ("sku", "week", "quantity")), _days(chain.demand, "week")
    for sku, week, quantity, day in zip(*columns, strict=True):
        if sku in skus and quantity:
            orders[sku, week].append((day, quantity))
    return orders


def _lasting_to_their_orders(chain: ChainTables, problems: Problems) -> dict[str, Table[Any]]:
    """A plan counts in weeks, so a lot that expires on Monday could fill that Friday's order.

    Only the part that the orders up to Monday can take keeps that week. The rest ends its life a week sooner.
    """
    tables: dict[str, Table[Any]] = {"initial_stock": chain.initial_stock, "receipts": chain.receipts}
    lots = sorted(
        (day, name, row) for name in tables for row, day in enumerate(_days(tables[name], "best_before")) if day
    )
    if not (lots and chain.first_week and "week" in chain.demand.origin.periods):
        return {}
    orders, rests = _orders_by_day(chain), dict[tuple[str, int], float]()
    taken: dict[tuple[str, int], float] = defaultdict(float)
    for day, name, row in lots:
        lot, week = tables[name][row], (day - chain.first_week).days // 7 + 1
        own = orders.get((lot.item, week), []) if lot.best_before == week else []
        later = [due for due, _ in own if due and due > day]
        in_time = sum(quantity for due, quantity in own if due not in later) - taken[lot.item, week]
        if later and lot.quantity > in_time:
            rests[name, row] = rest = lot.quantity - max(in_time, 0.0)
            problems.warn(
                tables[name].place(row, "best_before"),
                f"{quoted(lot.item)} is best before {day}, and so cannot fill an order dated {max(later)}. "
                f"{figure(rest)} of it counts as lasting to week {chain.week_name(week - 1)}.",
            )
        taken[lot.item, week] += lot.quantity - rests.get((name, row), 0.0)
    own_rests = {name: {row: rest for (of, row), rest in rests.items() if of == name} for name in tables}
    return {name: _split(table, own_rests[name]) for name, table in tables.items()}


def _split(table: Table[Any], rests: dict[int, float]) -> Table[Any]:
    """Each of these rows gives that much to a new row, which is best before a week sooner."""
    quantities = [quantity - rests.get(row, 0.0) for row, quantity in enumerate(table.column("quantity"))]
    weeks = table.column("best_before")
    return table.keeping([*range(len(table)), *rests]).replacing(
        quantity=[*quantities, *rests.values()], best_before=[*weeks, *(weeks[row] - 1 for row in rests)]
    )


def lives_in_weeks(chain: ChainTables, problems: Problems) -> dict[str, Table[Any]]:
    """Initial stock and receipts, with each best-before date as the last week in which the goods can be used."""
    stock, receipts = chain.initial_stock, chain.receipts
    tables: dict[str, Table[Any]] = {
        "initial_stock": stock.replacing(best_before=_last_weeks(stock, [1] * len(stock), chain, problems)),
        "receipts": receipts.replacing(best_before=_last_weeks(receipts, receipts.column("week"), chain, problems)),
    }
    tables |= _lasting_to_their_orders(chain.model_copy(update=tables), problems)
    return tables | {"receipts": _with_weeks_made(tables["receipts"], chain, problems)}


def _receipts_arrive_fresh(chain: ChainTables, problems: Problems) -> None:
    lives, skus = chain.shelf_lives, set(chain.skus.column("sku"))
    for row, receipt in enumerate(chain.receipts):
        if receipt.item in lives and receipt.quantity and receipt.week <= chain.weeks:
            life = lives[receipt.item]
            last = ((receipt.made or 0) if receipt.item in skus else receipt.ingredient_made(life)) + life - 1
            if last < receipt.week:
                problems.warn(
                    chain.receipts.place(row),
                    f"{figure(receipt.quantity)} of {quoted(receipt.item)} is expired on arrival in week "
                    f"{chain.week_name(receipt.week)}, since its shelf life ends in week {chain.week_name(last)}. "
                    "Check its made or best_before.",
                    quantities=True,
                )


def _lives_last_a_week(chain: ChainTables, problems: Problems) -> None:
    for row, (sku, life) in enumerate(
        zip(chain.skus.column("sku"), chain.skus.column("shelf_life_weeks"), strict=True)
    ):
        if life == 0:
            text = f"{quoted(sku)} lasts under a week, so none is sold. Give 1 to sell it in the week it is made."
            problems.warn(chain.skus.place(row, "shelf_life_weeks"), text, quantities=True)


def _goods_ripen_within_their_life(chain: ChainTables, problems: Problems) -> None:
    if not (chain.skus.has("min_age_weeks") or chain.demand.has("min_age_weeks")):
        return
    chain = with_shares_as_weeks(chain)
    skus, told = {sku.sku: sku for sku in chain.skus}, set()
    for table in (chain.skus, chain.demand):
        rows = zip(*map(table.column, ("sku", "min_age_weeks", "min_remaining_weeks")), strict=True)
        for row, (name, age, left) in enumerate(rows):
            sku = skus[name]
            age, left = sku.min_age_weeks if age is None else age, sku.min_remaining_weeks if left is None else left
            life = sku.shelf_life_weeks
            if age and life is not None and age + int(left) >= life and (name, age, left) not in told:
                told.add((name, age, left))
                state = "has expired" if age >= life else f"has fewer than {left} weeks left"
                text = f"at an age of {age} weeks {quoted(name)} {state}, so none is delivered."
                problems.warn(
                    table.place(row, "min_age_weeks"), f"{text} Its life counts from when it is made.", quantities=True
                )


FRESHNESS_RULES = (_receipts_arrive_fresh, _lives_last_a_week, _goods_ripen_within_their_life)
