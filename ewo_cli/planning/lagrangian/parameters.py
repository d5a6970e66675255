"""Every tuning number of the method. None has a unit of money or quantity: `scales.py` takes those from the instance.

A *level* is the penalty weight of a limit. At level 1, twice its usual load raises its marginal cost by its usual
multiplier. The kernels read the named tuples, whose fields must all stay floats.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class AscentParameters:
    """The subgradient method. A step's length is a share of its multiplier's scale."""

    last_step: float = 5e-4
    shared_step: float = 1.5  # of the step, for the limits that SKUs share
    # The scale of a multiplier far from the usual is this share of the distance, so that it can grow exponentially.
    growth: float = 0.2
    shared_growth: float = 0.3
    # Long steps overshoot with much momentum; short ones need it to get anywhere. Momentum is 1 - friction.
    friction_per_step: float = 2.0
    friction: tuple[float, float] = (0.05, 0.5)
    top_speed: float = 2.5  # in steps
    derivative: tuple[float, float] = (2.0, 3.5)  # a further push that damps swings: on long steps, and on short
    short_step: float = 0.02
    # Steps shrink only for a subgradient that swings by several times the usual load: any damping is also a bias.
    damping: float = 5.0
    variance_weight: float = 0.03  # of the newest value, in a running mean
    mean_weight: float = 0.05
    least_smoothing: float = 0.005
    smoothing_per_step: float = 3.0
    family_smoothing: float = 0.3
    supply_smoothing: float = 4.0
    surplus_power: float = 2.0  # above 1, less is left over at a near tie
    complete_every: int = 8  # iterations; the others leave out sources that lose more than `cutoff` set-ups
    cutoff: float = 0.4
    long_life: float = 20.0  # weeks, from which sweeps stop early ...
    hopeless_loss: float = 0.3  # ... once all ways onward lose this share of the SKU's scale
    short_climb: int = 80
    short_climb_step: float = 0.07
    extrapolation: float = 1.4
    most_extrapolations: int = 8  # for the multiplier of impact
    most_climbs: int = 40
    worthwhile: float = 0.005  # of the gap, for two climbs
    resting_move: float = 0.02  # of the multiplier of impact, in a short climb
    first_service_price: float = 1.5  # of a missed sale in unit costs, where impact is weighed


class MoveParameters(NamedTuple):
    """The neighbourhood of a plan's set-ups. What the first five shares leave is for moving one set-up."""

    add: float = 0.15
    drop: float = 0.03
    merge: float = 0.1
    move_two: float = 0.1
    split: float = 0.15
    partners: float = 6.0  # a second set-up is among this many after the first
    near_weeks: float = 1.5  # a set-up moves this far, and now and then `far_weeks` further
    far_weeks: float = 7.0
    part_factor: float = 0.7  # between the volumes that an estimate tries on a crowded line
    most_passes: float = 10.0  # over the flows, to judge a move
    patience: float = 2.5  # it is given up once this many passes like the last would not pay for it
    segment_weeks: float = 56.0  # a longer horizon is searched in parts


class LotParameters(NamedTuple):
    """The search among whole lots, and the flows for fixed quantities. Unit costs are shares of the SKU's scale."""

    add: float = 0.08  # share of the moves: more lots, and no fewer elsewhere
    remove: float = 0.08
    whole: float = 0.3  # all of a set-up's lots move
    to_open: float = 0.5  # they go to the next set-up that is open already
    near_weeks: float = 1.5
    far_weeks: float = 6.0
    overload_weight: float = 30.0  # how much likelier a set-up on an overloaded line is to give
    hope: float = 1.0  # what moving a unit by a week may save on the way, at the most
    shortage_weight: float = 3.0  # in rounding, a unit too few against one too many
    toll: float = 0.1  # on each arc of an augmenting path, so that short ones win
    cycle_toll: float = 0.01  # on each arc of a cycle, so that noise makes none
    least_saving: float = 3e-4  # in set-ups, for which a flow is split
    settled: float = 0.01  # in set-ups: a pass that saves less is the last
    tie: float = 0.1  # an augmentation also uses arcs that are this much dearer than the cheapest
    stall: float = 0.3  # if it moves less than this share of what is needed, that margin grows ...
    stall_factor: float = 2.0
    most_stalls: float = 60.0
    augmentations: float = 20.0  # the most, for each source
    passes: float = 4.0  # of rerouting, in a visit
    slivers: float = 2.5  # a sliver is enlarged by this many
    sliver_attempts: float = 30.0  # in a visit
    sliver_cost: float = 0.3  # in set-ups: the most that is paid to be rid of one


