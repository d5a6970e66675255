"""The rules for a batch, and for the tank that holds it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from ewo_cli.scheduling.check.case import Case, batch_name
from ewo_cli.scheduling.check.tolerance import later, more, same_quantity, same_time
from ewo_cli.scheduling.wording import amount, duration


def batch_covers_draws(case: Case) -> Iterator[str]:
    for filling in case.fillings:
        batch, new = filling.batch, [draw for draw in filling.draws if not draw.task.past]
        taken, waste = filling.drawn, case.thrown_away(filling)
        if batch.product not in case.facts.products:
            if new and more(taken, batch.quantity):
                drawers = "its packs" if all(d.task.kind == "pack" for d in filling.draws) else "the tasks that use it"
                yield f"{batch_name(batch)} is {amount(batch.quantity)}, but {drawers} draw {amount(taken)}."
        elif new and more(taken + waste, batch.quantity) and more(waste, 0.0):
            yield f"{batch_name(batch)} has {amount(taken)} packed, but {amount(waste)} of it was to be thrown away."
        elif len(new) > 1 or more(batch.quantity, taken + waste) or (new and more(taken, batch.quantity)):
            rest = batch.quantity - waste - math.fsum(draw.quantity for draw in filling.draws if draw.task.past)
            yield f"{batch_name(batch)} must be one pack of {amount(rest)}, as its product has no base."


def tank_suits_batch(case: Case) -> Iterator[str]:
    for batch in (filling.batch for filling in case.new_fillings if filling.storage == "tank"):
        tank = case.facts.tanks[batch.tank]
        if more(batch.quantity, tank.capacity):
            yield f"{batch_name(batch)} is {amount(batch.quantity)}, but {tank.tank} holds {amount(tank.capacity)}."
        elif batch.quantity > 0 and more(least := case.facts.least_batch(batch.product, tank), batch.quantity):
            limit = f"a batch in {tank.tank} is at least {amount(least)}"
            yield f"{batch_name(batch)} is {amount(batch.quantity)}, but {limit}."
        if not tank.takes(batch.product):
            yield f"{batch_name(batch)} is in {tank.tank}, which cannot hold it."
        if tank.mixers and batch.mixer not in tank.mixers:
            yield f"{batch_name(batch)} is mixed on {batch.mixer}, which is not piped to {tank.tank}."


def tank_open(case: Case) -> Iterator[str]:
    for filling in (filling for filling in case.fillings if filling.storage == "tank"):
        batch = filling.batch
        start, hours = max(case.now, filling.enters), case.facts.open[batch.tank]
        if filling.emptied > start and later(filling.emptied - start, hours.between(start, filling.emptied)):
            fault = f"{batch_name(batch)} is in {batch.tank} during its downtime."
            ends = [draw.task.drawn_until for draw in filling.draws if not draw.task.past]
            end = filling.emptied if batch.kept or not filling.making.past else max([start, *ends])
            if later(end - start, hours.between(start, end)):
                yield fault
            else:
                case.warnings.append(fault)


def one_batch_in_a_tank(case: Case) -> Iterator[str]:
    held, at = defaultdict(list), case.facts.at
    # Rounded, since a batch that is drawn as it enters may leave when the next one does.
    for filling in sorted(case.fillings, key=lambda f: (bool(f.making.line), round(f.enters, 6), f.emptied)):
        if filling.storage == "tank":
            held[filling.batch.tank].append(filling)
    for tank, (first, *others) in held.items():
        cleaning = case.facts.tanks[tank].clean_minutes / 60
        for second in others:
            if first.batch.kept or later(first.emptied + cleaning, second.enters):
                # A batch that is history may still be kept too long by work that is not.
                is_given = not first.batch.kept and all(draw.task.past for draw in first.draws)
                why = f"the tank is being cleaned until {at(first.emptied + cleaning)}"
                if first.batch.kept or later(first.emptied, second.enters):
                    until = "to the end, as closing stock" if first.batch.kept else f"until {at(first.emptied)}"
                    why = f"{batch_name(first.batch)} holds it {until}"
                if not (is_given and (second.making.past or second.making.done_before)):
                    yield f"{batch_name(second.batch)} enters {tank} at {at(second.enters)}, but {why}."
            first = second if second.emptied >= first.emptied else first


def opening_stock(case: Case) -> Iterator[str]:
    at = case.facts.at
    for filling in (filling for filling in case.fillings if not filling.making.line and not filling.making.past):
        batch, row = filling.batch, filling.row
        if row is None:
            yield f"{batch_name(batch)} has no mixer, but is not the opening stock of {batch.tank or batch.product}."
        elif not same_quantity(batch.quantity, row.quantity):
            was = f"{row.tank} held" if row.tank else "the opening stock was"
            yield f"{batch_name(batch)} is {amount(batch.quantity)}, but {was} {amount(row.quantity)}."
        elif not same_time(batch.mix_end, row.mixed_at):
            yield f"{batch_name(batch)} ended mixing at {at(row.mixed_at)}, not at {at(batch.mix_end)}."


def all_stock_listed(case: Case) -> Iterator[str]:
    # History stands as it is given, whatever the tank is said to have held.
    given = {f.batch.tank for f in case.fillings if not f.making.line and f.making.past and not f.row}
    for row in (row for row in case.unlisted_stock if row.tank not in given):
        fate = "is never packed" if row.product in case.facts.products else "is not among the batches"
        yield f"The opening stock of {row.product}{f' in {row.tank}' if row.tank else ''} {fate}."


def kept_to_the_end(case: Case) -> Iterator[str]:
    for filling in (filling for filling in case.fillings if filling.batch.kept):
        batch, limit = filling.batch, case.facts.bases[filling.batch.product].max_hold_hours
        keeps = f"{batch_name(batch)} keeps {amount(batch.kept)} as closing stock"
        if batch.product in case.facts.products:
            yield f"{keeps}, but only a base can have any."
        elif more(filling.drawn + batch.kept, batch.quantity):
            yield f"{keeps}, but only {amount(round(max(0.0, batch.quantity - filling.drawn), 6))} of it is left."
        elif limit is not None and later(age := case.plant.horizon_hours - batch.mix_end, limit):
            yield f"{keeps}, but is {duration(age, limit)} old at the horizon, and keeps for {duration(limit)}."


def shortfalls(case: Case) -> dict[str, float]:
    """Gives what each base lacks of its closing stock, if anything."""
    kept: dict[str, float] = defaultdict(float)
    for batch in case.schedule.batches:
        kept[batch.product] += batch.kept
    return {b.base: b.closing_stock - kept[b.base] for b in case.plant.bases if more(b.closing_stock, kept[b.base])}


def closing_stock(case: Case) -> Iterator[str]:
    short = shortfalls(case)
    for row in (row for row in case.plant.bases if row.base in short):
        if case.plant.objective != "cost" or row.shortfall_cost is None:
            kept = amount(row.closing_stock - short[row.base])
            yield f"The batches of {row.base} keep {kept} at the horizon, less than {amount(row.closing_stock)}."
