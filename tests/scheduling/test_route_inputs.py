"""What the tables of a plant of any route may say, and what follows from them."""

import copy
import math
from itertools import combinations_with_replacement

import pytest

from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import instance_from
from ewo_cli.jobs.planned_week import planned_plant
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.attributes import attribute_values
from ewo_cli.scheduling.instance.changeovers import Changeovers
from ewo_cli.scheduling.instance.features import PUBLISHED, WITHOUT_BASES, is_two_stage, refuse_unmodelled
from ewo_cli.scheduling.instance.needs import Needs
from ewo_cli.scheduling.instance.orders import orders_of
from ewo_cli.scheduling.instance.quantities import totals, usable_tanks
from ewo_cli.scheduling.instance.recipes import recipes_of
from ewo_cli.scheduling.options import ScheduleOptions
from tests.scheduling.factory import rows
from tests.scheduling.plants import plant

# A premix stays in its mixer, is cooked into a tank, sealed into racks, and retorted.
ROUTE = {
    "horizon_hours": 48,
    "start": "2027-03-01 06:00",
    "time_zone": "UTC",
    "full_tanks": False,
    "single_campaign": False,
    "products": rows("product demand base", ("Soup", 100, "Sealed")),
    "bases": rows("base storage", ("Premix", "line"), ("Cooked", "tank"), ("Sealed", "free")),
    "recipes": rows(
        "product ingredient amount", ("Cooked", "Premix", 0.2), ("Sealed", "Cooked", 2), ("Sealed", "Can", 6)
    ),
    "deliveries": rows("material quantity", ("Can", 600)),
    "lines": rows("line stage", ("Mixer", "mix"), ("Kettle", "mix"), ("Filler", "pack"), ("Retort", "pack")),
    "rates": rows(
        "line product rate batch_minutes",
        ("Mixer", "Premix", None, 20),
        ("Kettle", "Cooked", 400, 60),
        ("Filler", "Sealed", 50, None),
        ("Retort", "Soup", None, 45),
    ),
    "tanks": rows("tank capacity mixers packers", ("Hold", 200, "Kettle", "Filler")),
}
FITTER = {"resources": rows("resource capacity", ("Fitter", 1))}
SHIFT = {"days": "Mon-Fri", "start": "06:00", "end": "22:00"}


def route(**changes):
    """A list adds rows to a table, and a mapping from row numbers changes their cells."""
    data = copy.deepcopy(ROUTE)
    for name, change in changes.items():
        if isinstance(change, dict):
            for index, cells in change.items():
                data[name][index] |= cells
        else:
            data[name] = data.get(name, []) + change if isinstance(change, list) else change
    return instance_from(data, Plant)


def recipe(product, ingredient):
    return {"recipes": rows("product ingredient amount", (product, ingredient, 1))}


def opening(*batches):
    return {"initial_tanks": [{"quantity": 10} | row for row in rows("tank product mixed_at mixer", *batches)]}


def need(**cells):
    return FITTER | {"needs": [{"line": "Filler", "task": "pack", "resource": "Fitter"} | cells]}


def shift(resource, **cells):
    return {"shifts": [SHIFT | {"resource": resource} | cells]}


def test_a_route_of_four_stages_is_valid():
    instance = route(**opening(("Mixer", "Premix", 0, None), (None, "Sealed", -1, None), (None, "Sealed", 1, "Filler")))
    assert instance.warnings == ()
    assert (instance.only_packs, instance.lists_packs, is_two_stage(instance)) == (False, True, False)
    assert recipes_of(instance)["Sealed"] == {"Cooked": 2, "Can": 6}