@dataclass(frozen=True)
class SearchParameters:
    """Simulated annealing under rising penalties. Temperatures and tolerances are in usual set-up costs."""

    firm_level: float = 1000.0  # where the search for set-ups ends
    first_temperature: float = 0.05
    last_temperature: float = 0.001
    cooling_power: float = 1.6  # above 1, more of the rounds are soft and warm
    trials: float = 4.0
    proposals: float = 1500.0
    caution: float = 1.5
    lot_trials: float = 12.0
    relief_trials: float = 4.0  # for an SKU on an overloaded line ...
    skus_per_line: int = 2  # ... of which this many are visited in a round
    lot_proposals: float = 150.0
    tolerance: float = 7e-4
    thorough_tolerance: float = 7e-5
    smallest_path: float = 0.04  # of its demand, up to `smallest_path_level`; less in proportion above it
    smallest_path_level: float = 10.0
    # The multipliers move by this share of the way to their estimates: rate / level ** rate_power, up to top_rate.
    rate: float = 0.6
    rate_power: float = 0.2
    top_rate: float = 0.3
    multiplier_scale: float = 0.1  # a row's scale is at least this share of its multiplier
    # Purchases stand still during a visit, so their rows are softer: factor * level ** power.
    bought_factor: float = 0.35
    bought_power: float = 0.55
    bought_repair_power: float = 1.0  # beyond the firm level
    bought_top_level: float = 1e5
    # Under a contract purchases cannot follow production, so the weight and the rate are this much higher.
    contract_weight: float = 1.7
    contract_rate: float = 2.5
    supply_passes: int = 8
    least_lot_level: float = 3.0
    stock_level: float = 3.0  # times (level / stock_from_level) ** stock_power, once that is above 1
    stock_from_level: float = 100.0
    stock_power: float = 0.25
    fixed_stock_factor: float = 5.0  # with whole lots the multipliers cannot find the kink, so the weight must
    window_factor: float = 1.5  # paths are sought this much further than the bound's, and `window_weeks` more
    window_weeks: int = 3


@dataclass(frozen=True)
class ServiceParameters:
    """The limits of a front. They are aimed at from below, since set-ups that only just meet them may not at last."""

    missed_margin: tuple[float, float, float] = (0.3, 0.01, 1e-3)  # min(a limit, b usual + c limit)
    shortfall_margin: float = 0.03
    shortfall_step: float = 0.2  # the largest excess that counts, as a share of the limit
    shortfall_rate: tuple[float, float] = (0.3, 1.0)  # in the search, and in the repair
    least_shortfall_price: float = 0.1
    impact_margin: float = 5e-4
    large_impact_excess: float = 0.004  # it gets the fastest rise
    least_impact_rise: float = 0.1  # of that
    fastest_impact_rise: float = 0.4
    impact_fall: float = 0.96
    impact_floor: float = 0.9  # of the bound's multiplier: whole set-ups need about as much as fractional ones
    impact_range: tuple[float, float] = (0.2, 1e4)  # in usual multipliers: what a rise starts from, and the most
    greener_rounds: int = 8
    greener_level: float = 10.0


