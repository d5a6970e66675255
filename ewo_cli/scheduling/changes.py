"""How a schedule's runs differ from those of an earlier one."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal

from ewo_cli.scheduling.instance.schema import PlantTables
from ewo_cli.scheduling.solution import Run, Schedule
from ewo_cli.scheduling.start import PIN_TOLERANCE

# Where a packer's runs could pair up in more ways than this, each is compared only with those nearest in time.
MOST_PAIRS = 50_000

Kind = Literal["added", "dropped", "moved", "slid"]


@dataclass(frozen=True)
class Change:
    """A row of changes.csv."""

    kind: Kind
    old: Run | None
    new: Run | None

    @property
    def run(self) -> Run:
        run = self.new or self.old
        assert run
        return run

    @property
    def hours(self) -> float | None:
        """How much later it starts."""
        return self.new.start - self.old.start if self.old and self.new else None


@dataclass(frozen=True)
class Changes:
    rows: tuple[Change, ...]  # in order of time
    slid_hours: float  # by which the starts of the runs that keep their place differ, added up

    def count(self, kind: Kind) -> int:
        return sum(row.kind == kind for row in self.rows)

    @property
    def moved_runs(self) -> int:
        """The fewest runs to take out of both schedules for the rest to agree, new and dropped ones aside."""
        return self.count("moved")

    @property
    def added(self) -> int:
        return self.count("added")

    @property
    def dropped(self) -> int:
        return self.count("dropped")


def packers_of(plant: PlantTables) -> set[str]:
    return {row.line for row in plant.lines if row.stage == "pack"}


def changes(earlier: Schedule, schedule: Schedule, packers: Container[str] = ()) -> Changes:
    """A run is known by its product. Those in a packer's longest common subsequence have kept their place."""
    old, new = earlier.runs(packers), schedule.runs(packers)
    kept = [pair for packer, runs in new.items() for pair in _common(old.get(packer, []), runs)]
    rows = [Change("slid", a, b) for a, b in kept if max(abs(a.start - b.start), abs(a.end - b.end)) > PIN_TOLERANCE]
    gone, come = _others(old, [a for a, _ in kept]), _others(new, [b for _, b in kept])
    for product in gone | come:
        for a, b in zip_longest(gone[product], come[product]):
            rows.append(Change("moved" if a and b else "added" if b else "dropped", a, b))
    rows.sort(key=lambda row: (row.run.start, row.run.packer))
    return Changes(tuple(rows), math.fsum(abs(a.start - b.start) for a, b in kept))


def _others(runs: dict[str, list[Run]], kept: list[Run]) -> dict[str, list[Run]]:
    """By product, in order of time."""
    known, others = set(map(id, kept)), defaultdict(list)
    for run in sorted((run for own in runs.values() for run in own), key=lambda run: run.start):
        if id(run) not in known:
            others[run.product].append(run)
    return others


def _candidates(old: Sequence[Run], new: Sequence[Run]) -> Iterator[tuple[int, int]]:
    """Pairs of places with one product: by rising place in `new`, then by falling place in `old`."""
    places = defaultdict(list)
    for place, run in enumerate(old):
        places[run.product].append(place)
    reach = max(2, MOST_PAIRS // (2 * len(new)))
    for j, run in enumerate(new):
        own = places[run.product]
        nearest = bisect_left(own, run.start, key=lambda place: old[place].start)
        for i in reversed(own[max(0, nearest - reach) : nearest + reach]):
            yield i, j


def _common(old: Sequence[Run], new: Sequence[Run]) -> Iterator[tuple[Run, Run]]:
    """Of the longest common subsequences, the one that slides least. A Fenwick tree holds the best for each prefix."""
    if [run.product for run in old] == [run.product for run in new]:
        yield from zip(old, new, strict=True)
        return
    empty = (0, 0.0, -1)  # its length, minus its sliding, and its last link
    tree, links = [empty] * (len(old) + 1), list[tuple[int, int, int]]()

    def best_before(place: int) -> tuple[int, float, int]:
        best = empty
        while place:
            best, place = max(best, tree[place]), place & (place - 1)
        return best

    for i, j in _candidates(old, new):
        length, nearness, link = best_before(i)
        longer, place = (length + 1, nearness - abs(old[i].start - new[j].start), len(links)), i + 1
        links.append((i, j, link))
        while place < len(tree):
            tree[place], place = max(tree[place], longer), place + (place & -place)
    link = best_before(len(old))[2]
    while link >= 0:
        i, j, link = links[link]
        yield old[i], new[j]
