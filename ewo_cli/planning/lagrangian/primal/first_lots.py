"""Set-ups for a first plan, by a planner's rule: backwards through the weeks, in economic lots, within the hours.

Each SKU's needs wait until keeping them has cost as much as a set-up (part-period balancing), or until a line is too
busy to let them. What finds no room is made sooner. A lot's components become needs at its factory.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, Ints, totals
from ewo_cli.planning.lagrangian.parameters import SKETCH
from ewo_cli.planning.lagrangian.problem import FIRST_LIMIT_ROW, Problem, is_ceiling
from ewo_cli.planning.lagrangian.records import NONE, Indexes, ProblemData, Source
from ewo_cli.planning.network.distances import least_over_lanes
from ewo_cli.solvers.jit import inline, kernel, step
from ewo_cli.solvers.records import Int32, Record, Rows, table

_ROUNDING = 1e-9


class Needs(Record):
    """An SKU's needs at one factory, or at any."""

    sku: Int32
    factory: Int32
    level: Int32
    keeps: Int32  # They can be made so many weeks sooner,
    holding: float  # at this cost for a unit and a week.
    waiting: float  # So much has no lot yet.
    held: float  # That has cost this so far,
    may_wait: float  # and only so much of it may wait for another week.


class Ledger(NamedTuple):
    needs: Rows[Needs]
    due: Floats  # [needs, week]: what is to be made by then
    drawn: Indexes  # [shared row]: for a component's, the place in `due` to which its load goes; else NONE
    room: Floats  # [shared row]
    is_busy: Flags  # [shared row]
    unit_cost: Floats  # [source]: with its ingredients and its carriage
    first_source: Indexes  # [sku * weeks + week], and the next entry, bound that week's sources
    has_family: Flags  # [family set-up]
    made: Floats  # [source]


@inline
def _setup(data: ProblemData, ledger: Ledger, source: Source) -> tuple[float, float]:
    """Gives the cost and the hours of a set-up, with its family's if that is not yet paid."""
    if source.family == NONE or ledger.has_family[source.family]:
        return source.setup_cost, source.setup_hours
    family = data.families[source.family]
    return source.setup_cost + family.cost, source.setup_hours + family.hours


@step
def _lot(data: ProblemData, ledger: Ledger, source: Source, wanted: float) -> float:
    """Gives the lot that comes nearest to that quantity and still fits, or 0."""
    most, hours = source.most, _setup(data, ledger, source)[1]
    for use in range(source.first_use, source.end_use):
        row, amount = data.uses[use].row, data.uses[use].amount
        if amount > 0:
            most = min(most, (ledger.room[row] - hours * (row == source.row or row == source.overtime_row)) / amount)
    wanted = max(wanted, source.least)
    if source.multiple > 0:
        wanted, most = (
            np.ceil(wanted / source.multiple) * source.multiple,
            np.floor(most / source.multiple) * source.multiple,
        )
    return min(wanted, most) if most >= source.least and most > 0 else 0.0


