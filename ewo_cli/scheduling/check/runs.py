"""The rules for a packer's runs: its consecutive tasks of one product or base."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise

from ewo_cli.scheduling.check.case import Case, LineTask
from ewo_cli.scheduling.check.tolerance import later
from ewo_cli.scheduling.wording import duration


def least_run(case: Case) -> Iterator[str]:
    """A run that began before `--now` may end at any time, and one that is over does not count as another."""
    packers = [line for line in case.facts.lines.values() if line.stage == "pack"]
    runs, opening = defaultdict(list), set(case.opening_tasks)
    for line in packers if any(line.min_run_hours for line in packers) else ():
        tasks = (task for task in case.on_line.get(line.line, ()) if task not in opening)
        for material, group in groupby(tasks, lambda task: task.material):
            if not (run := list(group))[-1].past:
                runs[material].append((line, run))
    for material, own in runs.items():
        for line, run in own if len(own) > 1 else ():
            worked = sum(case.facts.open[line.line].between(task.start, task.end) for task in run)
            if later(least := line.min_run_hours, worked) and not run[0].past:
                which = f"The run of {material} on {line.line} at {case.facts.at(run[0].start)}"
                yield f"{which} takes {duration(worked, least)}, but min_run_hours is {duration(least)}."


def single_campaign(case: Case) -> Iterator[str]:
    if not case.plant.single_campaign:
        return
    following = {first: second for tasks in case.on_line.values() for first, second in pairwise(tasks)}
    for packs in case.packs_of.values():
        for first, second in pairwise(packs):
            if second.past or not (why := _break_in_run(case, first, second, following.get(first))):
                continue
            # What has ended is not held to the rules, so a product that is wanted again starts a new run.
            if first.past:
                case.warnings.append(f"{first.material} has a second run, from {case.facts.at(second.start)}.")
            else:
                yield f"{case.name(first)} and {case.name(second)} {why}."


def _break_in_run(case: Case, first: LineTask, second: LineTask, following: LineTask | None) -> str | None:
    if first.line != second.line:
        return "are packed on two lines, but a campaign has one"
    hours, limit = case.facts.open[first.line], case.plant.max_wait_hours
    if later(wait := hours.between(first.end, second.start), limit):
        for cleaning in case.cleanings_of.get(first.line, ()):
            wait -= max(0.0, hours.between(max(first.end, cleaning.start), min(second.start, cleaning.end)))
    if later(wait, limit):
        rule = f"max_wait_hours is {duration(limit)}" if limit else "a campaign is unbroken"
        return f"are packed {duration(wait, limit)} apart, but {rule}"
    if following is not None and following is not second:
        return f"have {following.material} between them, but a campaign is unbroken"
    return None
