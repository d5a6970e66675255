"""An independent time-indexed model of a tiny plant, for CP-SAT. It shares nothing with the methods.

It holds every schedule whose tasks start and end on whole hours. So no bound may pass its optimum, and a method that
does worse has missed something. Where `is_exact`, finer times gain nothing, and it is the true optimum.

With a start, whose times are whole hours too, it keeps what was done by `now`, and decides the rest.
"""

import math
import random
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import accumulate, combinations, product

from ortools.sat.python import cp_model

from ewo_cli.scheduling.check.facts import Facts
from ewo_cli.scheduling.check.open_hours import occurrences
from ewo_cli.scheduling.check.rounding_up import least_total
from ewo_cli.scheduling.solution import Batch, Cleaning, Pack, Schedule

# An order may be done within an hour: at a twelfth of it, as one or two packers make 10 to 40 an hour.
TWELFTHS = 12
MONEY = 120


@dataclass(frozen=True)
class Optimum:
    objective: float
    schedule: Schedule
    proved: bool  # else it is only the best that was found within the effort


def optimum(plant, effort=1.0, start=None):
    """None if no schedule was found on whole hours."""
    model = HourlyModel(plant, start)
    model.cp.minimize(model.objective)
    if (solver := solved_cp(model.cp, max_deterministic_time=effort)) is None:
        return None
    objective = solver.objective_value / MONEY * (-1 if plant.objective == "output" else 1)
    return Optimum(objective, model.schedule(solver), solver.objective_value == solver.best_objective_bound)


