"""The rules for one task by itself, whether it makes a batch or a pack."""

from __future__ import annotations

from collections.abc import Iterator

from ewo_cli.scheduling.check.case import Case
from ewo_cli.scheduling.check.tolerance import later, more, same_time
from ewo_cli.scheduling.wording import amount, duration


def _verb(case: Case, line: str) -> str:
    return case.facts.lines[line].stage


def task_time(case: Case) -> Iterator[str]:
    for task in case.new_work:
        if (mode := task.mode) is None:
            yield f"{case.name(task)} is on {task.line}, which cannot {task.kind} it."
            continue
        worked = case.facts.open[task.line].between(task.start, task.end) if mode.pauses else task.end - task.start
        if task.quantity <= 0:
            yield f"{case.name(task)} {'holds' if task.made else 'packs'} nothing."
        elif not same_time(worked, needed := mode.hours(task.quantity)):
            taken = duration(worked, needed) + " of open time" * mode.pauses
            yield f"{case.name(task)} is {_verb(case, task.line)}ed for {taken}, but needs {duration(needed, worked)}."


def task_size(case: Case) -> Iterator[str]:
    for task in case.new_work:
        if (mode := task.mode) is None or (quantity := task.quantity + task.done_before) <= 0:
            continue
        if mode.least and more(mode.least, quantity):
            limit = f"at least {amount(mode.least)} at a time"
        elif more(quantity, mode.most):
            limit = f"at most {amount(mode.most)} at a time"
        elif mode.step and not mode.is_in_step(quantity):
            limit = f"it in steps of {amount(mode.step)}"
        else:
            continue
        yield f"{case.name(task)} is {amount(quantity)}, but {task.line} makes {limit}."


def within_horizon(case: Case) -> Iterator[str]:
    horizon, at = case.plant.horizon_hours, case.facts.at
    for task in case.new_work:
        if later(0, task.start):
            yield f"{case.name(task)} starts {_verb(case, task.line)}ing before hour 0."
        if later(task.end, horizon):
            ends = f"ends {_verb(case, task.line)}ing at {at(task.end)}"
            yield f"{case.name(task)} {ends}, after the horizon of {at(horizon)}."


def line_open(case: Case) -> Iterator[str]:
    for task in (task for task in case.new_work if not task.pauses):
        if later(task.end - task.start, case.facts.open[task.line].between(task.start, task.end)):
            closed = "the downtime of" if task.line not in case.facts.shifts else "downtime or outside the shifts of"
            yield f"{case.name(task)} is {_verb(case, task.line)}ed during {closed} {task.line}, and cannot pause."


def released(case: Case) -> Iterator[str]:
    facts = case.facts
    for task in case.new_work:
        release = facts.bases[task.material].release if task.made else facts.products[task.material].pack_release
        if release is not None and later(release, task.start):
            starts = f"{_verb(case, task.line)}ing at {facts.at(task.start)}," if task.made else "packing"
            column = "release" if task.made else "pack_release"
            yield f"{case.name(task)} starts {starts} before its {column} at {facts.at(release)}."
