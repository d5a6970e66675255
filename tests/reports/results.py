"""Small results that were worked out by hand, written as a run would leave them."""

import json

from ewo_cli.files.folder import files_in
from ewo_cli.files.reader import instance_from
from ewo_cli.files.writer import Sheet, write_instance, write_sheets
from ewo_cli.jobs.report import page_of
from ewo_cli.jobs.schedule import assess
from ewo_cli.reports.page import Grid
from ewo_cli.reports.results import read_result
from ewo_cli.scheduling.instance import Plant
from tests.planning.chains import demand, lane, rate, site, sku, tiny
from tests.scheduling.factory import factory, rows, schedule

SCRIPT = "<script>window.hacked=1</script>"
FORMULA = "=1+1"
IMAGE = "<img src=x onerror=hacked=1>"


def write_result(folder, instance, tables, **summary):
    sha = write_instance(instance, folder / "input")
    write_sheets({name: Sheet(header.split(","), rows) for name, (header, rows) in tables.items()}, folder)
    objective, bound = summary["objective"], summary.get("bound")
    gap = None if bound is None else abs(objective - bound) / objective if objective else 0.0
    summary = {"format": 2, "gap": gap, "stopped_by": "time", "input_sha256": sha, "options": {}, **summary}
    (folder / "summary.json").write_text(json.dumps(summary | {"files": sorted(files_in(folder))}))
    return folder


def plan_result(folder, a="A", b="B", shop="S", bound=1400.0, setup_cost=100, **changes):
    """F has room for 100 a week, and A keeps for 2 weeks.

    Of A, 100 are made in weeks 2 and 3 for an order of 220 in week 3; the 20 missed cost 1000. An opening stock of 5
    expires in week 1. Of B, 10 are made in week 1 for the shop in week 1. Storage costs 100, and set-ups 3 x 100.
    """
    data = {
        "name": a,
        "sites": [site("F", "factory"), site("W", "warehouse", storage_cost=1, capacity=200)]
        + [site(name, "retailer") for name in ("R", shop)],
        "lanes": [lane("F", "W"), lane("W", "R"), lane("W", shop)],
        "skus": [sku(a, shelf_life_weeks=2, disposal_cost=4, setup_cost=setup_cost), sku(b)],
        "rates": [rate(a), rate(b)],
        "demand": demand(0, 0, 220, sku=a)[2:] + demand(10, sku=b, retailer=shop),
        "initial_stock": [{"item": a, "site": "W", "quantity": 5}],
    }
    shipments = [(a, "F", "W", week, week, 100) for week in (2, 3)] + [(a, "W", "R", 3, made, 100) for made in (2, 3)]
    tables = {
        "production": ("sku,factory,week,quantity", [(a, "F", 2, 100), (a, "F", 3, 100), (b, "F", 1, 10)]),
        "purchases": ("ingredient,supplier,factory,week,quantity", []),
        "shipments": (
            "sku,from,to,week,made,quantity",
            [*shipments, (b, "F", "W", 1, None, 10), (b, "W", shop, 1, None, 10)],
        ),
        "waste": ("sku,site,week,made,quantity", [(a, "W", 1, 0, 5)]),
        "utilisation": ("limit,site,name,week,price", [("pack", "F", "cups", 2, 490), ("pack", "F", "cups", 3, 500)]),
    }
    summary = {"command": "plan", "shelf_life": "direct", "objective": 1220.0 + 2 * setup_cost, "bound": bound}
    return write_result(folder, tiny(**data | changes), tables, **summary)


def schedule_result(folder, a="A", b="B", packer="P", objective=12.0, bound=12.0, **changes):
    """M mixes A in 0-1 and B in 3-4, with a changeover in 1-1.5 and a cleaning in 1-2.

    The packer is closed in 4-6. It packs A in 2-8, changes over in 8-9, and packs B in 9-12.
    """
    plant = {
        "name": a,
        "horizon_hours": 24,
        "start": "2026-10-12 06:00",
        "products": [
            {"product": a, "demand": 120, "ageing_hours": 1},
            {"product": b, "demand": 120, "ageing_hours": 2},
        ],
        "lines": [
            {"line": "M", "stage": "mix", "clean_every_hours": 3, "clean_hours": 1},
            {"line": packer, "stage": "pack"},
        ],
        "rates": [
            {"line": line, "product": product, "rate": rate}
            for line, product, rate in (("M", a, 120), ("M", b, 120), (packer, a, 30), (packer, b, 40))
        ],
        "tanks": [{"tank": "T1", "capacity": 120, "clean_minutes": 30}, {"tank": "T2", "capacity": 120}],
        "changeovers": [
            {"line": "M", "from": "*", "to": "*", "minutes": 30},
            {"line": packer, "from": "*", "to": "*", "minutes": 60},
        ],
        "downtime": [{"resource": packer, "start": 4, "end": 6}],
    } | changes.pop("plant", {})
    tables = {
        "batches": (
            "batch,product,quantity,mixer,mix_start,mix_end,tank,packer,pack_start,pack_end",
            [(1, a, 120, "M", 0, 1, "T1", packer, 2, 8), (2, b, 120, "M", 3, 4, "T2", packer, 9, 12)],
        ),
        "cleanings": ("line,start,end", [("M", 1, 2)]),
    } | changes
    return write_result(
        folder, instance_from(plant, Plant), tables, command="schedule", objective=objective, bound=bound
    )


def factory_result(folder, made=None, start=None, **changes):
    """The schedule of tests/scheduling/factory.py, with two crews, from Monday 06:00."""
    crews = {
        "resources": rows("resource capacity", ("crew", 2)),
        "needs": rows("line task resource", ("*", "pack", "crew")),
    }
    return result_of(folder, factory(start="2026-10-12 06:00", **crews | changes), made or schedule(), start)


def result_of(folder, plant, made, start=None):
    found = assess(plant, made, start)
    assert not found.broken
    found.write(folder)
    return write_result(folder, plant, {}, command="schedule", objective=found.objective, **found.figures)


def front_result(folder, changed="more organic milk", points=None):
    """The middle point saves 80% of the impact that the greenest saves, for 20% of its extra cost."""
    three = [(1, None, 1000, 500, 990, 0.01, "1"), (2, 420, 1020, 420, 1020, 0, "2"), (3, 400, 1100, 400, 1100, 0, "3")]
    steps = [(1, 2, 20, 80, 0.25, 60, 0, 20, changed), (2, 3, 80, 20, 4, 0, 25, -5, "production moves")]
    tables = {
        "front": ("point,impact_limit,cost,impact,bound,gap,plan", three if points is None else points),
        "steps": (
            "from_point,to_point,extra_cost,impact_saved,cost_per_impact,ingredients,factories,transport,what_changed",
            steps if points is None else [],
        ),
    }
    return write_result(folder, tiny(), tables, command="pareto", objective=1000.0, bound=990.0)


def page_at(folder):
    return page_of(read_result(folder))


def rows_of(page, title):
    (grid,) = (block for block in page.blocks if isinstance(block, Grid) and block.title == title)
    return [tuple(row) for row in grid.rows]


def told(page):
    return [f"{finding.headline} {finding.detail}".strip() for finding in page.ranked_findings]


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
