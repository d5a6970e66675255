"""Pinned rows that cannot be kept, and those that can only with a smaller quantity.

A pin holds a line and a start, but no quantity. So a conflict is proved only if the shortest task would have it too.
Subtler conflicts are left to the search, which proves nothing about them.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from ewo_cli.scheduling.check.facts import Facts
from ewo_cli.scheduling.check.rounding_up import Size
from ewo_cli.scheduling.instance.limits import Limits
from ewo_cli.scheduling.instance.schema import SOFT_DUE
from ewo_cli.scheduling.start import PIN_TOLERANCE
from ewo_cli.scheduling.tables.entries import TaskEntry
from ewo_cli.scheduling.wording import amount, duration

_MOST_NAMED = 10
_WHOLE_UNITS_FROM = 100


def conflicts(facts: Facts, now: float | None, pins: Sequence[TaskEntry], begun: Sequence[TaskEntry]) -> list[str]:
    """`begun` are the other tasks that can no longer move."""
    in_tanks = [(row.product, row.quantity) for row in facts.stock]
    in_tanks += [(entry.product, entry.quantity) for entry in begun if entry.task == "mix"]
    ends = {pin: _soonest_end(facts, pin, in_tanks) for pin in pins if _has_rate(facts, pin)}
    stocked = {name for name, _ in in_tanks}
    alone = [f"{_named(facts, p)} {fault}." for p in pins for fault in _faults(facts, now, p, ends.get(p), stocked)]
    ends |= {entry: entry.end for entry in begun if entry.line}
    return (alone or [*_overlaps(facts, ends), *_split_campaigns(facts, pins)])[:_MOST_NAMED]


def cut_short(facts: Facts, now: float | None, pins: Sequence[TaskEntry]) -> list[str]:
    """Makes each pin that is too long for its place as large as fits. Gives a warning for each."""
    warnings = []
    for line, own in _by_line(pins).items():
        for pin, following in zip(own, [*own[1:], None], strict=True):
            hours, why = min(_room(facts, pin, following))
            mode, batch = facts.modes[line, pin.product], pin.source
            if mode.hours(pin.quantity) <= hours + 2 * PIN_TOLERANCE:
                continue
            is_one_pack = batch is not None and batch.product == pin.product
            sizes = [] if batch and is_one_pack and batch.begun_by(now) else _sizes(facts, pin, pin.tank)
            is_counted = pin.task == "pack" and facts.recipes.bases[pin.product] and pin.quantity.is_integer()
            most = (hours - (mode.fixed or 0.0)) * mode.rate if mode.rate < math.inf else 0.0
            fitting = _largest(sizes, math.floor(most + 1e-6) if is_counted else most, pin.quantity, mode.step)
            if fitting <= 0:
                warnings.append(f"{_named(facts, pin)} leaves too little time before {why}. Move one, or unpin it.")
                continue
            cut = f"is cut from {amount(pin.quantity)} to {amount(round(fitting, 6))}"
            warnings.append(f"{_named(facts, pin)} {cut}, to end in time for {why}. The rest is scheduled anew.")
            pin.resize(fitting)
            pin.end = _end(facts, pin, fitting)
            if batch and is_one_pack:
                batch.quantity = fitting
    return warnings


def _largest(sizes: Sequence[Size], most: float, whole: float, step: float | None) -> float:
    """A part of `whole`, up to `most`: if it can be, one whose rest is enough for a batch. 0 if there is none."""
    least = min((low for low, _ in sizes), default=0.0)
    for limit in (min(most, whole - least), most):
        limit = math.floor(limit) if limit > _WHOLE_UNITS_FROM else limit
        limit = math.floor(limit / step + 1e-9) * step if step else limit
        if fitting := [min(limit, high) for low, high in sizes if low <= limit]:
            return max(fitting)
    return 0.0


def _named(facts: Facts, entry: TaskEntry, first: bool = True) -> str:
    what = f"{entry.product or 'the cleaning'} on {entry.line} at {facts.at(entry.start)}"
    return f"{'The' if first else 'the'} pin of {what} ({entry.place})" if entry.pinned else what


def _by_line(entries: Sequence[TaskEntry]) -> dict[str, list[TaskEntry]]:
    on_line = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: entry.start):
        on_line[entry.line or ""].append(entry)
    return on_line


def _has_rate(facts: Facts, pin: TaskEntry) -> bool:
    if (pin.line, pin.product) not in facts.modes:
        return False
    return pin.task == ("mix" if pin.product in facts.storage else facts.lines[pin.line or ""].stage)


def _sizes(facts: Facts, pin: TaskEntry, tank: str = "") -> list[Size]:
    """That a new batch or pack can have. A batch may be held to one tank."""
    mode, limits = facts.modes[pin.line or "", pin.product], [(0.0, math.inf)]
    if pin.task == "pack" and pin.product in facts.own_bases:
        limits = list(facts.batch_sizes(pin.product))
    elif pin.task == "mix" and facts.storage.get(pin.product, "tank") == "tank":
        tanks = (each for name, each in facts.tanks.items() if each.takes(pin.product) and tank in ("", name))
        limits = [(facts.least_batch(pin.product, each), each.capacity) for each in tanks]
    sizes = (Limits(max(low, mode.least), min(high, mode.most), mode.step or 0.0).tightened() for low, high in limits)
    return [(size.least, size.most) for size in sizes if size]


def _end(facts: Facts, pin: TaskEntry, quantity: float) -> float:
    mode = facts.modes[pin.line or "", pin.product]
    hours = mode.hours(quantity)
    return facts.open[pin.line or ""].work(pin.start, hours)[1] if hours and mode.pauses else pin.start + hours


def _soonest_end(facts: Facts, pin: TaskEntry, in_tanks: list[tuple[str, float]]) -> float:
    given = [quantity for name, quantity in in_tanks if name == pin.product and pin.task == "pack"]
    return _end(facts, pin, min([*given, *(least for least, _ in _sizes(facts, pin))], default=0.0))


def _hard_due(facts: Facts, pin: TaskEntry) -> float | None:
    """By which all of a product is packed. Beside rows in `orders`, a surplus has no due time."""
    if pin.task == "mix" or facts.plant.objective in SOFT_DUE:
        return None
    product, due = facts.products[pin.product], facts.orders[pin.product][-1].due
    may_have_surplus = pin.product in facts.own_bases or product.max_over or product.max_extra
    is_all_surplus = product.stock and not facts.to_pack[pin.product]
    if due is None or is_all_surplus or (may_have_surplus and pin.product in facts.has_orders):
        return None
    return due - product.quarantine_hours


def _faults(facts: Facts, now: float | None, pin: TaskEntry, end: float | None, stocked: set[str]) -> Iterator[str]:
    line, at, horizon = pin.line or "", facts.at, facts.plant.horizon_hours
    if end is None:
        yield f"cannot be kept: {line} has no rate to {pin.task} it"
        return
    for what, limit in ({"the horizon begins": 0.0, "--now": now} | _releases(facts, now, pin, stocked)).items():
        if limit is not None and pin.start < limit - PIN_TOLERANCE:
            yield f"lies before {what}, at {at(limit)}"
            return
    hours = facts.open[line]
    if end > horizon + PIN_TOLERANCE:
        yield f"would end at {at(end)} at the soonest, after the horizon, at {at(horizon)}"
    elif hours.between(pin.start - PIN_TOLERANCE, pin.start + PIN_TOLERANCE) < 1e-6 or (
        not facts.modes[line, pin.product].pauses and hours.between(pin.start, end) < end - pin.start - PIN_TOLERANCE
    ):
        yield f"falls in the downtime of {line}"
    if pin.task == "pack" and facts.most(pin.product) <= 0 and pin.product not in stocked:
        yield "cannot be kept: it has no demand" + " beyond its stock" * bool(facts.demand[pin.product])
    elif (due := _hard_due(facts, pin)) is not None and end > due + PIN_TOLERANCE:
        yield f"would end at {at(end)} at the soonest, but it is due at {at(due)}"


def _releases(facts: Facts, now: float | None, pin: TaskEntry, stocked: set[str]) -> dict[str, float | None]:
    @cache
    def aged(base: str) -> float:
        if base in stocked:
            return 0.0
        mixing = max(now or 0.0, facts.bases[base].release or 0.0, *map(aged, facts.recipes.bases[base]))
        return mixing + facts.bases[base].ageing_hours

    name = pin.product
    limits = {"its release": facts.bases[name].release} if pin.task == "mix" else {}
    limits |= {"its pack_release": facts.products[name].pack_release} if pin.task == "pack" else {}
    bases = [name] if pin.task == "pack" and name in facts.own_bases else list(facts.recipes.bases[name])
    limits |= {
        f"any batch of {'it' if len(bases) == 1 and pin.task == 'pack' else b} can have aged": aged(b) for b in bases
    }
    for material in facts.recipes.materials[name]:
        times = (row.time or 0.0 for row in facts.plant.deliveries if row.material == material and row.quantity != 0)
        limits[f"the first delivery of {material}"] = min(times, default=None)
    return limits


def _overlaps(facts: Facts, ends: dict[TaskEntry, float]) -> Iterator[str]:
    for line, entries in _by_line(list(ends)).items():
        for first, second in (pair for pair in pairwise(entries) if pair[1].pinned):
            conflict = f"{_named(facts, second)} conflicts with {_named(facts, first, first=False)}"
            gap = facts.open[line].between(ends[first], second.start)
            if second.start - first.start < PIN_TOLERANCE / 2:
                yield f"{conflict}: both start then."
            elif ends[first] - second.start > 2 * PIN_TOLERANCE:
                yield f"{conflict}, which lasts until {facts.at(ends[first])}{' at least' * first.pinned}."
            elif first.product and gap + 2 * PIN_TOLERANCE < _least_changeover(facts, line, first, second):
                yield f"{conflict}: the {duration(round(max(0, gap), 2))} between them is too short for a changeover."


def _least_changeover(facts: Facts, line: str, first: TaskEntry, second: TaskEntry) -> float:
    """Directly, or by way of anything else that the line can run."""
    if first.product == second.product:
        return 0.0
    between = facts.changeovers.between
    others = [name for own, name in facts.modes if own == line and name not in (first.product, second.product)]
    out = min((between(line, first.product, name).hours for name in others), default=math.inf)
    into = min((between(line, name, second.product).hours for name in others), default=math.inf)
    return min(between(line, first.product, second.product).hours, out + into)


def _split_campaigns(facts: Facts, pins: Sequence[TaskEntry]) -> Iterator[str]:
    firsts: dict[str, TaskEntry] = {}
    for pin in (pin for pin in pins if pin.task == "pack" and facts.plant.single_campaign):
        if (first := firsts.setdefault(pin.product, pin)).line != pin.line:
            other = _named(facts, first, first=False)
            yield f"{_named(facts, pin)} conflicts with {other}: under single_campaign, a product has one packer."


def _room(facts: Facts, pin: TaskEntry, following: TaskEntry | None) -> Iterator[tuple[float, str]]:
    """The open hours that each limit leaves a pin, and that limit."""
    line, horizon = pin.line or "", facts.plant.horizon_hours
    hours = facts.open[line]
    yield hours.between(pin.start, horizon), "the horizon"
    if (due := _hard_due(facts, pin)) is not None:
        yield hours.between(pin.start, due), f"its due time, {facts.at(due)}"
    if not facts.modes[line, pin.product].pauses and (window := next(hours.parts(pin.start, math.inf), None)):
        yield window[1] - window[0], f"the downtime of {line}"
    if following:
        needed = facts.changeovers.between(line, pin.product, following.product)
        cleaning = needed.clean * (facts.lines[line].clean_hours or 0.0)
        # A forbidden changeover needs another product in between, which is the search's to find.
        change = max(needed.hours, cleaning) if needed.hours < math.inf else 0.0
        yield hours.between(pin.start, following.start) - change, _named(facts, following, first=False)