ERRORS = {
    'column ingredient: "(Cooked|Premix|Sealed)" goes into itself, by way of ".*" and': recipe("Premix", "Sealed"),
    '"Premix" goes into itself, by way of this row': recipe("Premix", "Premix"),
    'row 4, column ingredient: "Cans" is in neither bases nor deliveries. Did you mean "Can"': recipe("Soup", "Cans"),
    '"Soup" is a product, which nothing can draw on': recipe("Cooked", "Soup"),
    '"Sealed" is already the base of "Soup"': recipe("Soup", "Sealed"),
    '"Cooked" is also a base': {"deliveries": [{"material": "Cooked"}]},
    '"Soup" is packed from a base': {
        **recipe("Soup", "Cooked"),
        "products": {0: {"base": None}},
        "rates": rows("line product rate", ("Kettle", "Soup", 1)),
    },
    '"Sealed" is a base, but this packer': {"lines": {3: {"last_product": "Sealed"}}},
    "row 4, column rate: is empty. Give a rate, or batch_minutes": {"rates": {3: {"batch_minutes": None}}},
    "lines, row 2, column min_batch: min_batch 9 is above max_batch 8": {
        "lines": {1: {"min_batch": 9, "max_batch": 8}}
    },
    "rates, row 2, column batch_step: no whole number of steps of 30": {
        "lines": {1: {"min_batch": 70, "max_batch": 80}},
        "rates": {1: {"batch_step": 30}},
    },
    "needs 40,001 batches": {"lines": {0: {"max_batch": 0.001}}},
    "closing_stock: the demand needs": {"bases": {1: {"closing_stock": 1e9}}},
    "limit of 200 stages": {
        "bases": [{"base": f"B{k}"} for k in range(201)],
        "recipes": [{"product": f"B{k}", "ingredient": f"B{k + 1}", "amount": 1} for k in range(200)],
    },
    "shifts: needs the setting start": shift("*") | {"start": None},
    "could be no time or a whole day": shift("*", start="24:00", end="0:00"),
    "limit of 100,000 shifts": {"horizon_hours": 100_000, "shifts": shift("*")["shifts"] * 40},
    '"Filer" is no line, resource or ageing calendar. Did you mean "Filler"': shift("Filer"),
    '"Fiter" is no line, resource': shift("Fiter", capacity=1) | need(),
    '"Hold" names a tank': shift("Hold"),
    "both a line and a resource": shift("Filler") | need(resource="Filler"),
    '"Lab" is in neither shifts nor downtime': {"bases": {1: {"ageing_calendar": "Lab"}}},
    '"Fitter" is a resource': need() | {"downtime": rows("resource start end", ("Fitter", 1, 2))},
    '"Fitters" is not in resources or shifts. Did you mean "Fitter"': need(resource="Fitters"),
    "differ only in a changeover": need(attribute="base"),
    'nothing has the attribute "size"': need(task="changeover", attribute="size"),
    "a cleaning is of no one product": need(task="clean", product="Sealed"),
    '"Filler" does not mix': need(task="mix"),
    '"Cooked" is stored in tanks. Name its tank': opening((None, "Cooked", 0, None)),
    '"Hodl" is not in tanks. Did you mean "Hold"': opening(("Hodl", "Cooked", 0, None)),
    '"Hold" is not in lines. "Premix" stays in the line': opening(("Hold", "Premix", 0, None)),
    '"Sealed" is stored free': opening(("Hold", "Sealed", 0, None)),
    'tank "Hold" is also in row 1': opening(("Hold", "Cooked", 0, None), ("Hold", "Cooked", -1, None)),
    'line "Filler" is also in row 1': opening((None, "Sealed", 1, "Filler"), (None, "Sealed", 2, "Filler")),
    "name its line under mixer": opening(("Hold", "Cooked", 1, None)),
    '"Mixer" has no rate for "Cooked"': opening(("Hold", "Cooked", 1, "Mixer")),
    "Name that line both here and under tank": opening(("Kettle", "Premix", 1, "Mixer")),
    "not among the mixers of tank": opening(("Hold", "Cooked", 1, "Kettle")) | {"tanks": {0: {"mixers": "Mixer"}}},
    "hours before the start": {
        **opening(("Hold", "Cooked", -1e9, None)),
        **shift("Lab"),
        "bases": {1: {"ageing_calendar": "Lab"}},
    },
}


