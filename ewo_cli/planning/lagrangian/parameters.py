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

    # Demands start this share of their scale below their cost, and the shared limits wait this many iterations to
    # reach their full step. Otherwise all sources open at once, and the limits' multipliers take long to come back.
    start_below: float = 0.4
    shared_delay: float = 16.0
    last_step: float = 0.0009
    step_power: float = 1.5  # above 1, more of the steps are long
    shared_step: float = 1.3  # of the step, for the limits that SKUs share
    # The scale of a multiplier far from the usual is this share of the distance, so that it can grow exponentially.
    growth: float = 0.2
    shared_growth: float = 0.3
    # Long steps overshoot with much momentum; short ones need it to get anywhere. Momentum is 1 - friction.
    friction_per_step: float = 1.8
    friction: tuple[float, float] = (0.037, 0.5)
    top_speed: float = 3.0  # in steps
    derivative: tuple[float, float] = (2.0, 1.8)  # a further push that damps swings: on long steps, and on short
    short_step: float = 0.02
    # Steps shrink only for a subgradient that swings by several times the usual load: any damping is also a bias.
    damping: float = 6.5
    variance_weight: float = 0.022  # of the newest value, in a running mean
    mean_weight: float = 0.05
    least_smoothing: float = 0.0045
    smoothing_per_step: float = 4.3
    family_smoothing: float = 0.15
    supply_smoothing: float = 2.2
    draw_smoothing: float = 0.5
    surplus_power: float = 2.0  # above 1, less is left over at a near tie
    complete_every: int = 8  # iterations; the others leave out sources that lose more than `cutoff` set-ups
    cutoff: float = 0.4
    long_life: float = 20.0  # weeks, from which sweeps stop early ...
    hopeless_loss: float = 0.3  # ... once all ways onward lose this share of the SKU's scale
    fine_multiple: float = 0.1  # of its volume: a smaller lot multiple is left out of a source's knapsack
    stock_scale: float = 0.15  # of the most that a safety stock's multiplier can be: its least scale
    # The unit rewards for safety stock.
    charged_weeks: int = 26  # after a block's first; in later weeks a unit earns the whole reward
    reward_step: float = 1.1  # of the step
    reward_excess: float = 6.0  # the largest stock above the safety stock that counts, as a multiple of it
    reward_lead: float = 3.0  # in steps
    loaded_loss: float = 0.05  # in set-ups: those of a source that is further from opening stand still
    reward_fitting: tuple[int, float, float] = (12, 0.4, 0.02)  # to stored multipliers: iterations, and their steps
    pattern_weight: float = 0.1  # of a pattern's newest share, in its mean
    # Patterns are settled in rounds, with a climb after each.
    dive_rounds: int = 7
    dive_iterations: int = 16
    dive_step: float = 0.03
    rounding_up: tuple[float, float] = (0.15, 0.7)  # an hour too many against one too few, drawn from this range
    short_climb: int = 80
    short_climb_step: float = 0.07
    extrapolation: float = 1.4
    most_extrapolations: int = 8  # for the multiplier of impact
    most_climbs: int = 40
    worthwhile: float = 0.005  # of the gap, for two climbs
    resting_move: float = 0.02  # of the multiplier of impact, in a short climb
    first_service_price: float = 1.5  # of a missed sale in unit costs, where impact is weighed


@dataclass(frozen=True)
class AggregateParameters:
    """The LP whose duals start the climb."""

    sources: int = 6_000  # It merges like SKUs until it has about so many sources,
    like_costs: float = 1.15  # and the missed sales whose costs lie within this factor.
    weeks_ahead: int = 52  # No demand is thought to be made sooner.
    worse: float = 1.0  # They are refused if their bound is below a cold start's by this times the stake.
    growth: float = 0.06  # Its multipliers need not grow far, and long steps would lose them.


@dataclass(frozen=True)
class EchelonParameters:
    """The lot-sizing problems of components and orders."""

    backlog: float = 3.0  # what a unit behind costs, in holding costs
    worth_keeping: float = 1.5  # a safety stock counts as required if its penalty is this many times its storage cost
    large_leftover: float = 0.01  # of the requirement: a smaller leftover of an ingredient is ignored
    affordable: float = 0.5  # of an item's part of a missed sale: the most that its shortage costs at first
    leftover_scale: float = 0.1  # of its price
    step: float = 0.5  # of the shared limits' step
    setup_weight: float = 0.3  # of the newest answer, in how far a source is needed
    least_needed: float = 0.01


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
    closed_share: float = 0.25  # of a component's usual lot: what a new set-up is quoted for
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
    component_shortage_weight: float = 100.0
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
    slivers: float = 2.5  # a sliver is enlarged by this many ...
    sliver_sizes: float = 3.0  # ... or by a power of that, up to this one
    sliver_failures: float = 45.0  # the most, in a visit
    sliver_cost: float = 0.3  # in set-ups: the most that is paid to be rid of one


