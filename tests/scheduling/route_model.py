"""An independent model of a tiny plant of any route, for CP-SAT. It shares nothing with the methods or the bounds.

Each line has a few slots, one after another. It holds every schedule with no more tasks than that on a line, whose
times are whole hours and whose quantities are whole tens. So no bound may pass its optimum, and a method that does
worse has missed something. A product must be packed at 10 an hour on at most two lines, or all at once.
"""

import math
from collections import defaultdict
from itertools import accumulate, pairwise, product
from typing import NamedTuple

from ortools.sat.python import cp_model

from ewo_cli.scheduling.check.facts import Facts
from ewo_cli.scheduling.check.rounding_up import least_total
from ewo_cli.scheduling.instance.calendar import capacities
from ewo_cli.scheduling.solution import Batch, ChangeoverStart, Cleaning, Pack, Schedule, Source
from tests.scheduling.hourly_model import MONEY, Optimum, solved_cp, whole

SLOTS = 4
MOST = 100  # of any task


def route_optimum(plant, effort=1.0):
    """None if no schedule was found."""
    model = RouteModel(plant)
    model.cp.minimize(model.objective)
    if (solver := solved_cp(model.cp, max_deterministic_time=effort)) is None:
        return None
    objective = solver.objective_value / MONEY * (-1 if plant.objective == "output" else 1)
    return Optimum(objective, model.schedule(solver), solver.objective_value == solver.best_objective_bound)


class Time:
    """A whole hour, with a flag for each hour that says whether it has come by then."""

    def __init__(self, cp, horizon):
        self.by = [cp.new_bool_var("") for _ in range(horizon)]
        for earlier, later in pairwise(self.by):
            cp.add_implication(earlier, later)
        cp.add((hour := cp.new_int_var(0, horizon, "")) == horizon - sum(self.by))
        self.hour = hour

    def until(self, other):
        """For each hour: 1 if it lies between the two."""
        return [mine - theirs for mine, theirs in zip(self.by, other.by, strict=True)]


