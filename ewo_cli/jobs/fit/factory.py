"""A factory of the chain with its plant, and that plant as it stands in each week."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from ewo_cli.files.dates import hours_between
from ewo_cli.files.problems import InputError, did_you_mean, quoted
from ewo_cli.files.table import Table
from ewo_cli.files.wording import listed
from ewo_cli.jobs.fit.shortage import shortage_costs
from ewo_cli.jobs.kinds import load
from ewo_cli.jobs.planned_week import beside_demand, with_plan, without_noise, wrong_units
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.options import PlanOptions
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.limits import Limits, limits_of
from ewo_cli.scheduling.instance.schema import Delivery, Order
from ewo_cli.scheduling.roll.calendar import ahead, calendar_from, since

WEEK_HOURS = 168.0
_FIRM_WEIGHT = 100.0  # The plan cannot give up fixed production, so the schedule leaves all else unmade first.
_CALENDAR = ("start", "downtime", "resources")


@dataclass(frozen=True, eq=False)
class Factory:
    name: str
    plant: Plant  # in the plan's first week
    units: Mapping[str, float]  # the plant's in one of the plan's, for each of its products that the plan makes here
    costs: Mapping[str, float]  # of one of the plant's units that is left unmade

    def start_of(self, week: int) -> float:
        """Gives the hours from the start of the first week. Each week starts at the same time of day."""
        start = self.plant.start
        return hours_between(start, start + timedelta(weeks=week - 1)) if start else WEEK_HOURS * (week - 1)

    def in_units(self, planned: Mapping[str, float]) -> dict[str, float]:
        return {sku: without_noise(quantity * self.units[sku]) for sku, quantity in planned.items()}

    def plant_in(self, week: int, state: Plant, wanted: Mapping[str, float], firm: set[str]) -> Plant:
        """`state` is the plant as the week before left it, at this week's start. What that week made has left."""
        first, time = self.plant, self.start_of(week)
        length, dearest = self.start_of(week + 1) - time, max(self.costs.values())

        def is_due(due: float | None) -> bool:
            return week == 1 if due is None else due <= time + length and (due > time or week == 1)

        def shifted(due: float | None) -> float | None:
            return since(time, due) if due is not None and is_due(due) else None

        orders = [
            row.model_copy(update={"due": shifted(row.due), "release": ahead(time, row.release)})
            for row in first.orders
            if is_due(row.due)
        ]
        limits, products = limits_of(first), list(first.products)
        extras = [_rounding_up(wanted.get(row.product, 0.0), limits[row.product, "pack"]) for row in products]
        costs = [self.costs.get(row.product, row.shortage_cost or dearest) for row in products]
        changes: dict[str, Any] = {
            "name": f"{first.name}, week {week}",
            "horizon_hours": min(first.horizon_hours, length),
            "orders": Table.of(Order, [*(state.orders if week > 1 else ()), *orders]),
            "products": first.products.replacing(
                due=[shifted(row.due) for row in products],
                shortage_cost=[
                    c * _FIRM_WEIGHT if r.product in firm else c for r, c in zip(products, costs, strict=True)
                ],
                max_extra=[max(row.max_extra, extra) for row, extra in zip(products, extras, strict=True)],
                **{name: state.products.column(name) for name in ("release", "pack_release")},
                stock=[row.stock if week == 1 else 0.0 for row in products],
                stock_ready=[row.stock_ready if week == 1 else None for row in products],
            ),
        }
        if first.start is None:  # Without dates, every week has the first one's calendar.
            changes |= {name: getattr(first, name) for name in _CALENDAR}
        if self.buys_by_plan(week):
            materials = dict.fromkeys(first.deliveries.column("material"))
            changes["deliveries"] = Table.of(Delivery, [{"material": name} for name in materials])
        return load(dict(with_plan(state.model_copy(update=changes), wanted)[0]), Plant)

    def buys_by_plan(self, week: int) -> bool:
        """Whether a week lies beyond all that the plant knows of its materials."""
        last = max([self.plant.horizon_hours, *(row.time + 1e-6 for row in self.plant.deliveries if row.time)])
        return self.start_of(week) >= last


