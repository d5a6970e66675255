"""The ways to supply a job's next pack: from a given batch, or from a new one. Scores are in batches."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.clock import end_at, next_span, open_by
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY, Array
from ewo_cli.scheduling.annealing.rng import hashed
from ewo_cli.scheduling.search.parameters import DECODING
from ewo_cli.scheduling.search.resources import occupy
from ewo_cli.scheduling.search.slots import mix_slot, pack_slot, place_mixing
from ewo_cli.scheduling.search.state import CANDIDATE, CHOSEN, CLEAN, ROUNDING, Sequences, Supply, Timelines
from ewo_cli.scheduling.search.timelines import last_before
from ewo_cli.solvers.jit import step


@step
def packed_by(tasks: Array, item: Array, time: float) -> float:
    """The quantity of a product's packs that start by then."""
    packed, number = item.packed, item.last_pack
    while number != NONE and tasks[number].start > time:
        packed, number = packed - tasks[number].quantity, tasks[number].earlier_pack
    return packed


@step
def _last_moment(t: Timelines, q: Sequences, job: Array, line: Array, start: float) -> float:
    """When an optional job's pack must end, given its start."""
    c, item = q.control[0], q.items[job.item]
    if job.stops_when_due:
        opened, pace = open_by(q.closed, line, start), q.pace[job.line, job.item]
        packed = packed_by(t.tasks, item, start)
        for index in range(item.first_order, item.first_order + item.orders):
            order = q.orders[index]
            left = order.through - packed
            if left > ROUNDING * item.total and end_at(q.closed, line, opened + left * pace) > order.due + TINY:
                done = end_at(q.closed, line, opened + (q.orders[index - 1].through - packed) * pace)
                return min(c.horizon, max(order.due, done if index > item.first_order else 0.0))
    return c.horizon


@step
def _in_whole_units(item: Array, quantity: float, left: float) -> float:
    """It leaves a whole number, so that any part of a unit goes with the first pack."""
    return left - math.ceil(left - quantity - 1e-6) if item.whole_from < quantity < left else quantity


@step
def fit_pack(
    t: Timelines,
    q: Sequences,
    job: Array,
    option: Array,
    start: float,
    most: float,
    least: float,
    limit: float,
    longest: float,
) -> bool:
    """Times a pack of `least` to `most` that ends by `limit`, and lasts at most `longest` by the clock."""
    line, item, pace = q.lines[job.line], q.items[job.item], q.pace[job.line, job.item]
    hours, forced = most * pace, q.control[0].cleans_first > 0
    for _ in range(DECODING.delays if most > 0 else 0):
        stop = min(limit, _last_moment(t, q, job, line, start)) if job.optional else limit
        if stop < FAR:
            hours = min(most * pace, open_by(q.closed, line, stop) - open_by(q.closed, line, start))
        if hours < max(least, 1e-4 * most) * pace * (1 - ROUNDING):
            return False
        shortest = hours if least else min(hours, job.least_hours, longest, line.clean_every)
        if not pack_slot(t, line, option, start, hours, shortest, longest, forced):
            return False
        if option.start <= start + TINY or stop >= FAR:
            worked = open_by(q.closed, line, option.end) - open_by(q.closed, line, option.start)
            option.quantity = most if worked >= most * pace - TINY else worked / pace
            whole = _in_whole_units(item, option.quantity, most)
            if whole < option.quantity:
                option.quantity = whole
                option.end = end_at(q.closed, line, open_by(q.closed, line, option.start) + whole * pace)
            return option.quantity > ROUNDING * most
        start = option.start
    return False


@step
def _keep_if_better(options: Array) -> None:
    new, old = options[CANDIDATE], options[CHOSEN]
    if new.score < old.score:
        old.score, old.start, old.end, old.quantity = new.score, new.start, new.end, new.quantity
        old.clean_at, old.clean_before = new.clean_at, new.clean_before
        old.hold, old.tank, old.hold_before = new.hold, new.tank, new.hold_before
        old.mixer, old.mix_start, old.mix_before = new.mixer, new.mix_start, new.mix_before
        old.mix_clean_at, old.mix_clean_before = new.mix_clean_at, new.mix_clean_before


