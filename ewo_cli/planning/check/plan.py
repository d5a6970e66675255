"""The solver-free check of a plan, and the one place where its cost and impact are computed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ewo_cli.planning.check.factories import check_production, check_supply
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import Report, differs, exceeds
from ewo_cli.planning.check.stock import Moves, check_lots, check_storage, opening_moves
from ewo_cli.planning.columns import Flags, Floats, Ints, figures, find, joined, keeping, totals
from ewo_cli.planning.instance.schema import Chain
from ewo_cli.planning.solution import NO_AGE, Plan, Production, Purchases, Shipments, Waste


def check(chain: Chain | Facts, plan: Plan) -> Report:
    """To check many plans of one chain, pass the `facts` of the first report."""
    report = Report(chain if isinstance(chain, Facts) else Facts(chain))
    facts = report.facts
    life = facts.lives(respected=plan.shelf_life != "none")
    made, rate = _setups(report, plan.production)
    shipments, arrives = _sound_shipments(report, plan.shipments, life)
    leaves, enters = facts.is_store[shipments.origin], facts.is_store[shipments.destination]
    moves = joined(
        [
            opening_moves(facts, life),
            _bought(report, plan.purchases),
            check_production(report, made, rate),
            keeping(
                Moves(shipments.sku, shipments.origin, shipments.week, shipments.made, -shipments.quantity), leaves
            ),
            keeping(Moves(shipments.sku, shipments.destination, arrives, shipments.made, shipments.quantity), enters),
            _disposed(report, plan.waste, life, allowed=plan.shelf_life != "none"),
        ]
    )
    _all_that_is_made_leaves(report, made, keeping(shipments, ~leaves))
    check_lots(report, moves, life)
    check_storage(report, moves)
    _deliveries_meet_demand(report, keeping(shipments, ~enters), arrives[~enters], life)
    return report


def _sound(
    report: Report, quantity: Floats, week: Ints, row: Callable[[int], str], *faults: tuple[str, Flags, str]
) -> Flags:
    """The rows that can be replayed. Each of the others is reported for its first fault."""
    sound = quantity != 0
    for rule, wrong, text in (
        ("quantities", ~(np.isfinite(quantity) & (quantity > 0)), "a quantity must be above 0"),
        ("horizon", (week < 1) | (week > report.facts.weeks), f"the weeks are 1 to {report.facts.weeks}"),
        *faults,
    ):
        report.flag(
            rule, sound & wrong, lambda at, text=text: f"{quantity[at]:.9g} of {row(at)} in week {week[at]}: {text}"
        )
        sound &= ~wrong
    return sound


def _age_faults(made: Ints, life: Floats) -> list[tuple[str, Flags, str]]:
    return [
        ("rule 9", (made == NO_AGE) & np.isfinite(life), "`made` is needed, because its shelf life is respected"),
        ("rule 9", (made != NO_AGE) & np.isinf(life), "`made` must be empty, because no shelf life is respected"),
    ]


def _arrival(facts: Facts, lane: Ints, week: Ints) -> Ints:
    return week + np.append(figures(facts.chain.lanes, "lead_weeks"), 0).astype(np.int64)[lane]


def _carry(report: Report, lane: Ints, weight: Floats) -> None:
    chain = report.facts.chain
    carried = totals(lane, weight, len(chain.lanes))
    report.costs["transport"] += float(carried @ figures(chain.lanes, "cost"))
    report.impacts["transport"] += float(carried @ figures(chain.lanes, "km")) * (chain.transport_impact or 0.0)


def _setups(report: Report, rows: Production) -> tuple[Production, Ints]:
    """Production added up by SKU, factory and week, and its rows in the rates."""
    facts = report.facts
    rate = facts.row_of(facts.chain.rates, ("sku", "factory"), rows.sku, rows.factory)
    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        lambda at: f"{facts.skus[rows.sku[at]]} made at {facts.sites[rows.factory[at]]}",
        ("rates", rate < 0, "it cannot be made there"),
    )
    keys = facts.key(rows.sku, rows.factory, rows.week)[sound]
    keys, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return Production(*facts.unkey(keys), totals(group, rows.quantity[sound], len(keys))), rate[sound][first]


def _bought(report: Report, rows: Purchases) -> Moves:
    facts = report.facts
    item, lane = rows.ingredient + len(facts.skus), facts.lane_of(rows.supplier, rows.factory)
    arrives = _arrival(facts, lane, rows.week)
    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        lambda at: f"{facts.items[item[at]]} from {facts.sites[rows.supplier[at]]} to {facts.sites[rows.factory[at]]}",
        ("lanes", (lane < 0) | ~facts.is_factory[rows.factory], "there is no such lane from a supplier to a factory"),
        ("horizon", arrives > facts.weeks, "it arrives after the last week"),
    )
    _carry(report, lane[sound], rows.quantity[sound])
    check_supply(report, keeping(rows, sound))
    return keeping(Moves(item, rows.factory, arrives, np.full(len(item), NO_AGE), rows.quantity), sound)


def _sound_shipments(report: Report, rows: Shipments, lives: Floats) -> tuple[Shipments, Ints]:
    """And the weeks in which they arrive."""
    facts = report.facts
    lane, life = facts.lane_of(rows.origin, rows.destination), lives[rows.sku]
    arrives, aged = _arrival(facts, lane, rows.week), rows.made != NO_AGE

    def row(at: int) -> str:
        return f"{facts.skus[rows.sku[at]]} from {facts.sites[rows.origin[at]]} to {facts.sites[rows.destination[at]]}"

    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        row,
        ("lanes", (lane < 0) | facts.is_factory[rows.destination], "there is no such lane for SKUs"),
        ("horizon", arrives > facts.weeks, "it arrives after the last week"),
        *_age_faults(rows.made, life),
    )
    for wrong, text in (
        (facts.is_factory[rows.origin] & (rows.made != rows.week), "but leaves the factory in another"),
        (arrives >= rows.made + life, "and has expired when it arrives"),
    ):
        report.flag(
            "rule 9",
            sound & aged & wrong,
            lambda at, text=text: f"{row(at)} in week {rows.week[at]} was made in week {rows.made[at]}, {text}",
        )
    _carry(report, lane[sound], (rows.quantity * facts.per_item("weight")[rows.sku])[sound])
    return keeping(rows, sound), arrives[sound]


def _disposed(report: Report, rows: Waste, life: Floats, allowed: bool) -> Moves:
    facts = report.facts
    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        lambda at: f"{facts.skus[rows.sku[at]]} disposed of at {facts.sites[rows.site[at]]}",
        ("rule 9", np.full(len(rows.sku), not allowed), "nothing is disposed of when shelf life is ignored"),
        ("rule 9", ~facts.is_store[rows.site], "only a warehouse or dc disposes of stock"),
        *_age_faults(rows.made, life[rows.sku]),
    )
    waste = keeping(rows, sound)
    report.waste = float(waste.quantity.sum())
    report.costs["disposal"] = float(waste.quantity @ facts.per_item("disposal_cost")[waste.sku])
    return Moves(waste.sku, waste.site, waste.week, waste.made, -waste.quantity)


def _all_that_is_made_leaves(report: Report, made: Production, sent: Shipments) -> None:
    """Rule 5."""
    facts, setups = report.facts, len(made.sku)
    both = [facts.key(made.sku, made.factory, made.week), facts.key(sent.sku, sent.origin, sent.week)]
    keys, group = np.unique(np.concatenate(both), return_inverse=True)
    output, shipped = totals(group[:setups], made.quantity, len(keys)), totals(group[setups:], sent.quantity, len(keys))
    sku, factory, week = facts.unkey(keys)
    report.flag(
        "rule 5",
        differs(output, shipped),
        lambda at: (
            f"{facts.sites[factory[at]]} makes {output[at]:.9g} of {facts.skus[sku[at]]} in week {week[at]}, "
            f"but ships {shipped[at]:.9g}"
        ),
    )


def _deliveries_meet_demand(report: Report, rows: Shipments, arrives: Ints, life: Floats) -> None:
    """Rule 8, and the customer's freshness."""
    facts, orders = report.facts, report.facts.orders
    keys, group = np.unique(facts.key(rows.sku, rows.destination, arrives), return_inverse=True)
    delivered, order = totals(group, rows.quantity, len(keys)), find(orders.key, keys)
    wanted, freshness = np.append(orders.quantity, 0.0)[order], np.append(orders.freshness, 0.0)[order][group]
    sku, retailer, week = facts.unkey(keys)

    def delivery(at: int) -> str:
        return f"{facts.skus[sku[at]]} reaches {facts.sites[retailer[at]]} in week {week[at]}"

    report.flag(
        "rule 8",
        exceeds(delivered, wanted),
        lambda at: f"{delivered[at]:.9g} of {delivery(at)}, but the demand is {wanted[at]:.9g}",
    )
    left = rows.made + life[rows.sku] - 1 - arrives
    report.flag(
        "freshness",
        (left >= 0) & (left < freshness),
        lambda at: f"{delivery(int(group[at]))} with {left[at]:.0f} weeks left, but needs {freshness[at]:.0f}",
    )
    report.missed = np.maximum(orders.quantity - totals(order[order >= 0], delivered[order >= 0], len(orders.key)), 0)
    report.costs["missed_sales"] = float(report.missed @ orders.missed_sale_cost)