def _rounding_up(quantity: float, packers: Mapping[str, Limits]) -> float:
    """A plan does not know the sizes of packs. Gives about the least surplus with which they cover a quantity."""
    totals = []
    for limits in filter(None, (each.tightened() for each in packers.values())):
        in_steps = math.ceil(quantity / limits.step - 1e-9) * limits.step if limits.step else quantity
        totals.append(max(in_steps, max(1, math.ceil(quantity / limits.most - 1e-9)) * limits.least))
    return max(0.0, round(max(totals, default=0.0) - quantity, 9)) if quantity else 0.0


def read_factories(chain: Chain, options: PlanOptions) -> tuple[list[Factory], list[str]]:
    """Gives those of `--plant`, and warnings."""
    if chain.in_days:
        raise InputError("--plant schedules whole weeks, but this chain is in days. Leave it out, or plan in weeks.")
    known = [row.site for row in chain.sites if row.kind == "factory"]
    factories, warnings, costs = [], list[str](), shortage_costs(chain)
    for name, source in options.plant.items():
        if name not in known:
            hint = did_you_mean(name, known) or f" It has {listed(known, 10) or 'none'}."
            raise InputError(f"--plant: {quoted(name)} is not a factory of {chain.name}.{hint}")
        plant = load(source, Plant, {"objective": "cost"})
        warnings += beside_demand(plant.warnings)
        plant = _in_first_week(plant, chain, warnings)
        rates = [row for row in chain.rates if row.factory == name]
        made, rows = dict.fromkeys(row.sku for row in rates), {row.product: row for row in plant.products}
        units = {sku: rows[sku].units_per_planned_unit or options.units for sku in made if sku in rows}
        if not units:
            text = f"none of the products of {plant.name} is an SKU that this factory makes"
            raise InputError(f"--plant {name}: {text}. Give them the same names, or name another plant.")
        hourly = {row.sku: row.pack_rate * units[row.sku] for row in rates if row.sku in units}
        if errors := wrong_units(plant, options.units, rates, hourly):
            raise InputError([f"--plant {name}: {error}" for error in errors])
        inside = {*units, *plant.bases.column("base"), *chain.recipes.column("ingredient")}
        if others := [quoted(sku) for sku in made if sku not in inside]:
            warnings.append(f"{plant.name} lacks {listed(others, 10)}, which {name} makes. That work is not scheduled.")
        factories.append(Factory(name, plant, units, {sku: costs[sku] / units[sku] for sku in units}))
    return factories, warnings


def _in_first_week(plant: Plant, chain: Chain, warnings: list[str]) -> Plant:
    """Stops keep their dates. The opening state, the orders and the deliveries move with the start."""
    if plant.start is None or chain.first_week is None:
        return plant
    # A week's first shift may begin on the Sunday before it.
    days = (plant.start.date() - chain.first_week).days
    if not (weeks := 0 if -1 <= days < 7 else -((days + 1) // 7)):
        return plant
    start: datetime = plant.start + timedelta(weeks=weeks)
    moved = calendar_from(plant, hours_between(plant.start, start))
    for name in _CALENDAR[1:] if weeks < 0 else ():
        moved[name] = _repeating_earlier(moved[name], -weeks * WEEK_HOURS)
    warnings.append(
        f"{plant.name} starts on {plant.start:%Y-%m-%d}, outside the plan's first week. Its opening state, orders and "
        f"deliveries are taken as those of {start:%Y-%m-%d}."
    )
    return plant.model_copy(update=moved)


def _repeating_earlier(moved: Table[Any], hours: float) -> Table[Any]:
    """A span that repeats within a week does so before the plant's own start too."""
    is_weekly = [bool(row.repeat_hours) and row.repeat_hours <= WEEK_HOURS for row in moved]
    earlier = [
        math.ceil(hours / row.repeat_hours) * row.repeat_hours if weekly else 0
        for row, weekly in zip(moved, is_weekly, strict=True)
    ]
    return moved.replacing(
        **{
            name: [cell - by if by else cell for cell, by in zip(moved.column(name), earlier, strict=True)]
            for name in ("start", "end")
        }
    )
