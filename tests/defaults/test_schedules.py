"""Small plants whose right schedule is known, as a user runs them with default settings."""

import json
from pathlib import Path

import pytest

import ewo_cli
from ewo_cli.files.problems import InputError
from tests.scheduling.edits import edit, table
from tests.scheduling.factory import rows
from tests.scheduling.plants import data

pytestmark = pytest.mark.usefixtures("repeatable", "impatient")

CASES = Path(__file__).parent / "cases"
SEARCHES = ("auto", "cp", "anneal")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scheduled(instance, out="new", **options):
    """The result also passes the check as it is read back."""
    instance = CASES / instance if isinstance(instance, str) else instance
    result = ewo_cli.schedule(instance, out=out, **options)
    verdict = ewo_cli.check(instance, out)
    assert (verdict.broken, verdict.objective) == ([], pytest.approx(result.objective))
    return result


def rescheduled(before, after, now, **options):
    scheduled(before, out="earlier")
    return scheduled(after, from_="earlier", now=now, **options)


def packs(result):
    own = result.solution.packs
    return [(p.product, p.packer, *(round(figure, 4) for figure in (p.quantity, p.start, p.end))) for p in own]


def changeovers(folder="new"):
    return [(row["to"], float(row["start"]), float(row["minutes"])) for row in table(f"{folder}/changeovers.csv")]


def waste():
    return [(row["product"], float(row["quantity"])) for row in table("new/dispatch.csv") if row["task"] == "waste"]


def test_a_packer_is_washed_after_the_nuts_in_a_base():
    scheduled("allergen-on-base")
    assert [minutes for *_, minutes in changeovers()] == [120]


@pytest.mark.parametrize("method", SEARCHES)
def test_a_packer_is_washed_after_one_of_two_allergens(method):
    assert scheduled("two-allergens", method=method).objective == pytest.approx(4)


@pytest.mark.parametrize("method", SEARCHES)
def test_the_longest_of_equally_starred_changeovers_holds(method):
    products = rows("product demand due", ("A", 1000, 1), ("B", 1000, 9))
    ewo_cli.schedule(CASES / "changeover-tie", out="new", method=method, settings={"products": products})
    assert changeovers() == [("B", 1, 60)]


@pytest.mark.parametrize("method", SEARCHES)
def test_a_dated_row_adds_a_night_crew(method):
    assert scheduled("extra-night-crew", method=method).objective == pytest.approx(8)


def test_a_dated_row_adds_a_night_crew_in_a_week_whose_clocks_change():
    autumn = {"start": "2026-10-23 22:00", "time_zone": "Europe/Amsterdam", "horizon_hours": 96}
    crews = [("Crews", 2), ("Crews", 1, "22:00", "06:00", 24), ("Crews", 2, "2026-10-23 22:00", "2026-10-24 06:00")]
    settings = autumn | {"resources": rows("resource capacity start end repeat_hours", *crews)}
    assert ewo_cli.schedule(CASES / "extra-night-crew", out="new", settings=settings).objective == pytest.approx(8)
    assert ewo_cli.check("new/input", "new").valid


def test_kegs_are_whole():
    result = scheduled("fractional-kegs")
    assert all(pack.quantity == round(pack.quantity) for pack in result.solution.packs)
    assert result.objective == pytest.approx(200 + 2 * 100 / 3)


def test_orders_for_next_month_draw_a_warning():
    assert ["9,000 in 2 rows" in warning for warning in scheduled("orders-for-next-month").warnings] == [True]


def test_the_bound_on_output_is_true():
    result = scheduled("output-false-bound")
    assert result.bound >= result.objective >= 2400 - 1e-6


@pytest.mark.parametrize("method", [*SEARCHES, "rim", "stn"])
def test_a_batch_rounds_up_under_output(method):
    result = scheduled("output-zero", method=method)
    assert (result.objective, result.bound, result.summary["output"]) == pytest.approx((900, 900, 900))


@pytest.mark.parametrize("method", SEARCHES)
def test_a_surplus_is_no_output(method):
    assert scheduled("output-counts-surplus", method=method).objective == pytest.approx(100)


@pytest.mark.parametrize("method", [*SEARCHES, "rim", "stn"])
def test_output_prefers_demand_to_a_surplus(method):
    """There is time for two batches. A's second would hold 10 of demand, and B's one holds 60."""
    plant = data({"A": 110, "B": 60}, objective="output", horizon_hours=5)
    assert scheduled(plant, method=method).objective == pytest.approx(160)


