"""`ewo schedule --plan`: a week of a plan's production, as a factory's demand."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path

from ewo_cli.files import dates, periods
from ewo_cli.files.cells import cell_text
from ewo_cli.files.problems import InputError, did_you_mean, quoted
from ewo_cli.files.reader import read_table
from ewo_cli.files.scaling import scaled
from ewo_cli.files.spelling import Spelling
from ewo_cli.files.summary import INPUT_FOLDER, SUMMARY, read_summary
from ewo_cli.files.table import R
from ewo_cli.files.wording import figure, listed
from ewo_cli.jobs.kinds import load
from ewo_cli.planning.earlier.read import read_production
from ewo_cli.planning.instance.schema import Rate, Recipe, Site
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.limits import limits_by_rate
from ewo_cli.scheduling.instance.quantities import more, surpluses
from ewo_cli.scheduling.instance.validate_routes import SURPLUS
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.wording import amount, in_hours

_UNLIKE_HOURS = 10  # times as many in the plant as in the plan, or the reverse
_MOST_NAMED = 3


def with_demand(plant: Plant, demand: Mapping[str, float]) -> Plant:
    quantities = [demand.get(name, 0.0) for name in plant.products.column("product")]
    return plant.model_copy(update={"products": plant.products.replacing(demand=quantities)})


def with_plan(plant: Plant, quantities: Mapping[str, float]) -> tuple[Plant, list[str]]:
    """Gives the plant, and what its orders ask beyond the plan. A product's planned quantity is its whole demand.

    The plan says what to make, so finished stock covers demand beside it.
    """
    planned, ordered = defaultdict(float, quantities), defaultdict[str, float](float)
    for row in plant.products:
        planned[row.product] += row.stock
    for order in plant.orders:
        ordered[order.product] += order.quantity
    rest = {name: quantity - ordered[name] for name, quantity in planned.items() if more(quantity, ordered[name])}
    over = [f"{amount(q - planned[name])} of {name}" for name, q in ordered.items() if more(q, planned[name])]
    return with_demand(plant, rest), over


def planned_plant(plant: Plant, options: ScheduleOptions) -> tuple[Plant, list[str]]:
    """With its warnings."""
    plant, over = with_plan(plant, _planned(plant, options))
    # Read once more, for the limits and warnings that depend on demand.
    plant, warnings = scaled(load(dict(plant), Plant), options.scale)
    if over:
        warnings = [*warnings, f"The orders ask for more than the plan makes, and are kept: {listed(over, 10)} more."]
    return plant, _with_one_surplus(plant, [*plant.warnings, *warnings])


def _planned(plant: Plant, options: ScheduleOptions) -> dict[str, float]:
    assert options.plan and options.factory is not None and options.week is not None
    folder, factory = options.plan, cell_text(options.factory)
    if not (folder / "production.csv").is_file():
        raise InputError(f"--plan {folder}: holds no production.csv, so it is not the result of `ewo plan`.")
    production = read_production(folder)
    week = _plan_week(folder, options.week, plant.start)
    factories = {row.site for row in _input_rows(folder, "sites", Site) if row.kind == "factory"}
    if factory not in (factories := factories | set(production.column("factory"))):
        hint = did_you_mean(factory, factories) or f" It has {', '.join(sorted(factories)) or 'none'}."
        raise InputError(f"--factory {quoted(factory)} is not a factory of the plan in {folder}.{hint}")
    demand: dict[str, float] = defaultdict(float)
    products, errors = {row.product: row.units_per_planned_unit for row in plant.products}, []
    # A plant makes as much of its bases as its products draw, whatever it calls them.
    components = {row.ingredient for row in _input_rows(folder, "recipes", Recipe)} - products.keys()
    for index, row in enumerate(production):
        if (row.factory, row.week) == (factory, week) and row.quantity and row.sku not in components:
            demand[row.sku] += without_noise(row.quantity * (products.get(row.sku) or options.units))
            if row.sku not in products:
                hint = did_you_mean(row.sku, products) or " Add it to the plant."
                errors.append(f"{production.place(index, 'sku')}: {quoted(row.sku)} is not in products.{hint}")
    rates = [rate for rate in _input_rows(folder, "rates", Rate) if rate.factory == factory]
    if errors := errors or wrong_units(plant, options.units, rates, demand):
        raise InputError(errors)
    return demand


def _packing_paces(plant: Plant) -> dict[str, list[float]]:
    """Each packer's hours per unit in its largest tasks. A fixed time for any quantity says nothing about units."""
    packers, paces = {line.line for line in plant.lines if line.stage == "pack"}, defaultdict(list)
    for row, limits in zip(plant.rates, limits_by_rate(plant), strict=True):
        pace = 1 / (row.rate or math.inf) + (row.batch_minutes or 0.0) / 60 / limits.most
        if pace and row.line in packers:
            paces[row.product].append(pace)
    return paces


