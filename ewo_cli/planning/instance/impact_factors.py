"""Impact factor files: a factory's `country` and an offer's `grade` become plain impacts when a chain is read."""

from __future__ import annotations

import math
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ewo_cli.files.problems import InputError, Problems, did_you_mean, quoted
from ewo_cli.files.reader import read_instance
from ewo_cli.files.schema import Amount, Instance, Key, Name, Row, Table
from ewo_cli.files.shipped import shipped
from ewo_cli.planning.columns import Floats, indexes, numbered, totals
from ewo_cli.planning.instance.recipes import needs_of
from ewo_cli.planning.instance.schema import Offer, Site, Sku
from ewo_cli.planning.instance.tables import ChainTables

SHIPPED_FACTORS = ("eco-indicator-99",)


class Country(Row):
    country: Annotated[Name, Key()] = Field(description="As in `sites.country`.")
    impact: Amount = Field(description="Per unit of weight made there.")


class Grade(Row):
    grade: Annotated[Name, Key()] = Field(description="As in `supply.grade`, alone or followed by the ingredient.")
    impact: Amount = Field(description="Per unit bought.")


class ImpactFactors(Instance):
    transport_impact: Amount = Field(0.0, description="Per unit of weight per km.")
    setup_loss: Amount = Field(0.0, description="The weight of product whose ingredients a set-up loses.")
    countries: Table[Country] = Table.empty(Country)
    grades: Table[Grade] = Table.empty(Grade)


def has_impact(chain: ChainTables) -> bool:
    by_road = bool(chain.transport_impact) and any(chain.lanes.column("km"))
    made = chain.rates.has("impact") or any(site.impact for site in chain.sites if site.kind == "factory")
    return by_road or made or any(chain.supply.column("impact")) or any(chain.skus.column("setup_impact"))


def impacts_from_factors(chain: ChainTables, problems: Problems) -> dict[str, Any]:
    """The settings and tables to replace. They name no factor file, so a copy of the chain stands alone."""
    if chain.impact_factors is None:
        for table, column in ((chain.sites, "country"), (chain.supply, "grade")):
            if table.has(column):
                text = "this needs the setting impact_factors: eco-indicator-99, or the path of a file like it."
                problems.error(table.place(None, column), text)
        return {}
    try:
        factors = _read_factors(chain, chain.impact_factors)
    except InputError as error:
        problems.include(error)
        return {}
    supply = _looked_up(chain.supply, "grade", "ingredient", factors.grades, problems)
    return {
        "impact_factors": None,
        "transport_impact": factors.transport_impact if chain.transport_impact is None else chain.transport_impact,
        **_by_weight(chain, _looked_up(chain.sites, "country", "site", factors.countries, problems)),
        "supply": supply,
        "skus": _with_setup_impacts(chain, supply, factors.setup_loss),
    }


def _read_factors(chain: ChainTables, name: str) -> ImpactFactors:
    path = chain.folder_of("impact_factors") / name
    if not path.is_file():
        if Path(name).stem not in SHIPPED_FACTORS:
            hint = did_you_mean(name, SHIPPED_FACTORS) or f" Name a file, or one of: {', '.join(SHIPPED_FACTORS)}."
            raise InputError(f"{chain.place('impact_factors')}: there is no file {quoted(path)}.{hint}")
        path = shipped(f"configs/{Path(name).stem}.yaml")
    return read_instance(path, ImpactFactors)


def _looked_up(table: Table[Any], column: str, subject: str, factors: Table[Any], problems: Problems) -> Table[Any]:
    known = dict(zip(map(str.casefold, factors.column(column)), factors.column("impact"), strict=True))
    impacts = list(table.column("impact"))
    for row, (name, of) in enumerate(zip(table.column(column), table.column(subject), strict=True)):
        if name is None:
            continue
        factor = known.get(f"{name} {of}".casefold(), known.get(name.casefold()))
        if factor is None:
            hint = did_you_mean(name, factors.column(column)) or " Add it there, or give an impact instead."
            problems.error(table.place(row, column), f"{quoted(name)} is not in the impact factors.{hint}")
        elif impacts[row]:
            problems.error(table.place(row, column), "give either this or an impact, not both.")
        else:
            impacts[row] = factor
    return table.replacing(impact=impacts, **{column: [None] * len(table)})


def _by_weight(chain: ChainTables, sites: Table[Site]) -> dict[str, Table[Any]]:
    """A country's factor is per unit of weight. The factory takes it for its lightest SKU, and each rate the rest."""
    weight = dict(zip(chain.skus.column("sku"), chain.skus.column("weight"), strict=True))
    factor = {site.site: site.impact for site, stated in zip(sites, chain.sites, strict=True) if stated.country}
    rates = list(zip(*map(chain.rates.column, ("factory", "sku", "impact")), strict=True))
    lightest: dict[str, float] = {}
    for factory, sku, _ in rates:
        if factory in factor:
            lightest[factory] = min(weight[sku], lightest.get(factory, math.inf))
    rest = [own + factor[at] * (weight[sku] - lightest[at]) if at in factor else own for at, sku, own in rates]
    return {
        "sites": sites.replacing(impact=[site.impact * lightest.get(site.site, 1.0) for site in sites]),
        "rates": chain.rates.replacing(impact=rest),
    }


def _with_setup_impacts(chain: ChainTables, supply: Table[Offer], loss: float) -> Table[Sku]:
    # An offer is an ingredient from one supplier, however many weekly rows describe it.
    offers: dict[str, dict[str, dict[int | None, float | None]]] = defaultdict(lambda: defaultdict(dict))
    for offer in supply:
        offers[offer.ingredient][offer.supplier][offer.week] = offer.impact
    mean = {
        name: fmean(_mean_impact(rows, chain.weeks) for rows in sellers.values()) for name, sellers in offers.items()
    }
    per_unit = _through_recipes(chain, np.array([mean.get(item, 0.0) for item in chain.item_names]))
    impacts = [
        loss / (sku.weight or 1.0) * impact if sku.setup_impact is None else sku.setup_impact
        for sku, impact in zip(chain.skus, per_unit.tolist(), strict=False)
    ]
    return chain.skus.replacing(setup_impact=impacts)


def _through_recipes(chain: ChainTables, bought: Floats) -> Floats:
    """For each item, the impact of all that is bought for a unit, as a mean over an SKU's lines and weeks."""
    needs, made = needs_of(chain), indexes(chain.rates.column("sku"), numbered(chain.item_names))
    share = needs.amount / (np.bincount(made)[made[needs.rate]] * chain.weeks)
    total = bought
    while (
        bought := totals(made[needs.rate], share * bought[needs.item], len(total))
    ).any():  # Each round goes up one level.
        total = total + bought
    return total


def _mean_impact(rows: dict[int | None, float | None], weeks: int) -> float:
    on_sale = [rows.get(week) for week in range(1, weeks + 1) if None in rows or week in rows]
    return fmean((rows.get(None) or 0.0) if impact is None else impact for impact in on_sale)
