"""The rules of ingredients: how long they keep, and when they may be disposed of."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.wording import figure
from ewo_cli.planning.check.facts import Moves
from ewo_cli.planning.check.report import Report, exceeds
from ewo_cli.planning.check.rows import Rows
from ewo_cli.planning.columns import Floats, Ints, joined, keeping


def ingredients_are_used_within_their_life(report: Report, rows: Rows) -> None:
    """A plan gives no ages for ingredients. What arrives first expires first, so running totals decide."""
    facts, skus = report.facts, len(report.facts.skus)
    life = facts.per_ingredient("shelf_life_weeks", np.inf)
    restricted = np.isnan(facts.per_ingredient("disposal_cost", np.nan))
    if np.isinf(life).all() and not len(rows.ingredient_waste.week):
        return
    opening, new = keeping(facts.opening, facts.opening.item >= skus), joined([rows.purchased, rows.co_produced])
    arrivals = joined([opening, Moves(new.item, new.site, new.week, new.week, new.quantity)])
    taken = joined([rows.used, keeping(Moves(**vars(rows.sold)), rows.sold.item >= skus)])

    def weekly(moves: Moves, week: Ints) -> Floats:
        """[ingredient, holder, week], where week 0 is all before the horizon."""
        amounts = np.zeros((len(life), len(facts.holders), facts.weeks + 2))
        np.add.at(amounts, (moves.item - skus, facts.holder[moves.site], week), np.abs(moves.quantity))
        return amounts[..., :-1]

    last = np.clip(arrivals.made + life[arrivals.item - skus] - 1, 0, facts.weeks + 1).astype(np.int64)
    arrived, expiring = weekly(arrivals, arrivals.week).cumsum(axis=2), weekly(arrivals, last)
    used, waste = weekly(taken, taken.week).cumsum(axis=2), weekly(rows.discarded, rows.discarded.week)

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
