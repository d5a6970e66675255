"""The list of a schedule's rules. Each gives a sentence for every place where it is broken."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from ewo_cli.scheduling.check import batches, demand, draws, earlier, lines, resources, runs, tasks
from ewo_cli.scheduling.check.case import Case
from ewo_cli.scheduling.check.facts import Facts
from ewo_cli.scheduling.check.figures import draws_of, report_on
from ewo_cli.scheduling.check.names import known_part
from ewo_cli.scheduling.check.report import Report
from ewo_cli.scheduling.instance.schema import PlantTables
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start

Rule = Callable[[Case], Iterable[str]]

# These hold for the first part of a schedule too: nothing that is added later can repair them.
RULES_OF_A_PART: tuple[Rule, ...] = (
    tasks.task_time,
    tasks.task_size,
    tasks.within_horizon,
    tasks.line_open,
    tasks.released,
    batches.batch_covers_draws,
    batches.tank_suits_batch,
    batches.tank_open,
    batches.one_batch_in_a_tank,
    batches.opening_stock,
    batches.kept_to_the_end,
    draws.recipe_followed,
    draws.drawer_piped,
    draws.ageing,
    draws.holding_limit,
    draws.materials_delivered,
    lines.one_task_on_a_line,
    lines.cleaning_time,
    lines.changeover_time,
    lines.changeover_cleaning,
    lines.cleaning_interval,
    resources.resource_capacity,
    demand.orders_released,
)
RULES_OF_THE_WHOLE: tuple[Rule, ...] = (
    batches.all_stock_listed,
    batches.closing_stock,
    lines.changeover_place,
    runs.least_run,
    runs.single_campaign,
    demand.demand_met,
    earlier.freeze,
    earlier.pins,
)


def check(plant: PlantTables, schedule: Schedule, start: Start | None = None) -> Report:
    return Checker(plant, start).check(schedule)


class Checker:
    """Holds what is looked up in a plant, for checking several schedules of it."""

    def __init__(self, plant: PlantTables, start: Start | None = None) -> None:
        self.plant, self.start, self.facts = plant, start, Facts(plant)

    def check(self, schedule: Schedule) -> Report:
        known, broken = known_part(self.facts, schedule)
        case = Case(self.facts, known, self.start)
        drawn = draws_of(case)
        broken += earlier.history(case)
        for rule in (*RULES_OF_A_PART, *RULES_OF_THE_WHOLE):
            broken += rule(case)
        orders = [order for product in self.facts.products for order in demand.filled_orders(case, product)]
        broken += demand.due_times(case, orders)
        return report_on(case, orders, drawn, _sentences(broken), _sentences(case.warnings))

    def check_part(self, schedule: Schedule) -> tuple[Schedule, list[str]]:
        """The rows whose names the plant knows, and the broken rules that no further batches could repair."""
        known, broken = known_part(self.facts, schedule)
        until = self.start.freeze_until if self.start else None
        case = Case(self.facts, known, whole_until=math.inf if until is None else until)
        return known, [*broken, *(fault for rule in RULES_OF_A_PART for fault in rule(case))]


def _sentences(faults: list[str]) -> list[str]:
    return [fault[0].upper() + fault[1:] if fault.startswith(("the ", "batch ", "a ")) else fault for fault in faults]
