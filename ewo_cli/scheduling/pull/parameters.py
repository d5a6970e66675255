"""The tuning of the search. Hours are those of a typical task, and weights are in what an hour of a line is worth."""

from __future__ import annotations

from typing import NamedTuple

from ewo_cli.solvers.records import Record


class Weights(NamedTuple):
    fault: float = 20.0  # An hour of a broken rule, in the dearest hours of the objective.
    # Under `makespan`, an hour of a high mean of the lines' ends. Their changeovers make that a good guide.
    line: float = 0.05
    changing_line: float = 1.0
    tie: float = 0.01  # An hour of whatever only breaks ties.


class Tuning(Record):
    """The kernel reads these from its state, so that trying others needs no compiling."""

    # In the choice of a slot, these count beside an hour's later end:
    changeover_weight: float = 1.0  # an hour of changeover,
    work_weight: float = 0.5  # an hour of work,
    early_weight: float = 0.05  # and an hour for which a batch is early.
    allowance: float = 0.25  # The hours by which a pack can be delayed for nothing.
    patience: float = 4.0  # A task that would wait longer for a new batch takes over a later task's draw.
    foresight: float = 0.5  # `Style` says what for.
    leniency: float = 2.0  # A proposal is forgiven so many times the temperature, on average.
    followers: float = 0.6  # The mean hours behind a moved run that are rebuilt with it.
    # The shares of the moves that:
    late_share: float = 0.2  # start from a late pack,
    critical_share: float = 0.4  # or from a task without float,
    guided: float = 0.6  # look for a short changeover or a shared batch,
    swap: float = 0.6  # take other work in exchange,
    whole: float = 0.85  # rebuild whole runs,
    ramping: float = 0.1  # start each run on a small batch,
    overtaking: float = 0.4  # and take crews from later work.


class Shares(NamedTuple):
    """Of the work, for the operators in the order of `state.py`."""

    relink: float = 1.0
    carry: float = 0.5
    replan: float = 3.0
    relocate: float = 6.0
    rebuild: float = 0.6
    transfer: float = 3.0
    resupply: float = 1.0
    reslot: float = 0.3
    hasten: float = 0.2
    clean: float = 0.05
    release: float = 0.05


class Dispatching(NamedTuple):
    share: float = 0.1  # Of the time, at most.
    idle_builds: int = 150  # It ends after so many schedules without a gain.
    sliding: float = 0.5  # The hours by which a run may slide in the start that leaves out the runs that would more.
    hopeless_builds: int = 12  # Or after so many, if none has beaten the order of the due times.
    most_candidates: int = 30
    spread: float = 0.5  # The standard deviation of the logarithm by which a weight is varied.
    parents: int = 4  # So many of the best rules are varied.
    favour: float = 0.5  # The mean step, in hours, by which a rule favours a product that was late.


class Rounds(NamedTuple):
    work_per_second: float = 3e6  # Until it is measured. It only decides how the time that is left is spent.
    # Work is counted in steps of about a fifth of a microsecond, and given here for each task.
    first_work: int = 3_000
    growth: float = 3.0  # From one round to the next,
    longest_work: int = 500  # up to this times the square of the number of tasks.
    # One long round ends lower than several short ones, so one that needs this share of the time left takes it all.
    last_share: float = 0.03
    slices: int = 40  # The steps in which a round cools.
    # Its first and last temperature, in hours, and the same under `makespan`, where an hour is the whole plant's.
    temperatures: tuple[float, float] = (0.3, 0.012)
    makespan_temperatures: tuple[float, float] = (0.09, 0.0045)
    # A shorter changeover frees lines and crews, but pays only once enough is saved to bring an order in on time.
    surcharge: float = 6.0  # So at first an hour of it costs so many hours more,
    surcharged: float = 0.7  # which fades over this share of a round.
    reheating: float = 1.7  # Each round without a gain makes the next start so much hotter.
    meetings: int = 10  # The threads compare their schedules so often in the last round.
    adapting: float = 0.5  # An operator's share follows this power of its gain for its work, against the mean,
    least_merit: float = 0.05  # which counts as at least this,
    memory: float = 0.8  # and of which each slice keeps this share.
    idle_rounds: int = 6  # A search ends after so many rounds without a gain,
    least_work: int = 100_000  # once it has done so much work.


# The weights of the dispatching rule from which its search starts. `Rule` says what each is for.
FIRST_RULE = {
    "waiting": 0.7,
    "length": 0.1,
    "changeover": 1.0,
    "cost": 0.3,
    "slack": 0.08,
    "weight": 1.0,
    "urgency": 2.0,
    "foresight": 0.05,
    "noise": 0.05,
}
# Where each task has one size, as in a job shop, there is little to rebuild.
SHOP_SHARES = Shares(relink=1.0, carry=4.0, relocate=4.0, rebuild=0.3, transfer=0.05, resupply=0.05, reslot=1.0)
# Where its batches can also wait anywhere for any time, each task can move alone.
LOOSE_SHOP_SHARES = SHOP_SHARES._replace(relink=3.0, carry=0.5, relocate=1.0, reslot=4.0)
TUNING = {name: getattr(Tuning, name) for name in Tuning.__annotations__}
WEIGHTS, SHARES, DISPATCHING, ROUNDS = Weights(), Shares(), Dispatching(), Rounds()
