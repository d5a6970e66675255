"""The model's rules, in the order of the manual."""

from __future__ import annotations

import math

import numpy as np

from ewo_cli.files.problems import InputError
from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.milp.bills import bill_of, with_components
from ewo_cli.planning.milp.buying import buy_and_keep_ingredients
from ewo_cli.planning.milp.covers import Covers
from ewo_cli.planning.milp.flows import Flows
from ewo_cli.planning.milp.parts import TOTALS, Commitments, Formulation, Penalties, PlanModel, Scope, Sum
from ewo_cli.planning.milp.tighten import useful_amounts
from ewo_cli.planning.network.arrays import NEVER, LimitKind, Limits, Network
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.model import Variable, weighted_sum

# About what PuLP can hold in 2 GB.
MAX_VARIABLES = 1_000_000
# A lot's own bound is a little loose, so that a shared limit which binds with it gets the whole price.
# Not under penalties, where only that bound keeps an SKU alone within the hours.
_LOOSENESS = 1e-5


def estimated_variables(network: Network, formulation: Formulation, one_sku: bool = False) -> int:
    """Of the full model, or of the largest model of one SKU with its components."""
    kinds, lanes, demands, draws = np.array(network.sites.kind), network.lanes, network.demands, network.draws
    skus, oldest = network.skus, np.zeros(len(network.skus.name), dtype=np.int64)
    np.maximum.at(oldest, draws.sku, np.where(draws.max_age == NEVER, draws.min_age, NEVER))
    if demands.min_age.any():
        np.maximum.at(oldest, demands.sku, demands.min_age)
    ages = np.clip(np.where(skus.life == NEVER, oldest + 1, skus.life), 1, network.weeks)
    ages = ages - ages * (ages - 1) / (2 * network.weeks)  # the first weeks have fewer
    aged = {"indirect": (), "hybrid": ("warehouse",)}.get(formulation.shelf_life, ("warehouse", "dc"))

    def departures(of: Flags) -> Floats:
        ends = np.bincount(lanes.destination[of], minlength=len(kinds))
        to_retailers = np.bincount(demands.sku, ends[demands.site] * (1 + demands.late_weeks), len(ages))
        return ends[(kinds != "retailer") & (kinds != "factory")].sum() * network.weeks + to_retailers

    count = np.bincount(draws.sku, minlength=len(ages)) * ages
    for kind in ("factory", "warehouse", "dc"):
        own = departures(kinds[lanes.origin] == kind) + 2 * (kinds == kind).sum() * network.weeks
        count += own * (ages if kind in aged else 1)
    for at in np.flatnonzero(kinds[network.sites.stores] == "factory"):
        factory = network.sites.stores[at]
        own = departures(lanes.origin == factory) + 2 * network.weeks
        count += skus.holds[:, at] * (own * (ages - 1) + (lanes.destination == factory).sum() * network.weeks * ages)
    if one_sku and skus.level.any():
        count = with_components(network) @ count
    shared = len(network.supplies) + network.supplies.is_lumpy.sum() + len(network.patterns)
    return int((count.max(initial=0) if one_sku else count.sum()) + shared)


def refuse_too_large(network: Network, formulation: Formulation, one_sku: bool = False) -> None:
    if (size := estimated_variables(network, formulation, one_sku)) > MAX_VARIABLES:
        raise InputError(
            f"{'The model of one SKU' if one_sku else 'The full model'} would have about {size:,} variables, and the "
            f"limit is {MAX_VARIABLES:,}. Use --method prices, which needs no such model."
        )


def build(
    network: Network,
    formulation: Formulation,
    limits: Limits,
    deadline: Deadline,
    *,
    scope: Scope | None = None,
    opened: Flags | None = None,
    agreed: Commitments | None = None,
    penalties: Penalties | None = None,
    with_covers: bool = True,
) -> PlanModel | None:
    """With `opened`, those sources are set up and no others, and with `agreed` its orders and patterns stay.

    None if time runs out. The cover inequalities only slow a model in which few set-ups are free.
    """
    model = PlanModel(network, scope or Scope.whole(network), formulation)
    bill = bill_of(network)
    lots, orders = useful_amounts(network, bill)
    buy_and_keep_ingredients(model, orders, agreed)
    if model.scope.has_shifts:
        _choose_patterns(model, agreed)
    covers, looseness = Covers(model, bill), 0.0 if penalties else _LOOSENESS
    for sku in sorted(model.scope.skus, key=network.skus.level.__getitem__):  # parents before their components
        if deadline.expired:
            return None
        sources = range(*np.searchsorted(network.sources.sku, [sku, sku + 1]))
        usable = [at for at in sources if opened is None or opened[at] or network.sources.forced[at]]
        _set_up_and_make(model, sku, usable, lots, decided=opened is not None, looseness=looseness)
        flows = Flows(model, sku)
        flows.build(usable)
        if opened is None and with_covers:
            covers.add(flows, usable)
    _keep_within_shared_limits(model, penalties)
    _keep_within_totals(model, limits, penalties)
    model.set_objective(
        weighted_sum(model.totals[limits.minimise] + model.penalty_terms, -model.scope.borne[limits.minimise])
    )
    return model


def _choose_patterns(model: PlanModel, agreed: Commitments | None) -> None:
    network, patterns = model.network, model.network.patterns
    blocks: dict[int, Sum] = {}
    for at, block in enumerate(patterns.block.tolist()):
        shift, is_agreed = network.chain.shifts[patterns.pattern[at]], agreed is not None and agreed.patterns[at]
        about = shift.pattern, shift.line, shift.factory, patterns.first_week[at] + 1, patterns.end_week[at]
        is_free = agreed is None or not agreed.patterns[patterns.block == block].any()
        model.patterns[at] = chosen = model.variable(
            "pattern {} on {} at {} in weeks {} to {}", *about, low=float(is_agreed), high=1, integer=is_free
        )
        model.charge(chosen, float(patterns.cost[at]))
        model.use(patterns.uses, at, chosen)
        blocks.setdefault(block, []).append((chosen, 1.0))
    for offered in blocks.values():
        model.equal("one_pattern", offered, 1.0)