def some_schedule(plant, seed):
    """A valid one, and most likely a poor one."""
    model, rng = HourlyModel(plant), random.Random(seed)
    jobs = [job.used for job in model.jobs]
    model.cp.add_decision_strategy(rng.sample(jobs, len(jobs) // 8), cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)
    solver = solved_cp(model.cp, search_branching=cp_model.PARTIAL_FIXED_SEARCH, max_deterministic_time=0.2)
    return solver and model.schedule(solver)


def is_exact(plant):
    return plant.full_tanks and not (plant.lists_packs or len(plant.orders))


def solved_cp(cp, **parameters):
    solver = cp_model.CpSolver()
    for name, value in {"num_workers": 1, "cp_model_probing_level": 0, **parameters}.items():
        setattr(solver.parameters, name, value)
    status = solver.solve(cp)
    assert status != cp_model.MODEL_INVALID
    return solver if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None


def whole(figure):
    assert abs(figure - round(figure)) < 1e-9, figure
    return round(figure)


@dataclass(eq=False)
class Job:
    """Something that a line may do. A pack from a shared base lasts one hour, and a longer one is several."""

    task: str
    line: str | None
    material: str | None
    start: int
    end: int
    quantity: int
    used: object


@dataclass(eq=False)
class Filling:
    """The batch of a base whose mixing may end in a tank at one hour."""

    tank: object
    base: str
    end: int
    mixes: list
    packs: list = field(default_factory=list)
    done: list = field(default_factory=list)  # its packs before `now`
    waste: int = 0  # what is thrown away at `now`, of a product without a base
    held_until: int = 0


class HourlyModel:
    def __init__(self, plant, start=None):
        self.plant, self.facts, self.cp = plant, Facts(plant), cp_model.CpModel()
        self.start, self.now = start, whole(start.now) if start else 0
        self.earlier = start.schedule if start else Schedule(())
        self.horizon = whole(plant.horizon_hours)
        self.hours = range(self.horizon)
        self.jobs, self.costs, self.met = [], [], []
        self.fillings = [*(self._begun() if start else self._stock()), *self._fillings()]
        self._done(self.earlier.direct_packs)
        for filling in self.fillings:
            self._draw_on(filling)
        for name, line in self._packers(self.facts.products) if plant.only_packs else ():
            self._packs(name, line, 0, self.horizon, 1)
        self._hold_tanks()
        self.campaigns = defaultdict(list)
        for line in plant.lines:
            self._run(line)
        for on_lines in self.campaigns.values():
            self.cp.add_at_most_one(on_lines)
        self._share_resources()
        self.packs = [job for job in self.jobs if job.task == "pack"]
        lateness = sum(self._meet_demand(row) for row in plant.products)
        makespan = self.cp.new_int_var(0, self.horizon, "")
        for job in self.packs:
            self.cp.add(makespan >= job.end).only_enforce_if(job.used)
        self.objective = (
            0 * makespan
            + {
                "makespan": MONEY * makespan,
                "output": -MONEY * sum(self.met),
                "lateness": lateness,
                "cost": lateness + sum(self.costs) + whole(MONEY * plant.makespan_cost) * makespan,
            }[plant.objective]
        )

    def _flag(self):
        return self.cp.new_bool_var("")

    def _any(self, jobs):
        """They exclude one another."""
        self.cp.add(sum(job.used for job in jobs) == (flag := self._flag()))
        return flag

    def _job(self, *fields):
        self.jobs.append(Job(*fields, self._flag()))
        return self.jobs[-1]

    def _open(self, name, start, end):
        return whole(self.facts.open[name].between(start, end))

    def _packers(self, products):
        return [(name, line) for line, name in self.facts.rates if name in products and line.startswith("P")]

    def _given(self, *fields):
        job = Job(*fields, self._flag())
        self.cp.add(job.used == 1)
        self.jobs += [job] if job.line else []
        return job

    def _stock(self):
        for row in self.plant.stock:
            stock = self._given("mix", None, row.product, 0, 0, whole(row.quantity))
            yield Filling(self.facts.tanks[row.tank], row.product, whole(row.mixed_at), [stock])

    def _done(self, packs):
        """Each as far as it has come."""
        jobs = []
        for pack in (pack for pack in packs if pack.start < self.now):
            start, end = whole(pack.start), min(self.now, whole(pack.end))
            quantity = self._open(pack.packer, start, end) * whole(self.facts.rates[pack.packer, pack.product])
            jobs.append(self._given("pack", pack.packer, pack.product, start, end, quantity))
        return jobs

    def _begun(self):
        spoiled = dict(self.start.spoiled)
        for batch in (batch for batch in self.earlier.batches if batch.tank_start < self.now or not batch.mixer):
            start, end = whole(batch.tank_start), whole(batch.mix_end)
            while batch.mixer and self._open(batch.mixer, start, end) < batch.mix_end - start:
                end += 1
            mix = self._given("mix", batch.mixer, batch.product, start, max(0, end), whole(batch.quantity))
            filling = Filling(self.facts.tanks[batch.tank], batch.product, end, [mix], done=self._done(batch.packs))
            if batch.pack_end > self.now:
                filling.waste, filling.held_until = whole(spoiled.get(batch.tank, 0)), self.now
            self.costs.append(whole(MONEY * self.plant.batch_cost) * bool(batch.mixer))
            yield filling

    def _fillings(self):
        for tank, (base, row), end in product(self.plant.tanks, self.facts.bases.items(), range(1, self.horizon + 1)):
            mixes = [
                self._job("mix", line.line, base, start, end, whole(rate * (end - start)))
                for line in self.plant.lines
                if line.stage == "mix" and tank.takes(base) and tank.is_piped_to(line.line, "mix")
                if (rate := self.facts.rates.get((line.line, base)))
                for start in range(max(self.now, whole(row.release or 0)), end)
                if self.facts.least_batch(base, tank) <= rate * (end - start) <= tank.capacity
                if self._open(line.line, start, end) == self._open(tank.tank, start, end) == end - start
            ]
            self.costs += [whole(MONEY * self.plant.batch_cost) * job.used for job in mixes]
            if mixes:
                yield Filling(tank, base, end, mixes)

    def _packs(self, name, line, earliest, latest, hours):
        earliest = max(self.now, earliest, whole(self.facts.products[name].pack_release or 0))
        return [
            self._job("pack", line, name, start, end, whole(hours * self.facts.rates[line, name]))
            for start, end in combinations(range(earliest, latest + 1), 2)
            if self._open(line, start, start + 1) and self._open(line, end - 1, end)
            if self._open(line, start, end) == hours
        ]

    def _draw_on(self, filling):
        row, products = self.facts.bases[filling.base], self.facts.products
        earliest = filling.end + whole(row.ageing_hours)
        latest = min(self.horizon, filling.end + whole(row.max_hold_hours or 10**3))
        gone = filling.waste + sum(job.quantity for job in filling.done)
        for name, line in self._packers([name for name in products if (products[name].base or name) == filling.base]):
            lengths = {(job.quantity - gone) / self.facts.rates[line, name] for job in filling.mixes} - {0}
            for hours in sorted(lengths) if name == filling.base else [1]:
                if hours == round(hours) and filling.tank.is_piped_to(line, "pack"):
                    filling.packs += self._packs(name, line, earliest, latest, round(hours))
        if filling.base in products:
            self.cp.add_at_most_one(job.used for job in filling.packs)
            self.cp.add_at_most_one(job.used for job in filling.mixes)
            self.cp.add(_total(filling.packs) + gone == _total(filling.mixes))
            filling.packs += filling.done
            return
        filling.packs += filling.done
        drawn = sum(whole(job.quantity * products[job.material].base_per_unit) * job.used for job in filling.packs)
        self.cp.add(drawn <= _total(filling.mixes))
        self.costs.append(whole(MONEY * row.waste_cost) * (_total(filling.mixes) - drawn))

    def _hold_tanks(self):
        holders = defaultdict(list)
        for filling in self.fillings:
            tank, cleaning = filling.tank.tank, whole(filling.tank.clean_minutes / 60)
            for job in filling.mixes:
                for hour in range(job.start, job.end + cleaning):
                    holders[tank, hour].append(job.used)
            for hour in range(max(0, filling.end), self.horizon):
                if hour < filling.held_until:
                    holders[tank, hour + cleaning].append(filling.mixes[0].used)
                elif later := [job.used for job in filling.packs if job.end > hour]:
                    self.cp.add_max_equality(held := self._flag(), later)
                    self.cp.add(held <= self._open(tank, hour, hour + 1))
                    holders[tank, hour + cleaning].append(held)
        for flags in holders.values():
            self.cp.add_at_most_one(flags)

    def _run(self, line):
        cp, name = self.cp, line.line
        jobs = [job for job in self.jobs if job.line == name]
        length = whole(line.clean_hours or 0)
        starts = range(self.now, self.horizon - length + 1) if length else ()
        cleanings = [self._job("clean", name, None, start, start + length, 0) for start in starts]
        begun = (whole(each.start) for each in self.earlier.cleanings if each.line == name and each.start < self.now)
        cleanings += [self._given("clean", name, None, start, start + length, 0) for start in begun]
        busy, cleaning = ([self._any(_during(own, hour)) for hour in self.hours] for own in (jobs, cleanings))
        for flags in zip(busy, cleaning, strict=True):
            cp.add_at_most_one(flags)
        for job in jobs if line.clean_every_hours else ():
            if job.start >= self.now and job.end > line.clean_every_hours - line.hours_since_clean:
                in_time = [c.used for c in cleanings if job.end - line.clean_every_hours <= c.end <= job.start]
                cp.add_bool_or(~job.used, *in_time)
        materials = sorted({job.material for job in jobs})
        begins = {
            (material, hour): self._any(job for job in jobs if (job.material, job.start) == (material, hour))
            for material, hour in product(materials, self.hours)
        }
        # What the line ran last by each hour, and whether it has been cleaned since.
        known = list(dict.fromkeys([line.last_product, *materials]))
        last = {key: self._flag() for key in product(known, range(self.horizon + 1))}
        cleaned = [self._flag() for _ in range(self.horizon + 1)]
        cp.add_bool_and(last[line.last_product, 0], ~cleaned[0])
        for hour in range(self.horizon + 1):
            cp.add_exactly_one(last[material, hour] for material in known)
        for hour in self.hours:
            for material in known:
                cp.add_bool_or(busy[hour], ~last[material, hour], last[material, hour + 1])
            for job in _during(jobs, hour):
                cp.add_implication(job.used, last[job.material, hour + 1])
            cp.add_bool_or(~cleaned[hour + 1], cleaned[hour], cleaning[hour])
            cp.add_implication(busy[hour], ~cleaned[hour + 1])
            for before, after in product(known, materials):
                self._change_over(line, before, after, hour, (last[before, hour], begins[after, hour]), busy, cleaned)
        for material in materials if line.stage == "pack" and self.plant.single_campaign else ():
            self.campaigns[material].append(here := self._flag())
            for hour in self.hours[self.now :]:
                cp.add_implication(begins[material, hour], here)
            for first, second in combinations(self.hours[self.now :], 2):
                cp.add_bool_or(~begins[material, first], ~begins[material, second], last[material, second])
                between = range(first + 1, second)
                waited = sum(self._open(name, hour, hour + 1) * (1 - cleaning[hour]) for hour in between)
                idle = [busy[first], last[material, first + 1], begins[material, second], *(~busy[h] for h in between)]
                cp.add(waited <= whole(self.plant.max_wait_hours)).only_enforce_if(idle)

    def _change_over(self, line, before, after, hour, conditions, busy, cleaned):
        needed = self.facts.changeovers.between(line.line, before, after)
        if not any(needed):
            return
        self.cp.add_min_equality(happens := self._flag(), conditions)
        coming = [each.material for each in self.earlier.by_line().get(line.line, ()) if each.start >= self.now]
        since = 0 if hour < self.now or coming[:1] == [after] else self.now
        if needed.hours > self._open(line.line, since, hour):
            self.cp.add(happens == 0)
            return
        for earlier in range(hour):
            if self._open(line.line, earlier + 1, hour) < needed.hours:
                self.cp.add_implication(happens, ~busy[earlier])
        if needed.clean and line.clean_hours:
            self.cp.add_implication(happens, cleaned[hour])
        self.costs.append(whole(MONEY * (needed.cost + needed.hours * self.plant.changeover_hour_cost)) * happens)

    def _share_resources(self):
        for resource, hour in product(dict.fromkeys(self.plant.resources.column("resource")), self.hours):
            rows = [row for row in self.plant.resources if row.resource == resource]
            timed = [row for row in rows if any(a <= hour < b for a, b in occurrences(row, self.horizon))]
            timed = [row.capacity for row in [row for row in timed if not row.repeat_hours] or timed]
            held = (
                whole(self.facts.needs(job.line, job.task).get(resource, 0)) * job.used
                for job in _during(self.jobs, hour)
                if job.task != "pack" or self._open(job.line, hour, hour + 1)
            )
            self.cp.add(sum(held) <= whole(min(timed, default=rows[0].capacity)))

    def _meet_demand(self, row):
        """Gives the cost of the product's lateness."""
        cp, name, objective = self.cp, row.product, self.plant.objective
        packs, demand = [job for job in self.packs if job.material == name], whole(self.facts.demand[name])
        most = max(demand, sum(job.quantity for job in packs if job.start < self.now))
        if not (row.base or self.plant.only_packs):
            given = (
                f for f in self.fillings if f.base == name and (f.mixes[0].start < self.now or not f.mixes[0].line)
            )
            stock = sum(filling.mixes[0].quantity - filling.waste for filling in given)
            sizes = self.facts.batch_sizes(name)
            most = math.floor(stock + least_total(demand - stock, sizes))
        may_be_short = objective == "output" or (objective == "cost" and row.shortage_cost is not None)
        total, short = cp.new_int_var(0 if may_be_short else demand, most, ""), cp.new_int_var(0, demand, "")
        cp.add(total == _total(packs))
        cp.add_max_equality(short, [0, demand - total])
        self.met.append(demand - short)
        self.costs.append(whole(MONEY * (row.shortage_cost or 0)) * short)
        paces = [cp.new_int_var(0, 40, "") for _ in self.hours]
        for hour, pace in enumerate(paces):
            working = [job for job in _during(packs, hour) if self._open(job.line, hour, hour + 1)]
            cp.add(pace == sum(whole(self.facts.rates[job.line, name]) * job.used for job in working))
        orders, cost = self.facts.orders[name], 0
        for order, through in zip(orders, accumulate(whole(order.quantity) for order in orders), strict=True):
            if order.due is not None:
                before = through - whole(order.quantity)
                late = self._late(order, paces, total, before, through if name in self.facts.has_orders else most)
                cost += whole(MONEY * order.late_cost / TWELFTHS) * late
        return cost

    def _late(self, order, paces, total, before, through):
        cp, due = self.cp, whole(order.due)
        late = cp.new_int_var(0, TWELFTHS * self.horizon * (self.plant.objective in ("lateness", "cost")), "")
        target, wholly_short = cp.new_int_var(0, through, ""), self._flag()
        cp.add_min_equality(target, [through, total])
        cp.add(total <= before).only_enforce_if(wholly_short)
        for hour in range(due, self.horizon):
            left, done, ends_now = target - sum(paces[:hour]), self._flag(), self._flag()
            cp.add(left <= 0).only_enforce_if(done)
            cp.add(late >= TWELFTHS * (hour + 1 - due)).only_enforce_if(~done, ~ends_now, ~wholly_short)
            at_pace = {pace: self._flag() for pace in (10, 20, 30, 40)}
            cp.add(sum(at_pace.values()) == ends_now)
            for pace, chosen in at_pace.items():
                cp.add(paces[hour] == pace).only_enforce_if(chosen)
                cp.add(left <= pace).only_enforce_if(chosen)
                cp.add(pace * (late - TWELFTHS * (hour - due)) >= TWELFTHS * left).only_enforce_if(chosen)
        return late

    def schedule(self, solver):
        def packs(jobs):
            used = (job for job in jobs if solver.value(job.used))
            return [Pack(job.material, float(job.quantity), job.line, float(job.start), float(job.end)) for job in used]

        batches = []
        for filling in self.fillings:
            for job in (job for job in filling.mixes if solver.value(job.used)):
                mixing = (job.line, float(job.start) if job.line else None, float(filling.end))
                batch = Batch(filling.base, float(job.quantity), *mixing, filling.tank.tank, None, 0.0, 0.0)
                batches.append(batch.drawn_by(packs(filling.packs)))
        cleanings = [
            Cleaning(job.line, float(job.start), float(job.end))
            for job in self.jobs
            if job.task == "clean" and solver.value(job.used)
        ]
        direct = packs(self.packs) if self.plant.only_packs else ()
        return Schedule(tuple(batches), tuple(cleanings), tuple(direct)).numbered()


def _during(jobs, hour):
    return [job for job in jobs if job.start <= hour < job.end]


def _total(jobs):
    return sum(job.quantity * job.used for job in jobs)