def wrong_units(plant: Plant, usual: float, rates: Iterable[Rate], demand: Mapping[str, float]) -> list[str]:
    """Tonnes that are taken for kilograms show in packing hours that are far from those of the factory's `rates`."""
    planned, paces, errors = defaultdict(list), _packing_paces(plant), []
    for rate in rates:
        planned[rate.sku].append(rate.pack_rate)
    for row in (row for row in plant.products if demand.get(row.product)):
        units, quantity = row.units_per_planned_unit or usual, demand[row.product]
        pairs = product(paces[row.product], planned[row.product])
        hours = [(quantity * here, quantity / units / there) for here, there in pairs]
        here, there = min(hours, key=lambda pair: max(pair) / min(pair), default=(1.0, 1.0))
        if max(here, there) >= _UNLIKE_HOURS * min(here, there):
            setting = "its units_per_planned_unit" if row.units_per_planned_unit else "--units"
            errors.append(
                f"{quoted(row.product)} takes {in_hours(there)} to pack in the plan, but {in_hours(here)} here. Set "
                f"{setting} to the plant's units in one of the plan's: about {figure(units * there / here)}."
            )
    return errors[:_MOST_NAMED]


def without_noise(quantity: float) -> float:
    """The roundest figure within a hundred-thousandth. A solver's 6000.001 would otherwise cost another tank."""
    rounded = (float(f"{quantity:.{digits}g}") for digits in range(1, 8))
    return next(figure for figure in rounded if math.isclose(figure, quantity, rel_tol=1e-5))


def beside_demand(warnings: Iterable[str]) -> list[str]:
    """Gives the warnings that are not about how much is wanted."""
    return [warning for warning in warnings if SURPLUS not in warning and "is wanted" not in warning]


def _with_one_surplus(plant: Plant, warnings: list[str]) -> list[str]:
    """A plan seldom asks for whole tanks, so all surpluses share one line. Nor is an idle week a fault."""
    extra = [f"{amount(quantity)} of {name}" for name, quantity in surpluses(plant).items()]
    others = beside_demand(warnings)
    return [*others, f"The tanks give {SURPLUS} {', '.join(extra)} over the plan."] if extra else others


def _input_rows(plan: Path | None, table: str, row_type: type[R]) -> Iterable[R]:
    path = Path(plan or "") / INPUT_FOLDER / f"{table}.csv"
    return read_table(path, row_type) if path.is_file() else ()


def _plan_week(folder: Path, text: str, start: datetime | None) -> int:
    summary = read_summary(folder) if (folder / SUMMARY).exists() else {}
    if "days" in summary:
        raise InputError(f"--plan {folder}: is a plan in days, and --week takes a week of a plan in weeks.")
    try:
        monday = periods.parse_monday(str(summary.get("first_week") or ""))
        week = Spelling(dates.Horizon(first_week=monday)).week(text)
    except ValueError as error:
        raise InputError(f"--week: {error}") from None
    weeks = summary.get("weeks")
    if week < 1 or (isinstance(weeks, int) and week > weeks):
        first, last = (dates.iso_week(monday, at) if monday and isinstance(at, int) else at for at in (1, weeks))
        raise InputError(
            f"--week {text} lies outside the plan in {folder}, whose weeks are {first} to {last or 'its last'}."
        )
    # A week's first shift may begin on the Sunday before it.
    if monday and start and not -1 <= (start.date() - monday).days - 7 * (week - 1) < 7:
        first_day = monday + timedelta(weeks=week - 1)
        raise InputError(
            f"--week {text} begins on {first_day}, but the plant's start is {start:%Y-%m-%d %H:%M}. "
            f'Give the instance of that week, or move it with --set start="{first_day} {start:%H:%M}".'
        )
    return week
