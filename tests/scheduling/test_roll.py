"""Rolling a schedule: hand-solved states, and random plants whose rest must stay valid at the rest of its cost."""

import math
import random
from collections import Counter

import pytest

import ewo_cli
from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.instance.orders import demands
from ewo_cli.scheduling.instance.quantities import totals
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.roll import last_end, rolled
from ewo_cli.scheduling.solution import Batch, Cleaning, Pack, Schedule
from ewo_cli.scheduling.solve import solve
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.plants import seeds
from tests.scheduling.random_plants import random_data, random_factory_data
from tests.scheduling.random_routes import random_route_data
from tests.scheduling.route_cases import deliveries, needs, opening, route, rows, shifts, vessel


def first_schedule(plant):
    return solve(plant, ScheduleOptions(threads=1, gap=1, method="anneal"), Deadline(600)).solution


def roll(plant, schedule, time):
    """Gives the next plant as the reader takes it, and the rest of the schedule."""
    found = rolled(plant, schedule, check(plant, schedule), time)
    return instance_from(dict(found.plant), Plant), found.rest


def holds_when_rolled(plant, schedule, time):
    old, (new, rest) = check(plant, schedule), roll(plant, schedule, time)
    report = check(new, rest)
    assert report.broken == []
    assert new.horizon_hours == pytest.approx(plant.horizon_hours - time)
    # No work that is left has begun, and all that had not begun is left, unless its line is busy with it.
    busy = {row.line: time + (row.busy_until or 0) for row in new.lines}
    later = [(p.packer, p.product, round(p.end - time, 5)) for p in schedule.packs if p.end > busy[p.packer] + 1e-5]
    making = {row.mixer: time + row.mixed_at for row in new.initial_tanks if row.mixer}
    later = [pack for pack in later if pack[2] + time > making.get(pack[0], 0)]
    assert Counter(later) == Counter((p.packer, p.product, round(p.end, 5)) for p in rest.packs)
    # Goods are neither made nor lost: each product ends as far from its demand as it would have.
    for before, after in zip(old.products, report.products, strict=True):
        balance = before.stock + before.made - before.demand
        assert after.stock + after.made - after.demand == pytest.approx(balance, abs=1e-6 + 1e-9 * before.demand)
        assert balance < -1e-6 or totals(new)[after.product] <= after.made * (1 + 1e-7) + 1e-6
    for part in ("shortage", "shortfall"):
        assert report.costs.get(part) == pytest.approx(old.costs.get(part), abs=1e-5)
    left = {batch.name for batch in rest.batches}
    wasted = {each.batch: each.waste for each in old.batches if each.batch in left}
    assert {each.batch: each.waste for each in report.batches} == pytest.approx(wasted, abs=1e-5)
    mixers = {row.line for row in plant.lines if row.stage == "mix"}
    made_later = [b for b in schedule.batches if b.mixer in mixers and b.tank_start >= time - 1e-5]
    made_later = [b for b in made_later if b.mix_end > max(busy[b.mixer], making.get(b.mixer, 0)) + 1e-5]
    assert report.costs["batches"] == pytest.approx(plant.batch_cost * len(made_later))
    assert report.makespan == pytest.approx(max([0, *(end for *_, end in later)]), abs=1e-4)
    changes, changed = ([(c.line, c.after, c.hours, c.cost) for c in each.changeovers] for each in (old, report))
    ahead = (c for c, whole in zip(changes, old.changeovers, strict=True) if whole.start > busy[c[0]] + 1e-5)
    ahead = Counter(c for c in ahead if c[0] not in making)
    assert ahead <= Counter(changed) <= Counter(changes)
    if all(row.busy_until is None for row in new.lines):
        waits = {row.product: row.quarantine_hours for row in plant.products}
        still_open = (o for o in old.orders if o.done and o.done - waits[o.product] > time + 1e-5)
        wanted, rows = demands(new), set(plant.orders.column("product"))
        late = math.fsum(o.late_cost for o in still_open if o.product in rows or wanted[o.product])
        assert report.lateness == pytest.approx(late, abs=1e-3)
    else:
        assert report.lateness <= old.lateness + 1e-3
    return new, rest


@pytest.mark.parametrize("draw", [random_route_data, random_factory_data, random_data])
@pytest.mark.parametrize("seed", seeds(4))
def test_the_rest_of_a_random_schedule_is_valid_at_the_rest_of_its_cost(draw, seed, impatient):
    plant = instance_from(draw(seed), Plant)
    if schedule := first_schedule(plant):
        rng, end = random.Random(seed), min(last_end(schedule), plant.horizon_hours - 0.5)
        for time in (rng.randint(0, int(end)), *(rng.randint(0, int(end * 60)) / 60 for _ in range(3))):
            holds_when_rolled(plant, schedule, time)