@pytest.mark.parametrize("method", SEARCHES)
class TestNow:
    def test_a_cancelled_order_stops(self, method):
        result = rescheduled("order-cancelled-mid-run/before", "order-cancelled-mid-run", 3, method=method)
        assert packs(result) == [("A", "L1", 300, 0, 3), ("B", "L1", 200, 4, 6)]

    def test_the_rest_of_a_pack_leaves_a_broken_line(self, method):
        result = rescheduled("breakdown-moves-the-rest/before", "breakdown-moves-the-rest", 3, method=method)
        assert (packs(result), result.objective) == ([("A", "L1", 300, 0, 3), ("A", "L2", 700, 4, 11)], 0)

    def test_a_new_changeover_starts_now_and_stays_there(self, method):
        result = rescheduled("now-changeover/before", "now-changeover", 5, method=method)
        assert (packs(result)[-1], result.objective, changeovers()) == (("B", "P", 1000, 8, 9), 3, [("B", 5, 180)])
        for now in (6, 8.5, 20):
            assert scheduled("now-changeover", "again", from_="new", now=now, method=method).objective == 3
            assert changeovers("again") == [("B", 5, 180)]

    def test_a_changeover_that_has_begun_goes_on(self, method):
        before = data({"A": 100, "B": {"pack_release": 9}}, changeovers=[("P", "*", "*", 240)])
        after = data({"A": 100, "B": 100}, changeovers=[("P", "*", "*", 240)])
        assert packs(rescheduled(before, after, 5, method=method))[-1] == ("B", "P", 100, 7, 9)

    def test_a_rush_order_interrupts_a_batch_of_a_product_without_a_base(self, method):
        before = data({"A": 100, "B": 0}, packers={"P": {"rate": 10}}, objective="lateness")
        after = data({"A": 100, "B": {"due": 13}}, packers={"P": {"rate": 10}}, objective="lateness")
        result = rescheduled(before, after, 2, method=method)
        assert packs(result)[1:] == [("B", "P", 100, 3, 13), ("A", "P", 90, 13, 22)]
        assert packs(scheduled(after, "again", from_="new", now=14, method=method)) == packs(result)

    def test_the_rest_of_a_cancelled_batch_is_thrown_away(self, method):
        result = rescheduled(data({"A": 100}), data({"A": 0}), 2, method=method)
        assert (packs(result), waste()) == ([("A", "P", 50, 1, 2)], [("A", 50)])

    def test_a_cancelled_batch_that_waits_is_packed_and_later_runs_leave_it_so(self, method):
        assert packs(rescheduled(data({"A": 200}), data({"A": 0}), 2.5, method=method))[-1] == ("A", "P", 100, 3, 5)
        assert packs(scheduled(data({"A": 0}), "again", from_="new", now=4, method=method))[-1] == ("A", "P", 100, 3, 5)

    @pytest.mark.parametrize(("single", "packed", "end"), [(True, 25, 12), (False, 50, 12)])
    def test_a_batch_that_cannot_be_finished_in_time_is_made_again(self, method, single, packed, end):
        plant = {"products": {"A": {"max_hold_hours": 3}}, "single_campaign": single}
        result = rescheduled(data(**plant), data(**plant, downtime=[("P", 2, 10)]), 1.5, method=method)
        assert [pack[2] for pack in packs(result)] == [packed, 100]
        assert (result.objective, waste()) == (pytest.approx(end), [("A", 100 - packed)])

    def test_a_tank_is_cleaned_after_now_if_its_rest_goes_then(self, method):
        plant = {"products": {"A": {"max_hold_hours": 3}}, "tanks": [{"clean_minutes": 600}]}
        result = rescheduled(data(**plant), data(**plant, downtime=[("P", 1, 6)]), 2, method=method)
        assert result.objective == pytest.approx(2 + 10 + 1 + 2)

    def test_a_changeover_counts_in_what_can_be_saved(self, method):
        """Without the changeover both would be packed in time after the stop."""
        plant = {"products": {name: {"max_hold_hours": 7} for name in "AB"}, "changeovers": [("P", "*", "*", 60)]}
        mixers = {"mixers": {"M1": {}, "M2": {}}}
        before = data(**plant, **mixers, stock=[("T1", "A", 100, 0), ("T2", "B", 100, 0)])
        after = data(**plant, **mixers, stock=[("T1", "A", 100, 0), ("T2", "B", 100, 0)], downtime=[("P", 0, 3)])
        result = rescheduled(before, after, 0, method=method)
        assert (result.objective, result.summary["waste"]) == pytest.approx((8, 100))


