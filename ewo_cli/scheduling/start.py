"""An earlier schedule to search from, and the parts of it that are no longer the search's to decide."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Cleaning, Operation, Pack, Schedule

# People edit clock times to the minute, so a pinned start may be out by so many hours.
PIN_TOLERANCE = 1 / 60


class Spoiled(NamedTuple):
    """So much of the batch that is in a tank at `now` is thrown away then."""

    tank: str
    quantity: float


@dataclass(frozen=True)
class Start:
    schedule: Schedule
    freeze_until: float | None = None  # the batches that began before then stay as they were, packs included
    now: float | None = None  # what began before then is history
    pinned_packs: tuple[Pack, ...] = ()  # each keeps its product, packer and start
    pinned_batches: tuple[Batch, ...] = ()  # batches of a base, each of which keeps its mixer and mix_start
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

    @property
    def frozen(self) -> Schedule:
        if self.freeze_until is None:
            return Schedule(())
        until = self.freeze_until - TIME_TOLERANCE / 10
        return Schedule(self._batches_before(until), self._cleanings_before(until), self._direct_packs_before(until))

    @property
    def history(self) -> Schedule:
        """The batches, packs and cleanings that began before `now`, with their earlier times."""
        if self.now is None:
            return Schedule(())
        now = self.now - TIME_TOLERANCE / 10
        batches = (b.drawn_by([pack for pack in b.packs if pack.start < now]) for b in self._batches_before(now))
        return Schedule(tuple(batches), self._cleanings_before(now), self._direct_packs_before(now))

    def still_holds(self, batch: Batch) -> bool:
        """Whether a batch had begun, and was to be in its tank beyond `now`."""
        earlier = self._begun_as(batch)
        return earlier is not None and earlier.pack_end > (self.now or 0.0) + TIME_TOLERANCE

    def waste_of(self, batch: Batch) -> float:
        """For a begun batch of a product without a base: what is spoiled, or has no pack in the earlier schedule."""
        if (earlier := self._begun_as(batch)) is None:
            return 0.0
        spoiled = sum(each.quantity for each in self.spoiled if each.tank == batch.tank and self.still_holds(batch))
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
        return Schedule(() if self.now is None else self._batches_before(self.now - TIME_TOLERANCE / 10)).by_tank()

    def _begun_as(self, batch: Batch) -> Batch | None:
        alike = (each for each in self._begun.get(batch.tank, ()) if each.mixer == batch.mixer)
        return next((each for each in alike if abs(each.tank_start - batch.tank_start) <= TIME_TOLERANCE), None)

    def _batches_before(self, time: float) -> tuple[Batch, ...]:
        # Opening stock was mixed before hour 0, and so before any time.
        return tuple(b for b in self.schedule.batches if b.mix_start is None or b.mix_start < time)

    def _cleanings_before(self, time: float) -> tuple[Cleaning, ...]:
        return tuple(cleaning for cleaning in self.schedule.cleanings if cleaning.start < time)

    def _direct_packs_before(self, time: float) -> tuple[Pack, ...]:
        return tuple(pack for pack in self.schedule.direct_packs if pack.start < time)
