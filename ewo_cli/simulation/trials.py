"""The trial runs from which `--fill-rate` learns. They meet other luck than the runs that are reported."""

from __future__ import annotations

from functools import partial
from itertools import count

from ewo_cli.simulation.conductor import Conductor
from ewo_cli.simulation.luck import drawn
from ewo_cli.simulation.replanning import NewPlan, production_of
from ewo_cli.simulation.run import Run, Setting
from ewo_cli.simulation.safety import SafetySearch, Samples

_TRIALS, _MOST_TRIALS, _LEAST_RUNS = 3, 6, 4


def agenda_of_trials(runs: int) -> list[int]:
    """Gives the number of runs in each."""
    return [max(_LEAST_RUNS, runs // 2)] * _TRIALS


def seek_safety_stocks(
    conductor: Conductor, setting: Setting, first: NewPlan, target: float, seed: int
) -> tuple[Setting, NewPlan | None]:
    """Works off all of the agenda but its last entry. Gives the setting with the stocks found, and its first plan."""
    assert first.outcome.solution
    search, start = SafetySearch(setting, first.outcome.solution, target), production_of(first.outcome.solution)
    numbers = count(-1, -1)

    def begun(samples: Samples) -> Run:
        return Run(setting, drawn(setting.chain, seed, next(numbers)), partial(search.observe, samples=samples))

    for trial in count(1):
        if conductor.agenda[1:] and conductor.is_pressed(setting):
            conductor.warnings.append(
                "Time was too short for all trial runs, so the safety stocks are rougher. Give a longer --time-limit."
            )
        while conductor.agenda[1:] and conductor.is_pressed(setting):
            del conductor.agenda[0]
        setting, phase = search.with_stocks(), f"trial {trial}: " if conductor.agenda[1:] else ""
        plan = conductor.first_plan(setting, start, phase)
        if not (conductor.agenda[1:] and plan and plan.outcome.solution):
            break
        start, samples = production_of(plan.outcome.solution), [Samples() for _ in range(conductor.agenda[0])]
        runs = conductor.complete(setting, plan, [partial(begun, own) for own in samples], phase)
        if conductor.is_lost or conductor.deadline.expired:
            return setting, None
        search.learn([(run, own) for run, own in zip(runs, samples, strict=True) if run])
        if not search.trials and trial + len(conductor.agenda) <= _MOST_TRIALS:  # A new penalty starts afresh.
            conductor.agenda.insert(0, len(samples))
    return setting, plan
