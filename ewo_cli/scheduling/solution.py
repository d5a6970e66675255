"""A schedule: the plain solution that every method returns. Times are hours from the start of the horizon."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

# Two times this close are the same time.
TIME_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Source:
    """So much of a batch goes into a task. When it is drawn follows from that task."""

    batch: str  # its name
    quantity: float


def plain(figure: float) -> float:
    """Drops the digits that are only the noise of a sum."""
    return float(f"{figure:.11g}")


def scaled(sources: Sequence[Source], share: float) -> tuple[Source, ...]:
    """Gives the draws of a task that makes only this share of its quantity."""
    return tuple(Source(each.batch, each.quantity * share) for each in sources)


@dataclass(frozen=True)
class Pack:
    """One product on one packer, from one batch of each of its bases."""

    product: str
    quantity: float
    packer: str
    start: float
    end: float
    batch: str = ""  # its name; empty unless the product has exactly one base
    sources: tuple[Source, ...] = ()  # only where the product has several bases
    name: str = field(default="", compare=False)  # its number in the packs.csv that it was read from


@dataclass(frozen=True)
class Batch:
    """A base, as one task makes it. `mixer` is that task's line, of either stage."""

    product: str  # its base
    quantity: float
    mixer: str | None  # None, like mix_start, for a batch that was in its tank at hour 0
    mix_start: float | None
    mix_end: float
    tank: str  # empty where its base is not stored in tanks
    packer: str | None  # None unless it has exactly one
    pack_start: float
    pack_end: float
    name: str = ""
    # The packs that draw on it. None where it is itself the one pack of a product without a base.
    draws: tuple[Pack, ...] | None = None
    sources: tuple[Source, ...] = ()  # the batches that go into it
    kept: float = 0.0  # what is left of it at the horizon, and counts as closing stock

    @property
    def tank_start(self) -> float:
        """When its task starts. A batch vessel fills the tank only after its fixed time."""
        return 0.0 if self.mix_start is None else self.mix_start

    @property
    def packs(self) -> tuple[Pack, ...]:
        if self.draws is not None:
            return tuple(pack if pack.batch == self.name else replace(pack, batch=self.name) for pack in self.draws)
        return (Pack(self.product, self.quantity, self.packer or "", self.pack_start, self.pack_end, self.name),)

    def drawn_by(self, packs: Sequence[Pack]) -> Batch:
        """This batch with these packs. Without any, it is thrown away as soon as it is mixed."""
        draws, mixed = tuple(sorted(packs, key=lambda pack: (pack.start, pack.packer))), max(0.0, self.mix_end)
        packers = {pack.packer for pack in draws}
        is_one_pack = [pack.product for pack in draws] == [self.product]
        return replace(
            self,
            packer=packers.pop() if len(packers) == 1 else None,
            pack_start=min((pack.start for pack in draws), default=mixed),
            pack_end=max((pack.end for pack in draws), default=mixed),
            draws=None if is_one_pack and math.isclose(draws[0].quantity, self.quantity, rel_tol=1e-8) else draws,
        )


@dataclass(frozen=True)
class Cleaning:
    line: str
    start: float
    end: float


@dataclass(frozen=True)
class ChangeoverStart:
    """Where a changeover begins. One that is not listed does so as soon as its line is free."""

    line: str
    start: float


@dataclass(frozen=True)
class Operation:
    """A mixer's time on one batch, or a packer's on one pack."""

    start: float
    end: float
    material: str
    batch: Batch | None
    pack: Pack | None = None


@dataclass(frozen=True)
class Run:
    """A packer's consecutive packs of one product, or its consecutive batches of one base, each given as a pack."""

    packs: tuple[Pack, ...]

    @property
    def product(self) -> str:
        return self.packs[0].product

    @property
    def packer(self) -> str:
        return self.packs[0].packer

    @property
    def start(self) -> float:
        return self.packs[0].start

    @property
    def end(self) -> float:
        return self.packs[-1].end

    @property
    def quantity(self) -> float:
        return math.fsum(pack.quantity for pack in self.packs)