@pytest.mark.parametrize("words", ERRORS)
def test_bad_input(words):
    with pytest.raises(InputError, match=words):
        route(**ERRORS[words])


def test_rates_under_another_header_are_one_error():
    rates = [{"line": row["line"], "product": row["product"], "speed": 5} for row in ROUTE["rates"]]
    with pytest.raises(InputError, match=r"^rates: has no column rate or batch_minutes[^\n]*$"):
        instance_from(ROUTE | {"rates": rates}, Plant)


def test_an_export_of_deliveries_keeps_its_dates_and_quantities(tmp_path):
    (tmp_path / "inbound.csv").write_text("Material,Delivery date,Qty\nCan,2027-03-02,600\n")
    (delivery,) = route(deliveries=str(tmp_path / "inbound.csv")).deliveries
    assert (delivery.time, delivery.quantity) == (18, 600)


WARNINGS = {
    '"Soup" cannot be made: no tank for "Cooked" fits a batch': {"lines": {1: {"min_batch": 300}}},
    '"Soup" cannot be made: no tank for "Cooked" is piped': {"tanks": {0: {"packers": "Retort"}}},
    'no mixing line has a rate for "Stock"': recipe("Premix", "Stock")
    | {"bases": [{"base": "Stock", "storage": "free"}]},
    "ageing_calendar: has no effect": shift("Lab") | {"bases": {1: {"ageing_calendar": "lab"}}},
    "shortfall_cost: has no effect, as the objective": {"bases": {1: {"closing_stock": 5, "shortfall_cost": 1}}},
    "no base has a closing_stock": {"objective": "cost", "bases": {1: {"shortfall_cost": 1}}},
    "not stored in tanks": {"tanks": {0: {"products": "Cooked;Sealed"}}},
    "mixer: has no effect": opening(("Hold", "Cooked", 0, "Kettle")),
    "quarantine_hours: has no effect": {"products": {0: {"quarantine_hours": 2}}},
    "stock: has no effect": {"products": [{"product": "Other", "stock": 2}]},
    "max_over: has no effect": {"products": [{"product": "Other", "max_over": 0.1}]},
    "ranks only the orders of one product": {
        "products": {0: {"demand": 0}},
        "orders": rows("product quantity priority", ("Soup", 5, 1)),
    },
    "only a packer has runs": {"lines": {0: {"min_run_hours": 1}}},
    "each product has only one run": {"single_campaign": True, "lines": {3: {"min_run_hours": 1}}},
    "the material is in no recipe": {"deliveries": [{"material": "Lid"}]},
    "makes the material unlimited": {"deliveries": [{"material": "Can"}]},
    "the line has no changeovers": need(task="changeover"),
    "the line has no rate for it": need(product="Soup"),
    "only a resource has a capacity": shift("Filler", capacity=2),
    '"Cooks" has no effect, as it is not in needs': shift("Cooks", capacity=2),
    "has the capacity of its shifts": shift("Fitter") | need(),
    '"Filler" has no shift within the horizon': shift("Filler", days="2026-03-01"),
    "no other changeover to add to": {
        "changeover_rules": rows("line attribute from to minutes adds", ("*", "base", "*", "*", 5, True))
    },
}


@pytest.mark.parametrize("words", WARNINGS)
def test_warnings(words):
    (warning,) = route(**WARNINGS[words]).warnings
    assert words in warning


def test_opening_stock_that_covers_a_stage_needs_no_line_before_it():
    unpiped = {"tanks": {0: {"mixers": "Mixer"}}}
    enough, short = ({"initial_tanks": rows("product quantity mixed_at", ("Sealed", q, 0))} for q in (100, 99))
    assert route(**unpiped, **enough).warnings == ()
    assert "cannot be made" in route(**unpiped, **short).warnings[0]


