from ewo_cli.planning.network.compile import compile_network
from tests.planning.cases import fixed, stock, with_milk
from tests.planning.chains import rate, tiny


def most_by_week(**changes):
    """Milk takes two weeks to come, and 30 is in stock. The line packs 100 a week."""
    chain = tiny(**with_milk({}, lead=2, initial_stock=[stock(30, "milk", "F")], **changes))
    sources = compile_network(chain, ages=True).sources
    return dict(zip((sources.week + 1).tolist(), sources.most.tolist(), strict=True))


def test_until_a_purchase_can_arrive_a_set_up_makes_at_most_what_the_stock_allows():
    assert most_by_week() == {1: 15, 2: 15, 3: 100}


def test_stock_that_later_fixed_production_needs_is_not_free():
    assert most_by_week(fixed_production=[fixed(2, 10)]) == {1: 5, 2: 10, 3: 100}


def test_there_is_no_set_up_whose_minimum_lot_the_stock_cannot_fill():
    assert most_by_week(rates=[rate(min_lot=16)]) == {3: 100}
