"""The tuning of the routing annealer. Hours are in those of a typical batch, unless a name says otherwise.

Kernels read the named tuples as constants. The chances named `..._below` are cumulative: one draw picks among them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class RoutingPenalties(NamedTuple):
    forbidden_changeover: float = 3.0  # counts as so much time warp
    makespan_as_tie: float = 0.1  # the weight of the packers' ends where the objective is another
    # An hour past the target costs this much at first, and so much more after `rising_hours`.
    excess: float = 0.5
    rising_excess: float = 1.5
    rising_hours: float = 3.0


class PlanMoves(NamedTuple):
    """Moves on the packers' plan."""

    violated_job: float = 0.3  # the chance that a move, of either kind, starts from a job with time warp
    later_packer: float = 0.5  # or else from the later of two packers
    batches_below: float = 0.3
    shift_below: float = 0.7  # the rest rearrange runs
    # A job whose window has moved further than this is inserted into the routes anew.
    displacement: float = 1.5
    rearranged_displacement: float = 0.5
    repair_moves: int = 8  # on the routes, for each such job, before the move is judged
    repair_gain: float = 0.05  # the time warp that each of these is expected to remove
    repair_displaced: float = 0.3  # the chance that one starts from a displaced job, although another is violated
    # Where campaigns may be split: the chance that a whole run moves, or else that its part before or after a job does.
    whole_run: float = 0.5
    part_of_run: float = 0.4


class Shifts(NamedTuple):
    """Moves of a run in time."""

    log_least_hours: float = -4.0
    log_range: float = 6.0
    by_time_warp_below: float = 0.15
    to_target_below: float = 0.3
    close_gap_below: float = 0.4
    one_packer_below: float = 0.92  # the rest shift all packers from a time on
    lead_hours: float = 4.0  # which lies up to so long before the run
    run_alone: float = 0.6  # rather than with all that follows it


class Rearrangements(NamedTuple):
    """Moves of a run to another place."""

    other_packer: float = 0.75
    packer_draws: int = 8
    same_time: float = 0.5  # on the other packer
    relocate: float = 0.5  # rather than swap
    longer_swap: float = 0.3
    delay_below: float = 0.1  # the new jobs start after a gap of up to `delay_hours`
    delay_hours: float = 8.0
    earliest_below: float = 0.5
    close_up: float = 0.6  # the jobs behind them move up too


class BatchMoves(NamedTuple):
    # Under `output`, first: a change of what is made, of this product or of any.
    own_output_below: float = 0.2
    output_below: float = 0.6
    drop_last_below: float = 0.2
    drop_below: float = 0.3
    resize_below: float = 0.6  # the rest add a batch
    # Otherwise:
    split_below: float = 0.15
    group_below: float = 0.5
    swap_below: float = 0.65  # the rest move a quantity to a partner
    any_partner: float = 0.4  # rather than the next batch
    overshoot: float = 1.5  # so that a third of these move all that they can


class RouteMoves(NamedTuple):
    # An insertion tries so many mixers, and so many places before the job's latest time.
    mixers_tried: int = 8
    places_tried: int = 12
    before_violated: float = 0.6  # the chance that a move starts up to `longest_stretch` jobs before a violated one
    neighbours_mixer_below: float = 0.2
    exchange_below: float = 0.8
    reorder_below: float = 0.99  # the rest move a cleaning
    longest_stretch: int = 4
    longest_reordered: int = 3
    adjacent: float = 0.75  # the two stretches of a reordering
    # Of exchanges between two routes:
    single_job_below: float = 0.45
    any_time_below: float = 0.6  # within the job's window, rather than at its present time
    stretches_below: float = 0.95  # the rest exchange long parts
    # Of moves of a cleaning's deadline:
    lift_below: float = 0.3
    shift_below: float = 0.6  # the rest set a new one
    shift_hours: float = 8.0


PENALTIES, PLAN, SHIFTS, REARRANGEMENTS = RoutingPenalties(), PlanMoves(), Shifts(), Rearrangements()
BATCHES, ROUTES = BatchMoves(), RouteMoves()


@dataclass(frozen=True, kw_only=True)
class Cooling:
    """One kind of round. Pairs are its first and last value. Weights are against an hour of makespan."""

    temperature: tuple[float, float]
    warp_weight: tuple[float, float]
    change_weight: float
    plan_share: float  # of the work; the rest goes to the routes
    reach: float = 1.0  # the target lies this far from the best makespan towards its bound


@dataclass(frozen=True)
class RoutingRounds:
    """Work is counted in moves on the routes, so that a run repeats."""

    work_per_second: int = 3_000_000
    slice_work: int = 30_000  # between two looks at the clock
    least_slices: int = 50
    least_batches: int = 10
    # For each batch:
    first_work: int = 1_000
    restart_work: int = 4_000
    most_work: int = 200_000
    tidy_work: int = 2_000
    # With more batches, a first round that ends with nothing would cost too much time.
    quick_batches: int = 1_500
    restart_batches: int = 150
    restarts_per_deepening: int = 3  # in work
    # A round has strayed if it ends at this times the best makespan, since it had more time warp than it could mend.
    straying: float = 1.05
    stray_restart: int = 10  # Such a restart counts as so many,
    most_caution: float = 4.0  # and any other doubles the first weight of time warp in later ones, up to this factor.
    # From this progress on, the weight of time warp rises while there is any, by this factor over a fifth of a round.
    adaptive_from: float = 0.8
    penalty_growth: float = 200.0
    penalty_decay: float = 1.1  # for each slice without
    most_penalty_factor: float = 1e3
    wait_weight: float = 0.005  # against changeovers, while tidying
    timing_gain: float = 0.01  # exact timing can still make the best of a schedule that is this much worse
    spare_jobs: int = 2  # for each product, beyond its split with the most batches


ROUNDS = RoutingRounds()
# Any valid schedule, soon.
QUICK = Cooling(temperature=(1.0, 0.05), warp_weight=(10, 100), change_weight=0.2, plan_share=0.5)
# For a plant in which even that is hard: anywhere within the horizon will do.
LOOSE = (
    Cooling(temperature=(1.0, 0.05), warp_weight=(10, 100), change_weight=0.2, plan_share=0.5, reach=0.0),
    Cooling(temperature=(1.0, 0.05), warp_weight=(1, 6), change_weight=0.1, plan_share=0.8, reach=0.0),
)
# From the best schedule, in ever longer rounds.
DEEPENING = (
    Cooling(temperature=(0.1, 0.01), warp_weight=(0.5, 2), change_weight=0.2, plan_share=0.6, reach=0.7),
    Cooling(temperature=(0.2, 0.01), warp_weight=(0.7, 3), change_weight=0.1, plan_share=0.7),
    Cooling(temperature=(0.05, 0.01), warp_weight=(0.7, 3), change_weight=0.1, plan_share=0.7, reach=0.4),
)
# From scratch. A small plant's best schedule often hangs on a few choices, which many short tries find soonest.
RESTARTS = (
    Cooling(temperature=(0.2, 0.01), warp_weight=(0.3, 1.5), change_weight=0.03, plan_share=0.7),
    Cooling(temperature=(0.3, 0.01), warp_weight=(1, 6), change_weight=0.03, plan_share=0.8),
    Cooling(temperature=(1.0, 0.02), warp_weight=(1, 6), change_weight=0.05, plan_share=0.7, reach=0.5),
)
TIDY = Cooling(temperature=(0.1, 0.001), warp_weight=(4, 20), change_weight=1.0, plan_share=0.3)
