"""The schedule that a solution of a tiny plant's model stands for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from ewo_cli.scheduling.solution import Batch, ChangeoverStart, Cleaning, Pack, Schedule, Source, plain
from ewo_cli.scheduling.tiny.linear import Linear
from ewo_cli.scheduling.tiny.model import TinyModel


def schedule_of(model: TinyModel, values: Sequence[float]) -> Schedule:
    shop, lots = model.shop, [lot for lot in model.batches.lots if lot.exists.value(values)]

    def figure(linear: Linear) -> float:
        return plain(round(linear.value(values), 11)) + 0.0

    sources, packs, direct = defaultdict(list), defaultdict(list), []
    for number, lot in enumerate(lots):
        for draw in (each for each in lot.draws if each.quantity.value(values) > 1e-9 * figure(lot.quantity)):
            sources[draw.slot].append(Source(str(number), figure(draw.quantity)))
    for slot, index in model.tasks:
        if shop.items[index].is_product and slot.makes[index].value(values):
            times, own = (figure(slot.start.time), figure(slot.end.time)), tuple(sources[slot])
            made = (shop.items[index].name, figure(slot.quantities[index]), slot.line.name, *times)
            if len(own) == 1:
                packs[own[0].batch].append(Pack(*made))
            else:
                direct.append(Pack(*made, sources=own))
    batches = []
    for number, lot in enumerate(lots):
        line, start = (lot.slot.line.name, figure(lot.slot.start.time)) if lot.slot else (None, None)
        tank = next((shop.tanks[k].name for k, is_here in lot.tanks.items() if is_here.value(values)), "")
        making = (shop.items[lot.base].name, figure(lot.quantity), line, start, figure(lot.end), tank)
        drawn = tuple(sources[lot.slot]) if lot.slot else ()
        batch = Batch(*making, None, 0.0, 0.0, str(number), (), drawn, figure(lot.kept))
        batches.append(batch.drawn_by(packs[str(number)]))
    cleaned = (slot for slot in model.slots if slot.is_cleaned.value(values))
    cleanings = (Cleaning(s.line.name, figure(s.cleaning), figure(s.cleaning + s.line.clean_hours)) for s in cleaned)
    crewed = (slot for slot in model.slots if slot.waits_for_crew.value(values))
    changeovers = (ChangeoverStart(slot.line.name, figure(slot.changeover)) for slot in crewed)
    return Schedule(tuple(batches), tuple(cleanings), tuple(direct), tuple(changeovers)).numbered()
