"""The tasks of an earlier schedule that are still to do, in the form in which the kernel adopts them."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ewo_cli.scheduling.annealing.records import NONE
from ewo_cli.scheduling.pull import facts
from ewo_cli.scheduling.pull.layout import Row
from ewo_cli.scheduling.pull.move_records import Adopted
from ewo_cli.scheduling.pull.opening import Opening
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Pack, Source
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.records import rows_of

_SIZE_TOLERANCE = 1e-7


class Earlier:
    """Frozen work that lies ahead is pinned with its draws. With `only_pins`, all that is not pinned is left out."""

    def __init__(self, opening: Opening, start: Start, only_pins: bool) -> None:
        self.opening, self.start, self.only_pins, self.layout = opening, start, only_pins, opening.layout
        self._rows: list[Row] = []
        self._draws: list[Row] = []
        self._batches = {batch.name: batch for batch in start.schedule.batches}
        self._numbers = self._given_batches()
        self._changeovers, self._cleanings = start.schedule.changeover_starts(), defaultdict(list)
        for cleaning in start.schedule.cleanings:
            self._cleanings[cleaning.line].append(cleaning.end)
        self._ends = {line: [each.end for each in own] for line, own in start.schedule.by_line().items()}
        self._frozen_batches = {batch.name for batch in start.frozen.batches}
        self._pinned_batches = {batch.name for batch in start.pinned_batches} | self._frozen_batches
        for batch in (batch for batch in start.schedule.batches if batch.name in self._pinned_batches):
            self._batch(batch.name)
        self._add_packs()
        for batch in () if only_pins else (batch for batch in start.schedule.batches if batch.kept):
            self._add_kept(batch)

    def arrays(self) -> tuple[Any, Any]:
        return rows_of(Adopted, self._rows), rows_of(facts.Input, self._draws)

    def _given_batches(self) -> dict[str, int]:
        """Names may have changed, so a given batch is known by its base, its place and its start."""
        numbers = defaultdict(list)
        for number, each in enumerate(self.opening.given):
            if batch := each.batch:
                numbers[batch.product, batch.mixer, batch.mix_start, batch.tank].append(number)
        found = {}
        for batch in self.start.schedule.batches:
            if alike := numbers[batch.product, batch.mixer, batch.mix_start, batch.tank]:
                found[batch.name] = min(alike, key=lambda k: abs(self.opening.given[k].end - batch.mix_end))
        return found

    def _add_packs(self) -> None:
        opening, start = self.opening, self.start
        done = {(pack.packer, pack.start): pack.quantity for pack in opening.past.packs}
        frozen = {(pack.packer, pack.start): pack for pack in start.frozen.packs}
        pins = frozen | {(pack.packer, pack.start): pack for pack in start.pinned_packs}
        listed = {(pack.packer, pack.start): pack for pack in start.schedule.packs}
        # Where orders have shrunk, the pinned packs get what is left first.
        for place, pack in (pins | listed).items():
            index, quantity = opening.product.get(pack.product, NONE), pack.quantity - done.get(place, 0.0)
            if index != NONE and quantity > _SIZE_TOLERANCE * pack.quantity and (place in pins or not self.only_pins):
                sources = pack.sources or ([Source(pack.batch, 1.0)] if pack.batch else [])
                row = {"is_pinned": place in pins, "is_frozen": place in frozen}
                self._add(index, pack.packer, NONE, quantity, pack, sources, row)

    def _add_kept(self, batch: Batch) -> None:
        shop, base = self.opening.shop, self.opening.base.get(batch.product, NONE)
        for index in (k for k in self.layout.routes.users.get(base, ()) if self.layout.items[k]["is_kept"]):
            if base in shop.items[index].bases and (source := self._batch(batch.name)) != NONE:
                row = {
                    "item": index,
                    "mode": self.layout.items[index]["first_mode"],
                    "tank": NONE,
                    "start": shop.horizon,
                }
                self._rows.append(row | {"quantity": batch.kept, "first_source": len(self._draws), "sources": 1})
                self._draws.append({"index": source, "amount": 1.0})

    def _batch(self, name: str) -> int:
        """Gives the number by which draws know a batch, once it is listed; NONE if it cannot be made as it was."""
        if name not in self._numbers:
            self._numbers[name], batch, opening = NONE, self._batches[name], self.opening
            if batch.mixer and batch.product in opening.base and batch.tank_start >= opening.now - TIME_TOLERANCE:
                index, tank = opening.base[batch.product], self._tank_of(batch)
                row = {"is_pinned": name in self._pinned_batches, "is_frozen": name in self._frozen_batches}
                if tank != NONE or opening.shop.items[index].storage != "tank":
                    self._numbers[name] = self._add(index, batch.mixer, tank, batch.quantity, batch, batch.sources, row)
        return self._numbers[name]

    def _tank_of(self, batch: Batch) -> int:
        """Gives its own tank if that still suits it. A pinned batch may take another."""
        opening, tanks = self.opening, self.opening.shop.tanks
        piped = (
            k
            for k in opening.shop.items[opening.base[batch.product]].tanks
            if opening.line.get(batch.mixer or "") in tanks[k].lines
        )
        suited = [k for k in piped if batch.quantity <= tanks[k].capacity * (1 + _SIZE_TOLERANCE)]
        others = suited if batch.name in self._pinned_batches else []
        return next(iter([k for k in suited if tanks[k].name == batch.tank] or others), NONE)

    def _add(
        self, index: int, name: str, tank: int, quantity: float, task: Batch | Pack, sources: Iterable[Source], row: Row
    ) -> int:
        opening, line = self.opening, self.opening.line.get(name, NONE)
        mode = NONE if line == NONE else int(self.layout.mode_on[index, line])
        if mode == NONE or not (_allows(self.layout.modes[mode], quantity) or row["is_pinned"]):
            return NONE
        is_as_it_was = row["is_frozen"] or not self.only_pins
        draws = self._draws_of(index, line, list(sources)) if is_as_it_was else []
        start = task.tank_start if isinstance(task, Batch) else task.start
        ends = self._ends.get(name, [])
        free = ends[place - 1] if (place := bisect_right(ends, start + TIME_TOLERANCE)) else 0.0
        setups = (time for time in self._changeovers.get(name, ()) if free - TIME_TOLERANCE <= time < start)
        cleanings = (
            end
            for end in self._cleanings[name]
            if max(free, self.layout.lines[line]["ready"]) < end <= start + TIME_TOLERANCE
        )
        row |= {"item": index, "mode": mode, "tank": tank, "quantity": quantity, "start": max(start, opening.now)}
        row |= {"setup": next(setups, start), "cleans": is_as_it_was and any(cleanings)}
        self._rows.append(row | {"first_source": len(self._draws), "sources": len(draws)})
        self._draws += draws
        return len(opening.tasks) + len(self._rows) - 1

    def _draws_of(self, index: int, line: int, sources: list[Source]) -> list[Row]:
        """Keeps each batch's share of its base, whatever the recipe now asks for."""
        opening, draws = self.opening, []
        for base, amount in opening.shop.items[index].bases.items():
            name = opening.shop.items[base].name
            own = [
                each for each in sources if each.batch in self._batches and self._batches[each.batch].product == name
            ]
            for source in own:
                tank = next(
                    (each for each in opening.shop.tanks if each.name == self._batches[source.batch].tank), None
                )
                if (tank is None or line in tank.drawers) and (number := self._batch(source.batch)) != NONE:
                    share = source.quantity / (sum(each.quantity for each in own) or 1.0)
                    draws.append({"index": number, "amount": amount * share})
        return draws


def _allows(mode: Any, quantity: float) -> bool:
    steps = quantity / mode["step"] if mode["step"] else 0.0
    is_within = mode["least"] * (1 - _SIZE_TOLERANCE) <= quantity <= mode["most"] * (1 + _SIZE_TOLERANCE)
    return bool(is_within and abs(steps - round(steps)) <= _SIZE_TOLERANCE * max(1.0, steps))
