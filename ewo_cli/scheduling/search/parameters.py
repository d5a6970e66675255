"""The tuning of the search. Hours are in those of a typical pack, unless a name says otherwise.

Kernels read the named tuples as constants. The chances named `..._below` are cumulative: one draw picks among them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple


class Exchanges(NamedTuple):
    """The chances by which an exchange of two stretches of jobs is drawn."""

    dearer_packer: float = 0.5  # it starts from the dearer of two packers
    same_packer: float = 0.4
    faster_packer: float = 0.7  # of two others
    leave_out: float = 0.1  # an optional job
    guided: float = 0.5  # it joins two products with a short changeover
    guided_end: float = 0.5  # and so does the stretch's other end
    neighbours: int = 10  # that are listed for each product
    nearby: float = 0.5  # an unguided one goes to within `nearby_places` of the same place or time
    nearby_places: int = 2
    swap: float = 0.4  # the second stretch is not empty
    longer: float = 0.45  # a stretch has one more job
    any_length: float = 0.1
    focus_draws: int = 60  # in search of a critical job
    draws: int = 3  # in search of one that is not spare


class RuinMoves(NamedTuple):
    """Ruin and recreate."""

    choices_below: float = 0.25  # a change of how the decoder treats a job
    quantities_below: float = 0.4  # the rest are exchanges
    choice_draws: int = 3
    exchange_draws: int = 8
    split: float = 0.4  # a quantity goes to a spare job
    # The amount that goes: all of it, up to an order, up to a whole tank, or else any.
    all_below: float = 0.5
    to_order_below: float = 0.7
    to_tank_below: float = 0.85
    givers_tank: float = 0.6  # rather than the taker's
    least_amount: float = 1e-3  # of the job
    # Which other packers are decoded again: all, about up to `other_packers`, or else none.
    all_packers_below: float = 0.4
    some_packers_below: float = 0.7
    other_packers: int = 6
    begun_too: float = 0.3  # with their jobs in hand


class Choices(NamedTuple):
    """The ranges from which a job's settings for the decoder are drawn."""

    noise: float = 1.5  # in batches
    log_delay_weight: float = 4.0  # either way
    priority_hours: float = 4.0
    run_priority_hours: float = 12.0  # under single campaigns
    log_least_hours: float = -3.5
    log_least_range: float = 5.0
    stop_when_due: float = 0.3  # the chance that an optional job switches this
    end_at_order: float = 0.5  # or else that it ends with an order
    least_share: float = 0.01


class Decoding(NamedTuple):
    """Scores are in batches."""

    # A run that would be broken starts later, up to so many times, and each time by a little more than seems needed.
    run_starts: int = 14
    run_starts_behind_all: int = 4  # the last of these, behind the work of every packer
    run_delay_growth: float = 0.01  # times the square of the attempt
    # A job that finds no tank or mixer lets the other packers go first so many times, and is then left out.
    deferrals: int = 4
    deferral_growth: int = 4
    # How much more a delay weighs at a pinned time, and within a run.
    pinned_delay: float = 1e3
    run_delay: float = 10.0
    # The shares of a full batch that are tried in turn, while a batch would keep its packer waiting.
    batch_shares: tuple[float, float, float] = (1.0, 0.55, 0.2)
    least_pack_hours: float = 0.25  # that are worth making before an interruption, at first
    whole_units_from: int = 100  # in a plant that only packs, smaller quantities are not rounded
    extra_batch_score: float = 0.5
    small_batch_score: float = 0.5
    unused_tank_score: float = 0.2
    mixing_score: float = 0.1  # for each hour
    cleaning_score: float = 0.1
    # A search for a start gives up after so many delays, and one for a slot after so many obstacles.
    delays: int = 60
    obstacles: int = 200


class Ties(NamedTuple):
    """The secondary figure is in hours of changeover. Each of these adds so many hours to it."""

    batch: float = 0.1
    cleaning: float = 0.03
    run: float = 0.03


EXCHANGES, MOVES, CHOICES, DECODING, TIES = Exchanges(), RuinMoves(), Choices(), Decoding(), Ties()


@dataclass(frozen=True)
class Construction:
    """The first solution, and the room for later ones."""

    # What the dispatching rule weighs against an hour of changeover: an hour of slack, and one on a slower packer.
    slack_weight: float = 0.05
    slowness_weight: float = 0.5
    # For splits: this many for each job, but no more than a few for each product.
    spare_jobs: int = 2
    most_spare_jobs: int = 6


