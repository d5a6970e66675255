"""Why a chain has no plan. Sales can always be missed, so the cause is always something that the input forces."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ewo_cli.files.wording import compared, figure, listed, told_apart
from ewo_cli.planning.check.report import ABSOLUTE_TOLERANCE, exceeds
from ewo_cli.planning.columns import Flags
from ewo_cli.planning.instance.demand import quantity_unit
from ewo_cli.planning.milp.bills import with_components
from ewo_cli.planning.milp.build import MAX_VARIABLES, build, estimated_variables
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.parts import TOTALS, Formulation, Penalties
from ewo_cli.planning.network.arrays import LimitKind, Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import solve_milp
from ewo_cli.solvers.model import weighted_sum

_MOST_REASONS = 8
_MOST_NAMES = 5
# When several limits could give way, the blame goes to the one with the lowest weight. An ingredient's balance comes
# last, since breaking it explains the least.
_WEIGHTS = {
    LimitKind.SUPPLY: 2.0,
    LimitKind.STORAGE: 1.0,
    LimitKind.BALANCE: 1e3,
    LimitKind.UNDER_WAY: math.inf,
    LimitKind.COHORT: 1e3,
    LimitKind.COMPONENT: 1e3,
    LimitKind.FIXED_TOTAL: 1e4,
    LimitKind.CONTRACT: 2.0,
    LimitKind.OUTLET: math.inf,
    LimitKind.RESERVE: math.inf,
}
_HOURS = LimitKind.PACKING, LimitKind.MIXING, LimitKind.SHARED
_TOTAL_WEIGHT = 1e-3
_TOTAL_NAMES = {"missed_sales": "missed sales", "shortfall": "safety stock shortfall"}


def evident_conflicts(network: Network) -> tuple[str, ...]:
    """What arithmetic alone proves impossible. Quick at any size."""
    checks = _hours_for_fixed_production, _ingredients_for_fixed_production, _outlets_for_fixed_production, _contracts
    return _few([reason for conflicts in checks for reason in conflicts(network)])


def least_conflicts(network: Network, limits: Limits, options: MethodOptions, deadline: Deadline) -> tuple[str, ...]:
    """The limits that must give way when as little as possible does. Empty unless that proves there is no plan."""
    formulation = Formulation.exact(network)
    if estimated_variables(network, formulation) > MAX_VARIABLES:
        return ()
    weights = np.array([_WEIGHTS.get(kind, 10.0) for kind in network.limits.kind.tolist()])
    penalties = Penalties(weights, dict.fromkeys(TOTALS, _TOTAL_WEIGHT))
    model = build(network, formulation, limits, deadline, penalties=penalties)
    if model is None:
        return ()
    model.set_objective(weighted_sum(model.penalty_terms))
    solved = solve_milp(model, options, deadline)
    noise = ABSOLUTE_TOLERANCE * quantity_unit(network.chain)
    if not solved.found or (solved.bound or 0.0) <= _TOTAL_WEIGHT * noise:
        return ()
    reasons = []
    for (limit, side), variable in model.excess.items():
        if (excess := solved.value(variable)) <= noise:
            continue
        if isinstance(limit, str):
            most = getattr(limits, limit)
            name = _TOTAL_NAMES.get(limit, limit)
            reasons.append(f"The limit on {name} is {compared(most, ', but the nearest plan has', most + excess)}.")
        else:
            reasons.append(_exceeded(network, limit, side, excess))
    return _few(reasons)


def _few(reasons: list[str]) -> tuple[str, ...]:
    more = [f"And {len(reasons) - _MOST_REASONS} more like these."] if len(reasons) > _MOST_REASONS else []
    return (*reasons[:_MOST_REASONS], *more)


def _is_forced(network: Network) -> Flags:
    """For each source: whether it is a lot or fixed production, if only as part of a factory's total."""
    return network.sources.forced | (network.sources.uses @ (network.limits.kind == LimitKind.FIXED_TOTAL) > 0)


def _purpose(network: Network, rows: list[int], otherwise: str) -> str:
    """Names the SKUs whose fixed production uses any of these limits, itself or through its components."""
    sources = network.sources
    users, is_fixed = sources.uses[:, rows].tocoo().row, _is_forced(network) & ~sources.is_stock
    fixed = sources.sku[users[is_fixed[users]]]
    if not len(fixed):
        parents = with_components(network)[:, sources.sku[users]].tocoo().row
        fixed = np.intersect1d(parents[~np.isin(parents, sources.sku[users])], sources.sku[is_fixed])
    names = listed([network.skus.name[sku] for sku in fixed], _MOST_NAMES)
    return f"for the fixed production of {names}" if names else otherwise


