"""The SKUs that go into other SKUs: into what, at what age, and what else becomes of them."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Floats, distinct
from ewo_cli.planning.columns import totals as added_up
from ewo_cli.planning.solution import NO_AGE
from ewo_cli.reports import charts
from ewo_cli.reports.page import Chart, Column, Columns, Grid, Listing, Section, filled_grid
from ewo_cli.reports.plan.lists import components_to_take
from ewo_cli.reports.plan.totals import Totals, ranked

_MOST_DRAWN = 6


def _destinations(totals: Totals) -> Grid:
    skus, used = totals.facts.skus, totals.report.consumption
    pairs, pair = distinct(used.sku * len(skus) + used.into)
    component, parent = np.divmod(pairs, len(skus))
    quantity, age = (
        added_up(pair, used.quantity, len(pairs)),
        np.where(used.made == NO_AGE, np.nan, used.week - used.made),
    )
    oldest = np.full(len(pairs), np.nan)
    np.fmax.at(oldest, pair, age)
    mean = np.bincount(pair, used.quantity * age, len(pairs)) / quantity
    order = np.lexsort((-quantity, component))
    columns: Columns = {
        Column("Component"): [skus[at] for at in component[order]],
        Column("Goes into"): [skus[at] for at in parent[order]],
        Column("Units", "amount"): quantity[order],
        Column("Of its use", "share", bar=True): (quantity / totals.used.sum(axis=1)[component])[order],
        Column("Mean age, weeks", "amount"): mean[order],
        Column("Oldest", "count"): oldest[order],
    }
    return filled_grid("What each component goes into", columns, two_keys=True)


def _balance(totals: Totals) -> Grid:
    facts, at = totals.facts, np.flatnonzero(totals.is_component)
    sent = totals.plan.shipments
    delivered = added_up(sent.sku, sent.quantity * facts.is_retailer[sent.destination], len(facts.skus))
    wasted = added_up(totals.plan.waste.sku, totals.plan.waste.quantity, len(facts.skus))
    flows = {
        "Opening": added_up(facts.opening.item, facts.opening.quantity, len(facts.items)),
        "Made": totals.made.sum(axis=1),
        "Used": totals.used.sum(axis=1),
        "Delivered": delivered,
        "Sold to outlets": totals.sold.sum(axis=1),
        "Waste": wasted * totals.waste.any(axis=1),
        "Left at the end": totals.stock[:, -1],
    }
    columns = {Column(title, "amount"): values[at] for title, values in flows.items() if values[at].any()}
    names, note = {Column("Component"): [facts.skus[sku] for sku in at]}, "Opening stock includes receipts."
    return filled_grid("Components in and out", {**names, **columns}, note * (Column("Opening", "amount") in columns))


def _by_week(totals: Totals) -> list[Chart]:
    """Draws those that are no finished goods. What ripens for months would dwarf production, so stock stands apart."""
    skus, at = totals.facts.skus, ~totals.is_finished
    largest = ranked((totals.made + totals.used + totals.stock).sum(axis=1) * at)
    if not largest:
        return []
    count = _MOST_DRAWN - (len(largest) > _MOST_DRAWN)
    shown, others = largest[:count], largest[count:]

    def bars(values: Floats) -> list[charts.Trace]:
        rest = [charts.bars(f"{len(others)} others", values[others].sum(axis=0), charts.GREY)] if others else []
        return [*(charts.bars(skus[sku], values[sku], charts.colour(k)) for k, sku in enumerate(shown)), *rest]

    made = [*bars(totals.made), charts.line("All used", totals.used[at].sum(axis=0), charts.INK)]
    drawn = {"Components made": made} | ({"Stock of components": bars(totals.stock)} if totals.stock[at].any() else {})
    note = "Those without a demand of their own." * bool((totals.is_component & ~at).any())
    return [
        Chart(title, charts.by_week(totals.weeks, own, "units"), note, height=340, half=True)
        for title, own in drawn.items()
    ]


def component_sections(totals: Totals) -> list[Section]:
    if not totals.is_component.any():
        return []
    blocks: list[Grid | Chart | Listing] = [
        _destinations(totals),
        _balance(totals),
        *_by_week(totals),
        components_to_take(totals),
    ]
    return [Section("components", "Components", blocks, "" if totals.used.any() else "No component is used.")]
