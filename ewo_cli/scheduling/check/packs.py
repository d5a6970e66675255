"""The rules for one pack, and for the packs of one product."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from ewo_cli.scheduling.check.case import Case, LineTask
from ewo_cli.scheduling.check.tolerance import later, same_time
from ewo_cli.scheduling.wording import duration


def packing_time(case: Case) -> Iterator[str]:
    for pack in case.new_packs:
        worked = case.facts.open[pack.line].between(pack.start, pack.end)
        if (rate := case.facts.rates.get((pack.line, pack.material))) is None:
            yield f"{case.name(pack)} is on {pack.line}, which cannot pack it."
        elif pack.quantity <= 0:
            yield f"{case.name(pack)} packs nothing."
        elif not same_time(worked, needed := pack.quantity / rate):
            fault = f"{duration(worked, needed)} of open time, but needs {duration(needed, worked)}"
            yield f"{case.name(pack)} is packed for {fault}."


def within_horizon(case: Case) -> Iterator[str]:
    horizon, at = case.plant.horizon_hours, case.facts.at
    for pack in case.new_packs:
        if later(0, pack.start):
            yield f"{case.name(pack)} starts packing before hour 0."
        if later(pack.end, horizon):
            yield f"{case.name(pack)} ends packing at {at(pack.end)}, after the horizon of {at(horizon)}."


def packing_release(case: Case) -> Iterator[str]:
    for pack in case.new_packs:
        if (release := case.facts.products[pack.material].pack_release) is not None and later(release, pack.start):
            yield f"{case.name(pack)} starts packing before its pack_release at {case.facts.at(release)}."


def pack_has_its_base(case: Case) -> Iterator[str]:
    for pack in case.new_packs:
        base = case.facts.products[pack.material].base or pack.material
        if pack.batch is None:
            if not case.facts.only_packs:
                yield f"{case.name(pack)} has no batch."
        elif pack.batch.product != base:
            yield f"{case.name(pack)} draws {pack.batch.product}, but needs {base}."


def packer_piped(case: Case) -> Iterator[str]:
    for pack in case.new_packs:
        if pack.batch and (piped := case.facts.tanks[pack.batch.tank].packers) and pack.line not in piped:
            yield f"{case.name(pack)} is on {pack.line}, which is not piped to {pack.batch.tank}."


def ageing(case: Case) -> Iterator[str]:
    for pack in case.new_packs:
        if pack.batch:
            aged, needed = pack.start - pack.batch.mix_end, case.facts.bases[pack.batch.product].ageing_hours
            if later(needed, aged):
                yield f"{case.name(pack)} ages for {duration(aged, needed)}, but needs {duration(needed)}."


def holding_limit(case: Case) -> Iterator[str]:
    for pack in case.new_packs:
        limit = case.facts.bases[pack.batch.product].max_hold_hours if pack.batch else None
        if pack.batch and limit is not None and later(held := pack.end - pack.batch.mix_end, limit):
            yield f"{case.name(pack)} is held for {duration(held, limit)}, but keeps for {duration(limit)}."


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
