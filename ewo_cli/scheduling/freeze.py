"""The check of `--freeze-until`: what began before then is as it was, and nothing else begins before then."""

from __future__ import annotations

import math
from dataclasses import asdict
from numbers import Real

from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Cleaning, Schedule


def _same(one: Batch | Cleaning, other: Batch | Cleaning) -> bool:
    """But for its number."""
    pairs = zip((asdict(one) | {"name": ""}).values(), (asdict(other) | {"name": ""}).values(), strict=True)
    return all(
        math.isclose(a, b, abs_tol=TIME_TOLERANCE) if isinstance(a, Real) and isinstance(b, Real) else a == b
        for a, b in pairs
    )


def _among(batch: Batch, others: Schedule) -> bool:
    return any(_same(batch, other) for other in others.batches if other.tank == batch.tank)


def broken_freeze(schedule: Schedule, frozen: Schedule, until: float) -> list[str]:
    broken, early, freeze = [], until - TIME_TOLERANCE, f"the freeze until {until:.9g} h"
    for b in frozen.batches:
        if not _among(b, schedule):
            broken.append(f"{b.product} in {b.tank} from {b.tank_start:.9g} h has changed, despite {freeze}.")
    for b in schedule.batches:
        if b.mix_start is not None and b.mix_start < early and not _among(b, frozen):
            broken.append(f"Batch {b.name} ({b.product}) is new, but starts mixing within {freeze}.")
    for cleaning in frozen.cleanings:
        if not any(_same(cleaning, other) for other in schedule.cleanings):
            broken.append(f"The cleaning of {cleaning.line} at {cleaning.start:.9g} h has changed, despite {freeze}.")
    for cleaning in schedule.cleanings:
        if cleaning.start < early and not any(_same(cleaning, other) for other in frozen.cleanings):
            broken.append(f"The cleaning of {cleaning.line} at {cleaning.start:.9g} h is new, but within {freeze}.")
    return broken
