"""The solver-free check of a plan, and the one place where its cost and impact are computed."""

from __future__ import annotations

from ewo_cli.planning.check import (
    components,
    costs,
    deliveries,
    factories,
    ingredients,
    outlets,
    purchases,
    shifts,
    stock,
)
from ewo_cli.planning.check.facts import Facts, facts_of
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.check.rows import sound_rows
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.solution import Plan

# Each flags what breaks it, and notes in the report what it measures on the way.
RULES = (
    purchases.purchases_are_within_offers,
    purchases.orders_are_accepted,
    purchases.contracts_are_kept,
    ingredients.ingredients_are_used_within_their_life,
    shifts.each_block_has_one_pattern,  # before the hours, which follow the patterns
    factories.mixing_fits_the_hours,
    factories.packing_fits_the_hours,
    factories.shared_resources_fit_the_hours,
    factories.fixed_production_is_made,
    factories.lots_reach_their_minimum,
    factories.lots_are_whole,
    factories.all_that_is_made_leaves,
    components.components_follow_the_recipes,
    components.components_are_of_age,
    outlets.sales_are_within_outlets,
    outlets.sales_are_ripe_and_alive,
    stock.goods_leave_new_and_arrive_alive,
    stock.stock_is_never_negative_or_expired,
    stock.stock_fits_the_sites,
    deliveries.deliveries_are_within_demand,
    deliveries.deliveries_are_in_time,
    deliveries.deliveries_are_fresh,
    deliveries.deliveries_are_ripe,
)
CHARGES = (
    costs.production,
    costs.setups,
    costs.transport,
    costs.storage,
    costs.disposal,
    costs.safety_stock,
    costs.closing_stock,
)


def check(chain: Chain | Facts, plan: Plan) -> Report:
    report = Report(chain if isinstance(chain, Facts) else facts_of(chain))
    rows = sound_rows(report, plan)
    report.stock = stock.closing_balances(rows)
    report.sellable = stock.sellable(rows, report.stock)
    report.wanted, report.spoiled = report.facts.after_receipts(ages=plan.shelf_life != "none")
    for step in (*RULES, *CHARGES):
        step(report, rows)
    return report