@dataclass(frozen=True)
class Guides:
    """Terms beside the objective, which lead the search across its plateaus, in the worth of a packer's hour."""

    end: float  # for each hour until each packer ends
    excess: float  # for each such hour beyond the target
    secondary: float


GUIDES = {
    "makespan": Guides(end=0.3, excess=1.0, secondary=0.1),
    "output": Guides(end=0.03, excess=0.003, secondary=0.02),
    "lateness": Guides(end=0.02, excess=0.02, secondary=0.02),
    "cost": Guides(end=0.02, excess=0.005, secondary=0.01),
}


@dataclass(frozen=True)
class Weights:
    # An hour's overrun, and an hour's fault, cost so many times the dearest hour of the objective.
    overrun: float = 10.0
    fault: float = 20.0
    # In the decoder's scores a batch is worth so many hours of delay, or of a mixer's changeover.
    batch_hours: float = 0.3
    batch_changeover: float = 0.3
    # A run that leaves its earlier place counts as so many hours of the guide `end`, or of this one if it is less.
    move_hours: float = 10.0
    most_move_guide: float = 0.02


@dataclass(frozen=True, kw_only=True)
class Annealing:
    """Temperatures are multiples of a quantile of what random moves add to a good solution. A round draws its own."""

    work_per_second: float  # about; work is counted, so that a run repeats
    samples: int
    quantile: float
    hot: tuple[float, float]
    cooling: float  # the last temperature's share of the first
    end_weight: tuple[float, float]  # multiples of the usual
    focus: float  # the share of the moves that start from a critical job
    # Lateness starts at so many times the worth of an hour, if it is dearer, and rises to its cost as the round cools.
    first_late_hours: float
    first_seconds: float  # for each job
    longest_seconds: float  # for each job


SEQUENCING = Annealing(
    work_per_second=100e6,
    samples=2_000,
    quantile=0.05,
    hot=(0.3, 4.0),
    cooling=0.04,
    end_weight=(0.15, 1.5),
    focus=0.0,
    first_late_hours=math.inf,
    first_seconds=3e-4,
    longest_seconds=0.03,
)
IMPROVING = Annealing(
    work_per_second=300e3,
    samples=100,
    quantile=0.2,
    hot=(0.03, 0.3),
    cooling=0.03,
    end_weight=(0.5, 2.0),
    focus=0.4,
    first_late_hours=0.5,
    first_seconds=2e-3,
    longest_seconds=0.15,
)


@dataclass(frozen=True)
class SearchRounds:
    """Of either annealing."""

    slice_seconds: float = 0.02  # between two looks at the clock
    least_slices: int = 20
    least_jobs: int = 8
    descent_share: float = 0.3  # of a round that starts from a poor solution
    sampling_share: float = 0.2
    longest_sampling_seconds: float = 0.1
    target_step: float = 0.1  # the target lies so many hours below the best makespan
    late_ramp: float = 0.8  # the share of a round in which lateness rises to its cost
    # Mixers, tanks and crews bind where decoding adds more than this share to the objective or the makespan.
    binding: float = 0.002
    timing_gain: float = 0.02  # exact timing can still make the best of a schedule that is this much worse
    tidy_weight: float = 5.0  # times the usual weight of the secondary figure
    # A restart sequences as if packers were slower by up to this share, which leaves room for the delays of decoding.
    padding: float = 0.3
    restart_doublings: int = 3


@dataclass(frozen=True)
class Memetic:
    """Each child of two sequences is annealed briefly. Temperatures are multiples, as in `Annealing`."""

    members: int = 16
    children: int = 30  # in a round
    work: float = 150.0  # for a child, times the square of the jobs
    slices: int = 6
    whole_packers: float = 0.5  # the chance that a crossover takes whole packers, where there are several
    alike: float = 0.8  # a member gives way to a better child that shares more than this part of its successions
    # Each first temperature is drawn by how often its children have lately joined the population.
    hot: tuple[float, ...] = (0.03, 0.06, 0.12, 0.24)
    cooling: float = 0.55
    first_success_rate: float = 0.2
    smoothing: float = 0.97
    least_chance: float = 0.02
    # An initial member starts hotter, has more work, and under lateness first minds only changeovers.
    initial_temperatures: tuple[float, float] = (1.0, 0.04)
    initial_work: int = 3
    initial_end_weight: tuple[float, float] = (1.0, 300.0)
    stagnation: int = 1_000  # after so many children without a better best, the population starts anew


CONSTRUCTION, WEIGHTS, ROUNDS, MEMETIC = Construction(), Weights(), SearchRounds(), Memetic()
