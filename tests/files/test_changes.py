"""`add` and `remove`, on the tables of another instance."""

import pytest

import ewo_cli
from ewo_cli import InputError
from tests.files.trade import CHAIN, PLANT, values

ORDERS = [
    {"order": "SO-1", "product": "A", "quantity": 1, "due": 8},
    {"order": "SO-1", "product": "A", "quantity": 2, "due": 9},
    {"order": "SO-1", "product": "B", "quantity": 3},
    {"order": "SO-2", "product": "A", "quantity": 4},
    {"product": "A", "quantity": 5},
]
CUPS = {"factory": "F", "stage": "pack", "family": "cups"}


def changed(base, table, rows, **changes):
    return ewo_cli.load(base | {table: rows}, settings={table: changes})


@pytest.mark.parametrize(
    ("changes", "quantities"),
    [
        ({"add": [{"order": "SO-1", "product": "A", "quantity": 9, "due": 8}]}, [9, 3, 4, 5]),
        ({"add": [{"order": "so-2", "product": "a", "quantity": 9}]}, [1, 2, 3, 9, 5]),
        ({"add": [{"order": "SO-2", "product": "A", "quantity": q} for q in (8, 9)]}, [1, 2, 3, 8, 9, 5]),
        ({"add": [{"order": "SO-2", "product": "B", "quantity": 9}]}, [1, 2, 3, 4, 5, 9]),
        ({"add": [{"product": "A", "quantity": 9}]}, [1, 2, 3, 4, 5, 9]),
        ({"remove": [{"order": "SO-1"}]}, [4, 5]),
        ({"remove": [{"order": "SO-1", "product": "b"}, {"order": "SO-2"}]}, [1, 2, 5]),
        ({"remove": [ORDERS[1]]}, [1, 3, 4, 5]),
        ({"add": [{"order": "SO-1", "product": "B", "quantity": 9}], "remove": [{"order": "SO-1"}]}, [4, 5, 9]),
    ],
)
def test_orders(changes, quantities):
    assert changed(PLANT, "orders", ORDERS, **changes).orders.column("quantity") == quantities


@pytest.mark.parametrize("row", [{"order": "SO-3"}, {"order": "SO-2", "product": "B"}])
def test_a_row_that_removes_nothing_is_an_error(row):
    with pytest.raises(InputError, match="no such row to remove"):
        changed(PLANT, "orders", ORDERS, remove=[row])


@pytest.mark.parametrize(
    ("row", "left"), [(CUPS, [(2, 8)]), (CUPS | {"week": "2026-W43"}, [(None, 40)]), ({"factory": "F"}, [])]
)
def test_a_whole_key_takes_out_one_row(row, left):
    rows = [CUPS | {"hours": 40}, CUPS | {"week": 2, "hours": 8}]
    assert values(changed(CHAIN, "hours", rows, remove=[row]), "hours", "week hours") == left


@pytest.mark.parametrize(("week", "left"), [("2026-10-13", 302), ("2026-W42", 300), ("Nov 2026", 3)])
def test_a_day_or_a_month_takes_out_only_its_own_rows(week, left):
    dated = {"2026-10-13": 1, "2026-10-14": 2, "Nov 2026": 300}
    rows = [{"sku": "A", "retailer": "S", "week": when, "quantity": quantity} for when, quantity in dated.items()]
    chain = changed(CHAIN, "demand", rows, remove=[{"sku": "A", "week": week}])
    assert sum(chain.demand.column("quantity")) == pytest.approx(left)


def test_rows_to_remove_in_a_file(tmp_path):
    (tmp_path / "cancelled.csv").write_text("Order;Reason\nSO-1;late\n")
    assert changed(PLANT, "orders", ORDERS, remove=str(tmp_path / "cancelled.csv")).orders.column("quantity") == [4, 5]


def test_a_stop_is_removed_by_its_line_and_start():
    stops = [{"resource": "P", "start": "2026-10-13", "end": "2026-10-13"}, {"resource": "P", "start": 1, "end": 2}]
    for row in (stops[0], {"resource": "p", "start": "2026-10-13"}):
        assert values(changed(PLANT, "downtime", stops, remove=[row]), "downtime", "start end") == [(1, 2)]
