"""The costs and impacts that no rule measures on its way."""

from __future__ import annotations

from ewo_cli.planning.check.report import Report, lacking
from ewo_cli.planning.check.rows import Rows
from ewo_cli.planning.columns import figures, joined, totals
from ewo_cli.planning.solution import NO_AGE


def production(report: Report, rows: Rows) -> None:
    chain, made = report.facts.chain, rows.made
    report.costs["production"] = float(made.quantity @ figures(chain.rates, "cost")[rows.rate])
    impact = figures(chain.sites, "impact")[made.factory] + figures(chain.rates, "impact")[rows.rate]
    report.impacts["production"] = float(made.quantity @ impact)
    by_site = totals(made.factory, made.quantity * impact, len(chain.sites))
    report.impact_by_factory = {
        site: total for site, total in zip(report.facts.sites, by_site.tolist(), strict=True) if total
    }


def setups(report: Report, rows: Rows) -> None:
    facts, made = report.facts, rows.made
    report.setups = len(made.sku)
    report.costs["sku_setups"] = float(facts.per_rate("setup_cost")[rows.rate].sum())
    report.impacts["sku_setups"] = float(facts.per_item("setup_impact")[made.sku].sum())
    report.costs["family_setups"] = float(facts.family_setups(made, "setup_cost").sum())


def transport(report: Report, rows: Rows) -> None:
    chain, weight = report.facts.chain, rows.shipped.quantity * report.facts.per_item("weight")[rows.shipped.sku]
    carried = totals(rows.lane, weight, len(chain.lanes))
    carried += totals(rows.purchase_lane, rows.bought.quantity, len(chain.lanes))
    report.costs["transport"] = float(carried @ figures(chain.lanes, "cost"))
    report.impacts["transport"] = float(carried @ figures(chain.lanes, "km")) * (chain.transport_impact or 0.0)


def storage(report: Report, rows: Rows) -> None:
    report.costs["storage"] = float((report.stock.sum(axis=2) * report.facts.storage_costs).sum())


def disposal(report: Report, rows: Rows) -> None:
    facts, waste, discarded = report.facts, joined([rows.waste, report.spoiled]), rows.ingredient_waste
    early = waste.quantity * ((waste.made == NO_AGE) | (waste.week < waste.made + rows.life[waste.sku] - 1))
    report.waste, report.ingredient_waste = float(waste.quantity.sum()), float(discarded.quantity.sum())
    report.written_off = totals(waste.sku, early, len(facts.skus))
    report.costs["disposal"] = float(waste.quantity @ facts.per_item("disposal_cost")[waste.sku])
    report.costs["write_off"] = float(report.written_off @ figures(facts.chain.skus, "write_off_cost"))
    report.costs["ingredient_disposal"] = float(
        discarded.quantity @ facts.per_ingredient("disposal_cost")[discarded.ingredient]
    )


def safety_stock(report: Report, rows: Rows) -> None:
    short, skus = lacking(report.facts.safety_stock, report.sellable), len(report.facts.skus)
    report.shortfall, report.ingredient_shortfall = float(short[:skus].sum()), float(short[skus:].sum())
    report.costs["safety_stock"] = (report.shortfall + report.ingredient_shortfall) * (
        report.facts.chain.safety_stock_penalty or 0.0
    )


def closing_stock(report: Report, rows: Rows) -> None:
    wanted, cost = report.facts.closing_stock
    report.closing_shortfall = lacking(wanted, report.sellable[: len(wanted), :, -1].sum(axis=1))
    report.costs["closing_stock"] = float(report.closing_shortfall @ cost)