@dataclass(frozen=True)
class Schedule:
    batches: tuple[Batch, ...]
    cleanings: tuple[Cleaning, ...] = ()
    direct_packs: tuple[Pack, ...] = ()  # those of products with no base, or with several
    changeovers: tuple[ChangeoverStart, ...] = ()

    @cached_property
    def packs(self) -> tuple[Pack, ...]:
        """All of them, in order of their starts."""
        packs = [*self.direct_packs, *(pack for batch in self.batches for pack in batch.packs)]
        return tuple(sorted(packs, key=lambda pack: (pack.start, pack.end, pack.packer)))

    @cached_property
    def pack_numbers(self) -> tuple[str, ...]:
        """For each of `packs`: 1, 2, 3 …, unless they all have a name of their own."""
        named = [pack.name for pack in chain(self.direct_packs, *(batch.draws or () for batch in self.batches))]
        count = len(named) + sum(batch.draws is None for batch in self.batches)
        if len(set(named) - {""}) == count:
            return tuple(pack.name for pack in self.packs)
        return tuple(map(str, range(1, count + 1)))

    @property
    def makespan(self) -> float:
        return max((pack.end for pack in self.packs), default=0.0)

    def by_line(self) -> dict[str, list[Operation]]:
        """What each line runs, in order."""
        operations = defaultdict(list)
        for pack in self.direct_packs:
            operations[pack.packer].append(Operation(pack.start, pack.end, pack.product, None, pack))
        for batch in self.batches:
            if batch.mixer is not None:
                operations[batch.mixer].append(Operation(batch.tank_start, batch.mix_end, batch.product, batch))
            for pack in batch.packs:
                operations[pack.packer].append(Operation(pack.start, pack.end, pack.product, batch, pack))
        return {line: sorted(own, key=lambda each: (each.start, each.end)) for line, own in operations.items()}

    def changeover_starts(self) -> dict[str, list[float]]:
        """Those that are listed for each line, in order."""
        starts = defaultdict(list)
        for each in sorted(self.changeovers, key=lambda each: each.start):
            starts[each.line].append(each.start)
        return dict(starts)

    def by_tank(self) -> dict[str, list[Batch]]:
        """What each tank holds, in order."""
        held = defaultdict(list)
        for batch in sorted(self.batches, key=lambda batch: (batch.mixer is not None, batch.tank_start)):
            if batch.tank:
                held[batch.tank].append(batch)
        return dict(held)

    def runs(self, packers: Container[str] = ()) -> dict[str, list[Run]]:
        """Each packer's runs, in order. A packer that packs no product is known only if it is among `packers`."""
        lines = {pack.packer for pack in self.packs}
        of_bases = [
            Pack(b.product, b.quantity, b.mixer, b.tank_start, b.mix_end, b.name)
            for b in self.batches
            if b.mixer and (b.mixer in lines or b.mixer in packers)
        ]
        runs: dict[str, list[list[Pack]]] = defaultdict(list)
        for pack in sorted([*self.packs, *of_bases], key=lambda pack: pack.start) if of_bases else self.packs:
            own = runs[pack.packer]
            if not own or own[-1][0].product != pack.product:
                own.append([])
            own[-1].append(pack)
        return {packer: [Run(tuple(packs)) for packs in own] for packer, own in runs.items()}

    def numbered(self) -> Schedule:
        """With its batches named 1, 2, 3 … in the order of mixing."""
        ordered = sorted(self.batches, key=lambda b: (b.mixer is not None, b.tank_start, b.mixer or "", b.tank))
        names = {batch.name: str(number) for number, batch in enumerate(ordered, 1)}

        def renamed(sources: tuple[Source, ...]) -> tuple[Source, ...]:
            return tuple(Source(names[each.batch], each.quantity) for each in sources)

        named = (replace(b, name=str(number), sources=renamed(b.sources)) for number, b in enumerate(ordered, 1))
        direct = (replace(pack, sources=renamed(pack.sources)) if pack.sources else pack for pack in self.direct_packs)
        return Schedule(
            tuple(batch if batch.draws is None else replace(batch, draws=batch.packs) for batch in named),
            tuple(sorted(self.cleanings, key=lambda cleaning: (cleaning.line, cleaning.start))),
            tuple(sorted(direct, key=lambda pack: (pack.start, pack.packer))),
            self.changeovers,
        )
