"""Weeks for which a table says nothing, so that something would be free, closed or unwanted by oversight."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ewo_cli.files.problems import Problems, quoted
from ewo_cli.files.schema import Table
from ewo_cli.files.wording import listed
from ewo_cli.planning.instance.tables import ChainTables

_LINE = ("factory", "stage", "family")


def in_force(table: Table[Any], key: tuple[str, ...], weeks: int) -> Iterator[tuple[int, dict[str, Any], list[int]]]:
    """Each row that holds in the horizon, its filled cells over the general row's, and the weeks in which it holds."""
    for rows in table.rows_by(key).values():
        general = [row for row in rows if table[row].week is None]
        dated = {row: [table[row].week] for row in rows if 1 <= (table[row].week or 0) <= weeks}
        others = sorted(set(range(1, weeks + 1)).difference(*dated.values()))
        for row, own in (dict.fromkeys(general if others else (), others) | dated).items():
            yield row, {name: cell for at in (*general, row) for name, cell in table[at] if cell is not None}, own


def _priced_offers_are_never_free(chain: ChainTables, problems: Problems) -> None:
    supply = chain.supply
    if not supply.has("price") or None not in supply.column("price"):
        return
    priced = {(offer.ingredient, offer.supplier) for offer in supply if offer.price}
    for row, cells, _ in in_force(supply, ("ingredient", "supplier"), chain.weeks):
        if "price" not in cells and cells.get("available") != 0 and (cells["ingredient"], cells["supplier"]) in priced:
            offer = f"{quoted(cells['supplier'])} has a price for {quoted(cells['ingredient'])} in other weeks"
            problems.error(supply.place(row, "price"), f"is empty, but {offer}. Give one, or 0 if it is free.")


def _overtime_has_a_cost(chain: ChainTables, problems: Problems) -> None:
    for row, cells, _ in in_force(chain.hours, _LINE, chain.weeks) if chain.hours.has("overtime_hours") else ():
        if cells.get("overtime_hours") and "overtime_cost" not in cells:
            text = "is empty, but there are overtime_hours. Give the cost of an hour, or 0 if it is free."
            problems.error(chain.hours.place(row, "overtime_cost"), text)


def _weeks_after(last: int, chain: ChainTables) -> str:
    first, end = chain.week_name(max(last, 0) + 1), chain.week_name(chain.weeks)
    return f"week {end}" if first == end else f"weeks {first} to {end}"


def _tables_reach_the_horizon(chain: ChainTables, problems: Problems) -> None:
    ending, weeks = defaultdict(list), chain.hours.column("week")
    by_weekday = chain.weekdays["hours"].rows_by(_LINE) if "hours" in chain.weekdays else {}
    for (factory, stage, line), rows in chain.hours.rows_by(_LINE).items():
        own = [weeks[row] for row in rows]
        if None not in own and (factory, stage, line) not in by_weekday and max(own) < chain.weeks:
            ending[max(0, *own)].append(f"{quoted(line)} at {quoted(factory)}")
    for last, lines in ending.items():
        text = f"there are no hours in {_weeks_after(last, chain)} for {listed(lines)}, so nothing is made there."
        problems.warn(chain.hours.place(), f"{text} Add rows, with 0 if that is meant.", quantities=True)
    last = max(chain.demand.column("week"), default=chain.weeks)
    if last < chain.weeks and any(chain.demand.column("quantity")):
        text = f"there is no demand in {_weeks_after(last, chain)}. Is the forecast out of date?"
        problems.warn(chain.demand.place(), f"{text} Add rows, with 0 if that is meant.", quantities=True)


WEEKLY_RULES = (_priced_offers_are_never_free, _overtime_has_a_cost, _tables_reach_the_horizon)
