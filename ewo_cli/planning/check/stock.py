"""Replays every movement of goods: no stock below zero or past its life, and no site over its capacity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import Report, Usage, exceeds
from ewo_cli.planning.columns import Floats, Ints, figures, totals
from ewo_cli.planning.solution import NO_AGE


@dataclass(frozen=True)
class Moves:
    """Goods that enter a site's stock (above 0) or leave it (below 0)."""

    item: Ints
    site: Ints
    week: Ints
    made: Ints
    quantity: Floats


def opening_moves(facts: Facts, life: Floats) -> Moves:
    """Initial stock and receipts. `life` is each item's shelf life, or inf where that is not respected."""
    chain = facts.chain
    lives = dict(zip(facts.skus, chain.skus.column("shelf_life_weeks"), strict=True))
    rows = [(row.item, row.site, 1, row.made(lives.get(row.item)), row.quantity) for row in chain.initial_stock]
    rows += [(row.item, row.site, row.week, row.made or 0, row.quantity) for row in chain.receipts]
    rows = [row for row in rows if 1 <= row[2] <= facts.weeks]
    whole = np.array([(facts.item[row[0]], facts.site[row[1]], *row[2:4]) for row in rows], dtype=np.int64)
    item, site, week, made = whole.reshape(-1, 4).T
    quantity = np.array([row[4] for row in rows], dtype=float)
    return Moves(item, site, week, np.where(np.isfinite(life[item]), made, NO_AGE), quantity)


def check_lots(report: Report, moves: Moves, life: Floats) -> None:
    """Rules 2 and 6, and expiry under rule 9. A lot is one item of one age at one site."""
    facts = report.facts
    keys = (moves.item * len(facts.sites) + moves.site << 32) + (moves.made - NO_AGE)
    keys, lot = np.unique(keys, return_inverse=True)
    (item, site), made = np.divmod(keys >> 32, len(facts.sites)), (keys & 0xFFFFFFFF) + NO_AGE
    last = np.where(made == NO_AGE, np.inf, made + life[item] - 1)
    order = np.argsort(moves.week.astype(np.int16), kind="stable")
    starts = np.searchsorted(moves.week[order], np.arange(1, facts.weeks + 2))
    arrived, left = np.zeros(len(keys)), np.zeros(len(keys))
    # The first week in which each lot is short or stale, and by how much.
    short, stale = np.zeros((2, len(keys))), np.zeros((2, len(keys)))
    for week in range(1, facts.weeks + 1):
        now = order[starts[week - 1] : starts[week]]
        moved, quantity = lot[now], moves.quantity[now]
        np.add.at(arrived, moved, np.maximum(quantity, 0))
        np.add.at(left, moved, np.maximum(-quantity, 0))
        ending = np.concatenate([np.flatnonzero(last == week), moved[last[moved] < week]])
        for faults, lots, more, less in ((short, moved, left, arrived), (stale, ending, arrived, left)):
            wrong = lots[exceeds(more[lots], less[lots]) & (faults[0, lots] == 0)]
            faults[0, wrong], faults[1, wrong] = week, more[wrong] - less[wrong]

    def name(at: int) -> str:
        age = "" if made[at] == NO_AGE else f" made in week {made[at]}"
        return f"{facts.items[item[at]]}{age} at {facts.sites[site[at]]}"

    for rule, here in (("rule 2", facts.is_factory[site]), ("rule 6", facts.is_store[site])):
        report.flag(
            rule,
            here & (short[0] > 0),
            lambda at: f"the stock of {name(at)} falls {short[1, at]:.9g} below zero in week {short[0, at]:.0f}",
        )
    report.flag(
        "rule 9",
        stale[0] > 0,
        lambda at: f"{stale[1, at]:.9g} of {name(at)} is in stock, expired, at the end of week {stale[0, at]:.0f}",
    )


def check_storage(report: Report, moves: Moves) -> None:
    """Rule 7, and the costs of holding stock and of lacking it."""
    facts = report.facts
    shape = len(facts.items), len(facts.holders), facts.weeks
    cells = (moves.item * shape[1] + facts.holder[moves.site]) * facts.weeks + moves.week - 1
    stock = totals(cells, moves.quantity, int(np.prod(shape))).reshape(shape).cumsum(axis=2)
    report.stock = stock = np.maximum(stock, 0, out=stock)
    report.shortfall = float(np.maximum(facts.safety_stock - stock, 0).sum())
    report.costs["storage"] = float((stock.sum(axis=2) * facts.storage_costs).sum())
    report.costs["safety_stock"] = report.shortfall * (facts.chain.safety_stock_penalty or 0.0)
    used = np.einsum("ihw,i->hw", stock, facts.per_item("space", 1.0))
    capacity = figures(facts.chain.sites, "capacity", np.inf)[facts.holders]
    report.flag(
        "rule 7",
        exceeds(used, capacity[:, None]),
        lambda at, week: (
            f"{facts.sites[facts.holders[at]]} holds {used[at, week]:.9g} in week {week + 1}, "
            f"but has room for {capacity[at]:.9g}"
        ),
    )
    none = np.zeros(facts.weeks)
    report.usage += [
        Usage("storage", site, "", used[at], np.full(facts.weeks, capacity[at]), none, none)
        for at, site in enumerate(facts.holders.tolist())
        if capacity[at] < np.inf
    ]
