"""The multipliers of the Lagrangian dual, and the subgradient step that moves one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ewo_cli.planning.lagrangian.records import LARGEST_MULTIPLIER, ProblemData, clip
from ewo_cli.solvers.jit import inline
from ewo_cli.solvers.records import Int32, Record, Rows, blank


class Multiplier(Record):
    value: float
    before: float  # Its value one step ago.
    mean: float  # The running mean of its values.
    velocity: float
    variance: float  # The running mean square of its subgradient.
    short: float  # What a demand or a safety stock that is priced at its penalty lacks in the subproblem.


class Answer(Record):
    """What a source or a family does in the subproblem."""

    profit: float  # Minus its reduced cost.
    margin: float  # The profit on its last unit.
    scale: float  # The size of its profits.
    share: float  # How far it is open,
    mean: float  # and the running mean of that.
    hours: float  # Those that it would take if its family were open,
    lot_hours: float  # and if it were fully open too.
    amount: float  # What a component's source makes.
    needed: float  # Its echelon opens it so far.
    end_week: Int32  # All demands that it may pay to serve lie before then.


class Draw(Record):
    """A component's draw in the subproblem."""

    use: float  # By the parents.
    cheapest: float  # The cost from its cheapest source, which weighs 1.
    weight: float  # Of all its sources together.


class Multipliers(NamedTuple):
    rows: Rows[Multiplier]  # [row]
    demands: Rows[Multiplier]  # [demand]
    # [family set-up]: even a partly open family must fit its line when it is open. The last is for none.
    family_hours: Rows[Multiplier]
    sources: Rows[Answer]  # [source]
    families: Rows[Answer]  # [family set-up], for its sources together
    unit_rewards: NDArray[np.float32]  # [sku, block, week, store, slot], in single precision: see `safety_stock.py`
    draws: Rows[Draw]  # [demand]
    markups: Rows[Multiplier]  # [source]: see `draws.py`
    echelons: Rows[Multiplier]  # [item * weeks + week]: see `echelons.py`

    def copy(self) -> Multipliers:
        return Multipliers._make(part.copy() for part in self)


def zero_multipliers(data: ProblemData, items: int) -> Multipliers:
    sizes = len(data.rows), len(data.demands), len(data.families) + 1, len(data.sources), len(data.families)
    rows, demands, hours, sources, families = map(blank, (Multiplier, Multiplier, Multiplier, Answer, Answer), sizes)
    rewards = np.zeros(int(data.skus["end_reward"].max(initial=0)), np.float32)
    has_components = data.skus["level"].any()
    draws, markups = blank(Draw, len(demands) * has_components), blank(Multiplier, len(sources) * has_components)
    return Multipliers(
        rows, demands, hours, sources, families, rewards, draws, markups, blank(Multiplier, items * data.weeks)
    )


class Step(NamedTuple):
    """One iteration's settings. `AscentParameters` explains those of the same name."""

    length: float  # in a multiplier's own scale
    shared_length: float
    reward_length: float
    reward_floor: float  # of the SKU's scale: the least that a unit reward's step is a share of
    smoothing: float  # within this share of its scale from breaking even, a source is partly open
    cutoff: float  # a block whose sources all lost more than this share the last time is left out
    momentum: float
    derivative: float
    variance_weight: float
    top_speed: float
    damping: float
    mean_weight: float
    growth: float
    shared_growth: float
    family_smoothing: float
    supply_smoothing: float
    draw_smoothing: float
    surplus_power: float
    long_life: float
    hopeless_loss: float
    fine_multiple: float
    loaded_loss: float
    reward_excess: float
    reward_lead: float


@inline
def take_step(
    multiplier: Multiplier, subgradient: float, size: float, length: float, low: float, high: float, step: Step
) -> None:
    """A heavy-ball step, projected on the range. `size` is the usual size of the load."""
    multiplier.variance += (subgradient * subgradient - multiplier.variance) * step.variance_weight
    push = length * subgradient / np.sqrt(step.damping * size * size + multiplier.variance)
    fastest = step.top_speed * length
    multiplier.velocity = clip(multiplier.velocity * step.momentum + push, -fastest, fastest)
    wanted = multiplier.value + multiplier.velocity + step.derivative * push
    multiplier.value = clip(wanted, max(low, -LARGEST_MULTIPLIER), min(high, LARGEST_MULTIPLIER))
    if multiplier.value != wanted:
        multiplier.velocity = 0.0
    multiplier.mean += (multiplier.value - multiplier.mean) * step.mean_weight
