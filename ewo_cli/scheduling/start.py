"""An earlier schedule to search from, and the parts of it that are no longer the search's to decide."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, ChangeoverStart, Operation, Pack, Schedule

# People edit clock times to the minute, so a pinned start may be out by so many hours.
PIN_TOLERANCE = 1 / 60


class Spoiled(NamedTuple):
    """So much of the batch that is in a tank at `now` is thrown away then."""

    tank: str
    quantity: float
    batch: str = ""  # its name, since the next batch for that tank may have begun in a vessel


@dataclass(frozen=True)
class Start:
    schedule: Schedule
    freeze_until: float | None = None  # the batches that began before then stay as they were, packs included
    now: float | None = None  # what began before then is history
    pinned_packs: tuple[Pack, ...] = ()  # each keeps its product, packer and start
    pinned_batches: tuple[Batch, ...] = ()  # batches of a base, each of which keeps its line and mix_start
    change_cost: float = 0.0
    spoiled: tuple[Spoiled, ...] = ()

    @property
    def features(self) -> list[str]:
        used = {
            "--from": True,
            "--freeze-until": self.freeze_until is not None,
            "--now": self.now is not None,
            "pinned rows": self.pinned_packs or self.pinned_batches,
            "--change-cost": self.change_cost,
        }
        return [name for name, given in used.items() if given]

    @cached_property
    def frozen(self) -> Schedule:
        """What began before `freeze_until`, the packs of its batches, and the batches that any of that draws on."""
        if self.freeze_until is None:
            return Schedule(())
        until, batches, packs = (
            self.freeze_until - TIME_TOLERANCE / 10,
            self.schedule.batches,
            self.schedule.direct_packs,
        )
        places, drawers = {batch.name: k for k, batch in enumerate(batches)}, defaultdict(list)
        for pack in packs:
            for source in pack.sources:
                drawers[source.batch].append(pack)
        early = [pack for pack in packs if pack.start < until]
        waiting = [k for k, batch in enumerate(batches) if _began(batch, until)]
        waiting += (places[source.batch] for pack in early for source in pack.sources)
        kept, kept_packs = set[int](), set(early)
        while waiting:
            if (k := waiting.pop()) not in kept:
                kept.add(k)
                kept_packs.update(own := drawers[batches[k].name])
                sources = [*batches[k].sources, *(source for pack in own for source in pack.sources)]
                waiting += (places[source.batch] for source in sources)
        return self.part([batches[k] for k in sorted(kept)], [pack for pack in packs if pack in kept_packs], until)

    @cached_property
    def history(self) -> Schedule:
        return Schedule(()) if self.now is None else self.begun_by(self.now)

    def begun_by(self, time: float) -> Schedule:
        """Gives the batches, packs and cleanings that began before then, with their earlier times."""
        now = time - TIME_TOLERANCE / 10
        begun = (batch for batch in self.schedule.batches if _began(batch, now))
        batches = [batch.drawn_by([pack for pack in batch.packs if pack.start < now]) for batch in begun]
        return self.part(batches, [pack for pack in self.schedule.direct_packs if pack.start < now], now)

    def part(self, batches: Sequence[Batch], direct_packs: Sequence[Pack], until: float) -> Schedule:
        """Gives these tasks with the earlier cleanings up to a time, and with the changeovers between them.

        What is left in the batches is free, so none of it is kept as closing stock.
        """
        cleanings = tuple(cleaning for cleaning in self.schedule.cleanings if cleaning.start < until)
        part = Schedule(tuple(replace(b, kept=0.0) if b.kept else b for b in batches), cleanings, tuple(direct_packs))
        if not self.schedule.changeovers:
            return part
        starts = {(line, each.start) for line, own in part.by_line().items() for each in own}

        def is_within(changeover: ChangeoverStart) -> bool:
            line, earlier = changeover.line, self._on_lines.get(changeover.line, [])
            place = bisect_left(earlier, changeover.start - TIME_TOLERANCE, key=lambda each: each.start)
            beside = earlier[max(0, place - 1) : place + 1]
            return place < len(earlier) and all((line, each.start) in starts for each in beside)

        return replace(part, changeovers=tuple(filter(is_within, self.schedule.changeovers)))

    def still_holds(self, batch: Batch) -> bool:
        """Whether a batch in a tank had begun, and was to be packed from beyond `now`."""
        earlier = self._begun_as(batch)
        return earlier is not None and earlier.pack_end > (self.now or 0.0) + TIME_TOLERANCE

    def waste_of(self, batch: Batch) -> float:
        """For a begun batch of a product without a base: what is spoiled, or has no pack in the earlier schedule."""
        if (earlier := self._begun_as(batch)) is None:
            return 0.0
        own = (each for each in self.spoiled if each.tank == batch.tank and each.batch in ("", earlier.name))
        spoiled = sum(each.quantity for each in own if self.still_holds(batch))
        return spoiled + max(0.0, earlier.quantity - sum(pack.quantity for pack in earlier.packs))

    def changeover_start(self, line: str, free: float, material: str) -> float:
        """When a line that is free from then on begins to change over to a material.

        That is before `now` only if the earlier schedule had begun the same changeover.
        """
        if self.now is None or free >= self.now:
            return free
        earlier = self._on_lines.get(line, [])
        place = bisect_left(earlier, free - TIME_TOLERANCE, key=lambda each: each.start)
        if place == len(earlier) or earlier[place].material != material:
            return self.now
        starts = self._changeovers.get(line, [])
        listed = bisect_left(starts, earlier[place].start)
        before = [*starts[max(0, listed - 1) : listed], *(each.end for each in earlier[max(0, place - 1) : place])]
        return min(self.now, max([free, *before]))

    @cached_property
    def _changeovers(self) -> dict[str, list[float]]:
        return self.schedule.changeover_starts()

    @cached_property
    def _on_lines(self) -> dict[str, list[Operation]]:
        return self.schedule.by_line()

    @cached_property
    def _begun(self) -> dict[str, list[Batch]]:
        now = (self.now or 0.0) - TIME_TOLERANCE / 10
        return Schedule(tuple(b for b in self.schedule.batches if self.now is not None and _began(b, now))).by_tank()

    def _begun_as(self, batch: Batch) -> Batch | None:
        alike = (each for each in self._begun.get(batch.tank, ()) if each.mixer == batch.mixer)
        return next((each for each in alike if abs(each.tank_start - batch.tank_start) <= TIME_TOLERANCE), None)


def _began(batch: Batch, time: float) -> bool:
    # Opening stock began before hour 0, and so before any time.
    return batch.mix_start is None or batch.mix_start < time
