"""What waits in a tank at `--now`, and is thrown away because it can no longer be packed.

A base's batch may always be left as waste. That of a product without a base must be packed, so it is decided here,
before the search, what goes: as little as a local search over the order and the packers of these batches finds.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

from ewo_cli.scheduling.check.facts import Facts
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.instance.quantities import exact, more, totals
from ewo_cli.scheduling.instance.schema import SOFT_DUE
from ewo_cli.scheduling.problem.history import as_of_now
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch
from ewo_cli.scheduling.start import Spoiled, Start
from ewo_cli.scheduling.wording import amount, moment

_MOST_STEPS = 500_000  # batches that the local search may time in all


class _Rest(NamedTuple):
    """What is left to pack of a batch."""

    batch: Batch  # as of now
    quantity: float
    earlier: Batch


class _Waiting(NamedTuple):
    rest: _Rest
    ready: float  # from when it can be packed
    emptied_by: float
    packed_by: float
    why: str  # the first of those two limits
    packers: tuple[str, ...]
    packer: str


class _LineState(NamedTuple):
    last: str | None
    free: float
    cleaned: float  # the end of its last cleaning
    is_washed: bool  # it has been cleaned since it ran `last`


def with_spoiled(plant: Plant, start: Start, earlier_demand: Mapping[str, float]) -> tuple[Start, list[str]]:
    """Also gives a warning for each batch."""
    products = set(plant.products.column("product"))
    if not any(batch.product in products for batch in start.history.batches):
        return start, []
    floor = _Floor(plant, start)
    unwanted = list(floor.unwanted(earlier_demand))
    found = [(rest, rest.quantity, "is no longer wanted. It is thrown away") for rest in unwanted]
    for each, lost in _least_loss(floor, [each for each in floor.waiting() if each.rest not in unwanted]):
        limit = moment(plant, min(each.emptied_by, each.packed_by))
        fate = "It is thrown away, and made again as far as it is wanted"
        found.append((each.rest, lost, f"cannot be packed before {each.why} at {limit}. {fate}"))
    spoiled = tuple(Spoiled(rest.batch.tank, lost, rest.batch.name) for rest, lost, _ in found)
    warnings = [f"The {amount(round(lost, 6))} of {r.batch.product} in {r.batch.tank} {why}." for r, lost, why in found]
    return replace(start, spoiled=spoiled), warnings


def _least_loss(floor: _Floor, waiting: list[_Waiting]) -> list[tuple[_Waiting, float]]:
    def loss(order: Sequence[_Waiting]) -> float:
        return round(sum(lost for _, lost in floor.losses(order)), 6)

    best = min(waiting, sorted(waiting, key=lambda each: min(each.emptied_by, each.packed_by)), key=loss)
    least, tries = loss(best), _MOST_STEPS // max(1, len(best))
    while least and tries > 0:
        moves = list(islice(_moves(best), tries))
        better = next((order for order in moves if loss(order) < least), None)
        if better is None:
            break
        best, least, tries = better, loss(better), tries - moves.index(better) - 1
    return list(floor.losses(best))


def _moves(order: list[_Waiting]) -> Iterator[list[_Waiting]]:
    """One batch goes to another place or packer."""
    for k, each in enumerate(order):
        others = order[:k] + order[k + 1 :]
        for place, packer in product(range(len(order)), each.packers):
            yield [*others[:place], each._replace(packer=packer), *others[place:]]


class _Floor:
    """The tanks and the packers at `--now`."""

    def __init__(self, plant: Plant, start: Start) -> None:
        self.plant, self.start, self.now = plant, start, start.now or 0.0
        self.facts, self.calendars = Facts(plant), calendars(plant)
        self.past = as_of_now(plant, start, self.calendars)
        self.packed: dict[str, float] = defaultdict(float)
        for pack in self.past.packs:
            self.packed[pack.product] += pack.quantity
        self.rests, self.lines = list(self._rests()), dict(self._lines())

    def _rests(self) -> Iterator[_Rest]:
        earlier = {(batch.tank, batch.mixer, batch.mix_start): batch for batch in self.start.schedule.batches}
        for batch in (batch for batch in self.past.batches if batch.product in self.facts.products):
            gone = sum(pack.quantity for pack in batch.packs) + self.start.waste_of(batch)
            if more(batch.quantity, gone):
                left = float(exact(batch.quantity) - exact(gone))
                yield _Rest(batch, left, earlier[batch.tank, batch.mixer, batch.mix_start])

    def _lines(self) -> Iterator[tuple[str, _LineState]]:
        done = self.past.by_line()
        for name, line in self.facts.lines.items():
            tasks = [(row.product, row.mixed_at) for row in self.facts.stock if row.mixer == name]
            tasks += [(each.material, each.end) for each in done.get(name, ())]
            last, free = tasks[-1] if tasks else (line.last_product, 0.0)
            cleanings = [each for each in self.past.cleanings if each.line == name]
            cleaned = max([-line.hours_since_clean, *(each.end for each in cleanings)])
            yield name, _LineState(last, free, cleaned, any(each.start >= free - TIME_TOLERANCE for each in cleanings))

    def unwanted(self, earlier_demand: Mapping[str, float]) -> Iterator[_Rest]:
        """The rest of a pack under way, where its product's demand has fallen and is covered without it."""
        own = [batch for batch in self.past.batches if batch.product in self.facts.products]
        begun = [(b.product, b.quantity * bool(b.mixer) - self.start.waste_of(b)) for b in own]
        made, most = totals(self.plant, begun), totals(self.plant)
        for rest in (rest for rest in self.rests if rest.batch.packs):
            name = rest.batch.product
            has_fallen = more(earlier_demand.get(name, math.inf), self.facts.demand[name])
            is_spare = not more(self.facts.to_pack[name], made[name] - rest.quantity)
            if has_fallen and is_spare and more(made[name], most[name]):
                made[name] -= rest.quantity
                yield rest

    def waiting(self) -> Iterator[_Waiting]:
        """Those with a limit, in the earlier schedule's order and on its packers. The user decides on a pinned one."""
        pinned, facts = {(pack.packer, pack.start) for pack in self.start.pinned_packs}, self.facts
        for rest in sorted(self.rests, key=lambda rest: rest.earlier.pack_end):
            batch, last, row = rest.batch, rest.earlier.packs[-1], facts.products[rest.batch.product]
            stops = (closes for closes, opens in self.calendars[batch.tank].closed if opens > self.now)
            keeps = math.inf if row.max_hold_hours is None else row.max_hold_hours
            limits = {"its max_hold_hours end": batch.mix_end + keeps, "its tank closes": min(stops, default=math.inf)}
            emptied_by = min(limits.values())
            limits["its time is up"] = packed_by = self._packed_by(rest)
            why, tank = min(limits, key=limits.__getitem__), facts.tanks[batch.tank]
            lines = (name for name, line in facts.lines.items() if line.stage == "pack")
            packers = tuple(
                name for name in lines if (name, row.product) in facts.modes and tank.is_piped_to(name, "pack")
            )
            if limits[why] < math.inf and packers and (last.packer, last.start) not in pinned:
                ready = max(self.now, row.pack_release or 0.0, batch.mix_end + row.ageing_hours, self._supplied(rest))
                packer = last.packer if last.packer in packers else packers[0]
                yield _Waiting(rest, ready, emptied_by, packed_by, why, packers, packer)

    def _packed_by(self, rest: _Rest) -> float:
        """Time runs out only for what may be left short, or was held up. For all else there is then no schedule."""
        plant, row = self.plant, self.facts.products[rest.batch.product]
        may_fall_short = plant.objective == "output" or (plant.objective == "cost" and row.shortage_cost is not None)
        if not may_fall_short and rest.batch.mix_end <= rest.earlier.mix_end + TIME_TOLERANCE:
            return math.inf
        is_open = row.product not in self.facts.has_orders or more(
            self.facts.to_pack[row.product], self.packed[row.product]
        )
        orders = [order for order in self.facts.orders[row.product] if order.quantity] or self.facts.orders[row.product]
        due = orders[-1].due if is_open and plant.objective not in SOFT_DUE else None
        return min(plant.horizon_hours, math.inf if due is None else due - row.quarantine_hours)

    def _supplied(self, rest: _Rest) -> float:
        """Gives the time by which its materials have arrived, beside those that history has taken."""
        recipes, ready = self.facts.recipes.materials, 0.0
        made = [
            *self.packed.items(),
            *((b.product, b.quantity) for b in self.past.batches if b.mixer and b.product in self.facts.storage),
        ]
        for material, per_unit in recipes[rest.batch.product].items():
            needed = per_unit * rest.quantity + sum(recipes[name].get(material, 0.0) * each for name, each in made)
            arrived, rows = 0.0, [row for row in self.plant.deliveries if row.material == material]
            for row in sorted(rows, key=lambda row: row.time or 0.0):
                if more(needed, arrived):
                    arrived += math.inf if row.quantity is None else row.quantity
                    ready = max(ready, row.time or 0.0)
            ready = max(ready, self.plant.horizon_hours) if more(needed, arrived) else ready
        return ready

    def losses(self, order: Sequence[_Waiting]) -> Iterator[tuple[_Waiting, float]]:
        """Each batch is packed as soon as its packer can, if that is in time."""
        states, ran = dict(self.lines), defaultdict[str, set[str]](set)  # by product: its packers
        for each in order:
            name, batch, quantity = each.packer, each.rest.batch, each.rest.quantity
            mode, calendar = self.facts.modes[name, batch.product], self.calendars[name]
            hours = mode.hours(quantity)
            opened, cleaned = self._opening(each, states[name], hours)
            room = calendar.open_by(min(each.emptied_by, each.packed_by)) - opened
            if not mode.pauses:  # a batch vessel empties the tank as it starts
                begins = calendar.fit(calendar.start_at(opened), hours)
                fits = begins <= min(each.emptied_by, each.packed_by - hours) + TIME_TOLERANCE
                opened, room = (calendar.open_by(begins), hours) if fits else (opened, 0.0)
            is_second_run = ran[batch.product] and (ran[batch.product] != {name} or states[name].last != batch.product)
            room = 0.0 if self.plant.single_campaign and is_second_run else room
            if room < hours - TIME_TOLERANCE:
                # A pack under way may go on for as long as it can, unless the run that replaces its rest must follow.
                may_go_on = batch.packs and not self.plant.single_campaign and room > TIME_TOLERANCE
                yield each, quantity - (room * mode.rate if may_go_on else 0.0)
                if not may_go_on:
                    continue
            states[name] = _LineState(batch.product, calendar.end_at(opened + min(hours, room)), cleaned, False)
            ran[batch.product].add(name)

    def _opening(self, each: _Waiting, state: _LineState, hours: float) -> tuple[float, float]:
        """Gives the open hours of its packer by which a batch can start, and the end of the last cleaning by then."""
        name, item, (last, free, cleaned, is_washed) = each.packer, each.rest.batch.product, state
        line, calendar, change = (
            self.facts.lines[name],
            self.calendars[name],
            self.facts.changeovers.between(name, last, item),
        )
        changed = calendar.open_by(self.start.changeover_start(name, free, item)) + change.hours
        opened = max(calendar.open_by(max(each.ready, cleaned)), changed)
        limit = math.inf if line.clean_every_hours is None else cleaned + line.clean_every_hours
        if (change.clean and not is_washed) or calendar.end_at(opened + hours) > limit + TIME_TOLERANCE:
            opened = max(opened, calendar.open_by(max(free, self.now, cleaned) + (line.clean_hours or 0.0)))
            cleaned = calendar.start_at(opened)
        return opened, cleaned