def test_soup_that_a_breakdown_holds_too_long_is_made_again():
    result = rescheduled("breakdown", "breakdown/filler.yaml", 2.5)
    assert all(pack.end <= batch.mix_end + 3 + 1e-6 for batch in result.solution.batches for pack in batch.packs)
    assert ([pack[2] for pack in packs(result)], waste()) == ([250, 750], [("Soup", 750), ("Soup", 250)])
    edit("new/packs.csv", 1, batch="1")
    assert "but keeps for 3 h" in " ".join(ewo_cli.check(CASES / "breakdown/filler.yaml", "new").broken)


def test_mixing_stands_still_in_a_breakdown():
    result = rescheduled("breakdown", "breakdown/kettle.yaml", 0.5)
    assert [batch.mix_end for batch in result.solution.batches] == [11.5]
    edit("new/batches.csv", 0, mix_end=2)
    assert "is mixed until 11.5 h" in " ".join(ewo_cli.check(CASES / "breakdown/kettle.yaml", "new").broken)


@pytest.mark.parametrize(("downtime", "expected"), [([], [100]), ([("P", 1.33, 40)], [16, 84])])
def test_a_pack_that_is_cut_within_a_unit_stays_whole(downtime, expected):
    plant = {"products": {"A": {"base": "W"}}, "bases": {"W": {}}}
    before = data(**plant, packers={"P": {}, "Q": {"rate": 40}})
    after = data(**plant, packers={"P": {}, "Q": {"rate": 40}}, downtime=downtime)
    assert [pack.quantity for pack in rescheduled(before, after, 1.33).solution.packs] == expected


def test_a_cancelled_pack_ends_with_whole_units():
    before, after = (data({"A": {"base": "W", "demand": demand}}, bases={"W": {}}) for demand in (100, 0))
    assert packs(rescheduled(before, after, 1.33)) == [("A", "P", 16, 1, 1.33)]


@pytest.mark.parametrize(
    ("earlier", "later", "rules", "minutes"),
    [
        ("Milk; NUTS", "milk", [("nuts", "*", 120)], 120),
        ("milk; nuts", "none", [("milk", "none", 10), ("nuts", "*", 120)], 120),
        ("milk; nuts", "none", [("milk", "*", 10), ("*", "*", 30)], 30),
        ("milk; nuts", "nuts; milk", [("*", "*", 30)], 0),
        ("milk", "milk; nuts", [("milk", "*", 10), ("*", "nuts", 20)], 20),
        ("milk; nuts", "nuts; soy", [("nuts", "*", 120), ("milk", "soy", 5), ("*", "*", 30)], 5),
    ],
)
def test_each_pair_of_a_lost_and_a_gained_value_has_its_own_rule(earlier, later, rules, minutes):
    plant = data({"A": 0, "B": 100}, mixers={}, tanks=0, packers={"P": {"last_product": "A"}})
    plant["attributes"] = rows("product attribute value", ("A", "allergen", earlier), ("B", "Allergen", later))
    plant["changeover_rules"] = rows("line attribute from to minutes", *(("*", "allergen", *rule) for rule in rules))
    result = scheduled(plant)
    assert (result.objective, result.bound) == pytest.approx((2 + minutes / 60,) * 2)


def test_history_in_a_breakdown_is_named():
    result = rescheduled(data({"A": 100}), data({"A": 100}, downtime=[("P", 2, 4)]), 4)
    assert ["though P was closed" in warning for warning in result.warnings] == [True]


class TestPlannedWeek:
    @pytest.fixture(autouse=True)
    def plan(self):
        Path("plan/input").mkdir(parents=True)
        Path("plan/production.csv").write_text("sku,factory,week,quantity\nA,F,2,0.1\n")
        Path("plan/input/rates.csv").write_text("sku,factory,pack_rate\nA,F,0.06\n")
        Path("plan/summary.json").write_text(json.dumps({"first_week": "2026-W41", "weeks": 4}))

    def scheduled(self, start, **options):
        plant = data({"A": 0}, start=start)
        return ewo_cli.schedule(plant, plan="plan", factory="F", week="2026-W42", **options)

    @pytest.mark.parametrize("start", ["2026-10-11 22:00", "2026-10-14 06:00"])
    def test_the_plant_starts_in_the_week_or_on_its_eve(self, start):
        assert self.scheduled(start, units=1000).objective == pytest.approx(3)

    @pytest.mark.parametrize("start", ["2026-10-05 06:00", "2026-10-19 06:00"])
    def test_another_week_is_refused(self, start):
        with pytest.raises(InputError, match=r'begins on 2026-10-12.*start="2026-10-12 06:00"'):
            self.scheduled(start, units=1000)

    def test_tonnes_are_not_taken_for_kilograms(self):
        with pytest.raises(InputError, match=r"takes 1.67 h to pack in the plan, but 0.002 h here. Set --units"):
            self.scheduled("2026-10-12 06:00")
