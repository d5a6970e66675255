"""The rules of ingredients: what can be bought, how long it keeps, and when it may be disposed of."""

from __future__ import annotations

from typing import Any

import numpy as np

from ewo_cli.files.schema import Table
from ewo_cli.files.wording import compared, figure
from ewo_cli.planning.check.facts import Moves
from ewo_cli.planning.check.report import Report, Usage, exceeds
from ewo_cli.planning.check.rows import Rows
from ewo_cli.planning.columns import Floats, Ints, joined, keeping


def purchases_are_within_offers(report: Report, rows: Rows) -> None:
    """Rule 1, and contracts."""
    facts, table, bought = report.facts, report.facts.chain.supply, rows.bought
    sites = len(facts.sites)
    offered = facts.items_of(table, "ingredient") * sites + facts.sites_of(table, "supplier")
    taken = (bought.ingredient + len(facts.skus)) * sites + bought.supplier
    offers, group = np.unique(np.concatenate([offered, taken]), return_inverse=True)
    item, supplier = np.divmod(offers, sites)
    used, late = np.zeros((2, len(offers), facts.weeks))
    np.add.at(used, (group[len(table) :], bought.week - 1), bought.quantity)
    np.add.at(late, (group[len(table) :], bought.week - 1), bought.quantity * (rows.purchase_arrives > facts.weeks))

    def cells(given: Table[Any], column: str, empty: float = 0.0) -> Floats:
        return facts.weekly(given, group[: len(table)], len(offers), column, empty)

    on_sale = cells(table.replacing(price=[1.0] * len(table)), "price") > 0  # any row at all holds that week
    available, minimum = np.where(on_sale, cells(table, "available", np.inf), 0.0), cells(table, "minimum")

    def purchase(at: int, week: int, rule: str, limit: Floats) -> str:
        offer = f"{facts.items[item[at]]} is bought from {facts.sites[supplier[at]]}"
        return compared(used[at, week], f"of {offer} in week {facts.week_name(week + 1)}, {rule}", limit[at, week])

    too_much, too_little = exceeds(used, available, facts.unit), exceeds(minimum, used, facts.unit)
    report.flag("rule 1", too_much, lambda at, week: purchase(at, week, "but", available) + " is available")
    report.flag("contract", too_little, lambda at, week: purchase(at, week, "but the minimum is", minimum))
    report.flag(
        "horizon",
        (late > 0) & exceeds(used, minimum, facts.unit),
        lambda at, week: purchase(at, week, "and some arrives after the last week, but the minimum is only", minimum),
    )
    price, none = cells(table, "price"), np.zeros(facts.weeks)
    report.costs["purchases"] = float((used * price).sum())
    impact = (used * cells(table, "impact")).sum(axis=1)
    report.impacts["purchases"] = float(impact.sum())
    report.impact_by_offer = {
        (facts.items[item[at]], facts.sites[supplier[at]]): float(impact[at]) for at in np.flatnonzero(impact)
    }
    report.usage += [
        Usage("supply", int(supplier[at]), facts.items[item[at]], used[at], available[at], none, price[at], minimum[at])
        for at in range(len(offers))
    ]


def ingredients_are_used_within_their_life(report: Report, rows: Rows) -> None:
    """A plan gives no ages for ingredients. What arrives first expires first, so running totals decide."""
    facts, skus = report.facts, len(report.facts.skus)
    life = facts.per_ingredient("shelf_life_weeks", np.inf)
    restricted = np.isnan(facts.per_ingredient("disposal_cost", np.nan))
    if np.isinf(life).all() and not len(rows.ingredient_waste.week):
        return
    opening, bought = facts.opening, rows.purchased
    opening = keeping(opening, opening.item >= skus)
    arrivals = joined([opening, Moves(bought.item, bought.site, bought.week, bought.week, bought.quantity)])

    def weekly(moves: Moves, week: Ints) -> Floats:
        """[ingredient, holder, week], where week 0 is all before the horizon."""
        amounts = np.zeros((len(life), len(facts.holders), facts.weeks + 2))
        np.add.at(amounts, (moves.item - skus, facts.holder[moves.site], week), np.abs(moves.quantity))
        return amounts[..., :-1]

    last = np.clip(arrivals.made + life[arrivals.item - skus] - 1, 0, facts.weeks + 1).astype(np.int64)
    arrived, expiring = weekly(arrivals, arrivals.week).cumsum(axis=2), weekly(arrivals, last)
    used, waste = weekly(rows.used, rows.used.week).cumsum(axis=2), weekly(rows.discarded, rows.discarded.week)

    def flag(rule: str, amount: Floats, limit: Floats, text: str) -> None:
        """Only the first week, since the later ones follow from it."""
        wrong = exceeds(amount, limit, report.facts.unit)
        report.flag(
            rule,
            wrong & (wrong.cumsum(axis=2) == 1),
            lambda *at: (
                f"{figure(amount[at] - limit[at])} of {facts.items[skus + at[0]]} "
                + f"at {facts.sites[facts.holders[at[1]]]} "
                + text.format(week=facts.week_name(max(at[2], 1)))
            ),
        )

    gone = used + waste.cumsum(axis=2)
    gone[..., 0] = waste[..., 1]  # what expired before the horizon cannot be used
    flag("ingredient life", expiring.cumsum(axis=2), gone, "has expired in week {week}, and is not disposed of")

    expiring[..., 1] += expiring[..., 0]
    waste *= restricted[:, None, None]
    flag("ingredient disposal", waste, expiring, "is disposed of in week {week}, but has no disposal_cost and keeps")
    # What is to expire unused must lie there from its arrival, so it is not at hand for the recipes.
    until = np.minimum(np.arange(facts.weeks + 1) + life[:, None] - 1, facts.weeks).astype(np.int64)
    set_aside = np.take_along_axis(np.minimum(waste, expiring).cumsum(axis=2), until[:, None, :], axis=2)
    set_aside[..., 0] = 0
    needed = np.minimum(used, arrived) + set_aside
    flag("ingredient disposal", needed, arrived, "is used by week {week}, and also disposed of when it expires")
