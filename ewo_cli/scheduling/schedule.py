"""A schedule: the plain solution that every method returns. Times are hours from the start of the horizon."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

# Two times this close are the same time.
TIME_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Batch:
    product: str
    quantity: float
    mixer: str | None  # None, like mix_start, for a batch that was in its tank at hour 0
    mix_start: float | None
    mix_end: float
    tank: str
    packer: str
    pack_start: float
    pack_end: float
    name: str = ""

    @property
    def tank_start(self) -> float:
        return 0.0 if self.mix_start is None else self.mix_start


@dataclass(frozen=True)
class Cleaning:
    line: str
    start: float
    end: float


@dataclass(frozen=True)
class Run:
    """One batch's time on one line."""

    start: float
    end: float
    batch: Batch


@dataclass(frozen=True)
class Schedule:
    batches: tuple[Batch, ...]
    cleanings: tuple[Cleaning, ...] = ()

    @property
    def makespan(self) -> float:
        return max((batch.pack_end for batch in self.batches), default=0.0)

    def by_line(self) -> dict[str, list[Run]]:
        """What each line runs, in order."""
        runs = defaultdict(list)
        for batch in self.batches:
            if batch.mixer is not None:
                runs[batch.mixer].append(Run(batch.tank_start, batch.mix_end, batch))
            runs[batch.packer].append(Run(batch.pack_start, batch.pack_end, batch))
        return {line: sorted(own, key=lambda run: (run.start, run.end)) for line, own in runs.items()}

    def by_tank(self) -> dict[str, list[Batch]]:
        """What each tank holds, in order."""
        held = defaultdict(list)
        for batch in sorted(self.batches, key=lambda batch: (batch.mixer is not None, batch.tank_start)):
            held[batch.tank].append(batch)
        return dict(held)

    def numbered(self) -> Schedule:
        """With its batches named 1, 2, 3 … in the order of mixing."""
        ordered = sorted(self.batches, key=lambda b: (b.mixer is not None, b.tank_start, b.mixer or "", b.tank))
        return Schedule(
            tuple(replace(batch, name=str(number)) for number, batch in enumerate(ordered, 1)),
            tuple(sorted(self.cleanings, key=lambda cleaning: (cleaning.line, cleaning.start))),
        )
