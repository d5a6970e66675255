"""`--from`: an earlier plan, lined up with this chain's weeks and names."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ewo_cli.files.dates import parse_monday
from ewo_cli.files.problems import InputError, Problems, quoted
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Amount, Name, Row, Table, Week
from ewo_cli.files.summary import read_summary
from ewo_cli.planning.columns import from_rows, numbered
from ewo_cli.planning.instance.schema import Chain, FixedProduction
from ewo_cli.planning.lagrangian.price_list import PRICE_FILE, PriceList, read_prices
from ewo_cli.planning.solution import Plan, Production, Purchases, Shipments, Waste


class _Made(Row):
    ignored_columns = ("iso_week",)

    sku: Name
    factory: Name
    week: Week
    quantity: Amount


def read_production(folder: Path) -> Table[_Made]:
    """By name, without the plan's own instance."""
    return read_table(folder / "production.csv", _Made)


@dataclass(frozen=True)
class EarlierPlan:
    """In this chain's weeks. `weeks` are those that the earlier plan covers."""

    folder: Path
    weeks: range
    production: dict[tuple[str, str, int], float]
    prices: PriceList | None
    warnings: list[str]

    def as_start(self, chain: Chain) -> Plan:
        """Its production and prices. Its flows began from other stock, so they are left out."""
        skus, sites = numbered(chain.skus.column("sku")), numbered(chain.sites.column("site"))
        made = [
            (skus[sku], sites[factory], week, quantity)
            for (sku, factory, week), quantity in self.production.items()
            if sku in skus and factory in sites
        ]
        flows = from_rows(Purchases, []), from_rows(Shipments, []), from_rows(Waste, [])
        return Plan(from_rows(Production, made), *flows, "none", price_list=self.prices)


def read_earlier(folder: Path, chain: Chain) -> EarlierPlan:
    summary = read_summary(folder)
    if summary.get("command", "plan") == "schedule" or not (folder / "production.csv").exists():
        raise InputError(f"--from {folder}: this is not the result of `ewo plan`, since it has no production.csv.")
    began, warnings, shift = parse_monday(str(summary.get("first_week"))), [], 0
    if began and chain.first_week:
        shift = (chain.first_week - began).days // 7
    elif began or chain.first_week:
        warnings.append(f"Only one of the instance and {folder} has a first_week, so their weeks 1 are taken as one.")
    made = read_production(folder)
    length = summary.get("weeks")
    length = length if isinstance(length, int) else max(made.column("week"), default=0)
    weeks = range(max(1, 1 - shift), min(chain.weeks, length - shift) + 1)
    if not weeks:
        raise InputError(f"--from {folder}: that plan has no week in common with this instance. Check first_week.")
    production: dict[tuple[str, str, int], float] = {}
    for sku, factory, week, quantity in zip(*map(made.column, ("sku", "factory", "week", "quantity")), strict=True):
        if week - shift in weeks and quantity:
            production[sku, factory, week - shift] = production.get((sku, factory, week - shift), 0.0) + quantity
    prices = read_prices(folder)
    if prices is None and (folder / PRICE_FILE).exists():
        warnings.append(f"{folder / PRICE_FILE} is damaged, so the search starts without its prices and takes longer.")
    prices = prices and prices.shifted(shift)
    return EarlierPlan(folder, weeks, production, prices, [*warnings, *made.warnings])


def frozen(chain: Chain, earlier: EarlierPlan, weeks: int) -> tuple[Chain, list[str]]:
    """The chain with all production of the first weeks fixed as it was, and warnings. Its own fixed rows win."""
    problems, first = Problems(), range(1, min(weeks, chain.weeks) + 1)
    if uncovered := [week for week in first if week not in earlier.weeks]:
        problems.error(None, f"--freeze-weeks {weeks}: {earlier.folder} does not cover week {uncovered[0]}.")
    possible = dict.fromkeys(zip(chain.rates.column("sku"), chain.rates.column("factory"), strict=True))
    for sku, factory, week in earlier.production:
        if week in first and (sku, factory) not in possible:
            text = f"{quoted(sku)} was planned at {quoted(factory)} in week {week}, but now has no row in rates there."
            problems.error(chain.rates.place(), f"{text} Add one, or freeze fewer weeks.")
    problems.raise_errors()
    fixed = {(*pair, week): earlier.production.get((*pair, week), 0.0) for pair in possible for week in first}
    for at, row in enumerate(chain.fixed_production):
        key = row.sku, row.factory, row.week
        if abs(fixed.get(key, row.quantity) - row.quantity) > 1e-6 * row.quantity:
            problems.warn(chain.fixed_production.place(at, "quantity"), f"this replaces the frozen {fixed[key]:.9g}.")
        fixed[key] = row.quantity
    columns = {name: [key[at] for key in fixed] for at, name in enumerate(("sku", "factory", "week"))}
    table = Table(FixedProduction, {**columns, "quantity": list(fixed.values())})
    return chain.model_copy(update={"fixed_production": table}), problems.warnings
