"""Orders that are overdue when the horizon starts.

They may not wait as long as the same retailer's orders of week 1, and a retailer has one order for each SKU and week.
So those of each age go to a stand-in for the retailer, which has its lanes, and no method needs a rule for them.
"""

from __future__ import annotations

import re
from typing import Any

from ewo_cli.files.problems import Problems, quoted
from ewo_cli.files.schema import Table
from ewo_cli.planning.instance.schema import Backorder, Demand, Site
from ewo_cli.planning.instance.tables import ChainTables

_STAND_IN = re.compile(r"(.*) \(overdue ([1-9]\d*)\)", re.S)


def stand_in_name(retailer: str, weeks_overdue: int) -> str:
    return f"{retailer} (overdue {weeks_overdue})"


def stand_ins(chain: ChainTables) -> dict[str, tuple[str, int]]:
    """Gives each stand-in's retailer, and by how many weeks its orders are overdue in week 1."""
    retailers = [site.site for site in chain.sites if site.kind == "retailer"]
    found = filter(None, map(_STAND_IN.fullmatch, retailers))
    return {match[0]: (match[1], int(match[2])) for match in found if match[1] in retailers}


def backorders_as_demand(chain: ChainTables, problems: Problems) -> dict[str, Table[Any]]:
    """Gives the tables that change when `backorders` become their stand-ins' demand of week 1."""
    table, kinds = chain.backorders, {site.site: site.kind for site in chain.sites}
    if not len(table):
        return {}
    usual, rows = dict(zip(*map(chain.skus.column, ("sku", "max_late_weeks")), strict=True)), []
    new: dict[str, str] = {}
    for at, row in enumerate(table):
        overdue, late = 1 - row.week, usual[row.sku] if row.max_late_weeks is None else row.max_late_weeks
        if kinds[row.retailer] != "retailer":
            text = f"{quoted(row.retailer)} is a {kinds[row.retailer]}. Name a retailer."
            problems.error(table.place(at, "retailer"), text)
        elif overdue < 1:
            problems.error(table.place(at, "week"), "is not before the first week. Move this row to demand.")
        elif overdue > late:
            text = f"this is left out, because it may be only {late} weeks late. Raise its max_late_weeks."
            problems.warn(table.place(at, "week"), text, quantities=True)
        else:
            name = stand_in_name(row.retailer, overdue)
            new |= {} if name in kinds else {name: row.retailer}
            rows.append((at, name, late - overdue))
    kept = table.keeping([at for at, *_ in rows])
    columns = {name: kept.column(name) for name in Backorder.model_fields}
    columns |= {"retailer": [row[1] for row in rows], "week": [1] * len(rows)}
    columns["max_late_weeks"] = [row[2] for row in rows]
    lanes = [(at, name) for name in new for at, lane in enumerate(chain.lanes) if lane.destination == new[name]]
    copies = chain.lanes.keeping([at for at, _ in lanes]).replacing(destination=[name for _, name in lanes])
    return {
        "sites": chain.sites.followed_by(Table(Site, {"site": list(new), "kind": ["retailer"] * len(new)})),
        "lanes": chain.lanes.followed_by(copies),
        "demand": chain.demand.followed_by(Table(Demand, columns, kept.origin)),
        "backorders": Table.empty(Backorder),
    }
