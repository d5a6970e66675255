"""What the schedules have taught of the factories, as a chain with fewer hours and with settled weeks."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ewo_cli.files.problems import quoted
from ewo_cli.files.table import Table
from ewo_cli.files.wording import listed
from ewo_cli.jobs.fit.dead_ends import dead_ends
from ewo_cli.jobs.fit.factory import Factory
from ewo_cli.jobs.fit.weeks import TOLERANCE, Planned, Week
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.columns import figures, keeping
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.schema import FixedProduction, Hours, Rate
from ewo_cli.planning.solution import Production

LineWeek = tuple[str, str, int]  # a factory, a packing line and a week
SkuWeek = tuple[str, str, int]  # an SKU, a factory and a week

_MOST_MISSES = 3  # of one week, before it is settled
_SLACK = 1e-6  # A cut leaves room for the rounding of what has been shown to fit.


def packing_hours(facts: Facts, made: Production) -> dict[LineWeek, float]:
    """Gives those that the plan counts, with its set-ups."""
    made = keeping(made, made.quantity > 0)
    rate = facts.rate_of(made.sku, made.factory, made.line)
    hours = made.quantity / figures(facts.chain.rates, "pack_rate")[rate] + facts.per_rate("setup_hours")[rate]
    found: dict[LineWeek, float] = defaultdict(float)
    for at, taken in enumerate((hours + facts.family_setups(made, "setup_hours")).tolist()):
        found[facts.sites[made.factory[at]], facts.lines[made.line[at]], int(made.week[at])] += taken
    return found


class Corrections:
    """A line that falls short is first cut to the hours of what it made, and the plan chooses what to move.

    Hours cannot say which mix will fit, and the plan may fill them with just what the plant cannot make. So what
    falls short after that is settled: it is fixed at what was made. In the end, so is the whole week, with those
    before it.
    """

    def __init__(self, facts: Facts, factories: Sequence[Factory], weeks: int) -> None:
        self.facts, self.weeks = facts, weeks
        self.caps: dict[LineWeek, float] = {}
        self.settled: dict[SkuWeek, dict[str, float]] = {}  # by line
        self.kept_out: set[SkuWeek] = set()
        self.may_settle = True
        self.notes: list[str] = []
        self._cut: set[LineWeek] = set()  # down to what a schedule made
        self._misses = Counter[tuple[str, int]]()
        self._dead_ends = {factory: dead_ends(factory.plant) for factory in factories}
        self._fixed: dict[SkuWeek, list[FixedProduction]] = defaultdict(list)
        for row in facts.chain.fixed_production:
            self._fixed[row.sku, row.factory, row.week].append(row)

    def _rows(self, made: Production, factory: Factory, week: int) -> dict[str, list[int]]:
        """Gives the rows of each of the plant's products."""
        rows, is_here = defaultdict(list), made.factory == self.facts.site[factory.name]
        for at in np.flatnonzero(is_here & (made.week == week) & (made.quantity > 0)).tolist():
            rows[self.facts.skus[made.sku[at]]].append(at)
        return {sku: own for sku, own in rows.items() if sku in factory.units}

    def _least(self, key: SkuWeek, lines: int) -> float:
        """Gives the quantity that the chain itself insists on, or infinity where the plan's must stand as it is."""
        rows = [row for row in self._fixed.get(key, ()) if row.quantity]
        if rows and (lines > 1 or not all(row.at_least for row in rows)):
            return math.inf
        return max((row.quantity for row in rows), default=0.0)

    def planned(self, made: Production, factory: Factory) -> list[Planned]:
        found = []
        for week in range(1, self.weeks + 1):
            rows = self._rows(made, factory, week)
            totals = {sku: float(made.quantity[own].sum()) for sku, own in rows.items()}
            least = {sku: self._least((sku, factory.name, week), len(own)) for sku, own in rows.items()}
            found.append(Planned(totals, {sku for sku in rows if least[sku] >= totals[sku] * (1 - TOLERANCE)}))
        return found

    def avoid_dead_ends(self, made: Production) -> bool:
        """Keeps a product out of all weeks but the last, if it would shut a line to dearer ones. Says if any is new."""
        before = len(self.kept_out)
        for factory, ends in self._dead_ends.items():
            weeks = [factory.in_units(each.quantities) for each in self.planned(made, factory)] if ends else []
            worth = [{sku: quantity * factory.costs[sku] for sku, quantity in week.items()} for week in weeks]
            for (sku, line), shut_out in ends.items():
                keys = [(sku, factory.name, week) for week in range(1, self.weeks)]
                first = next((at for at, week in enumerate(worth[:-1]) if sku in week), None)
                if first is None or any(self._least(key, 1) for key in keys):
                    continue
                lost = {name: sum(week.get(name, 0.0) for week in worth[first + 1 :]) for name in sorted(shut_out)}
                if sum(lost.values()) > sum(week.get(sku, 0.0) for week in worth[:-1]):
                    self.kept_out.update(keys)
                    self.notes.append(
                        f"{factory.name} makes no {quoted(sku)} before week {self.facts.week_name(self.weeks)}, as "
                        f"{line} could never change over to {listed(map(quoted, filter(lost.get, lost)))} afterwards. "
                        "If the line is washed down between weeks, give that changeover minutes in place of forbidden."
                    )
        return len(self.kept_out) > before

    def learn(self, made: Production, weeks: Sequence[Week], is_last: bool) -> bool:
        """Says whether the chain has changed. Before the last plan that there is time for, all weeks are settled."""
        before = dict(self.caps), dict(self.settled)
        scheduled = [week for week in weeks if week.schedule is not None]
        short = [week for week in scheduled if week.shares_made]
        self._misses.update((week.factory.name, week.number) for week in short)
        settling: dict[Factory, int] = defaultdict(int)
        for week in reversed(short) if self.may_settle else ():
            if is_last or self._misses[week.factory.name, week.number] >= _MOST_MISSES:
                settling[week.factory] = self.weeks if is_last else week.number
        fitting, full, was_cut = replace(made, quantity=made.quantity.copy()), set[LineWeek](), set(self._cut)
        for week in scheduled:
            is_settled = week.number <= settling[week.factory]
            full.update(self._lower(fitting, week, is_settled))
            self.settle(fitting, week, week.factory.units if is_settled else ())
        planned, hours = packing_hours(self.facts, made), packing_hours(self.facts, fitting)
        for key in (key for key in planned if hours[key] < planned[key] and (key in full or key not in was_cut)):
            had = self.caps.get(key, _with_overtime(self._stated(key)))
            left = hours[key] if key in full else had - planned[key] + hours[key]
            self.caps[key] = min(had, max(left, hours[key]) * (1 + _SLACK))
        self._cut |= full
        return (self.caps, self.settled) != before

    def _lower(self, made: Production, week: Week, is_settled: bool) -> Iterator[LineWeek]:
        """Lowers each short product to what the schedule made of it, and gives the lines that are to be cut to that.

        The product itself is settled instead, if a cut has not helped it or only the sizes of tanks are in its way.
        """
        factory, quantity = week.factory.name, made.quantity
        for sku, rows in self._rows(made, week.factory, week.number).items():
            least = self._least((sku, factory, week.number), len(rows))
            if sku not in week.shares_made or least >= quantity[rows].sum():
                continue
            lines = {(factory, self.facts.lines[made.line[at]], week.number) for at in rows}
            is_own = self.may_settle and (week.lacks_only_a_size(sku) or (lines <= self._cut and not is_settled))
            is_fixed = is_own or is_settled or (sku, factory, week.number) in self.settled
            for at in rows:
                lowered = quantity[at] * week.shares_made[sku]
                quantity[at] = max(least, _in_lots(lowered, self._rate(made, at)) if is_fixed else lowered)
            self.settle(made, week, [sku] if is_fixed else ())
            yield from () if is_own else lines

    def _rate(self, made: Production, at: int) -> Rate:
        (row,) = self.facts.rate_of(made.sku[[at]], made.factory[[at]], made.line[[at]])
        return self.facts.chain.rates[int(row)]

    def settle(self, made: Production, week: Week, skus: Iterable[str]) -> None:
        factory, rows = week.factory, self._rows(made, week.factory, week.number)
        for sku in skus:
            lines = {self.facts.lines[made.line[at]]: float(made.quantity[at]) for at in rows.get(sku, ())}
            self.settled[sku, factory.name, week.number] = lines

    def unsettle(self) -> bool:
        """For a chain that has no plan with them, as when a product falls short that goes into another."""
        had_any, self.settled, self.may_settle = bool(self.settled), {}, False
        return had_any

    def chain(self) -> Chain:
        chain, lines = self.facts.chain, self.facts.chain.lines_by_sku_and_factory
        decided = {key: dict[str, float]() for key in sorted(self.kept_out)} | self.settled
        own = (row for row in chain.fixed_production if (row.sku, row.factory, row.week) not in decided)
        fixed = (
            {"sku": sku, "factory": factory, "line": line, "week": week, "quantity": made.get(line, 0.0)}
            for (sku, factory, week), made in decided.items()
            for line in lines[sku, factory]
        )
        others = (row for row in chain.hours if row.stage != "pack" or _key(row) not in self.caps)
        tables = {"hours": Table.of(Hours, [*others, *self._cut_rows()])}
        return chain.model_copy(update=tables | {"fixed_production": Table.of(FixedProduction, [*own, *fixed])})

    def _stated(self, key: LineWeek) -> Hours:
        """Gives the chain's own hours, with the cells that a week's row leaves to the general one."""
        rows = [row for row in self.facts.chain.hours if row.stage == "pack" and _key(row)[:2] == key[:2]]
        cells = {"factory": key[0], "stage": "pack", "family": key[1], "hours": 0.0}
        for week in (None, key[2]):
            cells |= next((row.model_dump(exclude_none=True) for row in rows if row.week == week), {})
        return Hours.model_validate(cells | {"week": key[2]})

    def _cut_rows(self) -> Iterator[Hours]:
        """Overtime goes first."""
        for key, cap in self.caps.items():
            row = self._stated(key)
            overtime = min(row.overtime_hours or 0.0, max(0.0, cap - row.hours))
            yield row.model_copy(update={"hours": min(cap, row.hours), "overtime_hours": overtime})

    def hours_taken_off(self) -> dict[LineWeek, float]:
        return {key: _with_overtime(self._stated(key)) - cap for key, cap in self.caps.items()}


def _with_overtime(row: Hours) -> float:
    return row.hours + (row.overtime_hours or 0.0)


def _key(row: Hours) -> tuple[str, str, int | None]:
    return row.factory, row.family, row.week


def _in_lots(quantity: float, rate: Rate) -> float:
    """Gives the most that the plan may make, up to a quantity. Fixed production alone would not keep its lots."""
    if rate.lot_multiple:
        quantity = math.floor(quantity / rate.lot_multiple + 1e-9) * rate.lot_multiple
    return quantity if quantity >= rate.min_lot * (1 - 1e-9) else 0.0
