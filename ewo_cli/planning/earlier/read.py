"""`--from`: an earlier plan, lined up with this chain's weeks and names."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ewo_cli.files.periods import parse_period
from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Amount, Name, Row, Table, Week
from ewo_cli.files.summary import read_summary, refuse_other_unit
from ewo_cli.planning.check import check
from ewo_cli.planning.check.facts import facts_of
from ewo_cli.planning.columns import from_rows, numbered, tidied
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.price_list import PRICE_FILE, PriceList, read_prices
from ewo_cli.planning.solution import Plan, Production, Purchases, Shifts, Shipments, Waste
from ewo_cli.planning.tables.read import ShiftRow, read_limit_prices, read_plan


class _Made(Row):
    ignored_columns = ("iso_week",)

    sku: Name
    factory: Name
    line: Name | None = None
    week: Week
    quantity: Amount


def read_production(folder: Path, in_days: bool = False) -> Table[_Made]:
    """By name, without the plan's own instance."""
    return read_table(folder / "production.csv", _Made, in_days=in_days)


# An SKU, a factory, a line and a week. The line is None where the earlier plan names none, or one that is gone.
Setup = tuple[str, str, str | None, int]


@dataclass(frozen=True)
class EarlierPlan:
    """In this chain's weeks. `weeks` are those that the earlier plan covers."""

    folder: Path
    weeks: range
    production: dict[Setup, float]
    prices: PriceList | None
    warnings: list[str]
    patterns: dict[tuple[str, str, int], str]  # by factory, line and week
    shelf_life: str | None = None  # as in its summary, and only if its weeks are this chain's

    def as_start(self, chain: Chain) -> Plan:
        """With its flows if it is still valid for this chain. Otherwise only its production, shifts and prices."""
        if whole := self._whole(chain):
            return replace(whole, price_list=self.prices)
        skus, sites = numbered(chain.skus.column("sku")), numbered(chain.sites.column("site"))
        lines, possible = numbered(chain.line_names), chain.lines_by_sku_and_factory
        made = [
            (skus[sku], sites[factory], lines[line or possible[sku, factory][0]], week, quantity)
            for (sku, factory, line, week), quantity in self.production.items()
            if (sku, factory) in possible
        ]
        flows = from_rows(Purchases, []), from_rows(Shipments, []), from_rows(Waste, [])
        chosen = [
            (number, week)
            for number, shift in enumerate(chain.shifts)
            for week in self.weeks
            if self.patterns.get((shift.factory, shift.line, week)) == shift.pattern
        ]
        shifts = Shifts(*np.array(chosen, dtype=np.int64).reshape(-1, 2).T)
        return Plan(from_rows(Production, made), *flows, "none", shifts=shifts, price_list=self.prices)

    def _whole(self, chain: Chain) -> Plan | None:
        if self.shelf_life is None:
            return None
        facts = facts_of(chain)
        try:
            plan, _ = read_plan(facts, self.folder, self.shelf_life)
            prices = read_limit_prices(facts, self.folder)
        except InputError:  # such as a name that is gone
            return None
        return None if check(facts, plan).broken else replace(plan, prices=prices, is_checked=True)

    def changes(self, chain: Chain, made: Production, weeks: int) -> list[tuple[Setup, float, float]]:
        """The set-ups that only one of the two plans has in the first weeks, with the quantity before and now."""
        names = chain.skus.column("sku"), chain.sites.column("site"), chain.line_names
        now: dict[Setup, float] = {
            (names[0][sku], names[1][factory], names[2][line], week): quantity
            for sku, factory, line, week, quantity in zip(
                *(c.tolist() for c in vars(tidied(made)).values()), strict=True
            )
        }
        possible, before = chain.lines_by_sku_and_factory, {}
        for (sku, factory, line, week), quantity in self.production.items():
            before[sku, factory, line or next(iter(possible.get((sku, factory), ())), None), week] = quantity
        changed = [key for key in now.keys() ^ before.keys() if key[3] <= weeks and key[3] in self.weeks]
        changed.sort(key=lambda key: (key[3], key[1], key[2] or "", key[0]))
        return [(key, before.get(key, 0.0), now.get(key, 0.0)) for key in changed]


def read_earlier(folder: Path, chain: Chain) -> EarlierPlan:
    summary = read_summary(folder)
    if summary.get("command", "plan") == "schedule" or not (folder / "production.csv").exists():
        raise InputError(f"--from {folder}: this is not the result of `ewo plan`, since it has no production.csv.")
    refuse_other_unit(summary, chain, folder)
    began, warnings, shift = parse_period(str(summary.get(chain.named("first_week"))), chain.calendar), [], 0
    if began and chain.first_week:
        shift = 1 - chain.calendar.week(began.first)
    elif began or chain.first_week:
        warnings.append(f"Only one of the instance and {folder} has a first_week, so their weeks 1 are taken as one.")
    made = read_production(folder, chain.in_days)
    length = summary.get(chain.named("weeks"))
    length = length if isinstance(length, int) else max(made.column("week"), default=0)
    weeks = range(max(1, 1 - shift), min(chain.weeks, length - shift) + 1)
    if not weeks:
        raise InputError(f"--from {folder}: that plan has no week in common with this instance. Check first_week.")
    production: dict[Setup, float] = {}
    possible = chain.lines_by_sku_and_factory
    for row in made:
        if row.week - shift in weeks and row.quantity:
            lines = possible.get((row.sku, row.factory), [])
            line = row.line if row.line in lines else lines[0] if len(lines) == 1 else None
            key = row.sku, row.factory, line, row.week - shift
            production[key] = production.get(key, 0.0) + row.quantity
    prices = read_prices(folder)
    if prices is None and (folder / PRICE_FILE).exists():
        warnings.append(f"{folder / PRICE_FILE} is damaged, so the search starts without its prices and takes longer.")
    prices = prices and prices.shifted(shift)
    shelf_life = str(summary.get("shelf_life") or "") if shift == 0 and length == chain.weeks else ""
    shifts = read_table(path, ShiftRow, in_days=chain.in_days) if (path := folder / "shifts.csv").exists() else ()
    patterns = {(row.factory, row.line, row.week - shift): row.pattern for row in shifts}
    return EarlierPlan(folder, weeks, production, prices, [*warnings, *made.warnings], patterns, shelf_life or None)
