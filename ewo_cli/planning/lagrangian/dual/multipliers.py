"""The multipliers of the Lagrangian dual, and the subgradient step that moves one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ewo_cli.planning.lagrangian.records import LARGEST_MULTIPLIER, ProblemData, Record, Records, clip, record
from ewo_cli.solvers.jit import inline

# With its running mean, its velocity, the running mean square of its subgradient, and its value one step ago.
# A demand or a safety stock that is priced at its penalty lacks `short` in the subproblem.
MULTIPLIER = record("value mean velocity variance before short")
# A source's or family's answer in the subproblem. `profit` is minus its reduced cost, and `margin` that of its last
# unit. `share` is how far it is open, and `mean` the running mean of that. `hours` are those that it would take if its
# family were open, and `lot_hours` if it were fully open too. `scale` is the size of its profits. Before `end_week` lie
# all demands that it may pay to serve. A component's source makes `amount`, and its echelon opens it as far as
# `needed`.
ANSWER = record("profit share mean margin hours lot_hours scale amount needed", "end_week")
# What the parents `use` of a component's draw. The `cheapest` source weighs 1, and all together weigh `weight`.
DRAW = record("use cheapest weight")


class Multipliers(NamedTuple):
    rows: Records  # MULTIPLIER [row]
    demands: Records  # MULTIPLIER [demand]
    # MULTIPLIER [family set-up]: even a partly open family must fit its line when it is open. The last is for none.
    family_hours: Records
    sources: Records  # ANSWER [source]
    families: Records  # ANSWER [family set-up], for its sources together
    unit_rewards: Records  # [sku, block, week, store, slot], in single precision: see `safety_stock.py`
    draws: Records  # DRAW [demand]
    markups: Records  # MULTIPLIER [source]: see `draws.py`
    echelons: Records  # MULTIPLIER [item * weeks + week]: see `echelons.py`

    def copy(self) -> Multipliers:
        return Multipliers(*(part.copy() for part in self))


def zero_multipliers(data: ProblemData, items: int) -> Multipliers:
    sizes = len(data.rows), len(data.demands), len(data.families) + 1, len(data.sources), len(data.families)
    rows, demands, hours, sources, families = map(np.zeros, sizes, (MULTIPLIER, MULTIPLIER, MULTIPLIER, ANSWER, ANSWER))
    rewards = np.zeros(int(data.skus["end_reward"].max(initial=0)), np.float32)
    has_components = data.skus["level"].any()
    draws, markups = np.zeros(len(demands) * has_components, DRAW), np.zeros(len(sources) * has_components, MULTIPLIER)
    return Multipliers(
        rows, demands, hours, sources, families, rewards, draws, markups, np.zeros(items * data.weeks, MULTIPLIER)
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
    multiplier: Record, subgradient: float, size: float, length: float, low: float, high: float, step: Step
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