def _set_up_and_make(
    model: PlanModel, sku: int, usable: list[int], useful: Floats, decided: bool, looseness: float
) -> None:
    """With the shared limits, rules 3 and 4."""
    network, sources = model.network, model.network.sources
    for at, most in zip(usable, useful[usable].tolist(), strict=True):
        about = network.skus.name[sku], _place(network, at), sources.week[at] + 1
        most *= 1.0 if sources.forced[at] else 1 + looseness
        certain, least = decided or bool(sources.forced[at]), float(sources.least[at])
        kind = "receive {} at {} in week {}" if sources.is_stock[at] else "make {} at {} in week {}"
        model.amounts[at] = amount = model.variable(kind, *about, low=least if certain else 0.0, high=most)
        if sources.is_stock[at]:
            continue
        model.charge(amount, float(sources.unit_cost[at]), float(sources.unit_impact[at]))
        model.use(sources.uses, at, amount)
        setup = model.variable("setup of {} at {} in week {}", *about, low=float(certain), high=1, integer=not certain)
        model.setups[at] = setup
        model.charge(setup, float(sources.setup_cost[at]), float(sources.setup_impact[at]))
        model.loads[int(sources.packing_row[at])].append((setup, float(sources.setup_hours[at])))
        if not certain:
            model.at_most("needs_setup", [(amount, 1.0), (setup, -most)], 0.0)
            if least:
                model.at_least("min_lot", [(amount, 1.0), (setup, -least)], 0.0)
        if (multiple := float(sources.multiple[at])) and not sources.forced[at]:
            count = model.variable("lots of {} at {} in week {}", *about, high=most // multiple + 1, integer=True)
            model.lots[at] = count
            model.equal("whole_lots", [(amount, 1.0), (count, -multiple)], 0.0)
        family = int(sources.family_setup[at])
        if family >= 0 and not model.scope.paid[family]:
            shared = _family_setup(model, family, about, decided)
            model.at_most("needs_family_setup", [(setup, 1.0), (shared, -1.0)], 0.0)


def _place(network: Network, source: int) -> str:
    site, line = network.sites.name[network.sources.site[source]], network.sources.line[source]
    return f"{site} on {network.lines[line]}" if line >= 0 and network.chain.rates.has("line") else site


def _family_setup(model: PlanModel, family: int, about: tuple[object, ...], decided: bool) -> Variable:
    if family not in model.family_setups:
        families = model.network.family_setups
        setup = model.variable("setup of the family of {} at {} in week {}", *about, high=1, integer=not decided)
        model.family_setups[family] = setup
        model.charge(setup, float(families.cost[family]))
        model.loads[int(families.row[family])].append((setup, float(families.hours[family])))
    return model.family_setups[family]


def _excess(model: PlanModel, limit: int | str, side: int, penalty: float, about: str) -> Sum:
    if math.isinf(penalty):
        return []
    model.excess[limit, side] = excess = model.variable("excess {} {}", "over" if side > 0 else "under", about)
    model.penalty_terms.append((excess, penalty))
    return [(excess, -float(side))]


def _keep_within_shared_limits(model: PlanModel, penalties: Penalties | None) -> None:
    """Supply and contracts, the balances of ingredients and components, hours and storage."""
    limits, load = model.network.limits, model.scope.load
    whole = len(model.scope.skus) == len(model.network.skus.name) and model.scope.supplies.all()
    for row in range(len(limits)):
        terms, least, most = model.loads.get(row, []), float(limits.least[row]), float(limits.most[row])
        if not (terms or (whole and least > 0) or (limits.overtime[row] and load[row] > most)):
            continue
        rule, taken = LimitKind(limits.kind[row]).name.lower(), float(load[row])
        about = (
            f"{rule} {limits.name[row]} at {model.network.sites.name[limits.site[row]]}, week {limits.week[row] + 1}"
        )
        penalty = float(penalties.shared[row]) if penalties else math.inf
        if limits.overtime[row]:
            overtime = model.variable("overtime or overflow for {}", about, high=float(limits.overtime[row]))
            model.charge(overtime, float(limits.overtime_cost[row]))
            terms = [*terms, (overtime, -1.0)]
        if least == most:
            slack = _excess(model, row, 1, penalty, about) + _excess(model, row, -1, penalty, about)
            model.limit_rows[row].append(model.equal(rule, terms + slack, most - taken))
            continue
        if most < math.inf:
            # Where the rest of the plan is too much already, a hard limit can ask no more than to add nothing.
            room = max(most - taken, -float(limits.overtime[row]))
            model.limit_rows[row].append(model.at_most(rule, terms + _excess(model, row, 1, penalty, about), room))
        if least > -math.inf:
            under = _excess(model, row, -1, penalty, about)
            model.limit_rows[row].append(model.at_least("contract", terms + under, least - taken))


def _keep_within_totals(model: PlanModel, limits: Limits, penalties: Penalties | None) -> None:
    for name in TOTALS:
        if (limit := getattr(limits, name)) < math.inf:
            slack = _excess(model, name, 1, penalties.totals.get(name, math.inf) if penalties else math.inf, name)
            model.at_most(f"total_{name}", model.totals[name] + slack, limit - model.scope.totals[name])