def batch(name, base, quantity, line, start, end, tank="", packs=(), kept=0.0):
    return Batch(base, quantity, line, start, end, tank, None, 0, 0, name, kept=kept).drawn_by(packs)


def packed(*packs, cleanings=()):
    return Schedule((), cleanings, packs)


def rolled_by_hand(data, schedule, time):
    """The next plant also has a schedule that is as good as the rest of this one."""
    plant = instance_from(data, Plant)
    assert check(plant, schedule).broken == []
    new, rest = holds_when_rolled(plant, schedule, time)
    found = check(new, solve(new, ScheduleOptions(threads=1, method="anneal"), Deadline(600)).solution)
    assert found.broken == [] and found.objective <= check(new, rest).objective + 1e-4
    return new


def cells(table, columns):
    return [tuple(getattr(row, name) for name in columns.split()) for row in table]


def test_a_pack_under_way_leaves_its_rest_in_the_tank_the_orders_and_the_store(impatient):
    orders = rows("order product quantity due", ("first", "A", 10, 9), ("second", "A", 30, 20))
    data = route({"A": 0}, {"M X": 40, "P A": 10}, None, [("A", "X", 2), ("A", "Lid")], tanks={"T": {}}, orders=orders)
    data["deliveries"] = deliveries(("Lid", None, 50), ("Lid", 30, 7))
    schedule = Schedule((batch("1", "X", 80, "M", 0, 2, "T", [Pack("A", 40, "P", 2, 6)]),))
    new = rolled_by_hand(data, schedule, 3.5)
    assert (f"{new.start:%d %H:%M}", new.horizon_hours) == ("01 09:30", 44.5)
    assert cells(new.initial_tanks, "tank product quantity mixed_at mixer") == [("T", "X", 50, -1.5, None)]
    assert cells(new.orders, "order quantity due") == [("second", 25, 16.5)]
    assert cells(new.deliveries, "time quantity") == [(None, 35), (26.5, 7)]
    assert cells(new.lines, "last_product busy_until") == [("X", None), ("A", None)]


def test_a_batch_that_is_being_made_still_holds_its_crew(impatient):
    data = route({"A": 20}, {"M X": 10, "P A": 10}, None, [("A", "X")], needs=needs(("*", "mix", "Crew")))
    data["shifts"] = shifts(("Crew", "Mon", "06:00", "22:00", 3))
    new = rolled_by_hand(data, Schedule((batch("1", "X", 20, "M", 0, 2, "", [Pack("A", 20, "P", 2, 4)]),)), 0.5)
    assert cells(new.initial_tanks, "tank quantity mixed_at mixer") == [(None, 20, 1.5, "M")]
    assert cells(new.resources, "resource capacity start end") == [("Crew", 2, 0, 1.5)]


def test_a_retort_finishes_its_load_and_the_surplus_waits_out_its_quarantine(impatient):
    data = route({"A": {"demand": 15, "max_over": 1, "quarantine_hours": 5}}, {"P A": vessel(3)})
    new = rolled_by_hand(data, packed(Pack("A", 20, "P", 0, 3)), 1)
    assert cells(new.products, "demand stock stock_ready") == [(0, 5, 7)]
    assert new.busy == [("P", 2)]
    ordered = dict(new) | {"orders": rows("product quantity due", ("A", 5, 4))}
    assert check(instance_from(ordered | {"objective": "lateness"}, Plant), packed()).lateness == 3
    with pytest.raises(InputError, match=r"stock_ready.*when an order that this stock fills is due"):
        instance_from(ordered, Plant)


def test_the_surplus_that_the_whole_demand_allowed_may_still_be_packed(impatient):
    data = route({"A": {"demand": 35, "max_over": 0.2}}, {"P A": {"rate": 10, "batch_step": 20}})
    new = rolled_by_hand(data, packed(Pack("A", 40, "P", 0, 4)), 2)
    assert cells(new.products, "demand max_over max_extra") == [(15, 0.2, 2)]
    strict = new.model_copy(update={"products": new.products.replacing(max_extra=[1.0])})
    assert "more than 19" in check(strict, packed(Pack("A", 20, "P", 0, 2))).broken[0]


def test_a_changeover_and_its_cleaning_that_are_under_way_are_finished(impatient):
    lines, changeovers = {"P": {"clean_every_hours": 9, "clean_hours": 2}}, ("P", "A", "B", 180, True)
    data = route({"A": 10, "B": 10}, {"P A": 10, "P B": 10}, lines=lines)
    data["changeovers"] = rows("line from to minutes clean", changeovers, ("P", "B", "A", 600))
    schedule = packed(Pack("A", 10, "P", 0, 1), Pack("B", 10, "P", 4, 5), cleanings=(Cleaning("P", 1, 3),))
    new = rolled_by_hand(data, schedule, 2)
    assert cells(new.lines, "last_product hours_since_clean busy_until") == [("B", -1, 2)]
    assert "needs 1 h" in check(new, packed(Pack("B", 10, "P", 1, 2))).broken[0]
    with pytest.raises(InputError, match="must be 0 or more"):
        instance_from(dict(new) | {"lines": new.lines.replacing(busy_until=[None])}, Plant)