def _exceeded(network: Network, row: int, side: int, excess: float) -> str:
    limits = network.limits
    kind, name, most = limits.kind[row], limits.name[row], limits.most[row] + limits.overtime[row]
    site, week = network.sites.name[limits.site[row]], network.chain.week_name(limits.week[row] + 1)
    if kind == LimitKind.FIXED_TOTAL:
        return _cannot_make(network, row)
    if kind in (LimitKind.SUPPLY, LimitKind.CONTRACT) and side < 0:
        asked, usable = told_apart(limits.least[row], limits.least[row] - excess)
        possible = "used or stored" if kind == LimitKind.SUPPLY else "bought, and then used or stored"
        orders = ", in the orders that it accepts" if _is_in_orders(network, row) else ""
        return f"{_contract(network, row, asked)}, but only {usable} can be {possible}{orders}."
    needed, allowed = told_apart(most + excess, most)
    if kind in _HOURS:
        need = f"{needed} {LimitKind(kind).name.lower()} hours of {name} in week {week}"
        purpose = _purpose(network, [row], "to use up ingredients that it must take")
        return f"{site} needs {need} {purpose}, and has {allowed}."
    if kind == LimitKind.STORAGE:
        room = f"{site} needs room for {needed} in week {week} and has {allowed}"
        cause = _what_fills(network, int(limits.site[row]), int(limits.week[row]))
        return f"{room}, because of {cause}. Raise its capacity, or give it an overflow_cost."
    rows = [at for at, each in enumerate(limits.name) if each == name and limits.kind[at] != LimitKind.FIXED_TOTAL]
    if kind in (LimitKind.SUPPLY, LimitKind.CONTRACT):
        purpose = _purpose(network, rows, "to use up other ingredients that must be taken")
        purpose += ", in the orders that it accepts" if _is_in_orders(network, row) else ""
        if kind == LimitKind.SUPPLY:
            return f"{site} has {allowed} of {name} in week {week}, but {needed} is needed {purpose}."
        return (
            f"The contract for {name} from {site} allows {allowed} from week {week}, but {needed} is needed {purpose}."
        )
    if side < 0:
        return f"{site} can neither use nor store {figure(excess)} of {name} in week {week}."
    rows = [row] if kind == LimitKind.COMPONENT else [at for at in rows if limits.site[at] == limits.site[row]]
    purpose = _purpose(network, rows, "to use up other ingredients that it must take")
    more = "no more of the right age can be there" if kind == LimitKind.COMPONENT else "no more can arrive"
    return f"{site} lacks {figure(excess)} of {name} by week {week} {purpose}, and {more} by then."


def _cannot_make(network: Network, row: int) -> str:
    """A set-up for which the hours or the inputs cannot be there is not in the network, so either may be the cause."""
    limits, name = network.limits, network.limits.name[row]
    site, week = network.sites.name[limits.site[row]], network.chain.week_name(limits.week[row] + 1)
    quantity = limits.least[row] if limits.least[row] > 0 else limits.most[row]
    what = "fixed" if limits.least[row] == limits.most[row] else "firm order for"
    inputs = listed(
        [each.ingredient for each in network.chain.recipes if each.sku == name and each.amount], _MOST_NAMES
    )
    means = f", in their hours and with the {inputs} that can be there by then" if inputs else ""
    return f"The lines of {site} cannot make the {what} {figure(quantity)} of {name} in week {week}{means}."


def _contract(network: Network, row: int, asked: str) -> str:
    limits = network.limits
    offer = f"{limits.name[row]} from {network.sites.name[limits.site[row]]}"
    when, week = "in" if limits.kind[row] == LimitKind.SUPPLY else "from", network.chain.week_name(limits.week[row] + 1)
    return f"The contract for {offer} asks for {asked} {when} week {week}"


def _is_in_orders(network: Network, row: int) -> bool:
    """Whether the supplier of that limit sells its ingredient only in certain quantities."""
    offer = network.limits.name[row], network.sites.name[network.limits.site[row]]
    return any(
        (each.ingredient, each.supplier) == offer
        for each in network.chain.supply
        if each.min_order or each.order_multiple
    )


def _what_fills(network: Network, site: int, week: int) -> str:
    limits, sources = network.limits, network.sources
    if network.sites.kind[site] == "factory":
        is_due, supplies = limits.week <= week, network.supplies
        is_lot = is_due & (limits.kind == LimitKind.UNDER_WAY) & (limits.site == site)
        is_contract = is_due & np.isin(limits.kind, (LimitKind.SUPPLY, LimitKind.CONTRACT)) & (limits.least > 0)
        here = _is_forced(network) & (sources.site == site) & (sources.week <= week)
        stock, fixed = (
            [network.skus.name[sku] for sku in sources.sku[here & which]]
            for which in (sources.is_stock, ~sources.is_stock)
        )
        ordered = supplies.ingredient[(supplies.least > 0) & (supplies.factory == site) & (supplies.arrives <= week)]
        causes = {
            "the initial stock or receipts of": [limits.name[at] for at in np.flatnonzero(is_lot & (limits.most > 0))]
            + stock,
            "the contracts for": [limits.name[at] for at in np.flatnonzero(is_contract)],
            "the fixed production of": fixed if site in network.sites.stores else [],
            "the co-product": [limits.name[at] for at in np.flatnonzero(is_lot & (limits.most == 0))],
            "the smallest orders of": [network.ingredients[each] for each in ordered],
        }
        hint = ""
    else:
        upstream = np.isin(sources.site, [site, *network.lanes.origin[network.lanes.destination == site]])
        forced = _is_forced(network) & (sources.week <= week)
        causes = {
            cause: [network.skus.name[sku] for sku in sources.sku[forced & which]]
            for cause, which in (
                ("the initial stock or receipts of", sources.is_stock & upstream),
                ("the fixed production of", ~sources.is_stock),
            )
        }
        hint = "" if network.ages else " (nothing is disposed of unless --shelf-life direct is given)"
    named = " and ".join(f"{cause} {listed(names, _MOST_NAMES)}" for cause, names in causes.items() if names)
    return (named or "ingredients that must be bought early or used up") + hint