class Annealing(NamedTuple):
    """How the search for set-ups runs. Temperatures, caution and losses are in usual set-up costs."""

    first_level: float
    last_level: float
    level_power: float  # above 1, more of the rounds are soft
    first_temperature: float
    last_temperature: float
    trials: float  # for an SKU, in a round
    caution: float  # how much better than needed a move's estimate must be, at the most
    most_loss: float  # a source that loses more in the bound is not tried


# Small lots give way to each other through their flows, under soft limits. A large lot must find a free line.
SMALL_LOTS = Annealing(0.35, 100.0, 2.5, 0.02, 0.001, trials=8.0, caution=0.02, most_loss=0.3)
LARGE_LOTS = Annealing(8.0, 400.0, 1.4, 0.04, 0.001, trials=4.0, caution=0.7, most_loss=3.0)
# Where all lines are full, the best plans lie far from the bound's set-ups.
HOT = Annealing(2.0, 150.0, 1.8, 0.1, 0.0025, trials=4.0, caution=0.3, most_loss=10.0)


@dataclass(frozen=True)
class SearchParameters:
    """Simulated annealing under rising penalties. Temperatures and tolerances are in usual set-up costs."""

    soft_level: float = 10.0  # above it, flows need two rounds to follow the multipliers
    firm_level: float = 1000.0  # where the repair becomes thorough
    polish_temperature: float = 0.002
    cooling_power: float = 1.6  # above 1, more of the rounds are warm
    proposals: float = 1500.0
    firm_caution: float = 0.3  # more, above `soft_level`, where few trials succeed
    # Under soft or swinging limits many gains are not real, so only the rounds at temperature 0 count a change as 1.
    change_weight: float = 10.0
    new_missed: float = 0.5  # in set-ups: missed sales that earn an SKU trials even in a round of flows
    lot_trials: float = 12.0
    relief_trials: float = 4.0  # for an SKU on an overloaded line ...
    skus_per_line: int = 2  # ... of which this many are visited in a round
    lot_proposals: float = 150.0
    tolerance: float = 7e-4
    thorough_tolerance: float = 7e-5
    smallest_path: float = 0.04  # of its demand, up to `smallest_path_level`; less in proportion above it
    smallest_path_level: float = 10.0
    # The multipliers move by this share of the way to their estimates: rate / level ** rate_power, up to top_rate.
    rate: float = 1.4
    rate_power: float = 0.2
    top_rate: float = 0.7
    # In a search of n times the short rounds, the multipliers move n ** pace_power times as slowly, so that they
    # average over more drafts. The slowing fades with the share of the rounds done, to the power `pace_return`.
    short_rounds: float = 20.0
    pace_power: float = 0.7
    pace_return: float = 4.0
    multiplier_scale: float = 0.1  # a row's scale is at least this share of its multiplier
    # Purchases stand still during a visit, so their rows are softer: factor * level ** power.
    bought_factor: float = 0.2
    bought_power: float = 0.55
    bought_repair_power: float = 1.0  # beyond the firm level
    bought_top_level: float = 1e5
    # Under a contract purchases cannot follow production, so the weight and the rate are this much higher.
    contract_weight: float = 1.7
    contract_rate: float = 2.5
    pattern_gain: float = 0.4  # of a line's multiplier: what an hour of a longer pattern is taken to save
    pattern_rivals: float = 0.7  # of the best gain: the blocks that are lengthened in the same round
    supply_passes: int = 8
    least_lot_level: float = 3.0
    stock_level: float = 2.0  # times (level / stock_from_level) ** stock_power, once that is above 1
    stock_from_level: float = 100.0
    stock_power: float = 0.25
    fixed_stock_factor: float = 5.0  # with whole lots the multipliers cannot find the kink, so the weight must
    window_factor: float = 1.5  # paths are sought this much further than the bound's, and `window_weeks` more
    window_weeks: int = 3


@dataclass(frozen=True)
class ComponentParameters:
    """How parents and components answer each other in the search."""

    worth: float = 3.0  # a unit short costs its component this many times what its parents could lose
    urgency: float = 1e3  # and this much more once the quantities are settled
    price_rate: float = 0.5  # the share of the way to a new quote that a price moves
    largest_step: float = 0.1  # of a price, in the component's scale
    shortage_steps: float = 3.0  # such steps, where a draw is short
    setup_share: float = 0.3  # of its set-up, which an open source puts in its quote
    bought_power: float = 0.72  # Parents feel an ingredient's limits only through prices, so those must bind sooner.
    weight: float = 0.3  # of an ingredient's: the penalty on using more or less than in the round before