@step
def _book(data: ProblemData, ledger: Ledger, at: int, quantity: float) -> None:
    source, hours = data.sources[at], _setup(data, ledger, data.sources[at])[1]
    ledger.made[at] = quantity
    ledger.room[source.row] -= hours
    ledger.room[source.overtime_row] -= hours
    if source.family != NONE:
        ledger.has_family[source.family] = True
    for use in range(source.first_use, source.end_use):
        row, load = data.uses[use].row, quantity * data.uses[use].amount
        ledger.room[row] -= max(0.0, load)
        if ledger.drawn[row] != NONE:
            ledger.due[ledger.drawn[row] // data.weeks, ledger.drawn[row] % data.weeks] += load


@step
def _make(data: ProblemData, ledger: Ledger, needs: Needs, week: int) -> bool:
    """Books the week's cheapest lot for what is waiting, if that is worth its set-up by now. Says whether it did."""
    cell, best, best_cost, best_lot = needs.sku * data.weeks + week, NONE, inf, 0.0
    is_pressing = needs.waiting > needs.may_wait
    for at in range(ledger.first_source[cell], ledger.first_source[cell + 1]):
        source = data.sources[at]
        lot = _lot(data, ledger, source, needs.waiting) if ledger.made[at] == 0 and not source.forced else 0.0
        if lot > 0:
            setup, used = _setup(data, ledger, source)[0], min(lot, needs.waiting)
            waste = (lot - used) * data.skus[needs.sku].cost * (not is_pressing)
            is_ripe = needs.held + needs.waiting * needs.holding >= setup + waste or needs.waiting >= source.most
            is_ripe |= ledger.is_busy[source.row] and needs.waiting >= source.least
            cost = ledger.unit_cost[at] + (setup + (lot - used) * needs.holding) / used
            cost += data.skus[needs.sku].cost * (needs.factory != NONE and needs.factory != source.factory)
            if (is_ripe or is_pressing) and cost < best_cost:
                best, best_cost, best_lot = at, cost, lot
    if best != NONE:
        _book(data, ledger, best, best_lot)
        needs.held *= max(0.0, 1 - best_lot / needs.waiting)
        needs.waiting = max(0.0, needs.waiting - best_lot)
    return best != NONE


@kernel
def book_forced(data: ProblemData, ledger: Ledger) -> None:
    for at in range(len(data.sources)):
        if data.sources[at].forced:
            _book(data, ledger, at, data.sources[at].least)


@kernel
def make_in_week(data: ProblemData, ledger: Ledger, numbers: Indexes, week: int) -> None:
    for number in numbers:
        needs = ledger.needs[number]
        while needs.waiting > 0 and _make(data, ledger, needs, week):
            pass
        needs.held += needs.waiting * needs.holding


def first_lots(problem: Problem, multipliers: Floats) -> Floats:
    """Gives each source's quantity. The multipliers price the ingredients."""
    data, ledger = problem.data, _ledger(problem, multipliers)
    needs, onward = ledger.needs, np.zeros((len(ledger.needs), data.weeks + 1))
    levels = [np.flatnonzero(needs["level"] == level) for level in range(needs["level"].max(initial=0) + 1)]
    book_forced(data, ledger)
    for week in reversed(range(data.weeks)):
        for own in levels:
            onward[own, week] = onward[own, week + 1] + ledger.due[own, week]
            now, sooner = (
                onward[own, week] - onward[own, np.minimum(week + needs["keeps"][own] + more, data.weeks)]
                for more in (1, 0)
            )
            needs["waiting"][own] = np.minimum(needs["waiting"][own] + ledger.due[own, week], now)
            needs["may_wait"][own] = sooner * (1 + _ROUNDING) * (week > 0)
            # The needs that have waited at the highest cost choose first.
            make_in_week(data, ledger, own[np.argsort(-needs["held"][own], kind="stable")], week)
    return ledger.made


def _ledger(problem: Problem, multipliers: Floats) -> Ledger:
    network, data = problem.network, problem.data
    sources, draws, weeks, rows = network.sources, network.draws, network.weeks, data.rows[: data.shared_rows]
    factories, count = network.sites.factories, len(data.skus)
    due, keeps = _orders_due(problem)
    parts = np.flatnonzero(draws.row >= 0)
    places, place = np.unique(draws.sku[parts] * len(network.sites.name) + draws.site[parts], return_inverse=True)
    sku, site = np.divmod(places, len(network.sites.name))
    part_keeps = np.full(len(places), weeks)
    ages = np.minimum(draws.max_age, network.skus.life[draws.sku] - 1) - draws.min_age
    np.minimum.at(part_keeps, place, ages[parts])
    sku = np.r_[np.arange(count), sku]
    needs = table(
        Needs,
        len(sku),
        sku=sku,
        factory=np.r_[np.full(count, NONE), network.sites.position(factories)[site]],
        level=network.skus.level[sku],
        keeps=np.r_[keeps, part_keeps].clip(0, weeks),
        holding=((data.storage_cost * data.holds).sum(axis=1) / data.holds.sum(axis=1).clip(1))[sku],
    )
    drawn = np.full(len(rows), NONE)
    drawn[draws.row[parts] + FIRST_LIMIT_ROW] = (count + place) * weeks + (draws.week - draws.min_age)[parts].clip(0)
    room = np.where(is_ceiling(rows), rows["target"], inf)
    cells = sources.sku * weeks + sources.week
    even = due.ravel()[cells] / np.bincount(cells, minlength=due.size)[cells]
    is_busy = np.append(sources.uses.T @ even > SKETCH.busy * network.limits.most, False)[problem.limit_of]
    prices = multipliers[FIRST_LIMIT_ROW:][: len(network.limits)] * network.limits.of_ingredient
    return Ledger(
        needs=needs,
        due=np.r_[due, np.zeros((len(places), weeks))],
        drawn=drawn,
        room=room,
        is_busy=is_busy,
        unit_cost=data.sources["cost"] + sources.uses @ prices + _carriage(problem),
        first_source=np.searchsorted(cells, np.arange(count * weeks + 1)),
        has_family=np.zeros(len(data.families), dtype=bool),
        made=np.zeros(len(sources)),
    )


def _orders_due(problem: Problem) -> tuple[Floats, Ints]:
    """Gives what each SKU must have made by each week beside its forced quantities, and how much sooner it may."""
    network, weeks, count = problem.network, problem.network.weeks, len(problem.data.skus)
    demands, sources, skus = network.demands, network.sources, network.skus
    quickest = least_over_lanes(network, network.lanes.lead, network.sites.factories)
    slowest = np.where(np.isfinite(quickest), quickest, 0).max(axis=0, initial=0).astype(np.int64)
    ahead = np.maximum(slowest[demands.site], demands.min_age)
    wanted = totals(demands.sku * weeks + (demands.week - ahead).clip(0), demands.quantity, count * weeks)
    so_far = wanted.reshape(count, weeks).cumsum(axis=1) + skus.safety_stock.sum(axis=1)
    so_far[:, -1] += skus.closing_stock
    given = totals(sources.sku * weeks + sources.week, sources.least * sources.forced, count * weeks)
    so_far = np.maximum.accumulate((so_far - given.reshape(count, weeks).cumsum(axis=1)).clip(0.0), axis=1)
    taken = np.zeros(count, dtype=np.int64)
    np.maximum.at(taken, demands.sku, ahead + demands.freshness)
    return np.diff(so_far, prepend=0.0), skus.life - 1 - taken


def _carriage(problem: Problem) -> Floats:
    """Gives, for each source, the mean cost of taking a unit to its SKU's customers, or of missing their sales."""
    network, count = problem.network, len(problem.data.skus)
    demands, sites = network.demands, len(network.sites.name)
    cheapest = least_over_lanes(network, network.lanes.cost, network.sites.factories)
    sold, lost = (
        totals(demands.sku * sites + demands.site, demands.quantity * each, count * sites).reshape(count, sites)
        for each in (network.skus.weight[demands.sku], demands.missed_cost)
    )
    cost = sold @ np.where(np.isinf(cheapest), 0.0, cheapest).T + lost @ np.isinf(cheapest).T
    volume = totals(demands.sku, demands.quantity, count)
    mean = np.c_[cost / np.where(volume > 0, volume, 1.0)[:, None], np.zeros(count)]
    return np.asarray(mean[network.sources.sku, problem.data.sources["factory"]])
