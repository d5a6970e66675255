"""Where a pack, a mixing or a cleaning fits on a line, between what is booked."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import end_at, next_span, open_by, start_at
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY, Array
from ewo_cli.scheduling.search.parameters import (
    DECODING,
)
from ewo_cli.scheduling.search.resources import earliest_free, first_conflict, latest_free
from ewo_cli.scheduling.search.state import (
    CLEAN,
    MIX,
    PACK,
    SENTINEL,
    Timelines,
)
from ewo_cli.scheduling.search.timelines import change_charge, change_cleans, change_hours, last_before, must_clean
from ewo_cli.solvers.jit import step


@step
def latest_cleaning(t: Timelines, line: Array, before: int, by: float, since: float, forced: bool) -> tuple[float, int]:
    """The start of a cleaning that ends between `since` and `by`, and the task that it precedes; below 0 if none fits.

    It may lie in any idle gap up to the one before the task `before`, unless a changeover forces it into that one.
    """
    while by >= since - TINY:
        previous = t.tasks[t.tasks[before].previous]
        earliest = max(previous.end, line.ready_at, since - line.clean_hours)
        start = latest_free(t, line, CLEAN, earliest, by - line.clean_hours, line.clean_hours)
        if start >= 0:
            return start, before
        if forced or previous.kind in (SENTINEL, CLEAN):
            break
        before, by = t.tasks[before].previous, previous.start
    return -1.0, NONE


@step
def _after_cleaning(t: Timelines, line: Array, previous: Array, start: float, end: float) -> float:
    """The next start after `start` that leaves room to clean in time for work that would end at `end`."""
    earliest = max(previous.end, line.ready_at, end - line.clean_every - line.clean_hours)
    return max(start + 10 * TINY, earliest_free(t, line, CLEAN, earliest, line.clean_hours) + line.clean_hours)


@step
def pack_slot(
    t: Timelines,
    line: Array,
    option: Array,
    start: float,
    hours: float,
    least: float,
    longest: float,
    forced: bool,
) -> bool:
    """Finds the first start from `start` on, behind all else on a packer, for a pack of up to so many open hours.

    It is cut short where a cleaning, a crew or `longest` by the clock would stop it, but lasts at least `least`.
    """
    previous = t.tasks[t.tasks[line.tail].previous]
    for _ in range(DECODING.obstacles):
        if start >= FAR:
            break
        opened = open_by(t.closed, line, start)
        start = start_at(t.closed, line, opened)
        soonest = end_at(t.closed, line, opened + least)
        end = min(end_at(t.closed, line, opened + hours), start + min(longest, line.clean_every))
        if end < soonest - TINY:
            pause = t.closed[next_span(t.closed, line, start + TINY)]
            start = pause.end if least <= min(longest, line.clean_every) + TINY else FAR
            continue
        since, until = first_conflict(t, line, PACK, start, end)
        if since < soonest - TINY:
            start = until
            continue
        end = min(end, since)
        option.clean_at, due = -1.0, previous.cleaned + line.clean_every
        if forced or end > due + TINY:
            at, before = latest_cleaning(t, line, line.tail, start, end - line.clean_every, forced)
            if at < 0 and (forced or soonest > due + TINY):
                at, before = latest_cleaning(t, line, line.tail, start, soonest - line.clean_every, forced)
                if at < 0:
                    start = _after_cleaning(t, line, previous, start, soonest)
                    continue
            end = min(end, due if at < 0 else at + line.clean_hours + line.clean_every)
            option.clean_at, option.clean_before = at, before
        option.start, option.end = start, max(start, end_at(t.closed, line, open_by(t.closed, line, end)))
        return True
    return False


@step
def _mixing_gap(t: Timelines, line: Array, before: int, material: int) -> tuple[float, float, float]:
    """When mixing can start and must end in the gap before a task, and the score of the changeovers that it adds."""
    c, following = t.control[0], t.tasks[before]
    previous, work = t.tasks[following.previous], following
    while work.kind == CLEAN:
        work = t.tasks[work.next]
    after = work.material if work.kind == MIX else NONE
    into = change_hours(t.changeover, line, previous.last, material)
    out = change_hours(t.changeover, line, material, after)
    if into >= FAR or out >= FAR or (following.kind == MIX and change_cleans(t.charges, line, material, after)):
        return FAR, 0.0, 0.0
    opens, closes = max(previous.end, line.ready_at), following.start
    if into:
        opens = max(opens, end_at(t.closed, line, open_by(t.closed, line, previous.idle_since) + into))
    if out:
        closes = min(closes, start_at(t.closed, line, open_by(t.closed, line, work.start) - out))
    score = c.change_score * (into + out - change_hours(t.changeover, line, previous.last, after))
    if line.charges >= 0:
        charge = change_charge(t.charges, line, previous.last, material) + change_charge(
            t.charges, line, material, after
        )
        score += c.charge_score * (charge - change_charge(t.charges, line, previous.last, after))
    return opens, closes, score


@step
def _earliest_mixing(
    t: Timelines, line: Array, before: int, material: int, start: float, by: float, hours: float
) -> float:
    previous = t.tasks[t.tasks[before].previous]
    forced = must_clean(t.charges, line, previous, material)
    for _ in range(DECODING.obstacles):
        start = earliest_free(t, line, MIX, start, hours)
        if start + hours > by + TINY:
            break
        if not forced and start + hours <= previous.cleaned + line.clean_every + TINY:
            return start
        if latest_cleaning(t, line, before, start, start + hours - line.clean_every, forced)[0] >= 0:
            return start
        start = _after_cleaning(t, line, previous, start, start + hours)
    return FAR


@step
def mix_slot(
    t: Timelines, line: Array, material: int, hours: float, earliest: float, wanted_by: float, latest: float, late: bool
) -> tuple[float, int, float]:
    """The first start in the best gap that ends in time, or else the first by `latest`; the gap; and its score."""
    best_start, best_before, best_score = FAR, NONE, FAR
    if hours > line.clean_every + TINY:
        return best_start, best_before, best_score
    before = t.tasks[last_before(t.tasks, line, earliest + hours - TINY)].next
    while before != NONE:
        following = t.tasks[before]
        since = max(earliest, t.tasks[following.previous].end)
        if since + hours > (max(latest, wanted_by) if best_before == NONE else wanted_by) + TINY:
            break
        if following.start - since >= hours - TINY:
            opens, closes, score = _mixing_gap(t, line, before, material)
            if (score < best_score or (score == best_score and late)) and max(earliest, opens) + hours <= closes + TINY:
                start = _earliest_mixing(t, line, before, material, max(earliest, opens), closes, hours)
                if start + hours <= wanted_by + TINY:
                    best_start, best_before, best_score = start, before, score
                elif start < FAR:
                    return (start, before, score) if best_before == NONE else (best_start, best_before, best_score)
        before = following.next
    return best_start, best_before, best_score


@step
def place_mixing(t: Timelines, option: Array, material: int, hours: float, wanted_by: float, late: bool) -> None:
    """Moves an option's mixing as late as its gap allows, if so wished, and finds the cleaning that it needs."""
    line, before, first = t.lines[option.mixer], option.mix_before, option.mix_start
    previous = t.tasks[t.tasks[before].previous]
    forced, due = must_clean(t.charges, line, previous, material), previous.cleaned + line.clean_every
    by = min(wanted_by, _mixing_gap(t, line, before, material)[1]) if late else first + hours
    for attempt in range(3):
        start = first if attempt == 2 else latest_free(t, line, MIX, first, by - hours, hours)
        option.mix_start, option.mix_clean_at = start, -1.0
        if start >= 0 and (forced or start + hours > due + TINY):
            at, clean_before = latest_cleaning(t, line, before, start, start + hours - line.clean_every, forced)
            option.mix_clean_at, option.mix_clean_before = at, clean_before
            if at >= 0:
                return
        elif start >= 0:
            return
        by = min(by, due)