def test_an_added_opening_batch_replaces_that_of_its_tank(tmp_path):
    batch = {"tank": "Hold", "product": "Cooked", "quantity": 10, "mixed_at": 0}
    racks = {"product": "Sealed", "quantity": 5, "mixed_at": 0}
    (tmp_path / "usual.yaml").write_text(str(ROUTE | {"initial_tanks": [batch, racks]}).replace("None", "null"))
    changed = {"extends": "usual.yaml", "initial_tanks": {"add": [batch | {"quantity": 20}, racks]}}
    assert instance_from(changed, Plant, tmp_path).initial_tanks.column("quantity") == [20, 5, 5]


def test_a_line_of_either_stage_may_fill_a_tank_or_draw_on_it():
    tanks = rows("tank capacity mixers packers", ("Buffer", 50, "Mixer", "Kettle"), ("Silo", 50, "Filler", "Retort"))
    instance = route(bases={0: {"storage": "tank"}, 2: {"storage": "tank"}}, tanks=tanks)
    assert instance.warnings == ()
    assert [tank.tank for tank in usable_tanks(instance)["Soup"]] == ["Silo"]


def test_a_product_that_no_mixer_makes_is_just_packed():
    instance = plant({"A": 100, "B": {"demand": 30, "ageing_hours": 1}}, mixers={"M": {"runs": "A"}})
    assert totals(instance) == {"A": 100, "B": 30}
    assert (instance.only_packs, instance.lists_packs, is_two_stage(instance)) == (False, True, False)
    assert "it is just packed" in instance.warnings[0]


def test_a_base_is_not_drawn_where_nothing_can_make_or_hold_one():
    packing = {"products": {"A": {"base": "X"}}, "mixers": {}, "tanks": 0}
    assert recipes_of(plant(**packing, bases={"X": {}}))["A"] == {}
    assert recipes_of(plant(**packing, bases={"X": {"storage": "free"}}))["A"] == {"X": 1}


def test_shifts_and_added_changeovers_keep_a_plant_to_two_stages():
    rules = rows("line attribute from to minutes adds", ("P", "base", "*", "*", 5, True))
    instance = plant({"A": 100, "B": 100}, start="2027-03-01 06:00", changeover_rules=rules, **shift("*"))
    assert is_two_stage(instance)
    refuse_unmodelled("cp", instance, None, WITHOUT_BASES)
    with pytest.raises(InputError, match="cannot model changeover_rules, shifts"):
        refuse_unmodelled("rim", instance, None, PUBLISHED)


def test_cp_names_what_lies_beyond_two_stages():
    with pytest.raises(InputError, match=r"recipes, deliveries, rates.batch_minutes.*changeover, a base with a rate"):
        refuse_unmodelled("cp", route(**need(task="changeover")), None, WITHOUT_BASES)


def test_finished_stock_comes_off_before_batches_round_up():
    instance = plant({"A": {"demand": 250, "stock": 60}, "B": {"demand": 50, "stock": 60}})
    assert totals(instance) == {"A": 200, "B": 0}
    assert ["a surplus of 10" in warning for warning in instance.warnings] == [True]
    assert plant({"A": {"demand": 250, "stock": 60, "max_over": 0.04}}).warnings == ()


@pytest.mark.parametrize(
    ("mixers", "packer", "sizes"),
    [
        ([{"min_batch": 70, "max_batch": 90, "batch_step": 10}], {}, [70, 80, 90]),
        ([{"batch_step": 20}], {"batch_step": 30}, [60]),
        ([{"min_batch": 60, "batch_step": 15}, {"min_batch": 96}], {}, [60, 75, 90, 96, 97, 98, 99, 100]),
    ],
)
def test_batch_limits_give_the_smallest_surplus(mixers, packer, sizes):
    sums = {sum(batches) for count in range(1, 6) for batches in combinations_with_replacement(sizes, count)}
    demands = {f"A{demand}": demand for demand in range(1, 260, 7)}
    lines = {f"M{k}": limits for k, limits in enumerate(mixers)}
    found = totals(plant(demands, mixers=lines, packers={"P": packer}, full_tanks=False))
    assert found == {name: min(total for total in sums if total >= demand) for name, demand in demands.items()}


