"""A user's program, written for the release of format 1. It must run unchanged: never edit it."""

import dataclasses
import sys
from pathlib import Path

import ewo_cli

instances, out = Path(__file__).parent / "instances", Path(sys.argv[1])
seen = []

plant = ewo_cli.load(instances / "week.yaml", settings={"horizon_hours": 40})
assert (plant.name, plant.horizon_hours, len(plant.products)) == ("week", 40, 3)
result = ewo_cli.schedule(plant, time_limit=300, gap=0.5, threads=1, seed=1, out=out / "week", on_progress=seen.append)
assert isinstance(result, ewo_cli.Result) and result.folder == out / "week"
assert result.status in ("optimal", "feasible") and result.stopped_by in ("gap", "finished")
assert result.bound <= 3.5834 and result.objective >= 3.5833 and result.gap >= 0
assert result.warnings == result.reasons == [] and result.summary["command"] == "schedule"
assert all(isinstance(each, ewo_cli.Progress) and each.phase for each in seen)
assert any(each.best is not None and (each.bound is None or each.gap >= 0) for each in seen)
packed = {}
for batch in result.solution.batches:
    packed[batch.product] = packed.get(batch.product, 0) + batch.quantity
    assert batch.name and batch.tank in ("T1", "T2") and batch.packer in ("Cups", "Bottles")
    assert batch.mix_end <= batch.pack_start < batch.pack_end <= result.solution.makespan
    assert (batch.mixer is None) == (batch.mix_start is None)
assert {name: round(total) for name, total in packed.items()} == {"Plain": 8000, "Nut": 6000, "Drink": 4000}
assert {(each.line, round(each.end - each.start, 6)) for each in result.solution.cleanings} == {("Mixer", 1)}

verdict = ewo_cli.check(plant, out / "week", strict=True)
assert isinstance(verdict, ewo_cli.Verdict) and verdict.valid and verdict.broken == verdict.warnings == []
assert abs(verdict.objective - result.objective) < 1e-6 and abs(verdict.figures["output"] - 18000) < 1e-3
again = ewo_cli.schedule(plant, from_=out / "week", freeze_until=3, gap=0.5, threads=1, time_limit=300)
assert again.folder is None and again.objective <= result.objective + 1e-6

chain = ewo_cli.load(str(instances / "chain"))
result = ewo_cli.plan(chain, gap=0.02, threads=1, shelf_life="direct", method="full", solver="highs")
assert result.bound <= 451316 and 451314 <= result.objective <= 451316 / 0.98
plan = result.solution
for table, columns in {
    "production": "sku factory week quantity",
    "purchases": "ingredient supplier factory week quantity",
    "shipments": "sku origin destination week made quantity",
    "waste": "sku site week made quantity",
}.items():
    assert len({len(getattr(getattr(plan, table), column)) for column in columns.split()}) == 1
assert plan.production.quantity.sum() > 500 and plan.production.week.min() == 1 and plan.shelf_life == "direct"

result = ewo_cli.pareto(chain, points=2, gap=0.2, threads=1)
cheapest, greenest = result.solution.points
assert cheapest.cost < greenest.cost and cheapest.impact > greenest.impact and len(result.solution.plans) == 2
assert dataclasses.asdict(cheapest).keys() >= {"point", "impact_limit", "cost", "impact", "bound", "gap", "plan"}
(step,) = result.solution.steps
assert step.extra_cost > 0 and step.impact_saved > 0 and step.what_changed

tiny = {
    "horizon_hours": 1,
    "products": [{"product": "A", "demand": 1000}],
    "lines": [{"line": "M", "stage": "mix"}, {"line": "P", "stage": "pack"}],
    "rates": [{"line": "M", "product": "A", "rate": 1000}, {"line": "P", "product": "A", "rate": 500}],
    "tanks": [{"tank": "T", "capacity": 1000}],
}
result = ewo_cli.schedule(tiny)
assert result.status == "infeasible" and result.solution is None and result.objective is None and result.reasons
assert abs(ewo_cli.schedule(tiny, settings={"horizon_hours": 5}).objective - 3) < 1e-6
try:
    ewo_cli.load({**tiny, "horizon_hours": "soon"})
except ewo_cli.InputError as error:
    assert "horizon_hours" in error.messages[0]
else:
    raise AssertionError("bad input was taken")
assert ewo_cli.__version__
