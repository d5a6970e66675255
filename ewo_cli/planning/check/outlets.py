"""The rules of selling to outlets: how much, and at what age."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.wording import compared
from ewo_cli.planning.check.facts import Moves
from ewo_cli.planning.check.report import Report, Usage, exceeds
from ewo_cli.planning.check.rows import Rows
from ewo_cli.planning.check.terms import Terms


def sales_are_within_outlets(report: Report, rows: Rows) -> None:
    facts, table = report.facts, report.facts.chain.outlets
    if not (len(table) or len(rows.sold.week)):
        return
    outlets = Terms(facts, table, "item", "site", Moves(**vars(rows.sold)))
    sold, most, price = outlets.used, outlets.limit("most"), outlets.cells("price")

    def say(at: int, week: int) -> str:
        what = f"of {facts.items[outlets.item[at]]} is sold at {facts.sites[outlets.site[at]]}"
        return compared(sold[at, week], f"{what} in week {facts.week_name(week + 1)}, but outlets take", most[at, week])

    report.flag("outlet", exceeds(sold, most, facts.unit), say)
    report.sales, report.costs["sales"] = rows.sold, 0.0 - float((sold * price).sum())
    report.outlets = [
        Usage("outlet", site, facts.items[item], sold[at], most[at], np.zeros(facts.weeks), price[at])
        for at, (item, site) in enumerate(zip(outlets.item.tolist(), outlets.site.tolist(), strict=True))
    ]


def sales_are_ripe_and_alive(report: Report, rows: Rows) -> None:
    facts, sold = report.facts, rows.sold
    age, ripe, is_aged = sold.week - sold.made, facts.per_item("min_age_weeks")[sold.item], rows.aged[sold.item]

    def sale(at: int) -> str:
        what = f"{facts.items[sold.item[at]]} made in week {facts.week_name(sold.made[at])}"
        return f"{what} is sold at {facts.sites[sold.site[at]]} in week {facts.week_name(sold.week[at])}"

    is_young = is_aged & (ripe > 0) & (age < ripe)
    report.flag("minimum age", is_young, lambda at: f"{sale(at)}, but must be {ripe[at]:.0f} weeks old")
    report.flag("rule 9", is_aged & (age >= rows.life[sold.item]), lambda at: f"{sale(at)}, when it has expired")
    is_kept = is_aged & (age != 0) & ~facts.holds[sold.item, sold.site]
    report.flag("rule 5", is_kept, lambda at: f"{sale(at)}, but that factory holds none")
