"""The rules for a packer's runs: their least hours, and campaigns."""

from __future__ import annotations

from collections import defaultdict

from ewo_cli.scheduling.shop import Shop
from ewo_cli.scheduling.tiny.linear import NEVER, Linear, total
from ewo_cli.scheduling.tiny.moments import Moment
from ewo_cli.scheduling.tiny.program import Program
from ewo_cli.scheduling.tiny.slots import Slot


def limit_runs(program: Program, shop: Shop, lines: list[list[Slot]]) -> None:
    starts, is_only = defaultdict(list), defaultdict[int, Linear](program.flag)
    for slots in (slots for slots in lines if slots and not slots[0].line.mixes):
        so_far, least = NEVER, slots[0].line.min_run
        for before, slot, after in zip([None, *slots], slots, [*slots[1:], None], strict=False):
            goes_on = {index: slot.goes_on(index) if before else NEVER for index in slot.makes}
            for index, makes in slot.makes.items():
                starts[index].append(makes - goes_on[index])
            if before and shop.single_campaign:
                is_in_campaign = total(flag for index, flag in goes_on.items() if shop.items[index].is_product)
                wait = slot.start.opened - before.end.opened - _open_hours_of_cleaning(program, slot)
                program.at_most(wait, min(shop.max_wait, shop.horizon), program.flag_for(is_in_campaign))
            if least:
                run = program.time()
                program.at_most(run, slot.hours + so_far)
                program.at_most(run, slot.hours, ~program.flag_for(total(goes_on.values())))
                for index, makes in slot.makes.items():
                    program.at_most(least, run, makes, ~(after.goes_on(index) if after else NEVER), ~is_only[index])
                so_far = run
    for index, own in starts.items():
        if shop.single_campaign and shop.items[index].is_product:
            program.at_most(total(own), 1.0)
        elif index in is_only:
            program.at_most(total(own), 1.0, is_only[index])


def _open_hours_of_cleaning(program: Program, slot: Slot) -> Linear:
    """Gives no more than those."""
    line = slot.line
    if not (line.clean_hours and line.calendar.closed):
        return line.clean_hours * slot.is_cleaned
    counts, hours = program.flag(), program.time()
    first, last = (Moment(program, line.calendar, counts) for _ in range(2))
    program.at_most(hours, line.clean_hours * counts)
    program.at_most(counts, slot.is_cleaned)
    program.at_most(slot.cleaning, first.time, counts)
    program.at_most(last.time, slot.cleaning + line.clean_hours, counts)
    program.at_most(hours, last.opened - first.opened, counts)
    return hours