def test_the_end_of_a_run_that_would_be_too_short_alone_is_finished(impatient):
    data = route({"A": 60, "B": 10}, {"P A": 10, "P B": 10}, lines={"P": {"min_run_hours": 3}})
    schedule = packed(Pack("A", 30, "P", 0, 3), Pack("B", 10, "P", 3, 4), Pack("A", 30, "P", 4, 7))
    new = rolled_by_hand(data, schedule, 2)
    assert new.busy == [("P", 1)] and new.products.column("demand") == [30, 10]


def test_a_tank_that_a_vessel_waits_for_is_first_emptied(impatient):
    data = route({"A": 200}, {"M X": vessel(3), "P A": 50}, None, [("A", "X")], tanks={"T": {}})
    first = batch("1", "X", 100, "M", 0, 3, "T", [Pack("A", 100, "P", 3, 5)])
    new = rolled_by_hand(data, Schedule((first, batch("2", "X", 100, "M", 3, 6, "T", [Pack("A", 100, "P", 6, 8)]))), 4)
    assert cells(new.initial_tanks, "tank quantity mixed_at mixer") == [("T", 100, 2, "M")]
    assert new.busy == [("P", 1)] and new.products.column("demand") == [100]


def test_a_pack_that_stops_at_an_odd_quantity_costs_no_further_tank(impatient):
    data = route({"A": 24000}, {"M A": 12000, "P A": 1600}, tanks={"T": {"capacity": 12000}}, full_tanks=True)
    batches = (batch(str(t), "A", 12000, "M", t, t + 1, "T", [Pack("A", 12000, "P", t + 1, t + 8.5)]) for t in (0, 9))
    new = rolled_by_hand(data, Schedule(tuple(batches)), 1 + 32 / 60)
    assert (totals(new), new.busy) == ({"A": 23146.667}, [])


def test_a_tank_is_closed_while_it_is_cleaned(impatient):
    data = route({"A": 200}, {"M A": 100, "P A": 100}, tanks={"T": {"clean_minutes": 90}}, full_tanks=True)
    batches = (batch(str(t), "A", 100, "M", t, t + 1, "T", [Pack("A", 100, "P", t + 1, t + 2)]) for t in (0, 3.5))
    assert rolled_by_hand(data, Schedule(tuple(batches)), 2.5).busy == [("T", 1)]


def test_a_batch_keeps_the_hours_for_which_its_lab_was_closed(impatient):
    bases = {"X": {"ageing_hours": 4, "ageing_calendar": "Lab"}}
    data = route({"A": 10}, {"M X": 10, "P A": 10}, bases, [("A", "X")], initial_tanks=opening((None, "X", 10, 0)))
    data["downtime"] = rows("resource start end", ("Lab", 1, 3), ("P", 0, 1))
    new = rolled_by_hand(data, Schedule((batch("1", "X", 10, None, None, 0, "", [Pack("A", 10, "P", 6, 7)]),)), 4)
    assert cells(new.downtime, "resource start end") == [(("Lab",), -3, -1)]


def test_the_command_carries_the_closing_stock_over_a_weekend_in_which_the_clocks_change(
    tmp_path, repeatable, impatient
):
    data = route({"A": 10}, {"M X": 10, "P A": 10}, {"X": {"closing_stock": 20}}, [("A", "X")])
    data |= {"start": "2027-03-22 06:00", "time_zone": "Europe/Amsterdam"}
    data["downtime"] = rows("resource start end repeat_hours", ("*", 16, 24, 24))
    result = ewo_cli.schedule(data, gap=1)
    new = ewo_cli.roll(result, at="2027-03-29 06:00", out=tmp_path / "next")
    assert (f"{new.start:%d %H:%M}", new.horizon_hours) == ("29 06:00", 48)
    assert sum(new.initial_tanks.column("quantity")) == 20 and new.products.column("demand") == [0]
    assert calendars(new)["P"].closed == ((16, 24), (40, 48))
    assert ewo_cli.roll(result).horizon_hours == pytest.approx(48 - last_end(result.solution), abs=1e-3)
    for at, words in (("2027-03-21 06:00", "before the schedule's start"), ("soon", "--at")):
        with pytest.raises(InputError, match=words):
            ewo_cli.roll(result, at=at)
