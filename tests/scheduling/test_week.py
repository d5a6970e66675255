"""A week's events, from edited files to a checked result."""

import json
from pathlib import Path

import pytest

import ewo_cli
from ewo_cli.cli.main import run
from ewo_cli.files.reader import read_instance
from ewo_cli.files.shipped import shipped
from ewo_cli.scheduling.changes import changes
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.solve import solve
from ewo_cli.scheduling.standings import Standings
from ewo_cli.scheduling.start import Start
from tests.scheduling.edits import edit, table
from tests.scheduling.factory import rows
from tests.scheduling.plants import data, solved

pytestmark = pytest.mark.usefixtures("repeatable", "impatient")

# So that a product is first made in as few batches as it can be.
ONE_BATCH = {"objective": "cost", "batch_cost": 1}
MONDAY = {"start": "2026-10-12 06:00"}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stopped(line, start, end):
    return {"downtime": rows("resource start end", (line, start, end))}


def again(plant, **options):
    result = ewo_cli.schedule(plant, from_="old", out="new", **options)
    assert result.solution is None or ewo_cli.check("new/input", "new").valid
    return result


def unpacked():
    return [row["product"] for row in table("new/batches.csv") if not row["packer"]]


@pytest.mark.parametrize("method", ["cp", "anneal"])
class TestABatchThatWaitsInItsTank:
    # It is mixed in 0-1, and keeps until hour 7.
    plant = data({"A": {"max_hold_hours": 6, "ageing_hours": 1}})

    @pytest.fixture(autouse=True)
    def earlier(self, in_an_empty_folder):
        assert ewo_cli.schedule(self.plant, out="old").objective == 4

    def test_is_packed_if_it_still_can_be(self, method):
        result = again(self.plant | stopped("P", 1.5, 5), now=1.5, method=method)
        assert (result.objective, unpacked(), result.warnings) == (pytest.approx(7), [], [])

    def test_is_thrown_away_and_made_again_once_it_cannot(self, method):
        broken_down = self.plant | stopped("P", 1.5, 9)
        result = again(broken_down, now=1.5, method=method)
        assert (result.status, result.objective, result.summary["waste"]) == ("optimal", pytest.approx(11), 100)
        assert unpacked() == ["A"] and "It is thrown away" in result.warnings[0]
        later = ewo_cli.schedule(broken_down, from_="new", now=2, method=method)
        assert (later.objective, later.summary["waste"], later.warnings) == (pytest.approx(11), 100, [])

    def test_is_thrown_away_if_the_planner_empties_its_packer(self, method):
        edit("old/batches.csv", 0, packer="")
        assert again(self.plant, now=1.5, method=method).objective == pytest.approx(1.5 + 1 + 1 + 2)
        edit("new/batches.csv", 0, packer="P", pack_start=6, pack_end=8)
        assert "was to be thrown away" in " ".join(ewo_cli.check("new/input", "new").broken)


def test_a_result_cannot_throw_a_batch_away_by_itself():
    plant = data({"A": {"ageing_hours": 1}}, objective="output")
    ewo_cli.schedule(plant, out="old")
    again(plant, now=1.5)
    edit("new/batches.csv", 0, packer="")
    assert "must be one pack of 100" in " ".join(ewo_cli.check("new/input", "new").broken)


def test_stale_opening_stock_is_thrown_away_too():
    plant = data({"A": {"max_hold_hours": 6, "pack_release": 1}}, stock=[("T1", "A", 100, 0)])
    ewo_cli.schedule(plant, out="old")
    assert again(plant | stopped("P", 0.5, 9), now=0.5).objective == pytest.approx(11)
    assert unpacked() == ["A"]


class TestTwoWaitingBatches:
    """Each keeps until hour 10, and takes 2 h to pack."""

    def broken_down(self, until, **more):
        stock = [("T1", "A", 100, 0), ("T2", "B", 100, 0)]
        plant = data({name: {"max_hold_hours": 10, "ageing_hours": 3} for name in "AB"}, stock=stock, **more)
        ewo_cli.schedule(plant, out="old")
        return again(plant | stopped("P", 2.5, until), now=2.5)

    def test_only_one_goes_where_only_one_can_be_saved(self):
        assert self.broken_down(7).objective == pytest.approx(7 + 2 * 2)
        assert len(unpacked()) == 1

    def test_one_goes_where_a_changeover_leaves_no_time_for_it(self):
        assert self.broken_down(6, changeovers=[("P", "*", "*", 60)]).objective == pytest.approx(6 + 2 + 1 + 2)
        assert len(unpacked()) == 1

    def test_where_a_crew_is_to_blame_the_planner_is_told_how_to_choose(self):
        crews = rows("resource capacity start end", ("crew", 1), ("crew", 0, 8, 12))
        result = self.broken_down(6, resources=crews, needs=rows("line task resource", ("P", "pack", "crew")))
        assert result.solution is None and "empty its packer in batches.csv" in result.reasons[-1]