def _hours_for_fixed_production(network: Network) -> Iterator[str]:
    sources, limits = network.sources, network.limits
    if (sources.forced & ~sources.is_stock).any():
        draft = Draft(network)
        draft.amounts = np.where(sources.forced, sources.most, 0.0)
        load, most = draft.load(), limits.most + limits.overtime
        for row in np.flatnonzero(np.isin(limits.kind, _HOURS) & exceeds(load, most)):
            yield _exceeded(network, int(row), 1, load[row] - most[row])


def _ingredients_for_fixed_production(network: Network) -> Iterator[str]:
    """Until a first purchase can arrive, a factory has only its stock, receipts and co-products."""
    sources, supplies, limits = network.sources, network.supplies, network.limits
    used = np.where(sources.forced, sources.least, 0.0) @ sources.uses
    lots = supplies.uses @ np.where(limits.kind == LimitKind.UNDER_WAY, limits.most - sources.most @ sources.uses, 0.0)
    unit = quantity_unit(network.chain)
    feeding = supplies.feeds >= 0
    from_cohort = supplies.uses @ (limits.kind == LimitKind.COHORT) > 0  # left to the model to judge
    arriving = np.where((supplies.supplier >= 0) | from_cohort, math.inf, lots)
    arrived = np.bincount(supplies.feeds[feeding], arriving[feeding], minlength=len(limits))
    balances: dict[tuple[int, str], list[int]] = defaultdict(list)
    for row in sorted(np.flatnonzero(limits.kind == LimitKind.BALANCE).tolist(), key=limits.week.__getitem__):
        balances[limits.site[row], limits.name[row]].append(row)
    for rows in balances.values():
        need, have = used[rows].cumsum(), arrived[rows].cumsum()
        for at in np.flatnonzero(exceeds(need, have, unit))[:1]:
            yield _exceeded(network, rows[at], 1, need[at] - have[at])


def _outlets_for_fixed_production(network: Network) -> Iterator[str]:
    sources, lanes = network.sources, network.lanes
    soonest = np.full(len(network.sites.name), math.inf)
    np.minimum.at(soonest, lanes.origin, lanes.lead)
    stranded = sources.week + soonest[sources.site] > np.minimum(sources.last, network.weeks - 1)
    position, draws = network.sites.position(network.sites.stores), network.draws
    for at in np.flatnonzero(sources.forced & ~sources.is_stock & stranded):
        sku, site = sources.sku[at], sources.site[at]
        is_held = position[site] >= 0 and network.skus.holds[sku, position[site]]
        if is_held or ((draws.sku == sku) & (draws.site == site) & (draws.week == sources.week[at])).any():
            continue
        yield (
            f"The fixed production of {network.skus.name[sources.sku[at]]} at {network.sites.name[sources.site[at]]} "
            f"in week {network.chain.week_name(sources.week[at] + 1)} has no lane "
            "to a site that it reaches within its life and the horizon."
        )


def _contracts(network: Network) -> Iterator[str]:
    limits, unit = network.limits, quantity_unit(network.chain)
    can_be_bought = np.bincount(network.supplies.uses.indices, minlength=len(limits)) > 0
    is_contract = np.isin(limits.kind, (LimitKind.SUPPLY, LimitKind.CONTRACT))
    for row in np.flatnonzero(is_contract & (limits.least > ABSOLUTE_TOLERANCE * unit)).tolist():
        if exceeds(limits.least[row], limits.most[row], unit):
            asked, available = told_apart(limits.least[row], limits.most[row])
            yield f"{_contract(network, row, asked)}, but only {available} is available."
        elif not can_be_bought[row]:
            cause = (
                "no order that it accepts fits what is available" if _is_in_orders(network, row) else "none is on offer"
            )
            has_lane = any(lane.origin == network.sites.name[limits.site[row]] for lane in network.chain.lanes)
            cause = cause if has_lane else "no lane brings it to a factory"
            yield f"{_contract(network, row, figure(limits.least[row]))}, but {cause}."