@step
def free_until(t: Timelines, s: Supply, hold: Array) -> float:
    """Until when a batch can stay in its tank and be packed."""
    group = s.groups[s.tanks[hold.timeline].group]
    closes = t.closed[next_span(t.closed, group, max(0.0, hold.start) + TINY)].start
    return min(hold.mixed_at + s.bases[hold.material].max_hold, t.tasks[hold.next].start - group.clean_hours, closes)


@step
def _hold_cleaning(t: Timelines, job: Array, option: Array, sign: float) -> None:
    """The cleaning before a pack may need the same resource as the mixing of its batch."""
    line = t.lines[job.line]
    if option.clean_at >= 0 and line.clean_needs:
        occupy(t, line, CLEAN, option.clean_at, option.clean_at + line.clean_hours, sign)


@step
def reachable_from(s: Supply, packer: int, item: int, quantity: float) -> float:
    """The least total from `quantity` on that a product's batches for a packer can add up to; FAR * FAR if none."""
    low = s.sums[packer, item, 0]
    last = high = low + s.sums[packer, item, 1]
    while low < high:
        middle = (low + high) // 2
        if s.ranges[middle, 1] * (1 + ROUNDING) >= quantity:
            high = middle
        else:
            low = middle + 1
    return max(quantity, s.ranges[low, 0]) if low < last else FAR * FAR


@step
def _batch_size(q: Sequences, s: Supply, job: Array, group: int, left: float, share: float) -> float:
    """0 if no batch in this group of tanks would do."""
    item = q.items[job.item]
    base, least = s.bases[job.item], s.least[job.item, group]
    most = min(s.groups[group].capacity, base.largest)
    most = min(most, min(base.max_hold - base.ageing, q.lines[job.line].clean_every) / q.pace[job.line, job.item])
    if most < least * (1 - ROUNDING):
        return 0.0
    size = max(least, min(most * share, left))
    # What is left must be a total that further batches can reach.
    slack = 10 * ROUNDING * item.total
    rest = reachable_from(s, job.line, job.item, left - size - slack)
    rest = 0.0 if rest <= slack else max(rest, left - size)
    if left - rest >= least - slack:
        return max(least, left - rest) if rest else left
    return size if job.optional and size <= left + slack else 0.0


@step
def _tanks_free(t: Timelines, s: Supply, group: Array, end: float) -> float:
    """The earliest time from which a tank of the group is free until this end."""
    since = FAR
    for index in range(group.first_tank, group.first_tank + group.tanks):
        hold = t.tasks[last_before(t.tasks, s.tanks[index], end + group.clean_hours - TINY)]
        since = min(since, hold.end + group.clean_hours)
    if group.spans:
        span = next_span(t.closed, group, end - TINY)
        if t.closed[span].start < end - TINY:
            since = max(since, t.closed[span].end)
        elif span > group.first_span:
            since = max(since, t.closed[span - 1].end)
    return since


@step
def _choose_tank(t: Timelines, s: Supply, group: Array, option: Array) -> None:
    """Best fit: the one that comes free last."""
    latest = -1.0
    for index in range(group.first_tank, group.first_tank + group.tanks):
        hold = t.tasks[last_before(t.tasks, s.tanks[index], option.end + group.clean_hours - TINY)]
        if hold.end + group.clean_hours <= option.mix_start + 2 * TINY and max(0.0, hold.end) > latest:
            latest, option.tank, option.hold_before = max(0.0, hold.end), index, hold.next