class TestOverlappingPins:
    """A is pinned to hour 10, and B to hour 11."""

    def pinned(self, plant, name="batches", column="pack_start"):
        ewo_cli.schedule(plant, out="old")
        products = [row["product"] for row in table(f"old/{name}.csv")]
        for product, start in (("A", 10), ("B", 11)):
            edit(f"old/{name}.csv", products.index(product), **{column: start, "pinned": "true"})
        return again(plant)

    def test_conflict_if_no_batch_is_short_enough(self):
        result = self.pinned(data({"A": 100, "B": 100}))
        assert result.status == "infeasible" and "which lasts until 12 h at least" in result.reasons[0]

    @pytest.mark.parametrize("shared", [False, True])
    def test_both_hold_if_the_first_can_be_cut_short(self, shared):
        products = {name: {"base": "W"} if shared else {} for name in "AB"}
        plant = data(products, bases={"W": {}} if shared else {}, full_tanks=False, single_campaign=False)
        result = self.pinned(plant, *(("packs", "start") if shared else ()))
        starts = {(pack.product, round(pack.start, 1)) for pack in result.solution.packs}
        assert starts >= {("A", 10), ("B", 11)}

    def test_a_cut_leaves_enough_for_another_batch(self):
        # 50 of the 60 would fit, but the least batch is 25.
        result = self.pinned(
            data({"A": 60, "B": 100}, full_tanks=False, min_fill=0.25, single_campaign=False, **ONE_BATCH)
        )
        assert "is cut from 60 to 35" in result.warnings[0] and result.solution


def test_check_and_compare_give_now_by_the_clock(capsys):
    plant = data({"A": 200}, **MONDAY)
    ewo_cli.schedule(plant, out="old")
    assert again(plant, now=2).summary["now"] == 2
    assert run(["check", "new/input", "new"]) == run(["compare", "old", "new"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "now 2026-10-12 08:00" in printed and "from none to 2026-10-12 08:00" in printed


def test_the_nearest_schedule_goes_once_one_fits():
    def too_short():
        assert ewo_cli.schedule(data({"A": 200}, horizon_hours=4), out="week").summary["nearest"] == "week.nearest"

    too_short()
    ewo_cli.schedule("week.nearest/input", out="week")
    assert json.loads(Path("week.nearest/summary.json").read_text())["does_not_fit"]
    ewo_cli.schedule(data({"A": 200}), out="week")
    assert not Path("week.nearest").exists()
    too_short()
    Path("week.nearest/notes.txt").write_text("mine")
    ewo_cli.schedule(data({"A": 200}), out="week")
    assert [file.name for file in Path("week.nearest").iterdir()] == ["notes.txt"]
    ewo_cli.schedule(data({"A": 100}), out="week.nearest")
    ewo_cli.schedule(data({"A": 200}), out="week")
    assert Path("week.nearest/batches.csv").exists()


def test_a_run_edited_to_friday_by_the_clock_and_pinned_stays_there(monkeypatch):
    def until_the_first(plant, options, deadline, on_progress, start):
        return solve(plant, options, deadline, lambda now: now.best is not None and deadline.interrupt(), start)

    monkeypatch.setattr("ewo_cli.jobs.schedule.solve", until_the_first)
    drinks = shipped("instances/drinks-plant")
    ewo_cli.schedule(drinks, out="old", method="anneal")
    early = table("old/batches.csv")[5]
    edit("old/batches.csv", 5, pack_start_time="2027-05-14 08:00", pinned="true")
    assert again(drinks).summary["moved_runs"] <= 3
    (pinned,) = (row for row in table("new/batches.csv") if row["pinned"] == "true")
    assert early["pack_start_time"] < "2027-05-12"
    assert [pinned[key] for key in ("product", "packer")] == [early["product"], early["packer"]]
    assert pinned["pack_start_time"] in ("2027-05-14 08:00", "2027-05-14 08:01")


def solved_until(enough, plant, start=None):
    """Progress tells only the objective, so this looks at each new best schedule itself."""

    def announce(standings, phase=None):
        if standings.best and enough(standings.best):
            standings.deadline.interrupt()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Standings, "announce", announce)
        return solved(plant, start).solution


@pytest.fixture(scope="module")
def week():
    plant = read_instance(shipped("instances/yoghurt-plant"), Plant)
    return plant, solved_until(lambda best: best.report.objective < 12_500, plant)


class TestTheYoghurtPlant:
    """At Tuesday 09:00, with a change cost so high that runs should only slide."""

    now = 37.0

    def repaired(self, earlier, name, row):
        settings = {name: {"add": [row]}}
        plant = ewo_cli.load({"extends": str(shipped("instances/yoghurt-plant") / "instance.yaml"), **settings})
        start = Start(earlier, now=self.now, change_cost=1e7)
        schedule = solved_until(lambda best: changes(earlier, best.schedule).moved_runs == 0, plant, start)
        report = check(plant, schedule, start)
        assert report.broken == [] and changes(earlier, schedule).moved_runs == 0
        return schedule, report

    def test_a_filler_breaks_down_in_mid_pack(self, week):
        under_way = next(pack for pack in week[1].packs if pack.start < self.now < pack.end)
        stop = {"resource": under_way.packer, "start": self.now, "end": self.now + 4}
        schedule, _ = self.repaired(week[1], "downtime", stop)
        paused, *later = (p for p in schedule.packs if p.packer == under_way.packer and p.start >= under_way.start)
        rest = paused if paused.end > self.now else later[0]
        assert (paused.start, rest.product) == (under_way.start, under_way.product) and rest.end > self.now + 4

    def test_a_rush_order_is_filled(self, week):
        order = {"order": "Rush", "product": "Sweet Straw 125", "quantity": 3000, "due": self.now + 48}
        _, report = self.repaired(week[1], "orders", order)
        (rush,) = (each for each in report.orders if each.order == "Rush")
        assert (rush.made, rush.late_hours) == (3000, 0)
