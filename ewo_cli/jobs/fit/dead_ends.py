"""Products after which a line can never come back to others, as every way there is forbidden."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.changeovers import Changeovers
from ewo_cli.scheduling.instance.quantities import lines_of
from ewo_cli.scheduling.instance.recipes import bases_in


def dead_ends(plant: Plant) -> dict[tuple[str, str], set[str]]:
    """Gives, for a product and a line that it cannot do without, the products that can then never be made."""
    if "forbidden" not in (*plant.changeovers.column("minutes"), *plant.changeover_rules.column("minutes")):
        return {}
    routes: dict[str, set[str]] = {}
    for name, bases in bases_in(plant).items():
        routes[name] = {name}.union(*(routes[base] for base in bases))
    users = {item: {name for name in plant.products.column("product") if item in routes[name]} for item in routes}
    runs, only_here = defaultdict(list), set()
    for (item, _), lines in lines_of(plant).items():
        only_here |= {(line, item) for line in lines if len(lines) == 1}
        for line in lines:
            runs[line].append(item)
    changeovers, kinds = Changeovers(plant), {name: index for index, name in enumerate(plant.materials)}
    found: dict[tuple[str, str], set[str]] = defaultdict(set)
    for line, items in runs.items():
        own = [kinds[item] for item in items]
        steps = shortest_path(np.isfinite(changeovers.of[line].hours[np.ix_(own, own)]), unweighted=True)
        for before, after in ((items[a], items[b]) for a, b in np.argwhere(np.isinf(steps))):
            for name in users[before] if {(line, before), (line, after)} <= only_here else ():
                found[name, line] |= users[after] - {name}
    return found