@step
def _time_batch(
    t: Timelines, q: Sequences, s: Supply, job: Array, group: int, size: float, left: float, ready: float, by: float
) -> float:
    """Times a new batch and its pack in the candidate, to start by `by`. Gives the score of its bookings."""
    c, option, tanks = q.control[0], s.options[CANDIDATE], s.groups[group]
    base, least = s.bases[job.item], s.least[job.item, group] if job.optional else size
    start = ready
    for _ in range(DECODING.delays):
        if (
            start > by
            or not fit_pack(t, q, job, option, start, size, least, FAR, base.max_hold - base.ageing)
            or option.start > by
        ):
            break
        free, wanted_by = max(base.release, _tanks_free(t, s, tanks, option.end)), option.start - base.ageing
        soonest, best, best_hours = FAR, FAR, 0.0
        mixed = free + option.quantity * q.pace[q.choices[base.first_mixer], job.item]
        if mixed > wanted_by + TINY:
            start = mixed + base.ageing
            continue
        _hold_cleaning(t, job, option, 1.0)
        for choice in range(base.first_mixer, base.first_mixer + base.mixers):
            mixer = q.choices[choice]
            if s.piped[mixer, group]:
                hours = option.quantity * q.pace[mixer, job.item]
                earliest = max(free, option.end - base.max_hold - hours)
                mix_start, before, score = mix_slot(
                    t,
                    t.lines[mixer],
                    job.item,
                    hours,
                    earliest,
                    wanted_by,
                    min(soonest, by - base.ageing),
                    not job.mix_early,
                )
                soonest = min(soonest, mix_start + hours)
                score += DECODING.mixing_score * hours / c.typical_hours
                score += job.noise * hashed(job.seed, int(left), mixer)
                if mix_start + hours <= wanted_by + TINY and score < best:
                    best, best_hours = score, hours
                    option.mixer, option.mix_start, option.mix_before = mixer, mix_start, before
        if best < FAR:
            place_mixing(t, option, job.item, best_hours, wanted_by, not job.mix_early)
        _hold_cleaning(t, job, option, -1.0)
        if best < FAR:
            _choose_tank(t, s, tanks, option)
            return best + DECODING.cleaning_score * (option.mix_clean_at >= 0)
        start = soonest + base.ageing
    return FAR


@step
def _try_batches(
    t: Timelines, q: Sequences, s: Supply, job: Array, left: float, ready: float, delay_weight: float
) -> None:
    base, option, chosen = s.bases[job.item], s.options[CANDIDATE], s.options[CHOSEN]
    for choice in range(base.first_group, base.first_group + base.groups):
        group, tried = q.choices[choice], 0.0
        for share in DECODING.batch_shares:
            size = _batch_size(q, s, job, group, left, share) if s.piped[job.line, group] else 0.0
            if size in (0.0, tried):
                continue
            tried, used = size, min(size, left)
            batches = math.ceil((left - used) / base.largest - 1e-6) + 1 - math.ceil(left / base.largest - 1e-6)
            score = DECODING.extra_batch_score * batches
            score += DECODING.small_batch_score * (min(left, base.largest) - used) / base.largest
            score += DECODING.unused_tank_score * (1 - used / s.groups[group].capacity)
            score += job.noise * hashed(job.seed, int(left), -2 - group)
            if score >= chosen.score:
                break
            by = min(FAR / 2, ready + (chosen.score - score) / delay_weight)
            bookings = _time_batch(t, q, s, job, group, size, left, ready, by)
            if bookings < FAR:
                cut = (size - option.quantity) / size
                option.score = score + bookings + delay_weight * (option.start - ready) + cut
                option.hold = NONE
                _keep_if_better(s.options)
                if option.start <= ready + TINY:
                    break


@step
def choose_supply(
    t: Timelines, q: Sequences, s: Supply, job: Array, left: float, ready: float, delay_weight: float
) -> bool:
    """Leaves the best way to pack some of `left` from `ready` on in the chosen option. False if there is none."""
    c, chosen, base = q.control[0], s.options[CHOSEN], s.bases[job.item]
    chosen.score, chosen.hold = FAR * FAR, job.hold
    if job.hold != NONE:
        return fit_pack(t, q, job, chosen, max(ready, t.tasks[job.hold].mixed_at + base.ageing), left, left, FAR, FAR)
    if c.only_packs:
        return fit_pack(t, q, job, chosen, ready, left, 0.0, FAR, FAR)
    _try_batches(t, q, s, job, left, ready, delay_weight)
    return chosen.score < FAR * FAR
