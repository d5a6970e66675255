"""Replays every movement of goods: no stock below zero or past its life, and no site over its capacity."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

import numpy as np

from ewo_cli.files.wording import compared, figure
from ewo_cli.planning.check.facts import Facts, Moves
from ewo_cli.planning.check.report import Report, Usage, exceeds
from ewo_cli.planning.check.rows import Rows
from ewo_cli.planning.columns import Floats, Ints, distinct, figures, keeping, totals
from ewo_cli.planning.solution import NO_AGE


def closing_balances(rows: Rows) -> Floats:
    """[item, holder, week - 1]: the stock at the end of the week."""
    return _running_totals(rows.facts, rows.moves)


def sellable(rows: Rows, stock: Floats) -> Floats:
    """The stock, less what would be too old for every customer if it left in the next week."""
    facts, moves = rows.facts, rows.moves
    if not facts.weeks_needed.any():
        return stock
    needed = facts.weeks_needed[moves.item, facts.holder[moves.site]]
    since = np.maximum(moves.week, moves.made + rows.life[moves.item] - 1 - needed)
    at = np.flatnonzero((needed > 0) & (since <= facts.weeks))
    too_old = _running_totals(facts, replace(keeping(moves, at), week=since[at].astype(np.int64)))
    return np.maximum(stock - too_old, 0, out=too_old)


def _running_totals(facts: Facts, moves: Moves) -> Floats:
    shape = len(facts.items), len(facts.holders), facts.weeks
    cells = (moves.item * shape[1] + facts.holder[moves.site]) * facts.weeks + moves.week - 1
    stock = totals(cells, moves.quantity, int(np.prod(shape))).reshape(shape)
    return np.maximum(stock.cumsum(axis=2, out=stock), 0, out=stock)


def goods_leave_new_and_arrive_alive(report: Report, rows: Rows) -> None:
    """Rule 9, on the way."""
    facts, sent = report.facts, rows.shipped

    def shipment(at: int) -> str:
        way = f"from {facts.sites[sent.origin[at]]} to {facts.sites[sent.destination[at]]}"
        week, made = facts.week_name(sent.week[at]), facts.week_name(sent.made[at])
        return f"{facts.skus[sent.sku[at]]} {way} in week {week} was made in week {made}"

    aged = sent.made != NO_AGE
    is_old = aged & ~rows.leaves_stock & (sent.made != sent.week)
    report.flag("rule 9", is_old, lambda at: f"{shipment(at)}, but leaves the factory in another")
    has_expired = aged & (rows.arrives >= sent.made + rows.life[sent.sku])
    report.flag("rule 9", has_expired, lambda at: f"{shipment(at)}, and has expired when it arrives")


def _by_week(week: Ints, weeks: int) -> list[Ints]:
    """The rows of each week of the horizon."""
    order = np.argsort(week.astype(np.int16), kind="stable")
    return np.split(order, np.bincount(week, minlength=weeks + 1).cumsum()[: weeks + 1])[1:-1]


def stock_is_never_negative_or_expired(report: Report, rows: Rows) -> None:
    """Rules 2 and 6, and expiry under rule 9. A cohort is one item of one age at one site."""
    facts, moves, life = report.facts, rows.moves, rows.life
    ageless, holders = moves.made == NO_AGE, len(facts.holders)
    weeks_made, age = distinct(np.where(ageless, below := moves.made[~ageless].min(initial=0) - 1, moves.made))
    keys, cohort = distinct((moves.item * holders + facts.holder[moves.site]) * len(weeks_made) + age)
    item, holder, age = np.unravel_index(keys, (len(facts.items), holders, len(weeks_made)))
    site, made = facts.holders[holder], np.where(weeks_made == below, NO_AGE, weeks_made)[age]
    last = np.clip(np.where(made == NO_AGE, np.inf, made + life[item] - 1), 0, facts.weeks + 1).astype(np.int64)
    arrived, left = np.zeros(len(keys)), np.zeros(len(keys))
    # The first week in which each cohort is short or stale, and by how much.
    short, stale = np.zeros((2, len(keys))), np.zeros((2, len(keys)))
    for week, now, expiring in zip(count(1), _by_week(moves.week, facts.weeks), _by_week(last, facts.weeks)):
        moved, quantity = cohort[now], moves.quantity[now]
        np.add.at(arrived, moved, np.maximum(quantity, 0))
        np.add.at(left, moved, np.maximum(-quantity, 0))
        ending = np.concatenate([expiring, moved[last[moved] < week]])
        for faults, cohorts, more, less in ((short, moved, left, arrived), (stale, ending, arrived, left)):
            wrong = cohorts[exceeds(more[cohorts], less[cohorts], report.facts.unit) & (faults[0, cohorts] == 0)]
            faults[0, wrong], faults[1, wrong] = week, more[wrong] - less[wrong]

    def name(at: int) -> str:
        age = "" if made[at] == NO_AGE else f" made in week {facts.week_name(made[at])}"
        return f"{facts.items[item[at]]}{age} at {facts.sites[site[at]]}"

    for rule, here in (("rule 2", item >= len(facts.skus)), ("rule 6", item < len(facts.skus))):
        report.flag(
            rule,
            here & (short[0] > 0),
            lambda at: (
                f"the stock of {name(at)} falls {figure(short[1, at])} below zero "
                f"in week {facts.week_name(short[0, at])}"
            ),
        )
    report.flag(
        "rule 9",
        stale[0] > 0,
        lambda at: (
            f"{figure(stale[1, at])} of {name(at)} is in stock, expired, "
            f"at the end of week {facts.week_name(stale[0, at])}"
        ),
    )


def stock_fits_the_sites(report: Report, rows: Rows) -> None:
    """Rule 7, and overflow."""
    facts = report.facts
    used = np.einsum("ihw,i->hw", report.stock, facts.per_item("space", 1.0))
    capacity = figures(facts.chain.sites, "capacity", np.inf)[facts.holders]
    price = figures(facts.chain.sites, "overflow_cost", np.inf)[facts.holders]
    is_hard = np.isinf(price)
    report.flag(
        "rule 7",
        exceeds(used, capacity[:, None], report.facts.unit) & is_hard[:, None],
        lambda at, week: (
            f"{facts.sites[facts.holders[at]]} holds "
            + compared(used[at, week], f"in week {facts.week_name(week + 1)}, but has room for", capacity[at])
        ),
    )
    report.costs["overflow"] = float(np.maximum(used - capacity[:, None], 0).sum(axis=1) @ np.where(is_hard, 0, price))
    weekly = np.ones(facts.weeks)
    for at in np.flatnonzero(np.isfinite(capacity)).tolist():
        beyond, cost = (0.0, 0.0) if is_hard[at] else (np.inf, price[at])
        site = int(facts.holders[at])
        report.usage.append(Usage("storage", site, "", used[at], weekly * capacity[at], weekly * beyond, weekly * cost))
