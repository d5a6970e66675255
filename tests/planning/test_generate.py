"""The generator's switches for items made from items, buying and selling, shifts and days."""

import pytest

from ewo_cli.planning.generate import ChainSettings, generate_chain
from ewo_cli.planning.network.compile import compile_network

SMALL = {"skus": 8, "suppliers": 2, "factories": 2, "warehouses": 1, "dcs": 1, "retailers": 2, "shelf_life": 6}
# Each switch, and the table and column that it fills.
SWITCHES = {
    "closing_cover": ("closing_stock", "cover_weeks"),
    "firm_orders": ("fixed_production", "at_least"),
    "ripening": ("skus", "min_age_weeks"),
    "yields": ("recipes", "week"),
    "co_products": ("co_products", "amount"),
    "resources": ("uses", "hours"),
    "shifts": ("shifts", "cost"),
    "orders": ("supply", "min_order"),
    "contracts": ("contracts", "maximum"),
    "outlets": ("outlets", "most"),
}
ALL = {name: True for name, field in ChainSettings.model_fields.items() if field.annotation is bool}


@pytest.mark.parametrize("switch", SWITCHES)
def test_a_switch_adds_its_rule_and_leaves_the_demand(switch):
    plain, chain = (generate_chain(ChainSettings(**SMALL, weeks=6, **{switch: on})) for on in (False, True))
    table, column = SWITCHES[switch]
    assert [any(getattr(each, table).column(column)) for each in (plain, chain)] == [False, True]
    assert (chain.warnings, chain.demand.column("quantity")) == ((), plain.demand.column("quantity"))


@pytest.mark.parametrize("levels", range(1, 7))
def test_the_skus_stand_on_so_many_levels_with_every_switch(levels):
    chain = generate_chain(ChainSettings(**SMALL, **ALL, weeks=6, levels=levels))
    network = compile_network(chain, ages=True)
    assert (len(chain.skus), network.skus.level.max() + 1, chain.warnings) == (8, levels, ())
    assert set(network.sources.sku[~network.sources.is_stock]) == set(range(8))
    assert "sugar" in chain.safety_stock.column("sku")


def test_a_chain_in_days_has_short_sundays():
    chain = generate_chain(ChainSettings(**SMALL, **ALL, days=8, levels=3))
    assert (chain.in_days, chain.weeks, set(chain.hours.column("week"))) == (True, 8, {None, 7})


@pytest.mark.parametrize(
    ("settings", "remedy"), [({"skus": 2, "levels": 3}, "fewer levels"), ({"weeks": 4, "days": 7}, "only one of")]
)
def test_settings_that_contradict_each_other_are_refused(settings, remedy):
    with pytest.raises(ValueError, match=remedy):
        ChainSettings(**settings)
