"""What can be proved about a plant of any route without a schedule: bounds, and the causes of having none.

`past` holds the fixed tasks, which are history or frozen. Nothing new starts before `now`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

from ewo_cli.scheduling.bounds.obstacles import MOST_REASONS
from ewo_cli.scheduling.shop import Shop
from ewo_cli.scheduling.shop_bounds import causes
from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.objective import Relaxations
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.solvers.deadline import Deadline

# A run asks for causes and bounds one after another, and all start from the same times.
_earliest = lru_cache(maxsize=1)(Earliest)


def obstacles(shop: Shop, past: Schedule, now: float | None) -> list[str]:
    """The reasons why there is no schedule at any horizon."""
    return _first(causes.at_any_horizon(_earliest(shop, past, now)))


def time_obstacles(shop: Shop, past: Schedule, now: float | None) -> list[str]:
    """The reasons why there is none within the horizon and the hard due times."""
    return _first(causes.within_the_horizon(_earliest(shop, past, now)))


def _first(reasons: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(reasons))[:MOST_REASONS]


def bounds(
    shop: Shop, past: Schedule, now: float | None, deadline: Deadline, upper: Callable[[], float]
) -> Iterator[float]:
    """Ever better bounds on the objective, which are upper limits under `output`. The first always comes.

    Under any objective, `math.inf` means that there is no schedule. `upper` gives the best objective so far, or an
    infinite figure if there is none, and the bounds end once they meet it.
    """
    sign, best = -1.0 if shop.objective == "output" else 1.0, -math.inf

    def over() -> bool:
        known = upper()
        return deadline.expired or (math.isfinite(known) and best >= sign * known - 1e-6 * max(1.0, abs(known)))

    for bound in Relaxations(_earliest(shop, past, now), deadline, over).least_losses():
        if bound == math.inf:
            yield math.inf
            return
        if bound > best:
            best = bound
            yield sign * bound + 0.0
        if over():
            return