def test_orders_are_filled_by_priority_then_due():
    given = [("a", 1, None), ("b", 9, 2), ("c", None, 1), ("d", 5, 2), ("e", 30, 0)]
    instance = route(orders=[{"product": "Soup", "quantity": 1} | row for row in rows("order due priority", *given)])
    assert [order.name for order in orders_of(instance)["Soup"]] == ["e", "c", "d", "b", "a", None]


def test_attributes_pass_down_a_route_but_base_does_not():
    values = attribute_values(route(attributes=rows("product attribute value", ("Premix", "allergen", "nuts; Milk"))))
    assert values["allergen"]["Soup"] == {"nuts", "milk"}
    assert (values["base"]["Soup"], values["base"]["Cooked"]) == ({"Sealed"}, {"Cooked"})


SIZED = {
    "products": dict.fromkeys("ABC", 100),
    "attributes": rows(
        "product attribute value", ("A", "size", "small"), ("B", "size", "small"), ("A", "allergen", "nuts")
    ),
}


def test_changeovers_add_their_times_but_not_their_costs():
    rules = rows(
        "line attribute from to minutes cost adds",
        ("P", "allergen", "nuts", "*", 60, 7, False),
        ("P", "size", "*", "*", 30, 5, True),
        ("P", "size", "none", "small", "forbidden", 0, True),
        ("P", "base", "*", "*", 6, 0, True),
    )
    found = Changeovers(plant(**SIZED, changeovers=[("P", "*", "*", 12)], changeover_rules=rules))
    assert [found.hours("P", *pair) for pair in ("AB", "AC", "BA", "BC", "CA", "AA")] == pytest.approx(
        [1.1, 1.6, 0.3, 0.8, math.inf, 0]
    )
    assert found.of["P"].cost[0, 2] == 7


def test_a_need_that_names_more_replaces_one_that_names_less():
    given = [
        ("*", 5, None, None),
        ("P", 1, None, None),
        ("P", 2, None, "size"),
        ("P", 3, "C", None),
        ("P", 0, "A", "size"),
    ]
    needs = [
        {"task": "changeover", "resource": "Fitter"} | row for row in rows("line amount product attribute", *given)
    ]
    found = Needs(plant(**SIZED, **FITTER, needs=needs))
    amounts = [found.of("P", "changeover", after, before).get("Fitter") for before, after in ("AB", "CB", "BC", "CA")]
    assert amounts == [1, 2, 3, None]
    assert found.of("M", "changeover", "B", "A") == {"Fitter": 5}


@pytest.fixture
def planned(tmp_path):
    """The plan makes 300 of Soup, in 3 hours."""
    (tmp_path / "input").mkdir()
    (tmp_path / "production.csv").write_text("sku,factory,week,quantity\nSoup,F,1,300\n")
    (tmp_path / "input/rates.csv").write_text("sku,factory,pack_rate\nSoup,F,100\n")
    return lambda instance: planned_plant(instance, ScheduleOptions(plan=tmp_path, factory="F", week="1"))


def test_a_plan_is_made_beside_finished_stock(planned):
    instance, warnings = planned(route(products={0: {"stock": 40}}))
    assert (totals(instance), warnings) == ({"Soup": 300}, [])


def test_a_vessel_shows_a_plan_in_other_units(planned):
    assert totals(planned(route(lines={3: {"max_batch": 75}}))[0]) == {"Soup": 300}
    with pytest.raises(InputError, match=r"takes 3 h to pack in the plan, but 0.003 h here.*about 1,000"):
        planned(route(lines={3: {"max_batch": 75_000}}))