@dataclass(frozen=True)
class RepairParameters:
    """From the end of the search to a valid plan."""

    stiff_level: float = 2e4
    rigid_level: float = 1e11
    level_factor: float = 6.0  # in each round after the stiff level ...
    slow_level_factor: float = 1.3  # ... but this while more set-ups are needed
    most_rounds: int = 40
    congestion: float = 3.0  # a broken limit whose multiplier is this far above the bound's needs other set-ups ...
    congestion_level: float = 200.0  # ... which are sought at this level and temperature,
    congestion_temperature: float = 0.02
    congestion_rounds: float = 0.4  # for up to this share of the search's rounds
    trial_every: int = 4  # rounds, for set-ups that the soft limits made seem needless
    dear: float = 1e3  # a multiplier of missed sales this far above the usual calls for more set-ups
    patience: int = 4  # rounds, after which the rows that are broken the most get more weight
    most_broken: float = 0.3
    closing_after: int = 10  # rounds, after which a set-up that is short of its minimum lot is closed
    closing_slack: float = 1e-4
    slack: float = 2e-7  # of a limit; inside the check's tolerance
    attempts: int = 3
    # Multiples above either share, of an SKU's runs or of what its lines can make, need a search of their own.
    coarse_of_run: float = 0.25
    coarse_of_line: float = 0.015
    lot_level: float = 10.0  # where that starts
    lot_warmth: float = 0.5
    setup_attempts: int = 4  # of the LP, where the set-ups allow no quantities
    new_lot: float = 0.25  # of its most: what it expects a new set-up to make
    shift_share: float = 0.25  # of the demand in reach: what the LP may make one set-up earlier or later


@dataclass(frozen=True)
class StageParameters:
    """The course of a run. Each stage climbs, searches and repairs, with twice the effort of the last."""

    idle_stages: int = 3  # the run ends after this many in a row that each closed ...
    worthwhile: float = 0.01  # ... less than this share of the gap
    most_stages: int = 30
    first_iterations: int = 100
    first_step: float = 0.15
    warm_step: float = 0.05
    first_rounds: int = 6
    first_level: float = 5.0
    warm_level: float = 20.0
    warm_warmth: float = 0.1
    routing_rounds: int = 3
    iterations: int = 250  # of the second stage; they double up to `most_iterations`
    most_iterations: int = 4000
    rounds: int = 20
    repair_rounds: tuple[int, float] = (6, 0.5)  # in the first stage; later, that and this share of the search's
    step_per_gap: float = 0.15  # times the share of the stake that the bound may still lack
    steps: tuple[float, float] = (0.03, 0.3)
    rise_ahead: float = 3.0  # it is taken to lack at most this many times its last rise
    slow_rise: float = 0.02  # of the gap: below this, only every other stage climbs
    fast_rise: float = 0.1
    lost_gap: float = 0.3  # a first gap above this calls for the aggregated LP
    wide_gap: float = 0.03  # above this, the multipliers may be far from their best
    # The first level is factor * fill ** 3, within the range, where fill is the share of a line that a lot takes.
    level_factor: float = 5.0
    levels: tuple[float, float] = (0.15, 3.0)
    level_cycle: tuple[float, ...] = (0.6, 1.0, 1.0, 2.0)
    # From an earlier plan: iterations, their first step, and rounds of the search, for each of the first stages.
    warm_stages: tuple[tuple[int, float, int], ...] = ((25, 0.002, 3), (41, 0.002, 4), (100, 0.01, 8))
    warm_stage_level: float = 3.0
    # Shares of the time that is left.
    first_stage_share: float = 0.6
    aggregate_share: float = 0.15
    climb_share: float = 0.35
    repair_reserve: float = 1.5  # times the last repair's seconds


@dataclass(frozen=True)
class Tidiness:
    sliver: float = 1.2e-4  # of an SKU's mean weekly demand
    whole_premium: float = 3e-4  # of the objective: what a plan in whole numbers may cost more
    tie_cost: float = 2e-3  # of a usual set-up: what keeps a set-up of the earlier plan where nothing else decides
    kept_share: float = 0.1  # of its earlier quantity: what a set-up must make to count as kept


@dataclass(frozen=True)
class Room:
    """Sizes of arrays. Room that is not used takes no memory."""

    paths: int = 1_500_000
    paths_per_demand: tuple[int, int] = (7, 24)
    paths_per_source: int = 4
    spare: int = 64
    legs_per_path: int = 6
    graph_nodes: int = 4096
    least_lots_covered: float = 2.0  # by the demand that a sweep passes before it may stop


ASCENT, MOVES, LOTS, SEARCH = AscentParameters(), MoveParameters(), LotParameters(), SearchParameters()
SERVICE, REPAIR, STAGES, TIDINESS, ROOM = ServiceParameters(), RepairParameters(), StageParameters(), Tidiness(), Room()