class Slot:
    """A task that a line may have, after a changeover and a cleaning that it may need."""

    def __init__(self, model, line, items):
        cp = model.cp
        self.line, self.makes, self.used = line, {item: model.flag() for item in items}, model.flag()
        self.start, self.yields, self.end, self.changing, self.changed, self.cleaning, self.cleaned = (
            Time(cp, model.horizon) for _ in range(7)
        )
        self.amounts = {item: 10 * cp.new_int_var(0, MOST // 10, "") for item in items}
        self.drawn_until, self.freed = (cp.new_int_var(0, model.horizon, "") for _ in range(2))
        self.is_cleaned, self.draws = model.flag(), []
        cp.add(sum(self.makes.values()) == self.used)


class Lot(NamedTuple):
    """A batch that may be made, or is there at the start."""

    base: str
    slot: Slot | None
    used: object
    quantity: object
    enters: object
    end: object
    emptied: object
    kept: object
    tanks: dict
    draws: list


class RouteModel:
    def __init__(self, plant):
        self.plant, self.facts, self.cp = plant, Facts(plant), cp_model.CpModel()
        self.horizon = whole(plant.horizon_hours)
        self.hours, self.true = range(self.horizon), self.cp.new_constant(1)
        self.costs, self.met, self.holdings, self.runs = [], [], defaultdict(list), defaultdict(list)
        self.in_tank, self.lots, self.slots = defaultdict(list), [], []
        opening = {row.mixer or row.tank: self._opening(row) for row in plant.stock}
        for line in plant.lines:
            self._line(line, opening.get(line.line))
        for slot in self.slots:
            self._draw(slot)
        self._use_up()
        self._take_materials()
        self._share()
        self._limit_runs()
        lateness = sum(self._meet_demand(row) for row in plant.products)
        makespan = self.cp.new_int_var(0, self.horizon, "")
        for slot, name in product(self.slots, self.facts.products):
            if self._packs(slot, name):
                self.cp.add(makespan >= slot.end.hour).only_enforce_if(slot.makes[name])
        self.objective = 0 * makespan
        self.objective += {
            "makespan": MONEY * makespan,
            "output": -MONEY * sum(self.met),
            "lateness": lateness,
            "cost": lateness + sum(self.costs) + whole(MONEY * plant.makespan_cost) * makespan,
        }[plant.objective]

    def flag(self):
        return self.cp.new_bool_var("")

    def _both(self, *flags):
        self.cp.add_min_equality(both := self.flag(), flags)
        return both

    def _packs(self, slot, item):
        return item in slot.makes and item in self.facts.products and slot.line.stage == "pack"

    def _open(self, line):
        return [whole(self.facts.open[line.line].between(hour, hour + 1)) for hour in self.hours]

    def _in_open_hours(self, line, during):
        return [is_open * flag for is_open, flag in zip(self._open(line), during, strict=True)]

    def _lot(self, base, slot, used, quantity, enters, end, tanks):
        cp, row = self.cp, self.facts.bases[base]
        emptied, kept = cp.new_int_var(0, self.horizon, ""), cp.new_int_var(0, MOST * (base in self.facts.storage), "")
        cp.add(emptied >= end)
        cp.add(kept == 0).only_enforce_if(~(keeps := self.flag()))
        cp.add(emptied == self.horizon).only_enforce_if(keeps)
        cp.add(end + whole(row.max_hold_hours if row.max_hold_hours is not None else 99) >= emptied).only_enforce_if(
            keeps
        )
        for name, chosen in tanks.items():
            until, size = cp.new_int_var(0, 99, ""), cp.new_int_var(0, 99, "")
            cp.add(until == emptied + keeps + whole(self.facts.tanks[name].clean_minutes / 60))
            self.in_tank[name].append(cp.new_optional_interval_var(enters, size, until, chosen, ""))
        self.lots.append(Lot(base, slot, used, quantity, enters, end, emptied, kept, tanks, []))
        return self.lots[-1]

    def _opening(self, row):
        tanks = {row.tank: self.true} if row.tank in self.facts.tanks else {}
        return self._lot(row.product, None, self.true, whole(row.quantity), 0, whole(row.mixed_at), tanks)

    def _line(self, line, opening):
        cp, items = self.cp, [item for name, item in self.facts.modes if name == line.line]
        last, freed, cleaned_at = {line.last_product: self.true}, 0, -whole(line.hours_since_clean)
        if opening:
            last = {opening.base: self.true}
            freed = opening.emptied if self.facts.storage.get(opening.base) == "line" else opening.end
        slots = [Slot(self, line, items) for _ in range(SLOTS if items else 0)]
        for slot in slots:
            cp.add(slot.start.hour == self.horizon).only_enforce_if(~slot.used)
            for first, second in ((slot.changing, slot.changed), (slot.cleaning, slot.cleaned)):
                for earlier, later in pairwise([freed, first.hour, second.hour, slot.start.hour]):
                    cp.add(earlier <= later)
            for earlier, later in pairwise([slot.start.hour, slot.yields.hour, slot.end.hour, slot.freed]):
                cp.add(earlier <= later)
            for item in items:
                self._task(slot, item)
            self._change_over(slot, last)
            cleaned_at = self._clean(slot, cleaned_at)
            last, freed = slot.makes, slot.freed
        self.slots += slots
        if line.stage == "pack":
            self._form_runs(line, slots)

    def _task(self, slot, item):
        cp, line, chosen, quantity = self.cp, slot.line, slot.makes[item], slot.amounts[item]
        mode, working = self.facts.modes[line.line, item], slot.start.until(slot.end)
        is_pack, row = self._packs(slot, item), self.facts.products.get(item) or self.facts.bases[item]
        flowing = sum(self._in_open_hours(line, slot.yields.until(slot.end)))
        cp.add(quantity == 0).only_enforce_if(~chosen)
        for rule in (
            quantity >= max(10, whole(mode.least)),
            quantity <= whole(min(MOST, mode.most)),
            quantity == whole(mode.step or 10) * cp.new_int_var(0, MOST, ""),
            slot.yields.hour == slot.start.hour + whole(mode.fixed or 0),
            flowing == 0 if mode.rate == math.inf else whole(mode.rate) * flowing == quantity,
            slot.start.hour >= whole((row.pack_release if is_pack else row.release) or 0),
            slot.drawn_until == (slot.end if mode.fixed is None else slot.start).hour,
        ):
            cp.add(rule).only_enforce_if(chosen)
        for hour in (hour for hour, is_open in enumerate(self._open(line)) if not is_open):
            if mode.pauses:
                cp.add(slot.start.hour != hour).only_enforce_if(chosen)
                cp.add(slot.end.hour != hour + 1).only_enforce_if(chosen)
            else:
                cp.add(working[hour] == 0).only_enforce_if(chosen)
        self._hold(self.facts.needs(line.line, line.stage, item), chosen, self._in_open_hours(line, working))
        if not is_pack:
            self._make_batch(slot, item)

    def _make_batch(self, slot, base):
        cp, chosen, quantity, tanks = self.cp, slot.makes[base], slot.amounts[base], {}
        storage = self.facts.storage.get(base, "tank")
        if storage == "tank":
            for tank in (t for t in self.plant.tanks if t.takes(base) and t.is_piped_to(slot.line.line, "mix")):
                tanks[tank.tank] = self.flag()
                least = math.ceil(self.facts.least_batch(base, tank))
                cp.add_linear_constraint(quantity, least, whole(tank.capacity)).only_enforce_if(tanks[tank.tank])
            cp.add(sum(tanks.values()) == chosen)
        lot = self._lot(base, slot, chosen, quantity, slot.yields.hour, slot.end.hour, tanks)
        if storage == "line":
            cp.add(slot.freed >= lot.emptied).only_enforce_if(chosen)
        self.costs.append(whole(MONEY * self.plant.batch_cost) * (slot.line.stage == "mix") * chosen)

    def _change_over(self, slot, last):
        cp, name, happening = self.cp, slot.line.line, []
        during = self._in_open_hours(slot.line, slot.changing.until(slot.changed))
        for before, after in product(last, slot.makes):
            if any(needed := self.facts.changeovers.between(name, before, after)):
                happens = self._both(last[before], slot.makes[after])
                if needed.hours == math.inf:
                    cp.add(happens == 0)
                    continue
                happening.append(whole(needed.hours) * happens)
                self.costs.append(
                    whole(MONEY * (needed.cost + needed.hours * self.plant.changeover_hour_cost)) * happens
                )
                self._hold(self.facts.needs(name, "changeover", after, before), happens, during)
                if needed.clean and slot.line.clean_hours:
                    cp.add_implication(happens, slot.is_cleaned)
        cp.add(sum(during) == sum(happening))
        slot.changeover_hours = sum(happening)

    def _clean(self, slot, before):
        """Gives the end of the line's latest cleaning."""
        cp, line = self.cp, slot.line
        cp.add(slot.cleaned.hour == slot.cleaning.hour + whole(line.clean_hours or 0) * slot.is_cleaned)
        cp.add(slot.is_cleaned <= slot.used * bool(line.clean_hours))
        self._hold(self.facts.needs(line.line, "clean"), slot.is_cleaned, slot.cleaning.until(slot.cleaned))
        latest = cp.new_int_var(-99, self.horizon, "")
        cp.add(latest == slot.cleaned.hour).only_enforce_if(slot.is_cleaned)
        cp.add(latest == before).only_enforce_if(~slot.is_cleaned)
        cp.add(slot.end.hour <= latest + whole(line.clean_every_hours or 999)).only_enforce_if(slot.used)
        return latest

    def _hold(self, needs, condition, during):
        for (resource, amount), hour in product(needs.items(), self.hours):
            self.cp.add((held := self.flag()) >= during[hour]).only_enforce_if(condition)
            self.holdings[resource, hour].append(whole(amount) * held)

    def _share(self):
        steps = capacities(self.plant)
        for (resource, hour), held in self.holdings.items():
            self.cp.add(sum(held) <= whole([size for time, size in steps[resource] if time <= hour][-1]))
        for intervals in self.in_tank.values():
            self.cp.add_no_overlap(intervals)

    def _form_runs(self, line, slots):
        cp, so_far = self.cp, 0
        for before, slot, after in zip([None, *slots], slots, [*slots[1:], None], strict=False):
            worked, run = sum(self._in_open_hours(line, slot.start.until(slot.end))), cp.new_int_var(0, 99, "")
            for item, chosen in slot.makes.items():
                goes_on = self._both(chosen, before.makes[item]) if before else ~self.true
                cp.add(run == worked + so_far).only_enforce_if(goes_on)
                cp.add(run == worked).only_enforce_if(chosen, ~goes_on)
                ends = self._both(chosen, ~after.makes[item]) if after else chosen
                self.runs[item].append((ends, run, whole(line.min_run_hours)))
                if before and self.plant.single_campaign and item in self.facts.products:
                    gap, cleaning = before.end.until(slot.start), slot.cleaning.until(slot.cleaned)
                    waited = sum(self._in_open_hours(line, gap)) - sum(self._in_open_hours(line, cleaning))
                    cp.add(waited <= whole(self.plant.max_wait_hours)).only_enforce_if(goes_on)
            so_far = run

    def _limit_runs(self):
        for item, runs in self.runs.items():
            is_only = self.true if self.plant.single_campaign and item in self.facts.products else self.flag()
            self.cp.add(sum(ends for ends, _, _ in runs) <= 1).only_enforce_if(is_only)
            for ends, hours, least in runs:
                self.cp.add(hours >= least).only_enforce_if(ends, ~is_only)

    def _aged(self, lot):
        hours, lab = whole(self.facts.bases[lot.base].ageing_hours), self.facts.ageing.get(lot.base)
        if not (lab and hours):
            return lot.end + hours
        ends = range(self.horizon + 1) if lot.slot else [lot.end]
        times = [whole(min(99, lab.hours.work(end, hours)[1])) for end in ends]
        self.cp.add_element(lot.end if lot.slot else 0, times, aged := self.cp.new_int_var(-99, 99, ""))
        return aged

    def _draw(self, slot):
        cp = self.cp
        for item, chosen in slot.makes.items():
            is_pack, is_own = self._packs(slot, item), item in self.facts.own_bases
            for base, share in ({item: 1} if is_pack and is_own else self.facts.recipes.bases[item]).items():
                draws = []
                for lot in (lot for lot in self.lots if lot.base == base and lot.slot is not slot):
                    draws.append((flag := self.flag(), amount := cp.new_int_var(0, 3 * MOST, "")))
                    cp.add(amount == 0).only_enforce_if(~flag)
                    hold = self.facts.bases[base].max_hold_hours
                    for rule in (
                        amount == lot.quantity if is_own else amount >= 1,
                        slot.start.hour >= self._aged(lot),
                        slot.drawn_until <= lot.emptied,
                        slot.drawn_until <= lot.end + whole(99 if hold is None else hold),
                    ):
                        cp.add(rule).only_enforce_if(flag)
                    for name, is_there in lot.tanks.items():
                        if not self.facts.tanks[name].is_piped_to(slot.line.line, "pack"):
                            cp.add_implication(is_there, ~flag)
                    lot.draws.append(amount)
                    slot.draws.append((lot, amount))
                cp.add(sum(amount for _, amount in draws) == whole(share) * slot.amounts[item])
                if is_pack:
                    cp.add(sum(flag for flag, _ in draws) == chosen)

    def _use_up(self):
        for lot in self.lots:
            rest = lot.quantity - sum(lot.draws) - lot.kept
            self.cp.add(rest >= 0 if lot.base in self.facts.storage else rest == 0)
            self.costs.append(whole(MONEY * getattr(self.facts.bases[lot.base], "waste_cost", 0)) * rest)
        for row in self.plant.bases:
            short = whole(row.closing_stock) - sum(lot.kept for lot in self.lots if lot.base == row.base)
            self.cp.add(short >= 0 if self.plant.objective == "cost" and row.shortfall_cost is not None else short == 0)
            self.costs.append(whole(MONEY * (row.shortfall_cost or 0)) * short)

    def _take_materials(self):
        for material, hour in product(set(self.plant.deliveries.column("material")), self.hours):
            come = (row for row in self.plant.deliveries if row.material == material and (row.time or 0) <= hour)
            taken = []
            for slot, row in product(self.slots, self.plant.recipes):
                is_mixed_only = row.product in self.facts.products and not self._packs(slot, row.product)
                if row.ingredient == material and row.product in slot.makes and not is_mixed_only:
                    taken.append(share := self.cp.new_int_var(0, 3 * MOST, ""))
                    self.cp.add(share == whole(row.amount) * slot.amounts[row.product]).only_enforce_if(
                        slot.start.by[hour]
                    )
            self.cp.add(sum(taken) <= sum(10**4 if row.quantity is None else whole(row.quantity) for row in come))

    def _packed_by_half_hours(self, name):
        cp, totals = self.cp, [0] * (2 * self.horizon + 1)
        for slot in (slot for slot in self.slots if self._packs(slot, name)):
            rate, flowing = (
                self.facts.rates[slot.line.line, name],
                self._in_open_hours(slot.line, slot.yields.until(slot.end)),
            )
            assert rate in (10, math.inf)
            by = [0, *(cp.new_int_var(0, MOST // 10, "") for _ in self.hours)]
            for hour, tens in enumerate(by[1:], 1):
                has_ended = slot.end.by[hour] if hour < self.horizon else self.true
                cp.add(10 * tens == slot.amounts[name]).only_enforce_if(has_ended)
                cp.add(tens == sum(flowing[:hour])).only_enforce_if(slot.makes[name], ~has_ended)
                cp.add(tens == 0).only_enforce_if(~slot.makes[name])
                totals[2 * hour] += 10 * tens
                totals[2 * hour - 1] += 5 * (by[hour - 1] + (tens if rate == 10 else by[hour - 1]))
        return totals

    def _meet_demand(self, row):
        """Gives the cost of the product's lateness."""
        cp, name, objective, stock = self.cp, row.product, self.plant.objective, whole(row.stock)
        packed, wanted = self._packed_by_half_hours(name), whole(self.facts.to_pack[name])
        most = max(0, math.floor(self.facts.demand[name] * (1 + row.max_over) + 1e-9) - stock)
        if name in self.facts.own_bases:
            held = sum(each.quantity for each in self.plant.stock if each.product == name)
            most = max(most, math.floor(held + least_total(max(0, wanted - held), self.facts.batch_sizes(name))))
        may_be_short = objective == "output" or (objective == "cost" and row.shortage_cost is not None)
        total, short = cp.new_int_var(0 if may_be_short else wanted, most, ""), cp.new_int_var(0, wanted, "")
        cp.add(total == packed[-1])
        cp.add_max_equality(short, [0, wanted - total])
        self.met.append(wanted - short)
        self.costs.append(whole(MONEY * (row.shortage_cost or 0)) * short)
        orders, cost = self.facts.orders[name], 0
        for order, through in zip(orders, accumulate(whole(order.quantity) for order in orders), strict=True):
            before, through = max(0, through - whole(order.quantity) - stock), through - stock
            if order.release:
                self._release(name, packed, whole(order.release), before)
            if order.due is not None and through > 0:
                target = through if name in self.facts.has_orders else most
                late = self._late(whole(order.due - row.quarantine_hours), packed, total, before, target)
                cost += whole(MONEY * order.late_cost / 2) * late
        return cost

    def _release(self, name, packed, hour, allowed):
        """A pack that yields all at once may do so at that very hour."""
        at_once = [s for s in self.slots if self._packs(s, name) and self.facts.rates[s.line.line, name] == math.inf]
        self.cp.add((2 * packed[2 * hour - 1] - packed[2 * hour - 2] if at_once else packed[2 * hour]) <= allowed)

    def _late(self, due, packed, total, before, through):
        """In half hours."""
        cp, target, wholly_short = self.cp, self.cp.new_int_var(0, through, ""), self.flag()
        late = cp.new_int_var(0, 999 * (self.plant.objective in ("lateness", "cost")), "")
        cp.add_min_equality(target, [through, total])
        cp.add(total <= before).only_enforce_if(wholly_short)
        for half, by_then in enumerate(packed[:-1]):
            cp.add(by_then >= target).only_enforce_if(done := self.flag())
            cp.add(late >= half + 1 - 2 * due).only_enforce_if(~done, ~wholly_short)
        return late

    def schedule(self, solver):
        def figure(expression):
            return float(solver.value(expression))

        def sources(slot):
            return tuple(Source(names[id(lot)], figure(amount)) for lot, amount in slot.draws if figure(amount))

        names, packs, direct = {id(lot): str(k) for k, lot in enumerate(self.lots)}, defaultdict(list), []
        for slot, name in product(self.slots, self.facts.products):
            if self._packs(slot, name) and figure(slot.makes[name]):
                fields = (
                    name,
                    figure(slot.amounts[name]),
                    slot.line.line,
                    figure(slot.start.hour),
                    figure(slot.end.hour),
                )
                if len(drawn := sources(slot)) == 1:
                    packs[drawn[0].batch].append(Pack(*fields))
                else:
                    direct.append(Pack(*fields, sources=drawn))
        batches = []
        for lot in (lot for lot in self.lots if figure(lot.used)):
            making = (lot.slot.line.line, figure(lot.slot.start.hour)) if lot.slot else (None, None)
            tank, name = next((name for name, flag in lot.tanks.items() if figure(flag)), ""), names[id(lot)]
            more = {"name": name, "sources": sources(lot.slot) if lot.slot else (), "kept": figure(lot.kept)}
            batch = Batch(lot.base, figure(lot.quantity), *making, figure(lot.end), tank, None, 0.0, 0.0, **more)
            batches.append(batch.drawn_by(packs[name]))
        cleaned = (slot for slot in self.slots if figure(slot.is_cleaned))
        cleanings = (Cleaning(s.line.line, figure(s.cleaning.hour), figure(s.cleaned.hour)) for s in cleaned)
        changed = (slot for slot in self.slots if figure(slot.changeover_hours))
        changeovers = (ChangeoverStart(slot.line.line, figure(slot.changing.hour)) for slot in changed)
        return Schedule(tuple(batches), tuple(cleanings), tuple(direct), tuple(changeovers)).numbered()
