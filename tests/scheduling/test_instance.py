from fractions import Fraction

import pytest

from ewo_cli.files.problems import InputError
from ewo_cli.scheduling.generate import PlantSettings, generate_plant
from ewo_cli.scheduling.instance.changeovers import FORBIDDEN, Changeovers
from ewo_cli.scheduling.instance.features import features_of
from ewo_cli.scheduling.instance.quantities import sum_of, whole_tanks
from tests.scheduling.factory import rows
from tests.scheduling.plants import plant, routed

AB = {"A": 100, "B": 100}


def allergens(value, rule):
    attributes = rows("product attribute value", ("A", "allergen", value))
    return {"attributes": attributes, "changeover_rules": rows("attribute from line to minutes", (*rule, "*", "*", 60))}


ERRORS = {
    "how long a cleaning of": {"mixers": {"M": {"clean_every_hours": 2}}},
    "from a product to itself": {"changeovers": [("P", "A", "A", 5)]},
    'the rule for "nuts" would not see it': allergens("milk, nuts", ("allergen", "nuts")),
    '"milk; nuts" is not one value': allergens("nuts", ("allergen", "milk; nuts")),
    'Did you mean "allergen"': allergens("nuts", ("alergen", "nuts")),
    'Did you mean "T1"': {"downtime": [("T11", 1, 2)]},
    "lies before the start": {"downtime": [("M", 22, 6, 24)]},
    "limit of 100,000 stops": {"downtime": [("M", 0, 1e-7, 1e-6)]},
    "more than the 100 that": {"stock": [("T1", "A", 101, 0)]},
    "must be hour 0 or before": {"stock": [("T1", "A", 100, 1)]},
    "not among the products of tank": {"stock": [("T1", "A", 100, 0)], "tanks": [{"products": ["B"]}, {}]},
    "in the same unit": {"tanks": [{"capacity": 0.001}]},
}


@pytest.mark.parametrize("words", ERRORS)
def test_bad_input(words):
    with pytest.raises(InputError, match=words):
        plant(AB, **ERRORS[words])


def test_warnings():
    assert plant(AB, changeovers=[("P", "*", "*", 5)]).warnings == ()
    assert 'lacks "B" to "A"' in plant(AB, changeovers=[("P", "A", "B", 5)]).warnings[0]
    assert "a surplus of 70" in plant({"A": 130}).warnings[0]
    assert "no packing line" in plant(AB, packers={"P": {"runs": "A"}}).warnings[0]


def test_wildcards():
    rows = [("*", "*", "*", 60), ("P", "A", "*", 30), ("P", "*", "B", 45), ("P", "A", "B", "forbidden")]
    hours = Changeovers(plant({**AB, "C": 100}, changeovers=[*rows, ("*", "C", "C", 6)])).hours
    assert [hours("P", *pair) for pair in ("AB", "AC", "CB", "BA", "AA", "CC")] == [FORBIDDEN, 0.5, 0.75, 1, 0, 0]
    assert [hours("M", *pair) for pair in ("AB", "AA", "CC")] == [1, 0, 0.1]


def test_times_may_be_dates():
    instance = plant({"A": {"due": "2026-10-13 07:30"}}, start="2026-10-12 06:00")
    assert instance.products[0].due == 25.5


@pytest.mark.parametrize("sizes", [(4, 6), (7, 11, 13), (5,), (6, 10, 15)])
def test_whole_tanks_give_the_smallest_total(sizes):
    sums = {0}
    for _ in range(20):
        sums |= {total + size for total in sums for size in sizes}
    for wanted in range(1, 70):
        tanks = whole_tanks(Fraction(wanted, 10), [size / 10 for size in sizes])
        assert sum_of(tanks) * 10 == min(total for total in sums if total >= wanted)


@pytest.mark.parametrize("flexible", [False, True])
@pytest.mark.parametrize("operations", [False, True])
def test_a_generated_plant_repeats_and_has_a_schedule(flexible, operations):
    settings = PlantSettings(packers=7, hours=30, flexible=flexible, operations=operations)
    instance = generate_plant(settings)
    assert instance == generate_plant(settings) != generate_plant(settings.model_copy(update={"seed": 2}))
    assert instance.warnings == ()
    assert ("downtime" in features_of(instance)) == operations
    assert routed(instance, rounds=2).best