@dataclass(frozen=True)
class OrderParameters:
    """Whole orders for a finished production plan."""

    room: tuple[float, float] = (0.7, 0.4)  # left free at a factory: of one order of each ingredient, and at most
    room_rounds: int = 8  # of sizing, in each of which the price of a room that is too small rises ...
    room_factor: float = 3.0  # ... by this factor
    # An ingredient's MILP.
    gap: float = 5e-4
    nodes: int = 20
    seconds: float = 1.0
    most_orders: int = 200  # A larger ingredient gets one only for a broken contract.
    polished: int = 6  # ingredients that get one because they are short, or ...
    worth_polishing: float = 3e-3  # ... because their orders add this share to the cost of all purchases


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
    trial_every: int = 6  # rounds, for set-ups that the soft limits made seem needless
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
    lp_share: float = 0.7  # of the time, for the nearest quantities, without which the whole stage is lost
    settlings: int = 4  # of that LP: for the limits, and then for the orders and the stock that it leads to
    near_sources: int = 2  # that the LP may newly send to a draw
    waiting: float = 0.05  # of its scale: what a component costs there for each week that it waits, beside its storage
    unfilled: float = (
        10.0  # of a missed sale: what each unit below a minimum lot costs there, before the set-up is closed
    )
    safety_share: float = 0.5  # of the safety stock: what may be made one set-up later without a missed sale
    cheap_rounding: float = 3.0  # of a set-up: a lot that can be rounded for less is not tried the other way
    lot_friction: float = 1.5  # of a component's unit cost: what changing its whole lots costs there
    impatience: float = 1.05  # the factor by which that grows each time that the other way is taken
    lots_gap: float = 1e-3
    setup_attempts: int = 4  # of the LP, where the set-ups allow no quantities
    new_lot: float = 0.25  # of its most: what it expects a new set-up to make
    shift_share: float = 0.25  # of the demand in reach: what the LP may make one set-up earlier or later
    far_shift: float = 3.0  # times the cost: it may make all that keeps one set-up earlier, though a store may be full


@dataclass(frozen=True)
class StageParameters:
    """The course of a run. Each stage climbs, searches and repairs, with twice the effort of the last."""

    idle_stages: int = 3  # the run ends after this many in a row that each closed ...
    worthwhile: float = 0.01  # ... less than this share of the gap
    patient_stages: int = 12
    most_stages: int = 40
    first_iterations: int = 170
    first_step: float = 0.085
    warm_step: float = 0.05
    first_rounds: int = 9
    first_rounds_with_components: int = 18
    warm_level: float = 20.0
    warm_warmth: float = 0.1
    fitting_rounds: int = 8  # of production to whole orders
    routing_rounds: int = 2
    iterations: int = 150  # of the second stage; they double up to `most_iterations`
    most_iterations: int = 4000
    rounds: int = 20  # likewise
    most_rounds: int = 1000
    most_repair_rounds: int = 40
    repair_rounds: tuple[int, float] = (7, 0.1)  # in the first stage; later, that and this share of the search's
    step_per_gap: float = 0.5  # times the square of the share of the stake that the bound may still lack
    steps: tuple[float, float] = (0.005, 0.3)
    rise_ahead: float = 3.0  # it is taken to lack at most this many times its last rise
    slow_rise: float = 0.05  # of the gap: after a smaller rise, only some stages climb, and briefly
    slow_rise_of_wide: float = 0.02
    slow_climb_every: int = 4
    fast_rise: float = 0.1
    settled_gap: float = 0.05  # Below this, multipliers from the aggregated LP need no second climb at once.
    lost_gap: float = 0.3  # Above this, the multipliers are extrapolated even if a climb has gained little.
    wide_gap: float = 0.03  # above this, the multipliers may be far from their best
    # Where a lot takes less of a line's week than the first share, lots are small; from the second on, large.
    lot_shares: tuple[float, float] = (0.55, 0.95)
    reheat: float = 0.5  # of the first temperature, for a search from the best plan
    # From an earlier plan: iterations, their first step, and rounds of the search, for each of the first stages.
    warm_stages: tuple[tuple[int, float, int], ...] = ((25, 0.002, 3), (41, 0.002, 4), (100, 0.01, 8))
    warm_stage_level: float = 3.0
    # Shares of the time that is left.
    first_climb_share: float = 0.55
    first_stage_share: float = 0.78
    aggregate_share: float = 0.15
    climb_share: float = 0.35
    dive_share: float = 0.15
    last_stage_stretch: float = 2.6  # with time for fewer times its rounds, a stage is the last, and takes it all
    repair_reserve: float = 1.5  # times the last repair's seconds


@dataclass(frozen=True)
class SketchParameters:
    """A large chain's first plan, which is made for speed alone."""

    least_size: int = 15_000  # In sources and demands. On a smaller chain the first stage is quick enough.
    share: float = 0.3  # After this share of the time, its rounds have no more trials.
    busy: float = 0.6  # No need waits in a week whose own needs would take this share of a line.
    soft_levels: tuple[float, ...] = (1.0, 1.0, 3.0, 10.0)  # It has a round of flows at each,
    firm_levels: tuple[float, ...] = (30.0, 100.0, 1000.0)  # and at these also trials for the SKUs that miss sales.
    margin: float = 0.01  # It aims so far below each limit, so that the repair has little left to do.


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
ECHELONS, COMPONENTS, ORDERS = EchelonParameters(), ComponentParameters(), OrderParameters()
AGGREGATE, SKETCH = AggregateParameters(), SketchParameters()
