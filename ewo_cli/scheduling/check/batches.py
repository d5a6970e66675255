"""The rules for mixing a batch and holding it in a tank."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from ewo_cli.scheduling.check.case import Case, Filling, batch_name
from ewo_cli.scheduling.check.tolerance import later, more, same_quantity, same_time
from ewo_cli.scheduling.wording import amount, duration


def mixing_time(case: Case) -> Iterator[str]:
    for task in (filling.mixing for filling in case.new_mixings):
        if (rate := case.facts.rates.get((task.line, task.material))) is None:
            yield f"{case.name(task)} is on {task.line}, which cannot mix it."
        elif not same_time(taken := task.end - task.start, needed := task.quantity / rate):
            yield f"{case.name(task)} is mixed for {duration(taken, needed)}, but needs {duration(needed, taken)}."


def mixer_open(case: Case) -> Iterator[str]:
    for task in (filling.mixing for filling in case.new_mixings):
        if later(0, task.start):
            yield f"{case.name(task)} starts mixing before hour 0."
        elif later(task.end, case.plant.horizon_hours):
            yield f"{case.name(task)} ends mixing after the horizon."
        elif later(task.end - task.start, case.facts.open[task.line].between(task.start, task.end)):
            yield f"{case.name(task)} is mixed during the downtime of {task.line}."


def mixing_release(case: Case) -> Iterator[str]:
    at = case.facts.at
    for task in (filling.mixing for filling in case.new_mixings):
        if (release := case.facts.bases[task.material].release) is not None and later(release, task.start):
            yield f"{case.name(task)} starts mixing at {at(task.start)}, before its release at {at(release)}."


def batch_size(case: Case) -> Iterator[str]:
    for batch in (filling.batch for filling in case.new_mixings):
        tank = case.facts.tanks[batch.tank]
        if batch.quantity <= 0:
            yield f"{batch_name(batch)} holds nothing."
        elif more(batch.quantity, tank.capacity):
            yield f"{batch_name(batch)} is {amount(batch.quantity)}, but {tank.tank} holds {amount(tank.capacity)}."
        elif more(least := case.facts.least_batch(batch.product, tank), batch.quantity):
            limit = f"a batch in {tank.tank} is at least {amount(least)}"
            yield f"{batch_name(batch)} is {amount(batch.quantity)}, but {limit}."


def drawn(case: Case, filling: Filling) -> float:
    """How much of a batch its packs take."""
    products = case.facts.products
    return math.fsum(
        pack.quantity * (products[pack.material].base_per_unit if products[pack.material].base else 1.0)
        for pack in filling.packs
    )


def batch_covers_packs(case: Case) -> Iterator[str]:
    for filling in case.fillings:
        batch, new = filling.batch, [pack for pack in filling.packs if not pack.past]
        taken, waste = drawn(case, filling), case.thrown_away(filling)
        if batch.product not in case.facts.products:
            if new and more(taken, batch.quantity):
                yield f"{batch_name(batch)} is {amount(batch.quantity)}, but its packs draw {amount(taken)}."
        elif new and more(taken + waste, batch.quantity) and more(waste, 0.0):
            yield f"{batch_name(batch)} has {amount(taken)} packed, but {amount(waste)} of it was to be thrown away."
        elif len(new) > 1 or more(batch.quantity, taken + waste) or (new and more(taken, batch.quantity)):
            rest = batch.quantity - waste - math.fsum(pack.quantity for pack in filling.packs if pack.past)
            yield f"{batch_name(batch)} must be one pack of {amount(rest)}, as its product has no base."


def tank_suits_batch(case: Case) -> Iterator[str]:
    for filling in case.new_mixings:
        batch, tank = filling.batch, case.facts.tanks[filling.batch.tank]
        if not tank.takes(batch.product):
            yield f"{batch_name(batch)} is in {tank.tank}, which cannot hold it."
        if tank.mixers and batch.mixer not in tank.mixers:
            yield f"{batch_name(batch)} is mixed on {batch.mixer}, which is not piped to {tank.tank}."


def tank_open(case: Case) -> Iterator[str]:
    for filling in case.fillings:
        start, hours = max(case.now, filling.mixing.start), case.facts.open[filling.batch.tank]
        if filling.emptied > start and later(filling.emptied - start, hours.between(start, filling.emptied)):
            fault = f"{batch_name(filling.batch)} is in {filling.batch.tank} during its downtime."
            end = max((task.end for task in (filling.mixing, *filling.packs) if not task.past), default=start)
            if later(end - start, hours.between(start, end)):
                yield fault
            else:
                case.warnings.append(fault)


def one_batch_in_a_tank(case: Case) -> Iterator[str]:
    held, at = defaultdict(list), case.facts.at
    for filling in sorted(case.fillings, key=lambda filling: (bool(filling.mixing.line), filling.mixing.start)):
        held[filling.batch.tank].append(filling)
    for tank, (first, *others) in held.items():
        cleaning = case.facts.tanks[tank].clean_minutes / 60
        for second in others:
            enters = second.mixing.start
            # A batch that is history may still be kept too long by packs that are not.
            given = second.mixing.past and all(pack.past for pack in first.packs)
            if not given and later(first.emptied + cleaning, enters):
                why = f"the tank is being cleaned until {at(first.emptied + cleaning)}"
                if later(first.emptied, enters):
                    why = f"{batch_name(first.batch)} holds it until {at(first.emptied)}"
                yield f"{batch_name(second.batch)} enters {tank} at {at(enters)}, but {why}."
            first = second if second.emptied >= first.emptied else first


def opening_stock(case: Case) -> Iterator[str]:
    unclaimed, at = dict(case.facts.stock), case.facts.at
    for filling in (filling for filling in case.fillings if not filling.mixing.line):
        batch, row = filling.batch, unclaimed.pop(filling.batch.tank, None)
        if filling.mixing.past:
            continue
        if row is None or row.product != batch.product:
            yield f"{batch_name(batch)} has no mixer, but is not the opening stock of {batch.tank}."
        elif not same_quantity(batch.quantity, row.quantity):
            yield f"{batch_name(batch)} is {amount(batch.quantity)}, but {batch.tank} held {amount(row.quantity)}."
        elif not same_time(batch.mix_end, row.mixed_at):
            yield f"{batch_name(batch)} ended mixing at {at(row.mixed_at)}, not at {at(batch.mix_end)}."


def all_stock_listed(case: Case) -> Iterator[str]:
    listed = {filling.batch.tank for filling in case.fillings if not filling.mixing.line}
    for row in (row for tank, row in case.facts.stock.items() if tank not in listed):
        fate = "is never packed" if row.product in case.facts.products else "is not among the batches"
        yield f"The opening stock of {row.product} in {row.tank} {fate}."
