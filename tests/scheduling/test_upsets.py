"""Random tiny plants after breakdowns, rush orders and cancellations, against the hourly model."""

from dataclasses import replace

import pytest

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.earlier.stale import with_spoiled
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from tests.scheduling.against_the_model import assert_true_bounds, draws, factory_and_optimum, held_to
from tests.scheduling.hourly_model import optimum
from tests.scheduling.plants import seeds
from tests.scheduling.random_plants import upset

pytestmark = pytest.mark.usefixtures("impatient")
SLACK = 1e-5


def in_long_packs(schedule):
    """The model's packs last an hour each, so that none would be under way on a whole hour."""

    def joined(packs):
        found = []
        for pack in sorted(packs, key=lambda pack: (pack.packer, pack.start)):
            if found and (found[-1].packer, found[-1].product, found[-1].end) == (
                pack.packer,
                pack.product,
                pack.start,
            ):
                pack = replace(pack, start=found[-1].start, quantity=found.pop().quantity + pack.quantity)
            found.append(pack)
        return found

    batches = tuple(batch.drawn_by(joined(batch.packs)) for batch in schedule.batches)
    return Schedule(batches, schedule.cleanings, tuple(joined(schedule.direct_packs)))


def upset_plants(seed):
    for draw in draws(seed):
        data, _, earlier = factory_and_optimum(draw)
        if (makespan := round(earlier.schedule.makespan)) > 1:
            schedule, now = in_long_packs(earlier.schedule), 1 + draw // 3 % (makespan - 1)
            instance = instance_from(upset(data, schedule, now, draw), Plant)
            start, _ = with_spoiled(instance, Start(schedule, now=now), {})
            if best := optimum(instance, 0.3, start):
                yield instance, start, best


def steps(schedule, changeovers):
    """Each as its line, what it is, and its start."""
    yield from ((line, each.material, each.start) for line, own in schedule.by_line().items() for each in own)
    yield from ((each.line, "cleaning", each.start) for each in schedule.cleanings)
    yield from ((each.line, f"{each.before} to {each.after}", each.start) for each in changeovers)


@pytest.mark.parametrize("seed", seeds(25))
def test_no_bound_is_false_nothing_new_is_past_and_nothing_is_held_too_long(seed):
    instance, start, best = next(upset_plants(seed))
    report = check(instance, best.schedule, start)
    assert report.broken == []
    assert report.objective == pytest.approx(best.objective) or not best.proved
    assert_true_bounds(instance, best, start)
    found = held_to(instance, best, start)

    begun = list(steps(start.schedule, check(instance, start.schedule).changeovers))
    for line, what, time in steps(found, check(instance, found, start).changeovers):
        assert time > start.now - SLACK or (line, what, pytest.approx(time, abs=SLACK)) in begun
    keeps = {row.base: row.max_hold_hours for row in instance.bases}
    keeps |= {row.product: row.max_hold_hours for row in instance.products}
    for batch in (batch for batch in found.batches if keeps[batch.product] is not None):
        assert all(pack.end <= batch.mix_end + keeps[batch.product] + SLACK for pack in batch.packs)
