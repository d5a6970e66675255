"""The sentence on a step of a front names what saves the most impact, however few units it moves."""

from ewo_cli.pareto.archive import Entry, Share
from ewo_cli.reports.front.changes import what_changed

# The impact of a unit, by factory or supplier.
IMPACTS = {"Tap": 0.002, "Well": 0.001, "Dairy": 50, "Pasture": 20, "Coal": 9, "Gas": 1.01, "Hydro": 1}


def entry(made=(), **bought):
    def shares(quantities):
        return {site: Share(quantity=units, impact=units * IMPACTS[site]) for site, units in dict(quantities).items()}

    made, bought = shares(made), {name: shares(own) for name, own in bought.items()}
    impacts = {
        "purchases": sum(share.impact for own in bought.values() for share in own.values()),
        "production": sum(share.impact for share in made.values()),
        "sku_setups": 0,
        "transport": 0,
    }
    figures = {"cost": 1, "impact": sum(impacts.values()), "missed_sales": 0, "shortfall": 0, "setups": 1}
    return Entry(number=1, method="full", impacts=impacts, made=made, bought=bought, **figures)


def test_the_ingredient_that_saves_most_is_named():
    before, after = entry(water={"Tap": 9000}, milk={"Dairy": 10}), entry(water={"Well": 9000}, milk={"Pasture": 10})
    assert what_changed(before, after) == "Buys 10 units of milk from Pasture instead of Dairy."


def test_several_levers_come_in_the_order_of_their_savings():
    before, after = entry(milk={"Dairy": 10}, cream={"Dairy": 20}), entry(milk={"Pasture": 10}, cream={"Pasture": 20})
    assert what_changed(before, after) == (
        "Buys 20 units of cream from Pasture instead of Dairy, and 10 units of milk from Pasture instead of Dairy."
    )


def test_buying_less_is_a_lever():
    before, after = entry(milk={"Dairy": 100}), entry(milk={"Dairy": 59, "Pasture": 1})
    assert what_changed(before, after) == "Buys 40 units less of milk."


def test_the_factory_that_saves_most_is_named():
    before, after = entry({"Coal": 10, "Gas": 500}), entry({"Hydro": 510})
    assert what_changed(before, after) == "Moves 10 units of production from Coal to Hydro."
