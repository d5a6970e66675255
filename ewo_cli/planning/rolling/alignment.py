"""One plan in two chains: the one that it was made for, and an earlier or later one with the same names.

In the earlier chain's terms, a delivery goes to the retailer itself and never to a stand-in, and its `for_week` is
always the week of its order, which may be 0 or less.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ewo_cli.planning.columns import Ints, figures, indexes, keeping, numbered, row_of
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.backorders import stand_in_name, stand_ins
from ewo_cli.planning.instance.recipes import aged_skus
from ewo_cli.planning.solution import NO_AGE, ON_TIME, Plan, Shipments

TABLES = ("production", "purchases", "shipments", "waste", "ingredient_waste", "consumption", "sales", "shifts")


def _arrivals(chain: Chain, sent: Shipments) -> Ints:
    sites = numbered(chain.sites.column("site"))
    origin, destination = (indexes(chain.lanes.column(end), sites) for end in ("origin", "destination"))
    lane = row_of(origin * len(sites) + destination, sent.origin * len(sites) + sent.destination)
    return sent.week + np.append(figures(chain.lanes, "lead_weeks"), 0).astype(np.int64)[lane]


def _moved(plan: Plan, source: Chain, target: Chain, weeks: int, sites: list[str]) -> Plan:
    """Gives the plan so many weeks later, in the target's numbers. `sites` are what the source's are called there."""
    site = indexes(sites, numbered(target.sites.column("site")))
    numbers = dict.fromkeys(("factory", "supplier", "site", "origin", "destination"), site)
    numbers["ingredient"] = indexes(source.ingredient_names, numbered(target.ingredient_names))
    numbers["item"] = indexes(source.item_names, numbered(target.item_names))

    def column(name: str, values: Any) -> Any:
        if name in ("week", "made", "for_week"):
            return np.where(values == NO_AGE, NO_AGE, values + weeks)
        return numbers[name][values] if name in numbers else values

    tables = {}
    for name in TABLES:
        table = getattr(plan, name)
        moved = type(table)(**{key: column(key, values) for key, values in vars(table).items()})
        tables[name] = keeping(moved, moved.week >= 1)
    return Plan(**tables, shelf_life=plan.shelf_life, price_list=plan.price_list and plan.price_list.shifted(-weeks))


def in_terms_of(earlier: Chain, plan: Plan, chain: Chain, weeks_passed: int) -> Plan:
    """Gives `chain`'s plan in the terms of the chain that began so many weeks before it."""
    overdue, sent = stand_ins(chain), plan.shipments
    retailers, waited = zip(*(overdue.get(site, (site, 0)) for site in chain.sites.column("site")), strict=True)
    due = np.where(sent.for_week == ON_TIME, _arrivals(chain, sent), sent.for_week) - np.array(waited)[sent.destination]
    return _moved(replace(plan, shipments=replace(sent, for_week=due)), chain, earlier, weeks_passed, list(retailers))


def rest_of(plan: Plan, earlier: Chain, chain: Chain, weeks_passed: int) -> Plan:
    """Gives what is left of a plan in `earlier`'s terms, as a plan of `chain`. It may break that one's rules."""
    rest = _moved(plan, earlier, chain, -weeks_passed, earlier.sites.column("site"))
    sent, names = rest.shipments, chain.sites.column("site")
    sites, destination = numbered(names), sent.destination.copy()
    for at in np.flatnonzero(sent.for_week < 1).tolist():
        destination[at] = sites.get(stand_in_name(names[destination[at]], 1 - sent.for_week[at]), destination[at])
    due = np.maximum(sent.for_week, 1)
    sent = replace(sent, destination=destination, for_week=np.where(due == _arrivals(chain, sent), ON_TIME, due))
    # An SKU whose only limit on age was that of a past order or recipe no longer carries its age.
    aged = np.append(aged_skus(chain, plan.shelf_life != "none"), np.zeros(len(chain.ingredient_names), dtype=bool))
    tables: dict[str, Any] = {
        "shipments": sent,
        "waste": rest.waste,
        "consumption": rest.consumption,
        "sales": rest.sales,
    }
    for name, table in tables.items():
        tables[name] = replace(
            table, made=np.where(aged[table.item if name == "sales" else table.sku], table.made, NO_AGE)
        )
    return replace(rest, **tables)
