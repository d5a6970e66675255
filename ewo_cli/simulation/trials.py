"""The trial runs from which `--fill-rate` learns. They meet other luck than the runs that are reported."""

from __future__ import annotations

from functools import partial
from itertools import count

from ewo_cli.planning.check import check
from ewo_cli.planning.check.report import lacking
from ewo_cli.simulation.conductor import Conductor
from ewo_cli.simulation.luck import drawn
from ewo_cli.simulation.replanning import NewPlan
from ewo_cli.simulation.run import Run, Setting
from ewo_cli.simulation.safety import SafetySearch, Samples

_TRIALS, _LEAST_RUNS = 5, 4
_KEPT = 0.9  # A plan that keeps less of the safety stock may have found the penalty the cheaper way.


def _share_kept(setting: Setting, first: NewPlan | None) -> float:
    """Gives the share of the safety stocks that a first plan keeps in the simulated weeks."""
    if not (first and first.outcome.solution):
        return 0.0
    report = check(setting.first_window, first.outcome.solution)
    lived = slice(len(report.facts.skus)), slice(None), slice(setting.weeks)
    wanted = report.facts.safety_stock[lived]
    return 1 - float(lacking(wanted, report.sellable[lived]).sum() / (wanted.sum() or 1.0))


def agenda_of_trials(runs: int) -> list[int]:
    """Gives the number of runs in each."""
    return [max(_LEAST_RUNS, runs // 2)] * _TRIALS


def seek_safety_stocks(
    conductor: Conductor, setting: Setting, first: NewPlan, target: float, seed: int
) -> tuple[Setting, NewPlan | None]:
    """Works off all of the agenda but its last entry. Gives the setting with the stocks found, and its first plan."""
    assert first.outcome.solution
    search, numbers = SafetySearch(setting, first.outcome.solution, target), count(-1, -1)

    def begun(samples: Samples) -> Run:
        return Run(setting, drawn(setting.chain, seed, next(numbers)), partial(search.observe, samples=samples))

    for trial in count(1):
        while conductor.agenda[1:] and conductor.is_pressed(setting):
            del conductor.agenda[0]
        is_trial = len(conductor.agenda) > 1
        phase = f"trial {trial}: " if is_trial else ""
        while True:
            setting = search.with_stocks()
            plan = conductor.first_plan(setting, phase)
            may_raise = is_trial and search.may_raise_penalty and not conductor.deadline.expired
            if not may_raise or _share_kept(setting, plan) >= _KEPT:
                break
            search.raise_penalty()
        if not (is_trial and plan and plan.outcome.solution):
            break
        samples = [Samples() for _ in range(conductor.agenda[0])]
        runs = conductor.complete(setting, plan, [partial(begun, own) for own in samples], phase)
        if conductor.is_lost or conductor.deadline.expired:
            return setting, None
        search.learn([(run, own) for run, own in zip(runs, samples, strict=True) if run])
        if search.is_settled:
            del conductor.agenda[:-1]
    if trial <= _TRIALS and not search.is_settled:
        conductor.warnings.append(
            "Time was too short for all trial runs, so the safety stocks are rougher. Give a longer --time-limit."
        )
    return setting, plan
