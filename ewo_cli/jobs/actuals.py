"""`--actuals`: what was really ordered, read as the chain's own `demand` would be."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ewo_cli.files.columns import by_day, tables_of
from ewo_cli.files.problems import Place, Problems, quoted
from ewo_cli.files.references import check_references, mend_names
from ewo_cli.files.schema import Table
from ewo_cli.files.sources import TableReader
from ewo_cli.files.wording import largest_items
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.schema import Demand


def read_actuals(source: Any, chain: Chain, problems: Problems) -> Table[Demand]:
    """From a file, or from whatever a table may be in Python. Rows before week 1 are history, and are dropped."""
    reader, defining = TableReader(problems), {name: getattr(chain, name) for name in tables_of(type(chain))}
    reader.calendar, reader.tables, reader.usual = chain.calendar, dict(defining), {"past": "drop"}
    declared: Any = by_day(Demand) if chain.in_days else Demand
    table = reader.read(source, declared, Path(), Place("--actuals"))
    if table is not None:
        table = mend_names({"": table}, problems, defining)[""]
        check_references(table, defining, problems)
    problems.raise_errors()
    assert table is not None
    table, kinds = table.declared_as(Demand), {site.site: site.kind for site in chain.sites}
    for site in dict.fromkeys(table.column("retailer")):
        if kinds[site] != "retailer":
            place = table.place(table.column("retailer").index(site), "retailer")
            problems.error(place, f"{quoted(site)} is a {kinds[site]}. Name a retailer.")
    problems.raise_errors()
    return table


def within(actuals: Table[Demand], chain: Chain, weeks: int, needed: int, problems: Problems) -> Table[Demand]:
    """Gives the rows of the first `weeks`, and warns of the others and of `needed` weeks that have none."""
    stated = actuals.column("week")
    if later := [(row.sku, row.quantity) for row in actuals if row.week > weeks]:
        text = f"rows after week {chain.week_name(weeks)} are left out: {largest_items(later)}."
        problems.warn(actuals.place(), text, quantities=True)
    forecast = {
        week for week, quantity in zip(*map(chain.demand.column, ("week", "quantity")), strict=True) if quantity
    }
    if empty := sorted(forecast.intersection(range(1, needed + 1)).difference(stated)):
        text = f"has no row for week {chain.week_name(empty[0])}, so nothing was ordered in it. Is the export complete?"
        problems.warn(actuals.place(), text, quantities=True)
    return actuals.keeping([at for at, week in enumerate(stated) if 1 <= week <= weeks])
