"""A front worked out by hand.

A shop wants 100 tubs in one week. Each takes one unit of milk, and a set-up costs 150.

    Coal makes one for 1, with an impact of 5.   Plain milk costs 1, with an impact of 3.
    Hydro makes one for 2 more, with 1.          Organic milk costs 0.5 more, with 1.

The way through Far costs no more than that through Near, but adds an impact of 1 a tub.

The cheapest plan is Coal with plain milk: 350, at an impact of 800 (or 900 through Far). Organic milk saves up to 200,
at 0.25 a unit. To get below 600, a second set-up at Hydro (600 at an impact of 500) is dearer than moving all there
(550 at 400), so the limits 500 and 400 share a plan. Organic milk then leads on to 600 at 200.
"""

import json
from dataclasses import replace

from ewo_cli.pareto import ends, epsilon_constraint
from ewo_cli.pareto.parameters import ENDS, PASSES
from tests.planning.chains import demand, hours, lane, rate, site, sku

# With 7 points: impact limit, cost, impact.
FRONT = [(800, 350, 800), (700, 375, 700), (600, 400, 600), (400, 550, 400), (300, 575, 300), (200, 600, 200)]
# Prices only approach the optimum, and at a gap of 0 they go on for as long as they come nearer.
CLOSE = 1e-6
EXACT = {"points": 7, "gap": CLOSE}
# A first solve is meant to be short. On a busy machine even a tiny one could then run out of time.
UNHURRIED = [
    (epsilon_constraint, "PASSES", replace(PASSES, modest_seconds=3600)),
    (ends, "ENDS", replace(ENDS, impact_seconds=3600)),
]


def two_factories(**changes):
    factories = ("Coal", "Hydro")
    return {
        "name": "two factories",
        "weeks": 1,
        "transport_impact": 0.01,
        "sites": [
            *(site(name, "supplier") for name in ("Plain", "Organic")),
            site("Coal", "factory", impact=5),
            site("Hydro", "factory", impact=1),
            *(site(name, "warehouse") for name in ("Far", "Near")),
            site("R", "retailer"),
        ],
        "lanes": [
            *(lane(farm, factory) for farm in ("Plain", "Organic") for factory in factories),
            *(lane(factory, store) for factory in factories for store in ("Far", "Near")),
            lane("Far", "R", km=100),
            lane("Near", "R"),
        ],
        "skus": [sku(setup_cost=150)],
        "hours": [hours(20, factory=factory) for factory in factories],
        "rates": [rate(factory="Coal", cost=1), rate(factory="Hydro", cost=3)],
        "recipes": [{"sku": "A", "ingredient": "Milk", "amount": 1}],
        "supply": [
            {"ingredient": "Milk", "supplier": "Plain", "price": 1, "impact": 3},
            {"ingredient": "Milk", "supplier": "Organic", "price": 1.5, "impact": 1},
        ],
        "demand": demand(100),
    } | changes


def saved(folder, **changes):
    path = folder / "chain.yaml"
    path.write_text(json.dumps(two_factories(**changes)))
    return path


def figures(result):
    return [tuple(round(value, 2) for value in (p.impact_limit, p.cost, p.impact)) for p in result.solution.points]
